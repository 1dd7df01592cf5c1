//! The search for the parameters whose upmix comes nearest to the wanted image, for the bits they cost.

use std::f32::consts::TAU;

use aacord_dsp::hybrid::{Complex32, Matrix};
use aacord_dsp::lanes::{self, LANES, Real};
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::prelude::*;
use aacord_dsp::vectorized;
use arrayvec::ArrayVec;

use super::image::{Images, square};
use super::{BANDS, Covariance, Point, SILENT, StereoSettings, Upmixing};

/// The mean error over all bands that a bit in each frame is worth at 1 kb/s.
/// It falls with the square of the rate, about as the core's own error does.
const BIT_PRICE: f32 = 0.075;
/// The error of an output that is all decorrelated signal, for its echoes and colouring.
const DECORRELATION_COST: f32 = 0.2;
/// The error of an upmix that cancels or swells altogether, which correcting the downmix could not mend.
const GAIN_COST: f32 = 0.3;
/// The bits that a parameter costs for moving at all, and for each step: a line through the lengths of their codes.
const MOVE_BITS: f32 = 1.0;
const STEP_BITS: f32 = 1.3;
/// Coherence indices run up to this.
const COHERENCES: i8 = 8;

/// One band around one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tile {
    /// Of left and right.
    pub wanted: Covariance,
    /// Of the downmix and its decorrelated copy.
    pub available: Covariance,
    /// Its loudness against the mean of all bands, times its length in the unit of errors.
    pub weight: f32,
}

impl Tile {
    pub(super) fn list(
        wanted: &[Covariance],
        available: &[Covariance],
        point: &Point,
    ) -> ArrayVec<Self, BANDS> {
        let mean = wanted.iter().map(Covariance::loudness).sum::<f32>() / wanted.len() as f32;
        let scale =
            super::duration(point.before + point.after) / 2.0 / (mean + Covariance::FAINTEST_LOUDNESS);
        let tile = |(&wanted, &available): (&Covariance, _)| Self {
            wanted,
            available,
            weight: wanted.loudness() * scale,
        };
        wanted.iter().zip(available).map(tile).collect()
    }
}

/// The parameters of one band.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Choice {
    pub level: i8,
    pub coherence: i8,
    pub phase: i8,
}

/// The indices that may be chosen.
pub(crate) struct Scales<'a> {
    pub levels: &'a [i8],
    /// The distance between neighbouring indices of every parameter.
    pub step: i8,
    /// The phase index of a full turn.
    pub full_turn: i8,
}

/// A vector of level indices with one coherence index, and their matrices.
struct Row {
    coherence: i8,
    levels: [f32; LANES],
    /// Downmix and decorrelated signal in left, then in right.
    weights: [[f32; LANES]; 4],
    /// The error that comes with their share of decorrelated signal.
    colouring: [f32; LANES],
}

impl Row {
    /// The error of each of the row's upmixes.
    #[inline(always)]
    fn errors<S: Simd>(
        &self,
        simd: S,
        wanted: &Images<S>,
        available: &Covariance,
        has_phase: bool,
    ) -> Real<S> {
        let Covariance { energies: [direct, diffuse], cross } = *available;
        let (a, b) = (lanes::load(simd, &self.weights[0], 0), lanes::load(simd, &self.weights[1], 0));
        let (c, d) = (lanes::load(simd, &self.weights[2], 0), lanes::load(simd, &self.weights[3], 0));
        let left = a * a * direct + b * b * diffuse + a * b * (2.0 * cross.re);
        let right = c * c * direct + d * d * diffuse + c * d * (2.0 * cross.re);
        let in_phase = a * c * direct + b * d * diffuse + (a * d + b * c) * cross.re;
        let images = Images::new([left, right], [in_phase, (a * d - b * c) * cross.im]);
        let excess = (left + right - available.total()) / (left + right + available.total() + SILENT);
        images.error(wanted, has_phase) + lanes::load(simd, &self.colouring, 0) + square(excess) * GAIN_COST
    }
}

/// A choice, and its error with the price of its bits.
#[derive(Clone, Copy)]
struct Outcome {
    choice: Choice,
    cost: f32,
}

/// Follows the parameters of the bands that have no residual.
pub(crate) struct Search {
    upmixing: Upmixing,
    rows: Vec<Row>,
    step: i8,
    full_turn: i8,
    /// The error that one bit is worth.
    pub price: f32,
    /// The parameters in force.
    pub choices: [Choice; BANDS],
}

impl Search {
    /// `matrix` gives the upmix of a choice without a phase.
    pub fn new(
        settings: &StereoSettings,
        upmixing: Upmixing,
        scales: &Scales,
        matrix: impl Fn(Choice) -> Matrix,
    ) -> Self {
        let row = |coherence: i8, levels: &[i8]| {
            let levels: [i8; LANES] = std::array::from_fn(|lane| levels[lane.min(levels.len() - 1)]);
            let matrices = levels.map(|level| matrix(Choice { level, coherence, phase: 0 }));
            let weights =
                std::array::from_fn(|at| matrices.map(|matrix| matrix.as_flattened()[at].re * upmixing.gain));
            let colouring = matrices.map(|[left, right]| {
                let [direct, diffuse] = [0, 1].map(|input| left[input].norm_sqr() + right[input].norm_sqr());
                DECORRELATION_COST * diffuse / (direct + diffuse)
            });
            Row { coherence, levels: levels.map(f32::from), weights, colouring }
        };
        let coherences = (0..COHERENCES).step_by(scales.step as usize);
        let rows = coherences
            .flat_map(|coherence| scales.levels.chunks(LANES).map(move |levels| (coherence, levels)));
        Self {
            upmixing,
            rows: rows.map(|(coherence, levels)| row(coherence, levels)).collect(),
            step: scales.step,
            full_turn: scales.full_turn,
            price: BIT_PRICE * upmixing.map.count() as f32 / settings.kbps.powi(2),
            choices: Default::default(),
        }
    }

    /// The error that is worth so many bits for each band.
    pub fn price_for_all_bands(&self, bits: f32) -> f32 {
        self.price * bits * self.upmixing.map.count() as f32
    }

    /// Moves on to the best parameters. All stay as they are unless moving is worth `overhead` bits for each band.
    pub fn advance(&mut self, tiles: &[Tile], overhead: f32) {
        let bands = self.upmixing.residual_bands..tiles.len();
        let search = |band: usize| vectorized!(simd => self.search_band(simd, band, &tiles[band]));
        let outcomes: ArrayVec<[Outcome; 2], BANDS> = bands.clone().map(search).collect();
        let saving: f32 = outcomes.iter().map(|[kept, best]| kept.cost - best.cost).sum();
        if saving > self.price_for_all_bands(overhead) {
            bands.zip(outcomes).for_each(|(band, [_, best])| self.choices[band] = best.choice);
        }
    }

    /// The outcome of keeping a band's parameters, and the best one, whose phase is the last or the measured one.
    #[inline(always)]
    fn search_band<S: Simd>(&self, simd: S, band: usize, tile: &Tile) -> [Outcome; 2] {
        let last = self.choices[band];
        let [kept, best] = self.search_phase(simd, band, tile, 0);
        let turn = if band < self.upmixing.phase_bands {
            self.turn_towards(tile.wanted.cross, last.phase)
        } else {
            0
        };
        let turned = if turn == 0 { best } else { self.search_phase(simd, band, tile, turn)[1] };
        [kept, if turned.cost < best.cost { turned } else { best }]
    }

    /// The change of a phase index that brings it to the angle of `cross`.
    fn turn_towards(&self, cross: Complex32, phase: i8) -> i8 {
        let (half_turn, steps) = (self.full_turn / 2, f32::from(self.full_turn / self.step));
        let measured = (cross.arg() / TAU * steps).round() as i8 * self.step;
        // Decoders glide through exactly half a turn in either direction, so such a step is cut short.
        ((measured - phase + half_turn).rem_euclid(self.full_turn) - half_turn).max(self.step - half_turn)
    }

    /// With the phase moved by `turn`: the outcome of keeping level and coherence, and the best one.
    #[inline(always)]
    fn search_phase<S: Simd>(&self, simd: S, band: usize, tile: &Tile, turn: i8) -> [Outcome; 2] {
        let (last, has_phase) = (self.choices[band], band < self.upmixing.phase_bands);
        let phase = (last.phase + turn).rem_euclid(self.full_turn);
        let Covariance { energies: [left, right], mut cross } = tile.wanted;
        if phase != 0 {
            cross *= Complex32::cis(-TAU * f32::from(phase) / f32::from(self.full_turn));
        }
        let energies = [Real::splat(simd, left), Real::splat(simd, right)];
        let wanted = Images::new(energies, [Real::splat(simd, cross.re), Real::splat(simd, cross.im)]);
        let phase_bits = self.bits(Real::splat(simd, turn.into()));
        // Each lane keeps its own best row, so that the loop has no branch.
        let (mut kept, mut least) = (Real::splat(simd, f32::MAX), Real::splat(simd, f32::MAX));
        let mut best_rows = Real::splat(simd, 0.0);
        for (number, row) in self.rows.iter().enumerate() {
            let level_bits = self.bits(lanes::load(simd, &row.levels, 0) - f32::from(last.level));
            let bits = level_bits + self.bits(Real::splat(simd, (row.coherence - last.coherence).into()));
            let errors = row.errors(simd, &wanted, &tile.available, has_phase);
            let costs = errors * tile.weight + (bits + phase_bits) * self.price;
            kept = bits.simd_eq(0.0).select(costs, kept);
            let cheaper = costs.simd_lt(least);
            least = cheaper.select(costs, least);
            best_rows = cheaper.select(Real::splat(simd, number as f32), best_rows);
        }
        let cost = least.reduce_min();
        let lane = least.simd_eq(cost).to_bitmask().trailing_zeros() as usize;
        let row = &self.rows[best_rows[lane] as usize];
        let choice = Choice { level: row.levels[lane] as i8, coherence: row.coherence, phase };
        [Outcome { choice: last, cost: kept.reduce_min() }, Outcome { choice, cost }]
    }

    /// What changes of an index cost, over no change.
    #[inline(always)]
    fn bits<S: Simd>(&self, changes: Real<S>) -> Real<S> {
        let steps = changes.abs() * f32::from(self.step).recip();
        steps.min(1.0) * MOVE_BITS + steps * STEP_BITS
    }
}
