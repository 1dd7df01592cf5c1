//! Cross products, which fill in the partials that a plain multiple skips.
//!
//! Order T turns partials a pitch apart into partials T pitches apart. Two neighbours at `f` and `f + pitch`,
//! taken `T − share` and `share` times, give one in between, at `T·f + share·pitch`.

use std::f64::consts::PI;

use super::track::{NOW, Track, Weights};
use super::{BLOCK_DELAY, block_radius, window_height};
use crate::lanes::{Complex, LANES, Real};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::subband::QMF_BANDS;
use crate::transpose::power::{HIGHEST_ROOT, power, root};

#[derive(Clone, Debug)]
pub struct CrossProducts {
    /// In source bands.
    pitch: f32,
    /// Whether the step before had products, whose last ones land in this step.
    spills: bool,
    /// By order and share, the turn that makes a block's earlier sample advance at the product's frequency.
    turns: [[[f32; 2]; HIGHEST_ROOT]; HIGHEST_ROOT + 1],
    /// By band, the products for the even and the odd slots.
    products: Vec<[Track; 2]>,
}

impl CrossProducts {
    pub fn new() -> Self {
        Self {
            pitch: 0.0,
            spills: false,
            turns: Default::default(),
            products: vec![Default::default(); QMF_BANDS],
        }
    }

    fn is_on(&self) -> bool {
        self.pitch >= 1.0
    }

    pub fn start_step(&mut self, pitch: f32) {
        self.spills = self.is_on();
        if pitch == std::mem::replace(&mut self.pitch, pitch) {
            return;
        }
        for order in 2..=HIGHEST_ROOT {
            for share in 1..order {
                let weight = if 2 * share <= order { (order - share) as f64 } else { -(share as f64) };
                let (sin, cos) = (PI * f64::from(pitch) * weight / 2.0).sin_cos();
                self.turns[order][share] = [cos as f32, sin as f32];
            }
        }
    }

    /// Adds a band's products to its even and odd slots.
    #[inline(always)]
    pub fn add<S: Simd, const ORDER: usize>(
        &mut self,
        simd: S,
        sources: &[Track],
        weights: &Weights,
        band: usize,
        slots: &mut [Complex<S>; 2],
    ) {
        if !self.is_on() && !self.spills {
            return;
        }
        let mut new = [Complex::splat(simd, [0.0; 2]); 2];
        if self.is_on() {
            self.strongest::<S, ORDER>(simd, sources, weights, band, &mut new);
        }
        let height = Real::splat(simd, window_height(ORDER) * block_radius(ORDER) as f32);
        for (parity, products) in self.products[band].iter_mut().enumerate() {
            products.push(simd, new[parity].scale(height));
            slots[parity] = slots[parity] + products.load(simd, LANES - BLOCK_DELAY + parity);
        }
    }

    /// At each time, the block of the pair whose weaker source is strongest, if that beats the regular source.
    /// A block has two samples: its middle for an even slot, and the one for the odd slot before.
    #[inline(always)]
    fn strongest<S: Simd, const ORDER: usize>(
        &self,
        simd: S,
        sources: &[Track],
        weights: &Weights,
        band: usize,
        block: &mut [Complex<S>; 2],
    ) {
        let mut best = sources[2 * band / ORDER].load(simd, NOW).energy();
        for share in 1..ORDER {
            let position = ((2 * band + 1) as f64 - f64::from(share as f32 * self.pitch)) / ORDER as f64;
            let (lower, upper) = (position as usize, (position + f64::from(self.pitch)) as usize);
            if position <= -1.0 || upper >= QMF_BANDS {
                continue;
            }
            let energy = sources[lower].load(simd, NOW).energy().min(sources[upper].load(simd, NOW).energy());
            let wins = energy.simd_gt(best);
            if !wins.any_true() {
                continue;
            }
            best = best.max(energy);
            // The source that is taken more often stands still, and the other moves.
            let (still, moving, times) =
                if 2 * share <= ORDER { (lower, upper, share) } else { (upper, lower, ORDER - share) };
            let earlier = match ORDER / times {
                3 => weights.between(simd, &sources[moving], moving, NOW - 2),
                half_samples => sources[moving].load(simd, NOW - half_samples / 2),
            };
            let middle = power(root(simd, sources[still].load(simd, NOW), ORDER), ORDER - times);
            let turned = middle * Complex::splat(simd, self.turns[ORDER][share]);
            let samples = [
                middle * power(root(simd, sources[moving].load(simd, NOW), ORDER), times),
                turned * power(root(simd, earlier, ORDER), times),
            ];
            for (kept, sample) in block.iter_mut().zip(samples) {
                *kept = Complex { re: wins.select(sample.re, kept.re), im: wins.select(sample.im, kept.im) };
            }
        }
    }
}
