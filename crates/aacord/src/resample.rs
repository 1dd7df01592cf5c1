//! Changes the sample rate without shifting the audio in time.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// The filter's length in samples of the lower rate. It passes 97 % of that rate's band.
const FILTER_LENGTH: usize = 1024;

/// A streaming resampler for interleaved samples, whose output starts and ends where its input does.
pub(crate) struct Resampler {
    filter: Fft<f32>,
    channels: usize,
    rates: (u32, u32),
    /// Less than a block of input.
    waiting: Vec<f32>,
    block: Vec<f32>,
    /// Output frames still to be dropped for the filter's delay.
    delay: usize,
    frames_in: u64,
    frames_out: u64,
}

/// The fewest samples at the rate `from` that last a whole number of samples at the rate `to`.
pub(crate) fn period(from: u32, to: u32) -> usize {
    let (mut divisor, mut rest) = (from, to);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    (from / divisor) as usize
}

/// The nearest number of samples at the rate `to` to `length` samples at the rate `from`.
pub(crate) fn length_at(length: u64, from: u32, to: u32) -> u64 {
    (length * u64::from(to) + u64::from(from / 2)) / u64::from(from)
}

/// Between any two rates that the standards list, the [`period`] is below this.
pub(crate) const LONGEST_USUAL_PERIOD: usize = 4096;

impl Resampler {
    /// The rates, in Hz, and the channels must not be zero.
    pub(crate) fn new(from: u32, to: u32, channels: usize) -> Self {
        let rates = (from, to);
        // The delay is half a block, so blocks of even length make it a whole number of samples at both rates.
        let period = 2 * period(from, to);
        let (from, to) = (from as usize, to as usize);
        let length = (FILTER_LENGTH * from / from.min(to)).next_multiple_of(period);
        let filter =
            Fft::new_custom(from, to, length, 1, channels, WindowFunction::BlackmanHarris2, FixedSync::Both)
                .expect("the rates are not zero");
        let (block, delay) = (vec![0.0; filter.output_frames_max() * channels], filter.output_delay());
        Self { filter, channels, rates, waiting: Vec::new(), block, delay, frames_in: 0, frames_out: 0 }
    }

    /// Appends to `output` all that `input` completes.
    pub(crate) fn process(&mut self, mut input: &[f32], output: &mut Vec<f32>) {
        self.frames_in += (input.len() / self.channels) as u64;
        // The transform would turn a huge but finite sample into infinities.
        let bounded = |sample: &f32| sample.clamp(-1e6, 1e6);
        let block_size = self.filter.input_frames_next() * self.channels;
        while let Some(rest_of_block) = input.split_off(..block_size - self.waiting.len()) {
            self.waiting.extend(rest_of_block.iter().map(bounded));
            self.filter_block(u64::MAX, output);
        }
        self.waiting.extend(input.iter().map(bounded));
    }

    /// Appends the rest to `output`, up to the input's length at the new rate.
    pub(crate) fn finish(mut self, output: &mut Vec<f32>) {
        let (from, to) = self.rates;
        let length = length_at(self.frames_in, from, to);
        while self.frames_out < length {
            self.waiting.resize(self.filter.input_frames_next() * self.channels, 0.0);
            self.filter_block(length - self.frames_out, output);
        }
    }

    fn filter_block(&mut self, limit: u64, output: &mut Vec<f32>) {
        const SIZED: &str = "the buffers have the filter's block sizes";
        let (channels, frames) = (self.channels, self.block.len() / self.channels);
        let input =
            InterleavedSlice::new(&self.waiting, channels, self.waiting.len() / channels).expect(SIZED);
        let mut block = InterleavedSlice::new_mut(&mut self.block, channels, frames).expect(SIZED);
        self.filter.process_into_buffer(&input, &mut block, None).expect(SIZED);
        self.waiting.clear();

        let start = std::mem::take(&mut self.delay);
        let count = limit.min((frames - start) as u64);
        output.extend_from_slice(&self.block[start * channels..][..count as usize * channels]);
        self.frames_out += count;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_keeps_its_length_level_and_phase() {
        let tone = |rate: u32| -> Vec<f32> {
            let phase = |index: u32| std::f64::consts::TAU * 3000.0 * f64::from(index) / f64::from(rate);
            (0..rate / 2).flat_map(|index| [phase(index).sin() as f32, phase(index).cos() as f32]).collect()
        };
        for (from, to) in [(44_100, 48_000), (37_800, 44_100), (192_000, 8000), (8000, 22_050)] {
            let (mut resampler, mut output) = (Resampler::new(from, to, 2), Vec::new());
            tone(from).chunks(2 * 777).for_each(|input| resampler.process(input, &mut output));
            resampler.finish(&mut output);
            let expected = tone(to);
            assert_eq!(output.len(), expected.len());
            let middle = output.iter().zip(&expected).skip(output.len() / 3).take(output.len() / 3);
            let error = middle.map(|(got, wanted)| (got - wanted).abs()).fold(0.0, f32::max);
            assert!(error < 1e-4, "{from} to {to} Hz: {error}");
        }
    }
}
