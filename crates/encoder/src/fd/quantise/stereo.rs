//! Joint stereo, band by band, by its expected cost.
//!
//! Errors are always weighed where they are heard, in the left and the right channel. So an error in mid or side
//! pays in both, and cannot be unmasked by landing in the quieter one.

use aacord_bitstream::usac::Prediction;
use arrayvec::ArrayVec;

use super::band::Level;
use super::prices::Prices;
use crate::fd::math::{cheapest, log2, nearest};
use crate::fd::spectrum::{Cell, MAX_CELLS, MAX_QUADS, PerQuad, Spectrum, quad_cost};

/// Bits that a change of coding between neighbouring bands costs in scale factors, sections and context.
const CHANGE_BITS: f32 = 4.0;
/// The cost of lost or added correlation, against that of a wrong level.
const IMAGE_WEIGHT: f32 = 0.5;
/// Bits for each line that keep a faint band's level with a few scattered lines, where noise is not allowed.
const SCATTER_BITS: f32 = 0.3;
/// Bits for the level of a band of noise, or the position of one in intensity stereo.
const PARAMETER_BITS: f32 = 4.0;
/// Below this frequency in Hz the ear compares the phases of the two sides, which intensity stereo drops.
pub const LOWEST_INTENSITY_HZ: f32 = 2000.0;
/// The factor on the side's weight: noise that differs between the ears is heard beside a centred sound.
const SIDE_WEIGHT: f32 = 1.0;

/// How one cell of a pair is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joint {
    /// Left and right.
    Apart,
    /// A downmix, and what is left of the other signal after this many tenths of the downmix are taken off.
    Predicted(i8),
    /// One signal in the left channel, and its level on the right in steps of −1.5 dB.
    Intensity { position: i16, inverted: bool },
}

impl Joint {
    pub const MID_SIDE: Self = Self::Predicted(0);
}

/// The coding of all cells.
#[derive(Clone, Default)]
pub struct Plan {
    pub joints: ArrayVec<Joint, MAX_CELLS>,
    /// Whether the downmix is the side rather than the mid.
    pub from_side: bool,
}

/// The energies of two signals and their product, with the weight of each.
#[derive(Clone, Copy)]
struct Moments {
    energies: [f32; 2],
    cross: f32,
    weights: [f32; 2],
}

impl Moments {
    /// From left and right to a downmix and the residual of a prediction. `sign` is −1 when the side predicts.
    #[inline(always)]
    fn predicted(self, coefficient: f32, sign: f32) -> Self {
        let Self { energies: [left, right], cross, weights: [left_weight, right_weight] } = self;
        let (downmix, other) =
            (0.25 * (left + right) + 0.5 * sign * cross, 0.25 * (left + right) - 0.5 * sign * cross);
        let cross = 0.25 * (left - right);
        Self {
            energies: [downmix.abs(), (other - coefficient * (2.0 * cross - coefficient * downmix)).abs()],
            cross: cross - coefficient * downmix,
            weights: predicted_weights([left_weight, right_weight], coefficient),
        }
    }

    #[inline(always)]
    fn cost(self) -> f32 {
        quad_cost(self.energies[0] * self.weights[0]) + quad_cost(self.energies[1] * self.weights[1])
    }
}

#[inline(always)]
fn predicted_weights([left, right]: [f32; 2], coefficient: f32) -> [f32; 2] {
    [left * (1.0 + coefficient).powi(2) + right * (1.0 - coefficient).powi(2), SIDE_WEIGHT * (left + right)]
}

/// A cell's means for each line, and what its quads cost apart and as mid and side.
struct Summary {
    cell: Cell,
    moments: Moments,
    cover: f32,
    level_weight: f32,
    apart: f32,
    mid_side: f32,
}

impl Summary {
    /// What it costs that faint signals are coded without their correlation, and perhaps with holes.
    /// `fill_bits` is the most that keeping one signal's level takes.
    #[inline(always)]
    fn faintness_cost(&self, moments: Moments, fill_bits: f32) -> f32 {
        let Moments { energies, cross, weights } = moments;
        let (lines, audibility) = (self.cell.lines(), [energies[0] * weights[0], energies[1] * weights[1]]);
        let hole = |side: usize| {
            let level = Level::new(energies[side], self.cover, lines * self.level_weight * weights[side]);
            level.cost(0.0).min(fill_bits) / (1.0 + audibility[side])
        };
        let shared = cross * cross / (energies[0] + energies[1] + self.cover);
        let image = IMAGE_WEIGHT * self.level_weight * lines * shared * weights[0].min(weights[1]);
        hole(0) + hole(1) + image / (1.0 + audibility[0].max(audibility[1])).powi(2)
    }

    #[inline(always)]
    fn intensity(&self) -> (Joint, f32) {
        let Moments { energies: [left, right], cross, .. } = self.moments;
        let (sign, lines) = (1f32.copysign(cross), self.cell.lines());
        let coefficient = (left.sqrt() - right.sqrt()) / (left.sqrt() + right.sqrt() + 1e-10);
        let Moments { energies, weights, .. } = self.moments.predicted(coefficient, sign);
        let lost = lines * energies[1] * weights[1] * (1.0 + IMAGE_WEIGHT * self.level_weight);
        let kept = Moments { energies: [energies[0], 0.0], cross: 0.0, weights };
        // The quads' own costs are lower than that of their mean, by as much here as for mid and side.
        let scale = self.mid_side / (self.moments.predicted(0.0, 1.0).cost() + 1e-10);
        let cost =
            scale * kept.cost() + self.faintness_cost(kept, SCATTER_BITS * lines) + lost + PARAMETER_BITS;
        let position = nearest(2.0 * log2((left + 1e-10) / (right + 1e-10))).clamp(-30, 30) as i16;
        (Joint::Intensity { position, inverted: cross < 0.0 }, cost)
    }
}

/// The statistics of a pair's frame.
pub struct Pair {
    energies: [PerQuad; 2],
    cross: PerQuad,
    weights: [PerQuad; 2],
    summaries: ArrayVec<Summary, MAX_CELLS>,
}

impl Pair {
    #[inline(always)]
    pub fn new([left, right]: &[Spectrum; 2], cells: &[Cell], level_weights: &[f32; 64], gain: f32) -> Self {
        let mut weights = [left.weights, right.weights];
        weights.as_flattened_mut().iter_mut().for_each(|weight| *weight *= gain);
        let (energies, cross) = ([left.products(left), right.products(right)], left.products(right));
        let mut pair = Self { energies, cross, weights, summaries: ArrayVec::new() };
        let (mut apart, mut mid_side) = ([0.0; MAX_QUADS], [0.0; MAX_QUADS]);
        for quad in 0..MAX_QUADS {
            (apart[quad], mid_side[quad]) =
                (pair.quad(quad).cost(), pair.quad(quad).predicted(0.0, 1.0).cost());
        }
        for &cell in cells {
            let mut sums = [0.0; 8];
            for quad in cell.runs().flatten() {
                let Moments { energies: [a, b], cross, weights: [c, d] } = pair.quad(quad);
                let cover = left.cover[quad].min(right.cover[quad]);
                let values = [a, b, cross, c, d, cover, apart[quad], mid_side[quad]];
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            }
            let [a, b, cross, c, d, cover, ..] = sums.map(|sum| sum * (4.0 / cell.lines()));
            let (moments, level_weight) =
                (Moments { energies: [a, b], cross, weights: [c, d] }, level_weights[cell.at.1]);
            pair.summaries.push(Summary {
                cell,
                moments,
                cover,
                level_weight,
                apart: sums[6],
                mid_side: sums[7],
            });
        }
        pair
    }

    #[inline(always)]
    fn quad(&self, quad: usize) -> Moments {
        Moments {
            energies: [self.energies[0][quad], self.energies[1][quad]],
            cross: self.cross[quad],
            weights: [self.weights[0][quad], self.weights[1][quad]],
        }
    }

    /// The plan for AAC, which may use intensity stereo from band `first_intensity` up.
    #[inline(always)]
    pub fn plan_aac(&self, first_intensity: usize) -> Plan {
        let mut path = Path::default();
        for summary in &self.summaries {
            let scatter = SCATTER_BITS * summary.cell.lines();
            let apart = summary.apart + summary.faintness_cost(summary.moments, scatter.min(PARAMETER_BITS));
            let mid_side =
                summary.mid_side + summary.faintness_cost(summary.moments.predicted(0.0, 1.0), scatter);
            let allowed = summary.cell.at.1 >= first_intensity;
            let intensity = if allowed { summary.intensity() } else { (Joint::Apart, f32::INFINITY) };
            path.extend([(Joint::Apart, apart), (Joint::MID_SIDE, mid_side), intensity]);
        }
        Plan { joints: path.cheapest().0, from_side: false }
    }

    /// The plan for USAC: mid and side by band, or prediction by pairs of bands.
    #[inline(always)]
    pub fn plan_usac(&self) -> Plan {
        const BARRED: (Joint, f32) = (Joint::Apart, f32::INFINITY);
        let apart = |summary: &Summary| summary.apart + summary.faintness_cost(summary.moments, 0.0);
        let (mut plain, mut predicted) = (Path::default(), Path::default());
        for summary in &self.summaries {
            let mid_side =
                summary.mid_side + summary.faintness_cost(summary.moments.predicted(0.0, 1.0), 0.0);
            plain.extend([(Joint::Apart, apart(summary)), (Joint::MID_SIDE, mid_side), BARRED]);
        }

        let leaning = |summary: &Summary| {
            let Moments { energies: [mid, side], weights, .. } = summary.moments.predicted(0.0, 1.0);
            summary.cell.lines() * (quad_cost(mid * weights[0]) - quad_cost(side * weights[0]))
        };
        let from_side = self.summaries.iter().map(leaning).sum::<f32>() < 0.0;
        let twins = || self.summaries.chunk_by(|_, next| next.cell.at.1 % 2 == 1);
        let mut below = 0;
        for twins in twins() {
            let (tenths, cost) = self.predict(twins, below, if from_side { -1.0 } else { 1.0 });
            predicted.extend([
                (Joint::Apart, twins.iter().map(apart).sum()),
                (Joint::Predicted(tenths), cost),
                BARRED,
            ]);
            below = tenths;
        }

        let ((plain, plain_cost), (predicted, predicted_cost)) = (plain.cheapest(), predicted.cheapest());
        let mask_bits = |joints: &[Joint]| {
            let mixed = joints.iter().any(|&joint| (joint == Joint::Apart) != (joints[0] == Joint::Apart));
            if mixed { joints.len() as f32 } else { 0.0 }
        };
        if plain_cost + mask_bits(&plain) <= predicted_cost + mask_bits(&predicted) {
            return Plan { joints: plain, from_side: false };
        }
        let joints = twins().zip(predicted).flat_map(|(twins, joint)| twins.iter().map(move |_| joint));
        Plan { joints: joints.collect(), from_side }
    }

    /// The best coefficient for bands that share one, and their cost with it.
    #[inline(always)]
    fn predict(&self, twins: &[Summary], below: i8, sign: f32) -> (i8, f32) {
        let (mut cross, mut energy) = (0.0, 1e-10);
        for summary in twins {
            let moments = summary.moments.predicted(0.0, sign);
            let weight = summary.cell.lines() * moments.weights[1];
            (cross, energy) = (cross + weight * moments.cross, energy + weight * moments.energies[0]);
        }
        let best = nearest((cross / energy).clamp(-1.5, 1.5) / Prediction::STEP) as i8;
        let cost = |tenths: i8| {
            let coefficient = f32::from(tenths) * Prediction::STEP;
            let mut cost = Prices::get().step((tenths - below).into());
            for summary in twins {
                cost += summary.faintness_cost(summary.moments.predicted(coefficient, sign), 0.0);
                for run in summary.cell.runs() {
                    cost += run.map(|quad| self.quad(quad).predicted(coefficient, sign).cost()).sum::<f32>();
                }
            }
            cost
        };
        let (choice, cost) = cheapest([cost(below), if best == below { f32::INFINITY } else { cost(best) }]);
        ([below, best][choice], cost)
    }
}

/// The cheapest run of codings, when each change costs [`CHANGE_BITS`].
#[derive(Default)]
struct Path(ArrayVec<[(Joint, f32); 3], MAX_CELLS>);

impl Path {
    #[inline(always)]
    fn extend(&mut self, mut options: [(Joint, f32); 3]) {
        if let Some(before) = self.0.last() {
            let change = cheapest(before.map(|option| option.1)).1 + CHANGE_BITS;
            options.iter_mut().zip(before).for_each(|(option, before)| option.1 += before.1.min(change));
        }
        self.0.push(options);
    }

    fn cheapest(&self) -> (ArrayVec<Joint, MAX_CELLS>, f32) {
        let (mut joints, mut later) = (ArrayVec::new(), None);
        for options in self.0.iter().rev() {
            let toll = |kind: usize| if later.is_some_and(|later| later != kind) { CHANGE_BITS } else { 0.0 };
            let kind = cheapest((0..3).map(|kind| options[kind].1 + toll(kind))).0;
            joints.push(options[kind].0);
            later = Some(kind);
        }
        joints.reverse();
        (joints, self.0.last().map_or(0.0, |options| cheapest(options.map(|option| option.1)).1))
    }
}

impl Plan {
    /// Turns left and right into the signals that are coded.
    #[inline(always)]
    pub fn apply(&self, cells: &[Cell], spectra: &mut [Spectrum; 2]) {
        for (&cell, &joint) in cells.iter().zip(&self.joints) {
            match joint {
                Joint::Apart => {}
                Joint::Predicted(tenths) => {
                    predict(
                        spectra,
                        cell,
                        f32::from(tenths) * Prediction::STEP,
                        if self.from_side { -1.0 } else { 1.0 },
                    );
                }
                Joint::Intensity { position, inverted } => merge(spectra, cell, position, inverted),
            }
        }
    }
}

#[inline(always)]
fn predict([first, second]: &mut [Spectrum; 2], cell: Cell, coefficient: f32, sign: f32) {
    for run in cell.runs() {
        let lines = 4 * run.start..4 * run.end;
        for (left, right) in first.lines[lines.clone()].iter_mut().zip(&mut second.lines[lines]) {
            let (downmix, other) = (0.5 * (*left + sign * *right), 0.5 * (*left - sign * *right));
            (*left, *right) = (downmix, other - coefficient * downmix);
        }
        for quad in run {
            let (left, right) = (first.weights[quad], second.weights[quad]);
            let cover = (left * first.cover[quad] + right * second.cover[quad]) / (left + right);
            [first.weights[quad], second.weights[quad]] = predicted_weights([left, right], coefficient);
            (first.cover[quad], second.cover[quad]) = (cover, cover);
        }
    }
}

/// Puts the sum of both sides into the left channel, at the level that keeps the energy of the two together.
#[inline(always)]
fn merge([first, second]: &mut [Spectrum; 2], cell: Cell, position: i16, inverted: bool) {
    let (sign, right_share) = (if inverted { -1.0 } else { 1.0 }, (-0.5 * f32::from(position)).exp2());
    let (mut wanted, mut found) = (0.0, 1e-20);
    for line in cell.line_runs().flatten() {
        let (left, right) = (first.lines[line], second.lines[line]);
        first.lines[line] = left + sign * right;
        (wanted, found) = (wanted + left * left + right * right, found + first.lines[line].powi(2));
    }
    let scale = (wanted / (1.0 + right_share) / found).sqrt();
    cell.line_runs().flatten().for_each(|line| first.lines[line] *= scale);
    cell.runs().flatten().for_each(|quad| first.weights[quad] += right_share * second.weights[quad]);
}
