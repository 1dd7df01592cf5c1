//! Turns audio of one format into another, for streams that change theirs.

use std::f32::consts::FRAC_1_SQRT_2;

use crate::resample::{LONGEST_USUAL_PERIOD, Resampler, period};
use crate::speakers::{self, BACK, CENTRE, LEFT, LFE, ON_THE_LEFT, ON_THE_RIGHT, RIGHT, SIDE};
use crate::{Error, ErrorKind, Format, Frame, Result};

/// How much of speaker `from` goes to speaker `to` of the layout `present`, after ITU-R BS.775.
fn gain(from: u32, to: u32, present: u32) -> f32 {
    let side = [ON_THE_LEFT, ON_THE_RIGHT].into_iter().find(|side| side & from != 0);
    let surrounds = if from & (BACK | SIDE) != 0 { side.unwrap_or(0) & (BACK | SIDE) & present } else { 0 };
    let (targets, gain) = match side {
        _ if from & present != 0 => (from, 1.0),
        _ if from == LFE => (0, 0.0),
        _ if surrounds != 0 => (surrounds, 1.0),
        _ if present & LEFT == 0 => (CENTRE, 0.5),
        Some(side) => (side & (LEFT | RIGHT), FRAC_1_SQRT_2),
        None => (LEFT | RIGHT, FRAC_1_SQRT_2),
    };
    if to & targets != 0 { gain } else { 0.0 }
}

/// A row for each output channel, with the gain of each input channel.
fn matrix(from: Format, to: Format) -> Vec<f32> {
    let are_named = from.channel_mask() != 0 && to.channel_mask() != 0;
    let mut matrix = Vec::new();
    for (row, target) in speakers::of(to).enumerate() {
        matrix.extend(speakers::of(from).enumerate().map(|(column, source)| {
            match (from.channels(), to.channels()) {
                // Mono is the same in both ears, as parametric stereo is until its first parameters arrive.
                (1, 2) => 1.0,
                _ if are_named => gain(source, target, to.channel_mask()),
                _ => f32::from(row == column),
            }
        }));
    }
    matrix
}

/// Remixes and resamples a stretch of audio.
struct Converter {
    from: Format,
    matrix: Vec<f32>,
    mixed: Vec<f32>,
    resampler: Option<Resampler>,
}

impl Converter {
    fn new(from: Format, to: Format) -> Self {
        let (from_rate, to_rate) = (from.sample_rate(), to.sample_rate());
        let resampler = (from_rate != to_rate).then(|| Resampler::new(from_rate, to_rate, to.channels()));
        Self { from, matrix: matrix(from, to), mixed: Vec::new(), resampler }
    }

    /// Appends to `output` all that `input` completes.
    fn process(&mut self, input: &[f32], output: &mut Vec<f32>) {
        self.mixed.clear();
        for frame in input.chunks_exact(self.from.channels()) {
            let mix = |row: &[f32]| row.iter().zip(frame).map(|(gain, sample)| gain * sample).sum::<f32>();
            self.mixed.extend(self.matrix.chunks_exact(frame.len()).map(mix));
        }
        match &mut self.resampler {
            Some(resampler) => resampler.process(&self.mixed, output),
            None => output.extend_from_slice(&self.mixed),
        }
    }

    /// Appends what the resampler still holds to `output`.
    fn finish(self, output: &mut Vec<f32>) {
        if let Some(resampler) = self.resampler {
            resampler.finish(output);
        }
    }
}

/// Keeps a stream in one format, whatever its frames have.
pub(super) struct Steady {
    format: Format,
    converter: Option<Converter>,
    first_other: Option<Format>,
    /// The latest frame, if it had to be converted.
    samples: Vec<f32>,
    is_converted: bool,
}

impl Steady {
    pub fn new(format: Format) -> Self {
        Self { format, converter: None, first_other: None, samples: Vec::new(), is_converted: false }
    }

    /// The first format that had to be converted.
    pub fn first_other(&self) -> Option<Format> {
        self.first_other
    }

    /// Whether [`Self::finish`] has anything to give.
    pub fn is_converting(&self) -> bool {
        self.converter.is_some()
    }

    /// The samples of the frame last given, unless it passed through unchanged.
    pub fn converted(&self) -> Option<&[f32]> {
        self.is_converted.then_some(&self.samples)
    }

    /// The audio that `frame` completes, which may be none.
    pub fn convert<'a>(&'a mut self, frame: Frame<'a>) -> Result<Frame<'a>> {
        let from = frame.format();
        self.is_converted = from != self.format || self.is_converting();
        if !self.is_converted {
            return Ok(frame);
        }
        // An odd ratio needs a filter so long that a stream could stall the reader by changing often.
        let rates = [from, self.format].map(Format::sample_rate);
        if period(rates[0], rates[1]).max(period(rates[1], rates[0])) > LONGEST_USUAL_PERIOD {
            let cause = format!(
                "the stream changes from {} to {from}; only standard rates are converted",
                self.format
            );
            return Err(Error::new(ErrorKind::Unsupported, cause));
        }
        self.samples.clear();
        if let Some(previous) = self.converter.take_if(|converter| converter.from != from) {
            previous.finish(&mut self.samples);
        }
        if from == self.format {
            self.samples.extend_from_slice(frame.samples());
        } else {
            self.first_other.get_or_insert(from);
            let converter = self.converter.get_or_insert_with(|| Converter::new(from, self.format));
            converter.process(frame.samples(), &mut self.samples);
        }
        Ok(Frame::new(&self.samples, self.format))
    }

    /// The audio that is still held back.
    pub fn finish(&mut self) -> Frame<'_> {
        self.samples.clear();
        self.is_converted = true;
        if let Some(converter) = self.converter.take() {
            converter.finish(&mut self.samples);
        }
        Frame::new(&self.samples, self.format)
    }

    /// Forgets the audio that is held back.
    pub fn reset(&mut self) {
        self.converter = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn speakers_go_to_their_nearest_neighbours() {
        let format = |channels| Format::new(48_000, channels).unwrap();
        let half = FRAC_1_SQRT_2;
        let down = [[1.0, 0.0, half, 0.0, half, 0.0], [0.0, 1.0, half, 0.0, 0.0, half]];
        assert_eq!(matrix(format(6), format(2)), down.as_flattened());
        assert_eq!(matrix(format(2), format(1)), [0.5, 0.5]);
        assert_eq!(matrix(format(1), format(2)), [1.0, 1.0]);
        assert_eq!(matrix(format(2), format(3)), [1.0, 0.0, 0.0, 1.0, 0.0, 0.0]);
        let with_sides = format(6).with_channel_mask(0x60f).unwrap();
        assert_eq!(matrix(with_sides, format(6)), matrix(format(6), format(6)));
    }
}
