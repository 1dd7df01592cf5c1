//! Between the codec's samples (planar, full scale at 32768) and the library's (interleaved, full scale at 1).

#[cfg(feature = "encoder")]
use crate::{Error, ErrorKind, Format, Result};

const FULL_SCALE: f32 = 32_768.0;
/// The encoder clips here, 8 dB over full scale. Decoders take a much louder frame for damage.
#[cfg(feature = "encoder")]
pub(crate) const CEILING: f32 = 2.5;

/// Replaces `samples` with the channels interleaved.
#[inline(always)]
pub(crate) fn interleave<'a>(
    mut channels: impl ExactSizeIterator<Item = &'a [f32]>,
    length: usize,
    samples: &mut Vec<f32>,
) {
    let count = channels.len();
    samples.resize(length * count, 0.0);
    // With the stride known, the usual layouts vectorise.
    if count <= 2 {
        match (channels.next().unwrap_or_default(), channels.next()) {
            (mono, None) => {
                for (to, from) in samples.iter_mut().zip(mono) {
                    *to = from / FULL_SCALE;
                }
            }
            (left, Some(right)) => {
                for (to, (left, right)) in samples.as_chunks_mut().0.iter_mut().zip(left.iter().zip(right)) {
                    *to = [left / FULL_SCALE, right / FULL_SCALE];
                }
            }
        }
    }
    for (index, channel) in channels.enumerate() {
        samples.chunks_exact_mut(count).zip(channel).for_each(|(to, from)| to[index] = from / FULL_SCALE);
    }
}

/// The largest magnitude. It fails unless `samples`, which start at `position`, are finite and fill every channel
/// equally.
#[cfg(feature = "encoder")]
pub(crate) fn checked_peak(samples: &[f32], format: Format, position: u64) -> Result<f32> {
    let (count, channels) = (samples.len(), format.channels());
    if !count.is_multiple_of(channels) {
        return Err(Error::setting(format!("{count} samples do not divide among {channels} channels")));
    }
    // Magnitudes order as their bits do, with infinity and NaN on top, and integers vectorise.
    let peak = f32::from_bits(aacord_dsp::vectorized!(
        samples.iter().fold(0, |peak, sample| sample.abs().to_bits().max(peak))
    ));
    if peak.is_finite() {
        return Ok(peak);
    }
    let index = samples.iter().take_while(|sample| sample.is_finite()).count();
    let (position, channel) = (position + (index / channels) as u64, index % channels + 1);
    let (seconds, value) = (format.duration_of(position).as_secs_f64(), samples[index]);
    let cause = format!(
        "sample {position} of channel {channel} (at {seconds:.3} s) is {value}; samples must be finite"
    );
    Err(Error::new(ErrorKind::Malformed, cause))
}

/// Fills each plane with its channel of `samples`.
#[cfg(feature = "encoder")]
pub(crate) fn deinterleave(samples: &[f32], planes: &mut [Vec<f32>]) {
    let scale = |sample: f32| sample.clamp(-CEILING, CEILING) * FULL_SCALE;
    let count = planes.len();
    if let [left, right] = planes {
        for ((left, right), frame) in left.iter_mut().zip(right).zip(samples.as_chunks::<2>().0) {
            [*left, *right] = frame.map(scale);
        }
        return;
    }
    for (index, plane) in planes.iter_mut().enumerate() {
        plane.iter_mut().zip(samples.chunks_exact(count)).for_each(|(to, frame)| *to = scale(frame[index]));
    }
}
