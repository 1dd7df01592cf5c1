//! Pitch estimation by autocorrelation over a window that grows with the lag.
//!
//! A long lag needs a long window to see enough of a period, and a short lag would only pay for one. The search
//! runs twice: over all lags of a decimated signal, then at the full rate around the winner.

use std::ops::RangeInclusive;

use crate::simd::Simd;
use crate::simd::vector::f32x8;
use crate::simd::vector::prelude::*;
use crate::vectorized;

/// The fundamentals of the human voice, in Hz.
pub const VOICE_RANGE: RangeInclusive<f32> = 55.0..=380.0;

/// The correlation window at the shortest and at the longest lag, in seconds.
const WINDOW_SECONDS: [f32; 2] = [0.005, 0.010];
/// The longest window covers at least this much of the longest period, as 10 ms do at 55 Hz.
const PERIOD_COVERAGE: f32 = 0.55;
/// What a peak is worth at twice the lag. Every multiple of the period is a peak, and the first must win.
const OCTAVE_WEIGHT: f32 = 0.7;
/// Decimated lags that the fine search covers on each side of the coarse peak.
const REACH: usize = 2;
/// Lags by which the fine search may leave the range to reach the top of a peak.
const BORDER_LAGS: usize = 4;
/// Decimation stops before the shortest period has fewer samples than this.
const SHORTEST_COARSE_LAG: usize = 8;
/// The normalised correlation from which a peak counts as voiced.
const VOICED_STRENGTH: f32 = 0.65;

/// Each decimation factor, the highest sample rate that it is meant for, and its low-pass.
const DECIMATORS: [(usize, u32, &[f32]); 5] = [
    (1, 0, &[1.0]),
    (2, 16_000, &[0.0101, 0.2203, 0.5391, 0.2203, 0.0101]),
    (3, 24_000, &[0.0068, 0.0664, 0.2465, 0.3608, 0.2465, 0.0664, 0.0068]),
    (4, 32_000, &[0.0051, 0.0294, 0.1107, 0.2193, 0.2710, 0.2193, 0.1107, 0.0294, 0.0051]),
    (
        6,
        u32::MAX,
        &[
            0.0034, 0.0106, 0.0333, 0.0739, 0.1236, 0.1648, 0.1809, 0.1648, 0.1236, 0.0739, 0.0333, 0.0106,
            0.0034,
        ],
    ),
];

/// One estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pitch {
    /// The best whole lag. It lies up to four samples outside the range when the peak does.
    pub lag: usize,
    /// The lag with its fraction, in samples.
    pub period: f32,
    /// The normalised correlation at that lag, from 0 to 1.
    pub strength: f32,
    /// Whether the signal is periodic enough to have a pitch.
    pub voiced: bool,
}

/// A pitch estimator for one sample rate and range of lags. It keeps nothing from one estimate to the next.
#[derive(Clone, Debug)]
pub struct PitchEstimator {
    lags: RangeInclusive<usize>,
    /// The window at the shortest and at the longest lag, in samples.
    window: [f32; 2],
    decimation: usize,
    taps: &'static [f32],
    /// The lags of the coarse search, with a few more at each end to tell peaks from slopes.
    candidates: Vec<Candidate>,
    signal: Vec<f32>,
    decimated: Vec<f32>,
    /// The energy of the decimated signal before each sample, so that any window's norm is one subtraction.
    energy: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Candidate {
    lag: usize,
    length: usize,
    weight: f32,
    correlation: f32,
}

impl PitchEstimator {
    /// Searches the given lags, which start at 3 or above.
    pub fn new(sample_rate: u32, lags: RangeInclusive<usize>) -> Self {
        let [shortest, longest] = WINDOW_SECONDS.map(|seconds| seconds * sample_rate as f32);
        let window = [
            shortest.max(PERIOD_COVERAGE * *lags.start() as f32),
            longest.max(PERIOD_COVERAGE * *lags.end() as f32),
        ];
        Self::with_window(sample_rate, lags, window)
    }

    /// Searches the lags of the given fundamentals, in Hz.
    pub fn for_frequencies(sample_rate: u32, frequencies: RangeInclusive<f32>) -> Self {
        let lag = |frequency: &f32| (sample_rate as f32 / frequency) as usize;
        Self::new(sample_rate, lag(frequencies.end())..=lag(frequencies.start()))
    }

    fn with_window(sample_rate: u32, lags: RangeInclusive<usize>, window: [f32; 2]) -> Self {
        let (shortest, longest) = (*lags.start(), *lags.end());
        assert!((REACH + 1..=longest).contains(&shortest), "lags {lags:?} are empty or too short");
        let by_rate = DECIMATORS.partition_point(|&(_, rate, _)| rate < sample_rate);
        let by_lag =
            DECIMATORS[1..].partition_point(|&(factor, ..)| factor * SHORTEST_COARSE_LAG <= shortest);
        let (decimation, _, taps) = DECIMATORS[by_rate.min(by_lag)];
        let candidate = |lag: usize| Candidate {
            lag,
            length: window_length(&lags, window, lag * decimation).div_ceil(decimation),
            weight: (lag as f32).powf(OCTAVE_WEIGHT.log2()),
            correlation: 0.0,
        };
        let candidates: Vec<_> =
            (shortest / decimation - REACH..=longest.div_ceil(decimation) + REACH).map(candidate).collect();
        let last = candidates[candidates.len() - 1];
        let decimated = last.lag + last.length;
        Self {
            lags,
            window,
            decimation,
            taps,
            candidates,
            signal: vec![0.0; decimated * decimation + taps.len() + BORDER_LAGS],
            decimated: vec![0.0; decimated],
            energy: vec![0.0; decimated + 1],
        }
    }

    /// The number of samples that one estimate looks at.
    pub fn span(&self) -> usize {
        self.signal.len()
    }

    /// The length of the correlation window at a lag.
    pub fn window_length(&self, lag: usize) -> usize {
        window_length(&self.lags, self.window, lag)
    }

    /// Compares the end of `samples` with its past. Silence stands in for what they lack of [`span`](Self::span).
    pub fn estimate(&mut self, samples: &[f32]) -> Pitch {
        vectorized!(simd => self.estimate_with(simd, samples))
    }

    #[inline(always)]
    fn estimate_with<S: Simd>(&mut self, simd: S, samples: &[f32]) -> Pitch {
        self.take(simd, samples);
        self.correlate_coarsely(simd);
        let peak = self.best_peak();
        let pitch = self.refine(simd, peak.map_or(*self.lags.start(), |lag| lag * self.decimation));
        Pitch { voiced: pitch.voiced && peak.is_some(), ..pitch }
    }

    /// Copies the signal without its offset, which would correlate at every lag, and decimates it.
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, samples: &[f32]) {
        let missing = self.span().saturating_sub(samples.len());
        let samples = &samples[samples.len() + missing - self.span()..];
        let (silence, signal) = self.signal.split_at_mut(missing);
        silence.fill(0.0);
        // The mean is taken about the first sample, so that a constant signal leaves exact zeros.
        let first = samples.first().copied().unwrap_or_default();
        signal.iter_mut().zip(samples).for_each(|(copy, sample)| *copy = sample - first);
        let mean = sum(simd, signal) / signal.len() as f32;
        signal.iter_mut().for_each(|sample| *sample -= mean);

        let mut energy = 0.0;
        let windows =
            self.signal[BORDER_LAGS + self.decimation..].windows(self.taps.len()).step_by(self.decimation);
        for ((sample, total), window) in self.decimated.iter_mut().zip(&mut self.energy[1..]).zip(windows) {
            *sample = window.iter().zip(self.taps).map(|(value, tap)| value * tap).sum();
            energy += f64::from(*sample * *sample);
            *total = energy;
        }
    }

    #[inline(always)]
    fn correlate_coarsely<S: Simd>(&mut self, simd: S) {
        let end = self.decimated.len();
        for candidate in &mut self.candidates {
            let [now, then] = [end, end - candidate.lag].map(|end| end - candidate.length..end);
            let norms = [&now, &then].map(|window| self.energy[window.end] - self.energy[window.start]);
            candidate.correlation = normalise(dot(simd, &self.decimated[now], &self.decimated[then]), norms);
        }
    }

    /// The decimated lag of the true local maximum that is highest after weighting.
    #[inline(always)]
    fn best_peak(&self) -> Option<usize> {
        let (mut best, mut best_score) = (None, 0.0);
        for around in self.candidates.windows(2 * REACH + 1) {
            let weighted = |at: usize| around[at].correlation * around[at].weight;
            // A ripple of noise on a slope is no peak: it must top all that the fine search will reach.
            if (0..around.len()).all(|at| weighted(at) <= weighted(REACH)) {
                let score = vertex([REACH - 1, REACH, REACH + 1].map(weighted)).1;
                if score > best_score {
                    (best, best_score) = (Some(around[REACH].lag), score);
                }
            }
        }
        best
    }

    /// Searches at the full rate around `coarse`.
    #[inline(always)]
    fn refine<S: Simd>(&self, simd: S, coarse: usize) -> Pitch {
        let (shortest, longest) = (*self.lags.start(), *self.lags.end());
        let reach = REACH * self.decimation;
        let (first, last) = (coarse.saturating_sub(reach).max(shortest), (coarse + reach).min(longest));
        let mut window = LaggedWindow::new(simd, &self.signal, self.window_length(coarse), first);
        let (mut lag, mut best) = (first, window.correlation());
        while window.lag < last {
            window.move_to(window.lag + 1);
            let correlation = window.correlation();
            if correlation > best {
                (lag, best) = (window.lag, correlation);
            }
        }
        // The highest value at a border may be the slope of a peak outside: follow it up.
        let limits = shortest.saturating_sub(BORDER_LAGS).max(2)..=longest + BORDER_LAGS;
        loop {
            window.move_to(lag - 1);
            let before = window.correlation();
            window.move_to(lag + 1);
            let after = window.correlation();
            let (next, higher) = if before > after { (lag - 1, before) } else { (lag + 1, after) };
            if higher > best && limits.contains(&next) {
                (lag, best) = (next, higher);
                continue;
            }
            let (fraction, height) = if higher > best { (0.0, best) } else { vertex([before, best, after]) };
            let strength = height.clamp(0.0, 1.0);
            return Pitch {
                lag,
                period: lag as f32 + fraction,
                strength,
                voiced: strength >= VOICED_STRENGTH,
            };
        }
    }
}

/// The newest samples of a signal, and as many from `lag` earlier. Their norm is updated as they move.
struct LaggedWindow<'a, S> {
    simd: S,
    signal: &'a [f32],
    length: usize,
    lag: usize,
    norms: [f64; 2],
}

impl<'a, S: Simd> LaggedWindow<'a, S> {
    #[inline(always)]
    fn new(simd: S, signal: &'a [f32], length: usize, lag: usize) -> Self {
        let mut window = Self { simd, signal, length, lag, norms: [0.0; 2] };
        let (now, then) = (window.samples(0), window.samples(lag));
        window.norms = [dot(simd, now, now).into(), dot(simd, then, then).into()];
        window
    }

    #[inline(always)]
    fn samples(&self, lag: usize) -> &'a [f32] {
        &self.signal[self.signal.len() - lag - self.length..][..self.length]
    }

    #[inline(always)]
    fn move_to(&mut self, lag: usize) {
        let sign = if lag > self.lag { 1.0 } else { -1.0 };
        for step in lag.min(self.lag)..lag.max(self.lag) {
            let (gained, lost) = (self.samples(step + 1)[0], self.samples(step)[self.length - 1]);
            self.norms[1] += sign * f64::from(gained * gained - lost * lost);
        }
        self.lag = lag;
    }

    #[inline(always)]
    fn correlation(&self) -> f32 {
        normalise(dot(self.simd, self.samples(0), self.samples(self.lag)), self.norms)
    }
}

/// The straight line from the shortest window at the shortest lag to the longest at the longest.
fn window_length(lags: &RangeInclusive<usize>, [shortest, longest]: [f32; 2], lag: usize) -> usize {
    let position = lag.clamp(*lags.start(), *lags.end()) - lags.start();
    let slope = (longest - shortest) / (lags.end() - lags.start()).max(1) as f32;
    (shortest + slope * position as f32).round() as usize
}

#[inline(always)]
fn normalise(product: f32, norms: [f64; 2]) -> f32 {
    let correlation = (f64::from(product) / (norms[0] * norms[1]).sqrt()) as f32;
    if correlation.is_finite() { correlation } else { 0.0 }
}

/// The offset and height of the top of the parabola through a local maximum and its neighbours.
#[inline(always)]
fn vertex([before, peak, after]: [f32; 3]) -> (f32, f32) {
    let curvature = 2.0 * peak - before - after;
    let offset = if curvature > 0.0 { 0.5 * (after - before) / curvature } else { 0.0 };
    (offset, peak + 0.25 * (after - before) * offset)
}

#[inline(always)]
fn sum<S: Simd>(simd: S, values: &[f32]) -> f32 {
    let (blocks, rest) = values.as_chunks::<8>();
    let mut total = f32x8::splat(simd, 0.0);
    for block in blocks {
        total += f32x8::from_slice(simd, block);
    }
    total.reduce_sum() + rest.iter().sum::<f32>()
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut total = f32x8::splat(simd, 0.0);
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        total += f32x8::from_slice(simd, a) * f32x8::from_slice(simd, b);
    }
    total.reduce_sum() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

#[cfg(test)]
mod tests;
