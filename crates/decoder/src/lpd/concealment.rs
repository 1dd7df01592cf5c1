//! Stands in for a lost LPD frame: the last pitch period repeats, turns to noise and fades.

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{Layout, MAX_FAC_LENGTH, SUBFRAME};
use aacord_dsp::lpc::{dot, energy};

use super::synthesis::{FRAME_START, Synthesis};
use crate::fd::NoiseSigns;

/// The time in which the stand-in fades by 8.7 dB. A held vowel starts to buzz after about this long.
const FADE_SECONDS: f32 = 0.07;

/// The samples whose period is measured.
const PITCH_SPAN: usize = 160;

/// An excitation this far below the last bit becomes silence, before its numbers grow denormal.
const SILENT_LEVEL: f32 = 1e-4;

/// Makes up one frame, which ends as ACELP does.
pub fn conceal(synthesis: &mut Synthesis, layout: &Layout, signs: &mut NoiseSigns) {
    synthesis.drop_aliased_end();
    let (start, quarter) = (synthesis.position(), layout.quarter());
    let (lag, periodicity) = pitch(&synthesis.signal()[..start], layout);
    let period = &synthesis.past_excitation()[start - lag..];
    let level = (energy(period) / lag as f32).sqrt();

    let mut excitation = [0.0; MAX_FAC_LENGTH + MAX_LINES];
    let excitation = &mut excitation[..FRAME_START + layout.frame_length - start];
    if level < SILENT_LEVEL {
        synthesis.forget_before(start);
        return excite(synthesis, excitation);
    }
    let noise_level = level * (1.0 - periodicity * periodicity).sqrt();
    let (decay, mut gain) = ((-1.0 / (FADE_SECONDS * layout.core_rate as f32)).exp(), 1.0);
    for (sample, repeated) in excitation.iter_mut().zip(period.iter().cycle()) {
        gain *= decay;
        *sample = gain * (periodicity * repeated + noise_level * signs.next_sign());
    }

    // White noise can strike resonances that the real excitation avoided, so a trial holds the level down.
    let mut trial = synthesis.clone();
    excite(&mut trial, &excitation[..2 * quarter]);
    let [before, after] =
        [start - quarter..start, start..start + 2 * quarter].map(|span| energy(&trial.signal()[span]));
    let limit = (2.0 * before / after).sqrt().min(1.0);
    excitation.iter_mut().for_each(|sample| *sample *= limit);
    excite(synthesis, excitation);
}

fn excite(synthesis: &mut Synthesis, excitation: &[f32]) {
    let filter = synthesis.envelope().filter;
    excitation.chunks(SUBFRAME).for_each(|subframe| synthesis.excite(subframe, subframe, &filter));
}

/// The lag at which the end of a signal repeats best, and its normalised correlation.
fn pitch(signal: &[f32], layout: &Layout) -> (usize, f32) {
    let span = |lag: usize| &signal[signal.len() - lag - PITCH_SPAN..][..PITCH_SPAN];
    let norm = |lag: usize| (energy(span(lag)) + 1.0).sqrt();
    let scores = layout.lags.whole_lags().map(|lag| (lag, dot(span(0), span(lag)) / norm(lag)));
    let (lag, score) = scores.max_by(|a, b| a.1.total_cmp(&b.1)).expect("a range of lags");
    (lag, (score / norm(0)).clamp(0.0, 1.0))
}
