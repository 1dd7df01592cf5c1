//! The MDCT, as a fold of the windowed block followed by a DCT-IV.
//!
//! A block of `N` lines has two borders, `N` samples apart. Each window slope is centred on its border and may
//! be shorter than `N`. The full window is `2N` samples long, with the borders at `N/2` and `3N/2`.

mod twiddles;

use self::twiddles::Twiddles;
use crate::fft::{Complex, Fft};

/// The DCT-IV: `X[k] = scale · Σ x[n]·cos(π/N·(n + ½)(k + ½))`. With a scale of `√(2/N)` it is its own inverse.
#[derive(Clone)]
pub struct Dct4 {
    fft: Fft,
    twiddles: Twiddles,
    work: Vec<Complex>,
}

impl Dct4 {
    /// Plans for an even `length`.
    pub fn new(length: usize) -> Self {
        assert!(length.is_multiple_of(2), "a DCT-IV of {length} points is not even");
        let half = length / 2;
        Self { fft: Fft::new(half), twiddles: Twiddles::new(half), work: vec![Complex::ZERO; half] }
    }

    /// The number of points.
    pub fn length(&self) -> usize {
        2 * self.work.len()
    }

    /// Transforms each block of [`length`](Self::length) in `data`, in place.
    pub fn transform(&mut self, data: &mut [f32], scale: f32) {
        self.run::<false>(data, scale);
    }

    /// Turns each block of MDCT lines into the samples between the block's two borders, not yet windowed.
    ///
    /// These are the DCT-IV reversed and negated. They go on oddly beyond the left border, and evenly beyond the
    /// right one.
    pub fn to_aliased_time(&mut self, data: &mut [f32]) {
        self.run::<true>(data, 1.0 / self.length() as f32);
    }

    #[inline(never)]
    fn run<const MIRRORED: bool>(&mut self, data: &mut [f32], scale: f32) {
        let (half, Self { fft, twiddles, work }) = (self.work.len(), self);
        for block in data.as_chunks_mut().0.chunks_exact_mut(half) {
            crate::vectorized!(twiddles.before(block, scale, work));
            fft.forward(work);
            crate::vectorized!(twiddles.after::<MIRRORED>(work, block));
        }
    }
}

/// The MDCT with the standard's scaling: 2 forward and `1/N` inverse, for `N` lines.
#[derive(Clone)]
pub struct Mdct {
    dct: Dct4,
    folded: Vec<f32>,
}

impl Mdct {
    /// Plans for `lines` spectral lines.
    pub fn new(lines: usize) -> Self {
        Self { dct: Dct4::new(lines), folded: vec![0.0; lines] }
    }

    /// The number of spectral lines.
    pub fn lines(&self) -> usize {
        self.folded.len()
    }

    /// Windows and transforms `2N` samples. Both slopes are given rising, and are at most `N` long.
    pub fn forward(&mut self, samples: &[f32], left: &[f32], right: &[f32], spectrum: &mut [f32]) {
        let lines = self.lines();
        let spectrum = &mut spectrum[..lines];
        crate::vectorized!(fold(&samples[..2 * lines], left, right, spectrum));
        self.dct.transform(spectrum, 2.0);
    }

    /// Transforms and windows `N` lines into `2N` samples, ready to be overlapped and added.
    pub fn inverse(&mut self, spectrum: &[f32], left: &[f32], right: &[f32], samples: &mut [f32]) {
        let lines = self.lines();
        self.folded.copy_from_slice(&spectrum[..lines]);
        self.dct.transform(&mut self.folded, 1.0 / lines as f32);
        let (first, second) = samples[..2 * lines].split_at_mut(lines);
        first.fill(0.0);
        crate::vectorized!({
            add_left_half(&self.folded, left, first);
            unfold_right_half(&self.folded, right, second);
        });
    }
}

#[inline(always)]
fn fold(samples: &[f32], left: &[f32], right: &[f32], folded: &mut [f32]) {
    let half = folded.len() / 2;
    let (from_right, from_left) = folded.split_at_mut(half);

    let (outer, inner) = samples[..2 * half].split_at(half);
    let (low, high) = left.split_at(left.len() / 2);
    from_left.iter_mut().zip(inner.iter().rev()).for_each(|(to, x)| *to = -x);
    let sloped = from_left[half - low.len()..].iter_mut().zip(&outer[half - low.len()..]);
    for ((to, x), (low, high)) in sloped.zip(low.iter().zip(high.iter().rev())) {
        *to = *to * high + x * low;
    }

    let (inner, outer) = samples[2 * half..].split_at(half);
    let (low, high) = right.split_at(right.len() / 2);
    from_right.iter_mut().zip(inner.iter().rev()).for_each(|(to, x)| *to = -x);
    for ((to, x), (low, high)) in from_right.iter_mut().zip(outer).zip(low.iter().rev().zip(high)) {
        *to = *to * high - x * low;
    }
}

/// Adds the windowed first half of a block to `N` samples. `folded` is the DCT-IV of the block's `N` lines.
#[inline(always)]
fn add_left_half(folded: &[f32], slope: &[f32], samples: &mut [f32]) {
    let half = folded.len() / 2;
    let (flat, sloped) = folded[half..].split_at(half - slope.len() / 2);
    let (low, high) = slope.split_at(slope.len() / 2);
    let (outer, inner) = samples[flat.len()..2 * half].split_at_mut(low.len());
    let (inner, open) = inner.split_at_mut(low.len());
    outer.iter_mut().zip(sloped).zip(low).for_each(|((to, x), w)| *to += x * w);
    inner.iter_mut().zip(sloped.iter().rev()).zip(high).for_each(|((to, x), w)| *to -= x * w);
    open.iter_mut().zip(flat.iter().rev()).for_each(|(to, x)| *to -= x);
}

/// Writes the windowed second half of a block to `N` samples. `folded` is the DCT-IV of the block's `N` lines.
#[inline(always)]
fn unfold_right_half(folded: &[f32], slope: &[f32], samples: &mut [f32]) {
    let half = folded.len() / 2;
    let (sloped, flat) = folded[..half].split_at(slope.len() / 2);
    let (low, high) = slope.split_at(slope.len() / 2);
    let (open, rest) = samples[..2 * half].split_at_mut(flat.len());
    let (inner, rest) = rest.split_at_mut(low.len());
    let (outer, closed) = rest.split_at_mut(low.len());
    open.iter_mut().zip(flat.iter().rev()).for_each(|(to, x)| *to = -x);
    inner.iter_mut().zip(sloped.iter().rev()).zip(high.iter().rev()).for_each(|((to, x), w)| *to = -x * w);
    outer.iter_mut().zip(sloped).zip(low.iter().rev()).for_each(|((to, x), w)| *to = -x * w);
    closed.fill(0.0);
}

/// Windows both sides of a border and adds them, which cancels their aliasing.
///
/// `tail` is the earlier block's [aliased time](Dct4::to_aliased_time) up to the border and `head` the later one's
/// from there on, each half as long as `out`. Both slopes are given rising, are equally long, and fit in `out`.
#[inline(always)]
pub fn overlap(tail: &[f32], tail_slope: &[f32], head: &[f32], head_slope: &[f32], out: &mut [f32]) {
    let (half, reach) = (out.len() / 2, head_slope.len() / 2);
    let (before, after) = out.split_at_mut(half);
    before[..half - reach].copy_from_slice(&tail[..half - reach]);
    after[reach..half].copy_from_slice(&head[reach..half]);
    let (tail, head) = (&tail[half - reach..][..reach], &head[..reach]);
    let (before, after) = (&mut before[half - reach..][..reach], &mut after[..reach]);
    let (tail_low, tail_high) = (&tail_slope[..reach], &tail_slope[reach..][..reach]);
    let (head_low, head_high) = (&head_slope[..reach], &head_slope[reach..][..reach]);
    for (near, far) in (0..reach).zip((0..reach).rev()) {
        before[far] = tail[far] * tail_high[near] - head[near] * head_low[far];
        after[near] = tail[far] * tail_low[far] + head[near] * head_high[near];
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::window::{kaiser_bessel_slope, sine_slope};

    fn noise(length: usize) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(length as u64);
        (0..length).map(|_| random.f32() - 0.5).collect()
    }

    fn whole_window(lines: usize, left: &[f32], right: &[f32]) -> Vec<f32> {
        let half = |slope: &[f32]| {
            let flat = (lines - slope.len()) / 2;
            [&vec![0.0; flat], slope, &vec![1.0; flat]].concat()
        };
        half(left).into_iter().chain(half(right).into_iter().rev()).collect()
    }

    #[test]
    fn the_dct_follows_its_formula() {
        for length in [2, 24, 48, 64, 96, 120, 128, 192, 256, 384, 512, 768, 960, 1024, 2048] {
            let input = noise(length);
            let mut output = input.clone();
            Dct4::new(length).transform(&mut output, 0.5);
            for (k, &value) in output.iter().enumerate() {
                let angle = |n: usize| PI / length as f64 * (n as f64 + 0.5) * (k as f64 + 0.5);
                let sum: f64 = (0..length).map(|n| f64::from(input[n]) * angle(n).cos()).sum();
                assert!((0.5 * sum - f64::from(value)).abs() < 2e-5, "line {k} of {length}");
            }
        }
    }

    #[test]
    fn overlapped_blocks_give_the_signal_back() {
        let (lines, slope) = (120, kaiser_bessel_slope(60, 6.0));
        let (signal, mut blocks, mut back) = (noise(3 * lines), vec![0.0; 2 * lines], vec![0.0; lines]);
        for (index, block) in blocks.chunks_mut(lines).enumerate() {
            Mdct::new(lines).forward(&signal[index * lines..], &slope, &slope, block);
        }
        Dct4::new(lines).to_aliased_time(&mut blocks);
        overlap(&blocks[lines / 2..], &slope, &blocks[lines..], &slope, &mut back);
        assert!(back.iter().zip(&signal[lines..]).all(|(a, b)| (a - b).abs() < 1e-5));
    }

    #[test]
    fn the_mdct_follows_the_standards_formulas() {
        let lines = 96;
        let (left, right) = (kaiser_bessel_slope(lines, 4.0), sine_slope(24));
        let window = whole_window(lines, &left, &right);
        let basis = |n: usize, k: usize| {
            let angle = PI / lines as f64 * (n as f64 + 0.5 + lines as f64 / 2.0) * (k as f64 + 0.5);
            window[n] * angle.cos() as f32
        };
        let (samples, mut spectrum, mut back) = (noise(2 * lines), vec![0.0; lines], vec![0.0; 2 * lines]);
        let mut mdct = Mdct::new(lines);
        mdct.forward(&samples, &left, &right, &mut spectrum);
        mdct.inverse(&spectrum, &left, &right, &mut back);
        for (k, line) in spectrum.iter().enumerate() {
            assert!(
                (line - 2.0 * (0..2 * lines).map(|n| samples[n] * basis(n, k)).sum::<f32>()).abs() < 1e-4
            );
        }
        for (n, sample) in back.iter().enumerate() {
            let sum: f32 = (0..lines).map(|k| spectrum[k] * basis(n, k)).sum();
            assert!((sample - sum / lines as f32).abs() < 1e-5);
        }
    }
}
