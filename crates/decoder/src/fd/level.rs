//! Telling a damaged frame that still parses by its level.

use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::fd::WindowInfo;
use aacord_bitstream::{Result, ensure};
use aacord_dsp::vectorized;

use super::Spectrum;

/// 12 dB above full scale. A full-scale square wave gains at most 3 dB from the fold and 6 dB from a downmix.
const MAX_RMS: f32 = 4.0 * 32768.0;

/// Fails if a finished spectrum is louder than any recording, as one wrong bit in a gain easily makes it.
pub fn check_level(window: &WindowInfo, layout: &BandLayout, spectrum: &Spectrum) -> Result<()> {
    let lines = &spectrum[..layout.frame_length()];
    let limit = 2.0 * (lines.len() * layout.of(window).lines()) as f32 * MAX_RMS * MAX_RMS;
    let plausible = vectorized!(energy(lines)) <= limit;
    ensure!(plausible, "the frame's mean level is more than 12 dB above full scale");
    Ok(())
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
    use aacord_bitstream::fd::WindowSequence;
    use aacord_dsp::mdct::Mdct;
    use aacord_dsp::window::sine_slope;

    use super::*;

    #[test]
    fn the_limit_lies_at_four_times_full_scale_for_long_and_short_windows() {
        let (layout, mut random) = (BandLayout::new(Syntax::Aac, 48000, 1024), fastrand::Rng::with_seed(1));
        for sequence in [WindowSequence::OnlyLong, WindowSequence::EightShort] {
            let window = WindowInfo { sequence, ..WindowInfo::default() };
            let (length, mut spectrum) = (layout.of(&window).lines(), [0.0; 1024]);
            for (level, plausible) in [(3.5, true), (4.5, false), (f32::INFINITY, false), (f32::NAN, false)] {
                for lines in spectrum.chunks_mut(length) {
                    let sample = |_| level * if random.bool() { 32768.0 } else { -32768.0 };
                    let (samples, slope): (Vec<_>, _) =
                        ((0..2 * length).map(sample).collect(), sine_slope(length));
                    Mdct::new(length).forward(&samples, &slope, &slope, lines);
                }
                assert_eq!(check_level(&window, &layout, &spectrum).is_ok(), plausible, "{level}");
            }
        }
    }
}
