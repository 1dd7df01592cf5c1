//! Telling a damaged frame that still parses by its level.

use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::fd::WindowInfo;
use aacord_bitstream::{Error, Result, ensure};
use aacord_dsp::vectorized;

use super::{FilterBank, Spectrum, Synthesis};

/// 12 dB above full scale. A full-scale square wave gains at most 3 dB from the fold and 6 dB from a downmix.
const MAX_RMS: f32 = 4.0 * 32768.0;
/// The RMS from which a frame may peak at full scale.
const LOUD_RMS: f32 = 0.25 * 32768.0;
/// The most by which the slopes of an overlap can favour the later block's energy, with a margin.
const MAX_ONSET_RATIO: f32 = 24.0;

/// Fails if a finished spectrum is louder than any recording, as one wrong bit in a gain easily makes it, or than
/// the frame before it in its `channel` allows.
pub fn check_level(
    window: &WindowInfo,
    layout: &BandLayout,
    spectrum: &Spectrum,
    channel: Option<&mut Synthesis>,
) -> Result<()> {
    let lines = &spectrum[..layout.frame_length()];
    let power = vectorized!(energy(lines)) / (2 * lines.len() * layout.of(window).lines()) as f32;
    let plausible = power <= MAX_RMS * MAX_RMS;
    ensure!(plausible, "the frame's mean level is more than 12 dB above full scale");
    if let Some(channel) = channel.filter(|_| power > LOUD_RMS * LOUD_RMS)
        && is_unheralded(window, spectrum, lines.len(), power, channel)
    {
        // The next frame is believed, whether or not this one is concealed.
        channel.edge = None;
        return Err(Error::malformed("the frame is far louder than its overlap with the one before"));
    }
    Ok(())
}

/// Whether a frame is loud already at its border, where any real sound is in the frame before too.
fn is_unheralded(
    window: &WindowInfo,
    spectrum: &Spectrum,
    length: usize,
    power: f32,
    channel: &Synthesis,
) -> bool {
    let Some(edge) = channel.edge else { return false };
    let sum = |samples: &[f32]| samples.iter().map(|sample| sample * sample).sum::<f32>();
    if MAX_ONSET_RATIO * vectorized!(energy(&channel.tail[..length / 2])) > power * length as f32 {
        return false;
    }
    // Only a sudden loud attack gets here, which is too rare to keep a filter bank for.
    let mut block = *spectrum;
    FilterBank::new(length).to_time(window, &mut block);
    let (near, before) = (edge.length / 4, sum(&channel.tail[(length - edge.length) / 2..length / 2]));
    sum(&block[..near]) > (MAX_ONSET_RATIO * before).max(power * near as f32 / 4.0)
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
                assert_eq!(check_level(&window, &layout, &spectrum, None).is_ok(), plausible, "{level}");
            }
        }
    }
}
