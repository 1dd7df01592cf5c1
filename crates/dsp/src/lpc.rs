//! Linear prediction of order 16: the filters, their line spectra, and their analysis from a signal.
//!
//! A function that filters takes its input with the filter's memory in front, so no state is kept here.

mod analysis;
mod lines;

use std::f64::consts::PI;

pub use self::analysis::{Autocorrelation, autocorrelate};
pub use self::lines::{LineFrequencies, LinePairs, NYQUIST};
use crate::lanes::LANES;
use crate::vectorized;

/// The number of past samples that a prediction uses.
pub const ORDER: usize = 16;

/// The prediction-error filter `A(z) = 1 + a₁z⁻¹ + … + a₁₆z⁻¹⁶`, held as `a₁` to `a₁₆`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Filter(pub [f32; ORDER]);

impl Filter {
    /// `A(z/γ)`, whose peaks are lower and wider.
    pub fn widened(&self, gamma: f32) -> Self {
        let mut power = 1.0;
        Self(self.0.map(|coefficient| {
            power *= gamma;
            coefficient * power
        }))
    }

    /// Filters by `A(z)`. The input is [`ORDER`] samples longer than the output, whose length 16 must divide.
    pub fn analyse(&self, input: &[f32], output: &mut [f32]) {
        let mut taps = [1.0; ORDER + 1];
        taps.iter_mut().zip(self.0.iter().rev()).for_each(|(tap, coefficient)| *tap = *coefficient);
        correlate(&taps, input, output);
    }

    /// Filters by `1/A(z)` in place, after [`ORDER`] samples of earlier output.
    pub fn synthesise(&self, samples: &mut [f32]) {
        let mut latest = samples[ORDER - 1];
        for start in 0..samples.len() - ORDER {
            let window: &mut [f32; ORDER + 1] =
                samples[start..].first_chunk_mut().expect("within the samples");
            // The latest sample comes last, so that the next sum can start before this one ends.
            let early =
                (1..ORDER).rev().fold(window[ORDER], |sum, k| sum - self.0[k] * window[ORDER - 1 - k]);
            latest = early - self.0[0] * latest;
            window[ORDER] = latest;
        }
    }
}

/// Evaluates filters in the middle of equal bands from 0 Hz to the Nyquist frequency.
#[derive(Clone, Debug)]
pub struct ResponseGrid {
    /// The cosine and sine of each coefficient's phase in each band.
    phases: Box<[[[f32; Self::MAX_BANDS]; 2]; ORDER]>,
}

impl ResponseGrid {
    /// The most bands of a grid.
    pub const MAX_BANDS: usize = 64;

    /// A grid of this many bands.
    pub fn new(bands: usize) -> Self {
        let phases = std::array::from_fn(|index| {
            let angle = |band: usize| PI * (index + 1) as f64 * (band as f64 + 0.5) / bands as f64;
            [f64::cos, f64::sin].map(|part| std::array::from_fn(|band| part(angle(band)) as f32))
        });
        Self { phases: Box::new(phases) }
    }

    /// The magnitude of `1/A(z)` in each band.
    pub fn envelope(&self, filter: &Filter) -> [f32; Self::MAX_BANDS] {
        vectorized!({
            let (mut real, mut imaginary) = ([1.0; Self::MAX_BANDS], [0.0; Self::MAX_BANDS]);
            for (&coefficient, [cosines, sines]) in filter.0.iter().zip(self.phases.iter()) {
                for band in 0..Self::MAX_BANDS {
                    real[band] += coefficient * cosines[band];
                    imaginary[band] += coefficient * sines[band];
                }
            }
            real.iter_mut()
                .zip(imaginary)
                .for_each(|(re, im): (&mut f32, f32)| *re = 1.0 / (*re * *re + im * im).sqrt());
            real
        })
    }
}

/// `output[n] = Σ taps[k]·input[n + k]`, for an output whose length 16 divides.
pub fn correlate(taps: &[f32], input: &[f32], output: &mut [f32]) {
    debug_assert!(output.len().is_multiple_of(LANES));
    vectorized!({
        let (wide, rest) = output.as_chunks_mut::<{ 4 * LANES }>();
        correlate_blocks(taps, input, wide);
        correlate_blocks::<LANES>(taps, &input[wide.as_flattened().len()..], rest.as_chunks_mut().0);
    });
}

#[inline(always)]
fn correlate_blocks<const WIDTH: usize>(taps: &[f32], input: &[f32], output: &mut [[f32; WIDTH]]) {
    for (index, block) in output.iter_mut().enumerate() {
        let input = &input[index * WIDTH..][..taps.len() + WIDTH - 1];
        let mut sums = [0.0; WIDTH];
        for (tap, window) in taps.iter().zip(input.windows(WIDTH)) {
            for lane in 0..WIDTH {
                sums[lane] += tap * window[lane];
            }
        }
        *block = sums;
    }
}

/// The sum of products over the length of `first`.
pub fn dot(first: &[f32], second: &[f32]) -> f32 {
    vectorized!({
        let ((first, first_rest), (second, second_rest)) =
            (first.as_chunks::<LANES>(), second[..first.len()].as_chunks::<LANES>());
        let mut sums = [0.0; LANES];
        for (a, b) in first.iter().zip(second) {
            for lane in 0..LANES {
                sums[lane] += a[lane] * b[lane];
            }
        }
        let halves: [f32; 8] = std::array::from_fn(|lane| sums[lane] + sums[lane + 8]);
        let [a, b, c, d] = std::array::from_fn(|lane| halves[lane] + halves[lane + 4]);
        first_rest.iter().zip(second_rest).fold((a + c) + (b + d), |sum, (a, b)| sum + a * b)
    })
}

/// The sum of squares.
pub fn energy(samples: &[f32]) -> f32 {
    dot(samples, samples)
}

/// Filters by `1 − tilt·z⁻¹`. The input is one sample longer than the output.
#[inline]
pub fn emphasise(input: &[f32], tilt: f32, output: &mut [f32]) {
    output
        .iter_mut()
        .zip(input)
        .zip(&input[1..])
        .for_each(|((to, before), sample)| *to = sample - tilt * before);
}

/// Filters by `1/(1 − tilt·z⁻¹)` in place, where `before` is the last earlier output.
#[inline]
pub fn de_emphasise(samples: &mut [f32], tilt: f32, mut before: f32) {
    for sample in samples {
        before = *sample + tilt * before;
        *sample = before;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A stable filter with marked peaks, and its line frequencies.
    pub(super) fn peaky_filter(random: &mut fastrand::Rng) -> (Filter, LineFrequencies) {
        let lines =
            LineFrequencies(std::array::from_fn(|k| 376.0 * (k + 1) as f32 + 280.0 * (random.f32() - 0.5)));
        (lines.pairs().filter(), lines)
    }

    #[test]
    fn analysis_undoes_synthesis() {
        let mut random = fastrand::Rng::with_seed(1);
        let (filter, _) = peaky_filter(&mut random);
        let excitation: Vec<f32> = (0..ORDER + 112).map(|_| random.f32() - 0.5).collect();
        let (mut signal, mut back) = (excitation.clone(), [0.0; 112]);
        filter.synthesise(&mut signal);
        filter.analyse(&signal, &mut back);
        assert!(energy(&signal) > 1.1 * energy(&excitation));
        assert!(back.iter().zip(&excitation[ORDER..]).all(|(a, b)| (a - b).abs() < 1e-5));
    }

    #[test]
    fn kernels_match_plain_sums() {
        let mut random = fastrand::Rng::with_seed(2);
        let input: Vec<f32> = (0..200).map(|_| random.f32() - 0.5).collect();
        let (taps, mut output) = (&input[150..187], [0.0; 160]);
        correlate(taps, &input, &mut output);
        for (start, sum) in output.iter().enumerate() {
            let plain: f32 = taps.iter().zip(&input[start..]).map(|(a, b)| a * b).sum();
            assert!((sum - plain).abs() < 1e-5 && (dot(taps, &input[start..]) - plain).abs() < 1e-5);
        }
    }

    #[test]
    fn the_envelope_of_one_pole_follows_its_formula() {
        let mut filter = Filter::default();
        filter.0[0] = -0.9;
        for (band, gain) in ResponseGrid::new(48).envelope(&filter)[..48].iter().enumerate() {
            let cosine = (std::f32::consts::PI * (band as f32 + 0.5) / 48.0).cos();
            assert!((gain * (1.81 - 1.8 * cosine).sqrt() - 1.0).abs() < 1e-4);
        }
    }
}
