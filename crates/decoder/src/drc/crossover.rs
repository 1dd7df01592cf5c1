//! The Linkwitz-Riley crossovers that split a signal for gains by band.

use std::f64::consts::{PI, SQRT_2};

/// A second-order section in the transposed direct form. Its poles can lie too near 1 for single precision.
#[derive(Clone, Copy)]
struct Section {
    zeros: [f64; 3],
    poles: [f64; 2],
    state: [f64; 2],
}

impl Section {
    fn next(&mut self, input: f64) -> f64 {
        /// Keeps a decay out of the slow subnormal numbers.
        const FLOOR: f64 = 1e-30;
        let output = self.zeros[0] * input + self.state[0];
        self.state[0] = self.zeros[1] * input - self.poles[0] * output + self.state[1];
        self.state[1] = self.zeros[2] * input - self.poles[1] * output + FLOOR;
        output
    }
}

/// One crossover. Its two outputs add up to an all-pass.
#[derive(Clone)]
pub struct Crossover {
    low: [Section; 2],
    high: [Section; 2],
    all: Section,
}

impl Crossover {
    /// At a frequency in 1024ths of the sample rate.
    pub fn new(edge: u16) -> Self {
        let warped = (PI * f64::from(edge.clamp(1, 511)) / 1024.0).tan();
        let high = 1.0 / (1.0 + SQRT_2 * warped + warped * warped);
        let low = warped * warped * high;
        let poles = [2.0 * (low - high), 2.0 * (low + high) - 1.0];
        let section = |zeros| Section { zeros, poles, state: [0.0; 2] };
        Self {
            low: [section([low, 2.0 * low, low]); 2],
            high: [section([high, -2.0 * high, high]); 2],
            all: section([poles[1], poles[0], 1.0]),
        }
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        self.low
            .iter_mut()
            .chain(&mut self.high)
            .chain([&mut self.all])
            .for_each(|section| section.state = [0.0; 2]);
    }
}

/// Gives each band of `samples` its own gains. There is one more band than there are crossovers, lowest first.
pub fn apply_by_band(crossovers: &mut [Crossover], gains: &[Vec<f32>], samples: &mut [f32]) {
    let through =
        |sections: &mut [Section; 2], input| sections.iter_mut().fold(input, |x, section| section.next(x));
    for (time, sample) in samples.iter_mut().enumerate() {
        let (mut below, mut rest) = (0.0, f64::from(*sample));
        for (crossover, gains) in crossovers.iter_mut().zip(gains) {
            // The bands already split off get the phase that this crossover gives all the others.
            below = crossover.all.next(below) + f64::from(gains[time]) * through(&mut crossover.low, rest);
            rest = through(&mut crossover.high, rest);
        }
        *sample = (below + f64::from(gains[crossovers.len()][time]) * rest) as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn response(gains: [f32; 3], frequency: f32) -> f32 {
        let angle = |n| std::f32::consts::TAU * frequency * n as f32 / 1024.0;
        let mut samples: Vec<_> = (0..4096).map(|n| angle(n).sin()).collect();
        apply_by_band(&mut [8, 128].map(Crossover::new), &gains.map(|gain| vec![gain; 4096]), &mut samples);
        (samples[3072..].iter().map(|x| x * x).sum::<f32>() / 512.0).sqrt()
    }

    #[test]
    fn the_bands_add_up_flat_and_each_takes_its_own_gain() {
        for frequency in [2.0, 8.0, 30.0, 128.0, 400.0] {
            assert!((response([1.0; 3], frequency) - 1.0).abs() < 1e-3);
        }
        for (frequency, gain) in [(1.0, 0.25), (32.0, 1.0), (400.0, 2.0)] {
            assert!((response([0.25, 1.0, 2.0], frequency) - gain).abs() < 0.01);
        }
    }
}
