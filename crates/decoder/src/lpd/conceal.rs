//! Stands in for a lost LPD frame: the last pitch period repeats, turns to noise and fades.

use aacord_bitstream::lpd::{Layout, MAX_LAG, SUBFRAME};
use aacord_dsp::lpc::{dot, energy};

use super::NoiseSigns;
use super::synthesis::{FRAME_START, Synthesis};

/// The time in which the stand-in fades by 8.7 dB. A held vowel starts to buzz after about this long.
const FADE_SECONDS: f32 = 0.07;

/// The samples whose period is measured.
const PITCH_SPAN: usize = 160;

/// An excitation this far below the last bit becomes silence, before its numbers grow denormal.
const SILENT_LEVEL: f32 = 1e-4;

/// Makes up one frame, which ends as ACELP does.
pub fn conceal(synthesis: &mut Synthesis, layout: &Layout, signs: &mut NoiseSigns) {
    synthesis.drop_aliased_end();
    let (lag, periodicity) = pitch(&synthesis.signal()[..synthesis.position()], layout);
    let (mut period, past) = ([0.0; MAX_LAG], synthesis.past_excitation());
    period[..lag].copy_from_slice(&past[past.len() - lag..]);
    let level = (energy(&period) / lag as f32).sqrt();
    let noise_level = level * (1.0 - periodicity * periodicity).sqrt();

    let decay = (-1.0 / (FADE_SECONDS * layout.core_rate as f32)).exp();
    let (mut gain, filter) = (1.0, synthesis.envelope().filter);
    let mut samples = period[..lag].iter().cycle().map(|repeated| {
        gain *= decay;
        gain * (periodicity * repeated + noise_level * signs.next_sign())
    });
    let end = FRAME_START + layout.frame_length;
    if level < SILENT_LEVEL {
        synthesis.forget_before(synthesis.position());
    }
    while synthesis.position() < end {
        let mut excitation = [0.0; SUBFRAME];
        let excitation = &mut excitation[..SUBFRAME.min(end - synthesis.position())];
        if level >= SILENT_LEVEL {
            excitation.iter_mut().zip(&mut samples).for_each(|(to, sample)| *to = sample);
        }
        synthesis.excite(excitation, excitation, &filter);
    }
}

/// The lag at which the end of a signal repeats best, and its normalised correlation.
fn pitch(signal: &[f32], layout: &Layout) -> (usize, f32) {
    let span = |lag: usize| &signal[signal.len() - lag - PITCH_SPAN..][..PITCH_SPAN];
    let norm = |lag: usize| (energy(span(lag)) + 1.0).sqrt();
    let scores = layout.lags.whole_lags().map(|lag| (lag, dot(span(0), span(lag)) / norm(lag)));
    let (lag, score) = scores.max_by(|a, b| a.1.total_cmp(&b.1)).expect("a range of lags");
    (lag, (score / norm(0)).clamp(0.0, 1.0))
}
