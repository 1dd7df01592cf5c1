//! The division of a frame into envelopes, by dynamic programming over all that the syntax can say.
//!
//! Within an envelope the decoder gives each band one gain, so the patch's own course in time shows through. A
//! border pays where that course and the source's part ways.

use aacord_bitstream::sbr::{Resolution, TimeGrid};
use aacord_dsp::lanes::{LANES, Real, load, log2};
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::prelude::*;
use aacord_dsp::vectorized;
use arrayvec::ArrayVec;

use super::levels::{BandMap, Levels, Row};
use super::{HORIZON, STEPS};

/// The ear sums energy over some milliseconds: the weight of each neighbouring step.
const NEIGHBOUR_WEIGHT: f32 = 0.3;
/// The noise floor and the core's noise fill a patch's pauses to this part of its mean.
const PATCH_FLOOR: f32 = 0.05;
/// The expected bits of one value of an envelope, at the low and the high resolution.
const LOW_VALUE_BITS: f32 = 3.0;
const HIGH_VALUE_BITS: f32 = 2.7;
/// The bits of an envelope's border, resolution and direction.
const ENVELOPE_BITS: f32 = 5.0;
/// The bits that come with a second envelope, for its noise floor, and with a variable frame border.
const SPLIT_BITS: f32 = 5.0;
const OVERHANG_BITS: f32 = 8.0;
/// The most envelopes in a frame of HE-AAC.
const MAX_ENVELOPES: usize = 5;
/// All envelopes but one are in a chain of at most three from either end, and have one of these lengths.
const MAX_CHAIN: usize = 3;
const CHAIN_LENGTHS: [usize; 4] = [2, 4, 6, 8];
const RESOLUTIONS: [Resolution; 2] = [Resolution::Low, Resolution::High];

/// The error that each possible envelope leaves, by first step, end and resolution.
#[derive(Clone)]
pub(super) struct Errors([[[f32; 2]; HORIZON + 1]; HORIZON]);

impl Errors {
    pub fn new(levels: &Levels, bands: &BandMap) -> Self {
        let mut errors = Self([[[0.0; 2]; HORIZON + 1]; HORIZON]);
        for first in (0..bands.high.len()).step_by(LANES) {
            vectorized!(simd => errors.add_bands(simd, levels, bands, first));
        }
        errors
    }

    /// Adds the errors of as many bands as a vector has lanes.
    #[inline(always)]
    fn add_bands<S: Simd>(&mut self, simd: S, levels: &Levels, bands: &BandMap, first: usize) {
        let zero = Real::splat(simd, 0.0);
        let [mut heard, mut coarse, mut patch, mut gap] = [[zero; HORIZON]; 4];
        let mut floor = zero + 1.0;
        for row in &levels.patch {
            floor += load(simd, row, first) * (PATCH_FLOOR / HORIZON as f32);
        }
        for step in 0..HORIZON {
            let mask = load(simd, &levels.mask[step], first);
            heard[step] = smoothed(simd, &levels.source, step, first) + mask;
            coarse[step] = smoothed(simd, &levels.coarse, step, first) + mask;
            // What masks the source masks the patch, once that has the source's level.
            let audible = smoothed(simd, &levels.patch, step, first) + floor;
            patch[step] = audible;
            gap[step] = log2(heard[step] / audible);
        }
        let weights = load(simd, &bands.weights, first);
        for (start, errors) in self.0.iter_mut().enumerate() {
            let [mut heard_sum, mut coarse_sum, mut patch_sum, mut gap_sum, mut gap_squares] = [zero; 5];
            for step in start..HORIZON {
                // Gaps count from the first one, so that their squares do not swamp their differences.
                let gap_here = gap[step] - gap[start];
                (heard_sum, coarse_sum) = (heard_sum + heard[step], coarse_sum + coarse[step]);
                (patch_sum, gap_sum) = (patch_sum + patch[step], gap_sum + gap_here);
                gap_squares = gap_here.mul_add(gap_here, gap_squares);
                let (count, inverse) = ((step + 1 - start) as f32, patch_sum.recip());
                for (error, sum) in errors[step + 1].iter_mut().zip([coarse_sum, heard_sum]) {
                    let gain = log2(sum * inverse) - gap[start];
                    *error += (weights * (gap_squares + gain * (gain * count - gap_sum * 2.0))).reduce_sum();
                }
            }
        }
    }

    /// The errors of two channels that share their grid.
    pub fn joint(&self, other: &Self) -> Self {
        let mut sum = self.clone();
        let others = other.0.as_flattened().as_flattened();
        sum.0
            .as_flattened_mut()
            .as_flattened_mut()
            .iter_mut()
            .zip(others)
            .for_each(|(own, other)| *own += other);
        sum
    }

    /// The error of a whole grid, with that of the steps which it leaves to the next frame.
    pub fn of(&self, grid: &TimeGrid) -> f32 {
        let error =
            |index| self.0[grid.span(index).start][grid.span(index).end][grid.resolution(index) as usize];
        (0..grid.envelopes()).map(error).sum::<f32>() + self.rest(grid.extent().end)
    }

    fn rest(&self, end: usize) -> f32 {
        self.0.get(end).map_or(0.0, |errors| errors[HORIZON][1])
    }
}

#[inline(always)]
fn smoothed<S: Simd>(simd: S, rows: &[Row; HORIZON], step: usize, first: usize) -> Real<S> {
    let (before, after) = (&rows[step.saturating_sub(1)], &rows[(step + 1).min(HORIZON - 1)]);
    let neighbours = load(simd, before, first) + load(simd, after, first);
    load(simd, &rows[step], first) * (1.0 - 2.0 * NEIGHBOUR_WEIGHT) + neighbours * NEIGHBOUR_WEIGHT
}

/// The cheapest chains of each length from one end of the frame: by envelopes and border, the cost and the border
/// before.
type Chains = [[(f32, usize); HORIZON + 1]; MAX_CHAIN + 1];

/// Finds the grid with the least sum of error and priced bits.
pub(super) struct Search<'a> {
    errors: &'a Errors,
    price: f32,
    /// The priced bits of an envelope at each resolution.
    envelope_costs: [f32; 2],
}

impl<'a> Search<'a> {
    /// A search for envelopes that each have `rows` rows' worth of values.
    pub fn new(errors: &'a Errors, bands: &BandMap, rows: f32, price: f32) -> Self {
        let values = [bands.low.len() as f32 * LOW_VALUE_BITS, bands.high.len() as f32 * HIGH_VALUE_BITS];
        Self { errors, price, envelope_costs: values.map(|bits| price * (ENVELOPE_BITS + rows * bits)) }
    }

    fn costs(&self, start: usize, end: usize) -> [f32; 2] {
        [0, 1].map(|resolution| self.errors.0[start][end][resolution] + self.envelope_costs[resolution])
    }

    fn cost(&self, start: usize, end: usize) -> f32 {
        let [low, high] = self.costs(start, end);
        low.min(high)
    }

    /// Extends the chains of no envelopes, forwards or backwards in time.
    fn chains(&self, ends: impl Iterator<Item = (usize, f32)>, forwards: bool) -> Chains {
        let mut chains = [[(f32::INFINITY, 0); HORIZON + 1]; MAX_CHAIN + 1];
        ends.for_each(|(border, cost)| chains[0][border].0 = cost);
        for count in 0..MAX_CHAIN {
            for from in
                (0..=HORIZON).filter(|&from| chains[count][from].0.is_finite()).collect::<ArrayVec<_, 20>>()
            {
                for length in CHAIN_LENGTHS {
                    let to = if forwards { from + length } else { from.wrapping_sub(length) };
                    if to < STEPS {
                        let cost = chains[count][from].0 + self.cost(from.min(to), from.max(to));
                        if cost < chains[count + 1][to].0 {
                            chains[count + 1][to] = (cost, from);
                        }
                    }
                }
            }
        }
        chains
    }

    /// The best grid that starts at a step.
    pub fn best(&self, start: usize) -> TimeGrid {
        let end_cost =
            |end| self.errors.rest(end) + if end > STEPS { self.price * OVERHANG_BITS } else { 0.0 };
        let leading = self.chains([(start, 0.0)].into_iter(), true);
        let trailing = self.chains((STEPS..=HORIZON).map(|end| (end, end_cost(end))), false);
        let mut best = (f32::INFINITY, [0, start], [0, STEPS]);
        for (before, leads) in leading.iter().enumerate() {
            for (from, lead) in leads.iter().enumerate().filter(|(_, lead)| lead.0.is_finite()) {
                for (after, trails) in trailing.iter().enumerate().take(MAX_ENVELOPES - before) {
                    let base = lead.0 + if before + after > 0 { self.price * SPLIT_BITS } else { 0.0 };
                    for (to, trail) in trails.iter().enumerate().skip(from + 1) {
                        let cost = base + self.cost(from, to) + trail.0;
                        if cost < best.0 {
                            best = (cost, [before, from], [after, to]);
                        }
                    }
                }
            }
        }
        let mut borders: ArrayVec<u8, { MAX_ENVELOPES + 1 }> = trace(&leading, best.1).collect();
        borders.reverse();
        borders.extend(trace(&trailing, best.2));
        let resolution = |pair: &[u8]| {
            let [low, high] = self.costs(pair[0].into(), pair[1].into());
            RESOLUTIONS[usize::from(high < low)]
        };
        let resolutions: ArrayVec<_, MAX_ENVELOPES> = borders.windows(2).map(resolution).collect();
        TimeGrid::new(&borders, &resolutions, None, STEPS)
            .expect("the search keeps to what the syntax can say")
    }
}

/// The borders of a chain, from its inner end outwards.
fn trace(chains: &Chains, [count, border]: [usize; 2]) -> impl Iterator<Item = u8> {
    (0..=count).rev().scan(border, |border, count| {
        let next = chains[count][*border].1;
        Some(std::mem::replace(border, next) as u8)
    })
}
