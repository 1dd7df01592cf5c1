//! One order of the DFT transposer: from the analysed bins to the transposed ones.

use std::f32::consts::PI;
use std::ops::Range;

use super::power::{HIGHEST_ROOT, multiply_phase, root};
use super::transform::Spectrum;
use crate::fft;
use crate::lanes::{LANES, load, store};
use crate::simd::Simd;

/// A cross product is added where both of its sources have this many times the energy of the regular source.
const CROSS_THRESHOLD: f32 = 16.0;

/// The bins that one order fills, and their gains.
///
/// Target bin `i` takes its phase from position `i · stretch / order` of the source. When the two are equal the
/// bins stay in place, and the synthesis decides on the pitch. Otherwise, as in eSBR, several orders share one
/// synthesis that stretches time by `stretch`; that and cross products are for orders up to 4.
#[derive(Clone, Debug)]
pub struct Patch {
    order: usize,
    stretch: usize,
    bins: Range<usize>,
    /// By bin from the first, padded with zeros to whole vectors.
    gains: Vec<f32>,
}

impl Patch {
    /// Fills the bins between two edges, each a raised sine that is `transition` bins wide, within `limits`.
    ///
    /// Patches that share an edge add up to one across it. An infinite edge leaves its side open.
    pub fn new(
        order: usize,
        stretch: usize,
        edges: Range<f32>,
        transition: f32,
        limits: Range<usize>,
    ) -> Self {
        assert!(order == stretch || order <= HIGHEST_ROOT, "order {order} needs a synthesis of its own");
        let first = ((edges.start - transition / 2.0).ceil() as usize).max(limits.start);
        let end = ((edges.end + transition / 2.0).ceil() as usize).min(limits.end).max(first);
        let rise = |distance: f32| 0.5 + 0.5 * (PI * (distance / transition).clamp(-0.5, 0.5)).sin();
        let gain = |bin: usize| match bin as f32 {
            bin if bin >= edges.end - transition / 2.0 => rise(edges.end - bin),
            bin => rise(bin - edges.start),
        };
        let mut gains: Vec<f32> = (first..end).map(gain).collect();
        gains.resize(gains.len().next_multiple_of(LANES), 0.0);
        Self { order, stretch, bins: first..end, gains }
    }

    /// The same patch, louder by a factor.
    #[must_use]
    pub fn with_gain(mut self, factor: f32) -> Self {
        self.gains.iter_mut().for_each(|gain| *gain *= factor);
        self
    }

    /// The number of source bins that it may read.
    pub(super) fn source_end(&self) -> usize {
        self.bins.end * self.stretch / self.order + 2
    }

    /// Adds the patch to `target`. `pitch` is in source bins.
    #[inline(always)]
    pub(super) fn add<S: Simd>(&self, simd: S, source: &mut Source, pitch: f64, target: &mut Spectrum) {
        let has_cross_products = pitch >= 1.0 && self.order <= HIGHEST_ROOT;
        if self.order == self.stretch && !has_cross_products {
            for (bin, gains) in self.bins.clone().step_by(LANES).zip(self.gains.chunks_exact(LANES)) {
                let transposed = multiply_phase(simd, source.bins.load(simd, bin), self.order);
                target.store(bin, target.load(simd, bin) + transposed.scale(load(simd, gains, 0)));
            }
            return;
        }
        source.prepare(simd, self.order);
        let (mut below, mut share) =
            (self.bins.start * self.stretch / self.order, self.bins.start * self.stretch % self.order);
        for (bin, gain) in self.bins.clone().zip(&self.gains) {
            let mut value = source.product(self.order, below, 1, share);
            if has_cross_products {
                value += self.cross_product(source, bin, below, pitch);
            }
            target.re[bin] += gain * value.re;
            target.im[bin] += gain * value.im;
            share += self.stretch;
            if share >= self.order {
                (below, share) = (below + 1, share - self.order);
            }
        }
    }

    /// The partial that two neighbouring source partials give at `bin`, where a plain multiple leaves a gap.
    ///
    /// Partials at `f` and `f + pitch`, taken `order − share` and `share` times, land on `order·f + share·pitch`.
    #[inline(always)]
    fn cross_product(&self, source: &Source, bin: usize, regular: usize, pitch: f64) -> fft::Complex {
        let distance = pitch as usize;
        let (mut best, mut best_energy) = (None, CROSS_THRESHOLD * source.energies[regular]);
        for share in 1..self.order {
            let lower =
                (((bin * self.stretch) as f64 - share as f64 * pitch) / self.order as f64 + 0.5) as i32;
            let Ok(lower) = usize::try_from(lower) else { continue };
            let Some(upper) = source.energies.get(lower + distance) else { continue };
            let energy = upper.min(source.energies[lower]);
            if energy > best_energy {
                (best, best_energy) = (Some((lower, share)), energy);
            }
        }
        best.map_or(fft::Complex::ZERO, |(lower, share)| source.product(self.order, lower, distance, share))
    }
}

/// The analysed bins, and the powers of their roots for the order at hand.
#[derive(Clone, Debug)]
pub(super) struct Source {
    pub bins: Spectrum,
    /// The bins that the analysis fills. The others are zero.
    pub analysed: Range<usize>,
    energies: Vec<f32>,
    /// The roots to the power of 1, 2 and so on.
    powers: [Spectrum; HIGHEST_ROOT],
}

impl Source {
    pub fn new(analysed: Range<usize>, end: usize) -> Self {
        let bins = Spectrum::new(end.max(analysed.end));
        Self { analysed, energies: bins.re.clone(), powers: std::array::from_fn(|_| bins.clone()), bins }
    }

    #[inline(always)]
    fn prepare<S: Simd>(&mut self, simd: S, order: usize) {
        for bin in self.analysed.clone().step_by(LANES) {
            let value = self.bins.load(simd, bin);
            store(value.energy(), &mut self.energies, bin);
            let root = root(simd, value, order);
            let mut power = root;
            for powers in &mut self.powers[..order] {
                powers.store(bin, power);
                power = power * root;
            }
        }
    }

    /// The product of `order` roots: `share` of them from `distance` above `lower`, and the rest from `lower`.
    #[inline(always)]
    fn product(&self, order: usize, lower: usize, distance: usize, share: usize) -> fft::Complex {
        let rest = self.powers[order - share - 1].get(lower);
        if share == 0 { rest } else { rest * self.powers[share - 1].get(lower + distance) }
    }
}
