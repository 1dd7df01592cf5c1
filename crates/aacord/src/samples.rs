//! Between the codec's samples (planar, full scale at 32768) and the library's (interleaved, full scale at 1).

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
