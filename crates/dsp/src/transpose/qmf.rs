//! eSBR's QMF transposer, for orders 2 to 4.
//!
//! The low band is analysed again into *source* bands of half the width, at half the slot rate. Around each source
//! sample lies a short block. Its samples get the phase of the middle one added T − 1 times, are read T/2 apart,
//! and overlap at twice the stride: an output at the full slot rate, with T times the frequency.
//!
//! Vectors run along time: sixteen source samples give sixteen even and sixteen odd slots.

mod cross;
mod track;

use std::f64::consts::PI;
use std::ops::Range;

use cross::CrossProducts;
use track::{NOW, Track, Weights};

use super::banks::{BandSynthesis, Run, RunAnalysis, write_slots};
use super::power::{HIGHEST_ROOT, power, root};
use crate::lanes::{Complex, LANES, Real};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::subband::{QMF_BANDS, Slot};
use crate::vectorized;

/// Slots in one step.
const STEP_SLOTS: usize = 2 * LANES;
/// A block's middle lands this many pairs of slots after the source sample that it comes from.
const BLOCK_DELAY: usize = 3;

/// Samples of a block on each side of its middle. All orders span about the same time of the source.
const fn block_radius(order: usize) -> usize {
    7 - order
}

/// The height of an order's rectangular window, as the standard rounds it.
#[expect(clippy::approx_constant)]
const fn window_height(order: usize) -> f32 {
    [1.0, 1.4142, 2.0][order - 2] / 3.0
}

/// The transposer of one channel. Its output lags its input by 32 slots.
#[derive(Clone, Debug)]
pub struct QmfTransposer {
    source_bands: Range<usize>,
    borders: Vec<usize>,
    synthesis: BandSynthesis,
    analysis: RunAnalysis,
    /// The samples, all but one of a slot, that wait between the two banks.
    delayed: Vec<f32>,
    analysed: Vec<Run>,
    /// One more than there are bands, for the neighbour of the last.
    sources: Vec<Track>,
    roots: Vec<Roots>,
    weights: Weights,
    cross: CrossProducts,
    /// By band, the turn to the phase of the full bank.
    rotations: Vec<[f32; 2]>,
    /// The even and the odd slots.
    output: [Vec<Run>; 2],
}

/// The roots of a source band for the order at hand.
#[derive(Clone, Debug, Default)]
struct Roots {
    whole: Track,
    /// Half a sample later; order 3 alone reads between samples.
    between: Track,
    /// To the power of T − 1.
    middle: Track,
}

impl QmfTransposer {
    /// Transposes `core_bands`, which start at an even band and number a multiple of four up to band 32.
    /// Order T fills the bands from `borders[T − 2]` to `borders[T − 1]`.
    pub fn new(core_bands: Range<usize>, borders: &[usize]) -> Self {
        assert!(borders.len() <= HIGHEST_ROOT && borders.is_sorted());
        let size = 2 * core_bands.len();
        let rotation = |band: usize| {
            let (sin, cos) = (-PI * 385.0 * (band as f64 + 0.5) / 128.0).sin_cos();
            [cos as f32, sin as f32]
        };
        Self {
            source_bands: 2 * core_bands.start..2 * core_bands.end,
            borders: borders.to_vec(),
            delayed: vec![0.0; core_bands.len() - 1],
            synthesis: BandSynthesis::new(core_bands, STEP_SLOTS),
            analysis: RunAnalysis::new(size, |band, age| (band + 0.5) * (age / size as f64 - 1.0)),
            analysed: vec![Run::default(); size],
            sources: vec![Track::default(); QMF_BANDS + 1],
            roots: vec![Roots::default(); QMF_BANDS + 1],
            weights: Weights::new(),
            cross: CrossProducts::new(),
            rotations: (0..QMF_BANDS).map(rotation).collect(),
            output: [vec![Run::default(); QMF_BANDS], vec![Run::default(); QMF_BANDS]],
        }
    }

    /// Transposes a multiple of 32 slots. A `pitch` of one source band or more asks for cross products.
    pub fn process(&mut self, core: &[Slot], pitch: f32, transposed: &mut [Slot]) {
        vectorized!(simd => self.process_with(simd, core, pitch, transposed));
    }

    #[inline(always)]
    pub(super) fn process_with<S: Simd>(
        &mut self,
        simd: S,
        core: &[Slot],
        pitch: f32,
        transposed: &mut [Slot],
    ) {
        for (core, transposed) in core.chunks_exact(STEP_SLOTS).zip(transposed.chunks_exact_mut(STEP_SLOTS)) {
            self.analyse(simd, core);
            self.cross.start_step(pitch);
            self.transpose::<S, 2>(simd);
            self.transpose::<S, 3>(simd);
            self.transpose::<S, 4>(simd);
            for (parity, runs) in self.output.iter().enumerate() {
                let bands = self.borders[0]..self.borders[self.borders.len() - 1];
                write_slots(simd, runs, bands, &mut transposed[parity..], 2);
            }
        }
    }

    #[inline(always)]
    fn analyse<S: Simd>(&mut self, simd: S, core: &[Slot]) {
        let samples = self.synthesis.process_with(simd, core);
        let (now, later) = samples.split_at(samples.len() - self.delayed.len());
        let (start, rest) = self.analysis.input().split_at_mut(later.len());
        start.copy_from_slice(&self.delayed);
        rest.copy_from_slice(now);
        self.delayed.copy_from_slice(later);
        self.analysis.analyse(simd, &mut self.analysed);
        for (track, run) in self.sources[self.source_bands.clone()].iter_mut().zip(&self.analysed) {
            track.push(simd, run.get(simd));
        }
    }

    #[inline(always)]
    fn transpose<S: Simd, const ORDER: usize>(&mut self, simd: S) {
        let Some(&[first, end]) = self.borders.get(ORDER - 2..ORDER) else { return };
        let neighbours = usize::from(ORDER > 2);
        for band in (2 * first / ORDER).saturating_sub(neighbours)..2 * end / ORDER + 2 * neighbours {
            let (source, roots) = (&self.sources[band], &mut self.roots[band]);
            for at in [0, LANES] {
                let whole = root(simd, source.load(simd, at), ORDER);
                roots.whole.store(at, whole);
                roots.middle.store(at, power(whole, ORDER - 1));
                if ORDER == 3 {
                    roots.between.store(at, root(simd, self.weights.between(simd, source, band, at), ORDER));
                }
            }
        }
        for band in first..end {
            let mut slots = self.regular::<S, ORDER>(simd, band);
            self.cross.add::<S, ORDER>(simd, &self.sources, &self.weights, band, &mut slots);
            for (runs, slots) in self.output.iter_mut().zip(slots) {
                runs[band].set(slots * Complex::splat(simd, self.rotations[band]));
            }
        }
    }

    /// The even and odd slots of a band, from the source bands around `2·band / T`.
    #[inline(always)]
    fn regular<S: Simd, const ORDER: usize>(&self, simd: S, band: usize) -> [Complex<S>; 2] {
        let (source, remainder) = (2 * band / ORDER, 2 * band % ORDER);
        let block = match (ORDER, remainder) {
            (4, 0) => source.saturating_sub(1),
            (_, 2) => source + 1,
            _ => source,
        };
        let mut sums = [Complex::splat(simd, [0.0; 2]); 2];
        overlap::<S, ORDER>(simd, &self.roots[block], &self.roots[source], &mut sums);
        let mut height = window_height(ORDER);
        // This band lies midway between two sources, so each gives the middle in turn.
        if ORDER == 3 && remainder == 2 {
            overlap::<S, ORDER>(simd, &self.roots[source], &self.roots[block], &mut sums);
            height /= 2.0;
        }
        [sums[0].scale(Real::splat(simd, height)), sums[1].scale(Real::splat(simd, height))]
    }
}

/// Adds to each even and odd slot what the blocks that cover it give.
#[inline(always)]
fn overlap<S: Simd, const ORDER: usize>(simd: S, block: &Roots, middle: &Roots, sums: &mut [Complex<S>; 2]) {
    let radius = block_radius(ORDER) as isize;
    for offset in -radius..radius {
        let middle_at = (NOW - BLOCK_DELAY).wrapping_add_signed(-offset.div_euclid(2));
        let half_samples = (2 * middle_at).wrapping_add_signed(ORDER as isize * offset);
        let samples = if half_samples.is_multiple_of(2) { &block.whole } else { &block.between };
        let sum = &mut sums[offset.rem_euclid(2) as usize];
        *sum = *sum + samples.load(simd, half_samples / 2) * middle.middle.load(simd, middle_at);
    }
}

#[cfg(test)]
mod tests;
