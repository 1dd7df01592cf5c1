//! Runs one stream for each channel.

use std::fmt;

use aacord_dsp::stream::{Blockwise, Stream};

use crate::{Error, ErrorKind, Format, Result};

/// Samples of a channel that are taken at a time, which bounds the work space.
const PIECE: usize = 4096;
/// Samples beyond this are clipped and those below its inverse are zero, so no power overflows or turns denormal.
const LOUDEST: f32 = 1e9;

/// A running [`Stretch`](super::Stretch), [`Transpose`](super::Transpose) or [`Gain`](super::Gain).
///
/// All channels get the same treatment, so they keep their relative timing and level.
pub struct Processor {
    format: Format,
    streams: Vec<Stream>,
    channel_in: Vec<f32>,
    channel_out: Vec<f32>,
}

impl Processor {
    /// `format` is that of the output.
    pub(super) fn new<B: Blockwise + 'static>(format: Format, channel: impl Fn() -> B) -> Self {
        let streams = (0..format.channels()).map(|_| Stream::new(channel())).collect();
        Self { format, streams, channel_in: Vec::new(), channel_out: Vec::new() }
    }

    /// The format of the output.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Takes interleaved samples, and appends to `output` all that they complete.
    ///
    /// Fails, and takes nothing, if a sample is not finite or the channels do not have equally many.
    pub fn process(&mut self, input: &[f32], output: &mut Vec<f32>) -> Result<()> {
        check_samples(input, self.format)?;
        self.take(input, output);
        Ok(())
    }

    /// Ends the input, and appends the rest of the output.
    pub fn finish(mut self, output: &mut Vec<f32>) {
        let (start, channels) = (output.len(), self.streams.len());
        for (channel, stream) in self.streams.into_iter().enumerate() {
            stream.finish(&mut self.channel_out);
            weave(&mut self.channel_out, output, start, channel, channels);
        }
    }

    pub(super) fn take(&mut self, input: &[f32], output: &mut Vec<f32>) {
        let channels = self.streams.len();
        for piece in input.chunks(PIECE * channels) {
            let start = output.len();
            for (channel, stream) in self.streams.iter_mut().enumerate() {
                pick_channel(piece, channel, channels, &mut self.channel_in);
                stream.push(&self.channel_in, &mut self.channel_out);
                weave(&mut self.channel_out, output, start, channel, channels);
            }
        }
    }
}

impl fmt::Debug for Processor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Processor").field("format", &self.format).finish_non_exhaustive()
    }
}

pub(super) fn check_samples(samples: &[f32], format: Format) -> Result<()> {
    let (count, channels) = (samples.len(), format.channels());
    if !count.is_multiple_of(channels) {
        return Err(Error::setting(format!("{count} samples do not divide among {channels} channels")));
    }
    if !samples.iter().fold(true, |all, sample| all & sample.is_finite()) {
        return Err(Error::new(ErrorKind::Malformed, "a sample is infinite or not a number"));
    }
    Ok(())
}

/// Replaces `samples` with one channel.
pub(super) fn pick_channel(interleaved: &[f32], channel: usize, channels: usize, samples: &mut Vec<f32>) {
    samples.clear();
    samples.extend(interleaved.chunks_exact(channels).map(|frame| tame(frame[channel])));
}

pub(super) fn tame(sample: f32) -> f32 {
    if sample.abs() < 1.0 / LOUDEST { 0.0 } else { sample.clamp(-LOUDEST, LOUDEST) }
}

/// Moves `samples` into one channel of `output` from `start` on.
fn weave(samples: &mut Vec<f32>, output: &mut Vec<f32>, start: usize, channel: usize, channels: usize) {
    output.resize(start + samples.len() * channels, 0.0);
    output[start..]
        .chunks_exact_mut(channels)
        .zip(samples.drain(..))
        .for_each(|(frame, sample)| frame[channel] = sample);
}
