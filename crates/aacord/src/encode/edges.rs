//! Continues a recording a little beyond both of its ends.
//!
//! A track cut from continuous music starts and stops with a step, whose wide spectrum no codec keeps; where two
//! such tracks meet, the loss is a click. A predicted continuation that fades out has no step, and players drop it
//! with the priming and padding.

use std::f64::consts::FRAC_PI_2;

use crate::resample::{LONGEST_USUAL_PERIOD, period};

/// Samples of each channel that are added at either end, at the stream's rate.
const EXTENSION: usize = 512;
/// Samples of each channel that the prediction learns from.
const HISTORY: usize = 2048;
/// Enough poles for the strongest sixteen partials.
const ORDER: usize = 32;

/// Passes interleaved samples on, with a continuation before and after them.
pub(super) struct Edges {
    channels: usize,
    /// Samples of each channel to add before and after the recording, at its own rate.
    lead: usize,
    tail: usize,
    has_started: bool,
    /// The latest samples; before the start, all of them.
    recent: Vec<f32>,
}

impl Edges {
    /// For a recording at the rate `from` that becomes a stream at the rate `to`.
    pub fn new(from: u32, to: u32, channels: usize) -> Self {
        let tail = (EXTENSION * from as usize).div_ceil(to as usize);
        // The lead must be a whole number of samples at both rates, which an odd ratio makes too long.
        let is_usual = period(to, from) <= LONGEST_USUAL_PERIOD;
        let lead = if is_usual { tail.next_multiple_of(period(from, to)) } else { 0 };
        Self { channels, lead, tail, has_started: false, recent: Vec::new() }
    }

    /// The samples of each channel that come before the recording, at its own rate.
    pub fn lead(&self) -> usize {
        self.lead
    }

    pub fn push(&mut self, samples: &[f32], mut pass: impl FnMut(&[f32])) {
        let history = HISTORY * self.channels;
        if self.has_started {
            pass(samples);
            self.recent.extend_from_slice(&samples[samples.len().saturating_sub(history)..]);
        } else {
            self.recent.extend_from_slice(samples);
            if self.recent.len() >= history {
                self.start(&mut pass);
            }
        }
        if self.recent.len() >= 2 * history {
            self.recent.drain(..self.recent.len() - history);
        }
    }

    fn start(&mut self, pass: &mut impl FnMut(&[f32])) {
        let reversed =
            |samples: &[f32]| samples.rchunks(self.channels).flatten().copied().collect::<Vec<_>>();
        let first = &self.recent[..self.recent.len().min(HISTORY * self.channels)];
        pass(&reversed(&continuation(&reversed(first), self.channels, self.lead)));
        pass(&self.recent);
        self.has_started = true;
    }

    pub fn finish(mut self, mut pass: impl FnMut(&[f32])) {
        if !self.has_started {
            self.start(&mut pass);
        }
        pass(&continuation(&self.recent, self.channels, self.tail));
    }
}

/// The next `length` samples of each channel, fading out.
fn continuation(samples: &[f32], channels: usize, length: usize) -> Vec<f32> {
    let recent = &samples[samples.len().saturating_sub(HISTORY * channels)..];
    let mut extension = vec![0.0; length * channels];
    for channel in 0..channels {
        let mut signal: Vec<f64> = recent.chunks_exact(channels).map(|frame| frame[channel].into()).collect();
        let peak = signal.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let filter = error_filter(&signal);
        for (index, frame) in extension.chunks_exact_mut(channels).enumerate() {
            let next =
                -filter[1..].iter().zip(signal.iter().rev()).map(|(tap, sample)| tap * sample).sum::<f64>();
            signal.push(next);
            let fade = (FRAC_PI_2 * (index + 1) as f64 / length as f64).cos().powi(2);
            frame[channel] = (fade * next.clamp(-peak, peak)) as f32;
        }
    }
    extension
}

/// The prediction error filter by Burg's method, which needs no window and is always stable.
fn error_filter(signal: &[f64]) -> Vec<f64> {
    /// A smaller share of the signal's energy is rounding noise, and not worth a pole.
    const NEGLIGIBLE: f64 = 1e-12;
    let floor = NEGLIGIBLE * signal.iter().map(|sample| sample * sample).sum::<f64>();
    let (mut forward, mut backward, mut filter) = (signal.to_vec(), signal.to_vec(), vec![1.0]);
    for order in 1..=ORDER.min(signal.len() / 2) {
        let pairs = forward[order..].iter().zip(&backward);
        let (cross, energy) =
            pairs.fold((0.0, 0.0), |(cross, energy), (f, b)| (cross + f * b, energy + f * f + b * b));
        if energy <= floor {
            break;
        }
        let reflection = -2.0 * cross / energy;
        for (f, b) in forward[order..].iter_mut().zip(&mut backward) {
            (*f, *b) = (*f + reflection * *b, *b + reflection * *f);
        }
        filter.push(0.0);
        filter = filter
            .iter()
            .zip(filter.iter().rev())
            .map(|(tap, mirrored)| tap + reflection * mirrored)
            .collect();
    }
    filter
}

#[cfg(test)]
mod tests {
    use super::*;

    fn extended(samples: &[f32], channels: usize) -> Vec<f32> {
        let (mut edges, mut output) = (Edges::new(48_000, 48_000, channels), Vec::new());
        samples.chunks(600).for_each(|block| edges.push(block, |passed| output.extend_from_slice(passed)));
        edges.finish(|passed| output.extend_from_slice(passed));
        output
    }

    #[test]
    fn tones_go_on_in_phase_and_fade_out() {
        let tones: Vec<f32> = (0..9000)
            .flat_map(|index| [0.05, 0.7].map(|step| (step * f64::from(index)).sin() as f32))
            .collect();
        let (margin, end) = (2 * EXTENSION, tones.len());
        let made = extended(&tones[margin..end - margin], 2);
        assert_eq!(made.len(), end);
        assert!((margin - 32..end - margin + 32).all(|index| (made[index] - tones[index]).abs() < 0.01));
        assert!(made[0].abs() < 1e-6 && made[end - 1].abs() < 1e-6);
    }

    #[test]
    fn silence_and_nothing_go_on_as_silence() {
        for length in [0, 1, 100] {
            assert_eq!(extended(&vec![0.0; length], 1), vec![0.0; length + 2 * EXTENSION]);
        }
    }
}
