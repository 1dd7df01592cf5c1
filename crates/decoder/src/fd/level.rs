//! Telling a damaged frame that still parses by its level.

use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::fd::WindowInfo;
use aacord_bitstream::{Result, ensure};
use aacord_dsp::vectorized;

use super::Spectrum;
use crate::stream::FULL_SCALE;

/// 12 dB above full scale. A full-scale square wave gains at most 3 dB from the fold and 6 dB from a downmix.
const MAX_RMS: f32 = 4.0 * FULL_SCALE;

/// 8 dB above full scale. A block that shares a long overlap with a far quieter one can be loud in little more than
/// its other half, so not even a square wave of this height, the most that aacord encodes, gets there.
const MAX_ONSET_RMS: f32 = 2.5 * FULL_SCALE;
/// How much quieter that is: 12 dB.
const ONSET_RISE: f32 = 4.0;

/// Watches the level of one channel's spectra.
#[derive(Clone, Copy, Default)]
pub struct LevelCheck {
    /// The highest mean level so far. The first frame may lie anywhere in a sound, and is no onset.
    loudest: Option<f32>,
}

impl LevelCheck {
    /// Fails if a finished spectrum is louder than any recording, as one wrong bit in a gain easily makes it.
    pub fn check(&mut self, window: &WindowInfo, layout: &BandLayout, spectrum: &Spectrum) -> Result<()> {
        let lines = &spectrum[..layout.frame_length()];
        let rms = (vectorized!(energy(lines)) / (2 * lines.len() * layout.of(window).lines()) as f32).sqrt();
        let plausible = rms <= MAX_RMS;
        ensure!(plausible, "the frame's mean level is more than 12 dB above full scale");
        // A refused onset counts too, so that a level that lasts is soon believed.
        let before = self.loudest.unwrap_or(rms);
        self.loudest = Some(before.max(rms));
        let leaps = !window.sequence.starts_short() && rms > MAX_ONSET_RMS.max(ONSET_RISE * before);
        ensure!(!leaps, "the frame's mean level leaps to more than 8 dB above full scale");
        Ok(())
    }
}

#[inline(always)]
fn energy(lines: &[f32]) -> f32 {
    /// Added to each line, so that the square of a tiny one is not a slow subnormal number.
    const BIAS: f32 = 1e-9;
    let mut sums = [0.0; 32];
    for chunk in lines.as_chunks::<32>().0 {
        for (sum, line) in sums.iter_mut().zip(chunk) {
            *sum += (line + BIAS) * (line + BIAS);
        }
    }
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use aacord_bitstream::bands::Syntax;
    use aacord_bitstream::fd::WindowSequence::{self, EightShort, OnlyLong};
    use aacord_dsp::mdct::Mdct;
    use aacord_dsp::window::sine_slope;

    use super::*;

    /// Which frames of noise with these levels pass.
    fn passes<const N: usize>(sequence: WindowSequence, levels: [f32; N]) -> [bool; N] {
        let (layout, mut random) = (BandLayout::new(Syntax::Aac, 48000, 1024), fastrand::Rng::with_seed(1));
        let (window, mut check) = (WindowInfo { sequence, ..WindowInfo::default() }, LevelCheck::default());
        let (length, mut spectrum) = (layout.of(&window).lines(), [0.0; 1024]);
        levels.map(|level| {
            for lines in spectrum.chunks_mut(length) {
                let sample = |_| level * if random.bool() { FULL_SCALE } else { -FULL_SCALE };
                let (samples, slope): (Vec<_>, _) =
                    ((0..2 * length).map(sample).collect(), sine_slope(length));
                Mdct::new(length).forward(&samples, &slope, &slope, lines);
            }
            check.check(&window, &layout, &spectrum).is_ok()
        })
    }

    #[test]
    fn the_limit_lies_at_four_times_full_scale_for_long_and_short_windows() {
        for sequence in [OnlyLong, EightShort] {
            assert_eq!(passes(sequence, [3.5, 4.5, f32::INFINITY, f32::NAN]), [true, false, false, false]);
        }
    }

    #[test]
    fn only_a_short_overlap_can_lead_from_a_quiet_stream_to_the_highest_levels() {
        assert_eq!(passes(OnlyLong, [0.2, 3.0, 3.0]), [true, false, true]);
        assert_eq!(passes(OnlyLong, [0.0, 2.3, 0.0, 3.0]), [true; 4]);
        assert_eq!(passes(EightShort, [0.0, 3.0]), [true; 2]);
    }
}
