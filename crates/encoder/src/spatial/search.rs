//! The search for the parameters whose upmix comes nearest to the wanted image, for the bits they cost.

use std::f32::consts::TAU;

use aacord_dsp::hybrid::{Complex32, Matrix};
use aacord_dsp::lanes::{self, LANES, Real};
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::prelude::*;
use aacord_dsp::vectorized;
use arrayvec::ArrayVec;

use super::{BANDS, Covariance};

/// The weights of the squared errors of an image: in its balance, in the balance of a source far to one side,
/// in the channels' correlation, in the part of that which is a quarter turn out of phase, and in its diffuseness.
const BALANCE_WEIGHT: f32 = 1.0;
const SIDE_WEIGHT: f32 = 1.0;
const CORRELATION_WEIGHT: f32 = 0.5;
const QUADRATURE_WEIGHT: f32 = 0.25;
const DIFFUSENESS_WEIGHT: f32 = 0.1;
/// The cost of an output that is all decorrelated signal, for its echoes and colouring.
const DECORRELATION_COST: f32 = 0.1;
/// The share of the downmix's correlation with its decorrelated copy that is taken to survive the core.
const TRUST: f32 = 0.9;
/// Loudness grows with this power of energy.
const LOUDNESS_POWER: f32 = 0.25;
/// The energy of a band and block at the threshold of hearing, near enough.
const INAUDIBLE: f32 = 1e3;
/// The bits that a parameter costs for moving at all, and for each step.
const MOVE_BITS: f32 = 1.0;
const STEP_BITS: f32 = 1.3;
/// The most by which the downmix is corrected for what the upmix will lose or add.
const MAX_CORRECTION: f32 = 1.5;
const CORRECTION: f32 = 1.0;

/// One band around one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tile {
    /// Of left and right.
    pub wanted: Covariance,
    /// Of the downmix and its decorrelated copy.
    pub available: Covariance,
    /// Its loudness against the mean of all bands.
    pub weight: f32,
}

impl Tile {
    pub(super) fn list(wanted: &[Covariance], available: &[Covariance]) -> ArrayVec<Self, BANDS> {
        let tile = |(&wanted, &available): (&Covariance, _)| Self {
            wanted,
            available,
            weight: wanted.total().powf(LOUDNESS_POWER),
        };
        let mut tiles: ArrayVec<Self, BANDS> = wanted.iter().zip(available).map(tile).collect();
        let mean = tiles.iter().map(|tile| tile.weight).sum::<f32>() / tiles.len() as f32
            + INAUDIBLE.powf(LOUDNESS_POWER);
        tiles.iter_mut().for_each(|tile| tile.weight /= mean);
        tiles
    }
}

/// The parameters of one band.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Choice {
    pub level: i8,
    pub coherence: i8,
    pub phase: i8,
}

/// Up to a vector of level indices with one coherence index, and their matrices.
struct Row {
    coherence: i8,
    levels: [f32; LANES],
    /// Downmix and decorrelated signal in left, then in right.
    weights: [[f32; LANES]; 4],
}

/// The indices that may be chosen, and what they do.
pub(crate) struct Candidates {
    rows: Vec<Row>,
    /// The distance between neighbouring indices of each parameter.
    steps: Choice,
    /// Indices in a full turn of the phase.
    turn: i8,
}

impl Candidates {
    /// `matrix` gives the upmix of a level and a coherence index, which must be real.
    pub fn new(levels: &[i8], steps: Choice, turn: i8, matrix: impl Fn(i8, i8) -> Matrix) -> Self {
        let row = |coherence: i8, levels: &[i8]| {
            let levels: [i8; LANES] = std::array::from_fn(|lane| levels[lane.min(levels.len() - 1)]);
            let weights =
                std::array::from_fn(|at| levels.map(|level| matrix(level, coherence).as_flattened()[at].re));
            Row { coherence, levels: levels.map(f32::from), weights }
        };
        let coherences = (0..8).step_by(steps.coherence as usize);
        let rows =
            coherences.flat_map(|coherence| levels.chunks(LANES).map(move |levels| (coherence, levels)));
        Self { rows: rows.map(|(coherence, levels)| row(coherence, levels)).collect(), steps, turn }
    }
}

/// A choice, its error with the price of its bits, and the energy of its upmix.
#[derive(Clone, Copy)]
struct Outcome {
    choice: Choice,
    cost: f32,
    energy: f32,
}

/// Follows the parameters of the bands that have no residual.
pub(crate) struct Search {
    candidates: Candidates,
    /// The error that one bit is worth.
    price: f32,
    /// The bands that have a phase.
    phase_bands: usize,
    /// The parameters in force.
    pub choices: [Choice; BANDS],
    /// The gains that give their upmix the wanted energy.
    pub gains: [f32; BANDS],
}

impl Search {
    pub fn new(candidates: Candidates, price: f32, phase_bands: usize) -> Self {
        Self { candidates, price, phase_bands, choices: Default::default(), gains: [1.0; BANDS] }
    }

    /// Moves on to the best parameters for the bands from `first` up. All stay if moving is not worth `overhead` bits.
    pub fn advance(&mut self, tiles: &[Tile], first: usize, overhead: f32) {
        let outcomes: ArrayVec<[Outcome; 2], BANDS> = (first..tiles.len())
            .map(|band| vectorized!(simd => self.search_band(simd, band, &tiles[band])))
            .collect();
        let saving: f32 = outcomes.iter().map(|[kept, best]| kept.cost - best.cost).sum();
        for (band, outcomes) in (first..).zip(outcomes) {
            let outcome = outcomes[usize::from(saving > overhead * self.price)];
            self.choices[band] = outcome.choice;
            self.gains[band] = (tiles[band].wanted.total() + 1e-9).sqrt() / (outcome.energy + 1e-9).sqrt();
        }
    }

    /// A band's gain, within reason. `nominal` is what it would be with a perfect decorrelator.
    pub fn gain(&self, band: usize, nominal: f32) -> f32 {
        nominal * (self.gains[band] / nominal).clamp(1.0 / MAX_CORRECTION, MAX_CORRECTION).powf(CORRECTION)
    }

    /// The outcome of keeping a band's parameters, and the best one.
    #[inline(always)]
    fn search_band<S: Simd>(&self, simd: S, band: usize, tile: &Tile) -> [Outcome; 2] {
        let (last, Candidates { steps, turn, .. }) = (self.choices[band], &self.candidates);
        let mut outcomes = self.search_phase(simd, tile, last, last.phase, 0.0);
        if band < self.phase_bands {
            let step = f32::from(steps.phase);
            let phase = ((tile.wanted.cross.arg() / TAU * f32::from(*turn) / step).round() * step) as i8;
            // Decoders glide through exactly half a turn in either direction, so such a step is cut short.
            let distance =
                ((phase - last.phase + turn / 2).rem_euclid(*turn) - turn / 2).max(steps.phase - turn / 2);
            if distance != 0 {
                let bits = MOVE_BITS + STEP_BITS * f32::from(distance.abs()) / step;
                let [_, turned] =
                    self.search_phase(simd, tile, last, (last.phase + distance).rem_euclid(*turn), bits);
                if turned.cost < outcomes[1].cost {
                    outcomes[1] = turned;
                }
            }
        }
        outcomes
    }

    #[inline(always)]
    fn search_phase<S: Simd>(
        &self,
        simd: S,
        tile: &Tile,
        last: Choice,
        phase: i8,
        phase_bits: f32,
    ) -> [Outcome; 2] {
        let splat = |value: f32| Real::splat(simd, value);
        let turn = if phase == 0 {
            Complex32::ONE
        } else {
            Complex32::cis(-TAU * f32::from(phase) / f32::from(self.candidates.turn))
        };
        let (wanted, cross) = (tile.wanted, tile.wanted.cross * turn);
        let wanted = Image::of(wanted.energies.map(splat), splat(cross.re), splat(cross.im));
        let ([direct, diffuse], shared) = (tile.available.energies, tile.available.cross * TRUST);
        let mut outcomes = [Outcome { choice: last, cost: f32::INFINITY, energy: 0.0 }; 2];
        for row in &self.candidates.rows {
            let [a, b, c, d] = &row.weights;
            let (a, b, c, d) = (
                lanes::load(simd, a, 0),
                lanes::load(simd, b, 0),
                lanes::load(simd, c, 0),
                lanes::load(simd, d, 0),
            );
            let left = a * a * direct + b * b * diffuse + a * b * (2.0 * shared.re);
            let right = c * c * direct + d * d * diffuse + c * d * (2.0 * shared.re);
            let in_phase = a * c * direct + b * d * diffuse + (a * d + b * c) * shared.re;
            let image = Image::of([left, right], in_phase, (a * d - b * c) * shared.im);
            let decorrelated = (b * b + d * d) / (a * a + b * b + c * c + d * d);
            let error = image.distance(&wanted) + decorrelated * DECORRELATION_COST;
            let levels = lanes::load(simd, &row.levels, 0);
            let level_steps =
                (levels - f32::from(last.level)).abs() * (1.0 / f32::from(self.candidates.steps.level));
            let coherence_steps =
                f32::from((row.coherence - last.coherence).abs() / self.candidates.steps.coherence);
            let other_bits = phase_bits + coherence_steps.min(1.0) * MOVE_BITS + coherence_steps * STEP_BITS;
            let bits = level_steps.min(1.0) * MOVE_BITS + level_steps * STEP_BITS + other_bits;
            let costs = error * tile.weight + bits * self.price;
            let kept = if row.coherence == last.coherence {
                levels.simd_eq(f32::from(last.level)).to_bitmask()
            } else {
                0
            };
            let best = if costs.simd_lt(outcomes[1].cost).any_true() {
                costs.simd_eq(costs.reduce_min()).to_bitmask()
            } else {
                0
            };
            for (outcome, lanes) in outcomes.iter_mut().zip([kept, best]).filter(|&(_, lanes)| lanes != 0) {
                let lane = lanes.trailing_zeros() as usize;
                let choice = Choice { level: row.levels[lane] as i8, coherence: row.coherence, phase };
                *outcome = Outcome { choice, cost: costs[lane], energy: (left + right)[lane] };
            }
        }
        outcomes
    }
}

/// Stereo images, whatever their loudness, as points whose distance follows how different they sound.
struct Image<S: Simd> {
    balance: Real<S>,
    /// Falls from 1 to 0 as the balance moves to one side, where it tells small leaks apart as the balance cannot.
    centredness: Real<S>,
    in_phase: Real<S>,
    quadrature: Real<S>,
    diffuseness: Real<S>,
}

impl<S: Simd> Image<S> {
    #[inline(always)]
    fn of([left, right]: [Real<S>; 2], in_phase: Real<S>, quadrature: Real<S>) -> Self {
        let scale = (left + right + 1e-9).recip();
        let (left, right, in_phase, quadrature) =
            (left * scale, right * scale, in_phase * scale * 2.0, quadrature * scale * 2.0);
        let product = (left * right * 4.0).max(0.0);
        let diffuseness = (product - in_phase * in_phase - quadrature * quadrature).max(0.0).sqrt();
        Self { balance: left - right, centredness: product.sqrt(), in_phase, quadrature, diffuseness }
    }

    #[inline(always)]
    fn distance(&self, other: &Self) -> Real<S> {
        let errors = [
            self.balance - other.balance,
            self.centredness - other.centredness,
            self.in_phase - other.in_phase,
            self.quadrature - other.quadrature,
            self.diffuseness - other.diffuseness,
        ];
        errors[0] * errors[0] * BALANCE_WEIGHT
            + errors[1] * errors[1] * SIDE_WEIGHT
            + errors[2] * errors[2] * CORRELATION_WEIGHT
            + errors[3] * errors[3] * QUADRATURE_WEIGHT
            + errors[4] * errors[4] * DIFFUSENESS_WEIGHT
    }
}
