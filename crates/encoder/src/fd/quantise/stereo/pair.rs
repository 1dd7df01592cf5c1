//! The statistics of a pair's frame, and what each way of coding a cell is expected to cost.

use aacord_bitstream::fd::MAX_LINES;
use arrayvec::ArrayVec;

use super::{Downmix, Joint, Predictor};
use crate::fd::quantise::band::{Level, Tolerance};
use crate::fd::spectrum::{Cell, MAX_CELLS, MAX_QUADS, PerQuad, Spectrum, products, quad_cost};
use crate::math::{log2, nearest};

/// The cost of lost or added correlation, against that of a wrong level.
const IMAGE_WEIGHT: f32 = 0.85;
/// Bits for each line that keep a faint band's level with a few scattered lines, where noise is not allowed.
const SCATTER_BITS: f32 = 0.4;
/// Bits for the level of a band of noise, or the position of one in intensity stereo.
const PARAMETER_BITS: f32 = 4.0;
/// Intensity positions reach 90 dB to either side, which is as far as one step of their code can.
const WIDEST_POSITION: i32 = 60;

/// The powers of two signals and their mean product, with the weight of each.
#[derive(Clone, Copy)]
struct Moments {
    powers: [f32; 2],
    cross: f32,
    weights: [f32; 2],
}

impl Moments {
    /// From left and right to a downmix and the residual of a real prediction.
    #[inline(always)]
    fn predicted(self, predictor: Predictor) -> Self {
        let Self { powers: [left, right], cross, weights } = self;
        let (mean, shared) = (0.25 * (left + right), 0.5 * predictor.downmix.sign() * cross);
        let (downmix, other, cross) = (mean + shared, mean - shared, 0.25 * (left - right));
        Self {
            powers: [
                downmix.abs(),
                (other - predictor.real * (2.0 * cross - predictor.real * downmix)).abs(),
            ],
            cross: cross - predictor.real * downmix,
            weights: predictor.weights(weights),
        }
    }

    #[inline(always)]
    fn mid_side(self) -> Self {
        self.predicted(Predictor::default())
    }

    /// The cost of a quad of each signal.
    #[inline(always)]
    fn cost(self) -> f32 {
        quad_cost(self.powers[0] * self.weights[0]) + quad_cost(self.powers[1] * self.weights[1])
    }
}

/// How a band that is too faint for lines of its own keeps its level.
#[derive(Clone, Copy)]
pub enum Filler {
    /// By USAC's noise filling, whose scale factor is sent anyway.
    Free,
    /// By AAC's noise substitution.
    Noise,
    /// By scattered lines.
    Lines,
}

/// A cell's means for each line, and what its quads cost apart and as mid and side.
pub struct Summary {
    pub cell: Cell,
    moments: Moments,
    cover: f32,
    level_weight: f32,
    apart: f32,
    mid_side: f32,
}

impl Summary {
    #[inline(always)]
    pub fn apart_cost(&self, filler: Filler) -> f32 {
        self.apart + self.faintness_cost(self.moments, filler)
    }

    #[inline(always)]
    pub fn mid_side_cost(&self, filler: Filler) -> f32 {
        self.mid_side + self.faintness_cost(self.moments.mid_side(), filler)
    }

    /// What it costs that faint signals lose their correlation, and must be kept from leaving holes.
    #[inline(always)]
    fn faintness_cost(&self, Moments { powers, cross, weights }: Moments, filler: Filler) -> f32 {
        let (lines, audibility) = (self.cell.lines(), [powers[0] * weights[0], powers[1] * weights[1]]);
        let fill_bits = match filler {
            Filler::Free => 0.0,
            Filler::Noise => PARAMETER_BITS.min(SCATTER_BITS * lines),
            Filler::Lines => SCATTER_BITS * lines,
        };
        let hole = |side: usize| {
            let level = Level::new(powers[side], self.cover, lines * self.level_weight * weights[side]);
            level.cost(0.0).min(fill_bits) / (1.0 + audibility[side])
        };
        let shared = cross * cross / (powers[0] + powers[1] + self.cover);
        let image = IMAGE_WEIGHT * self.level_weight * lines * shared * weights[0].min(weights[1]);
        hole(0) + hole(1) + image / (1.0 + audibility[0].max(audibility[1])).powi(2)
    }

    /// Intensity stereo is a prediction whose residual is dropped.
    #[inline(always)]
    pub fn intensity(&self) -> (Joint, f32) {
        let Moments { powers: [left, right], cross, .. } = self.moments;
        let downmix = if cross < 0.0 { Downmix::Side } else { Downmix::Mid };
        let real = (left.sqrt() - right.sqrt()) / (left.sqrt() + right.sqrt() + 1e-10);
        let Moments { powers, weights, .. } =
            self.moments.predicted(Predictor { downmix, real, imaginary: 0.0 });
        let lost = self.cell.lines() * powers[1] * weights[1] * (1.0 + IMAGE_WEIGHT * self.level_weight);
        let kept = Moments { powers: [powers[0], 0.0], cross: 0.0, weights };
        // Quads cost less than their mean would, by as much here as for mid and side.
        let lines_cost = kept.cost() * self.mid_side / (self.moments.mid_side().cost() + 1e-10);
        let position =
            nearest(2.0 * log2((left + 1e-10) / (right + 1e-10))).clamp(-WIDEST_POSITION, WIDEST_POSITION);
        let joint = Joint::Intensity { position: position as i16, inverted: cross < 0.0 };
        (joint, lines_cost + self.faintness_cost(kept, Filler::Lines) + lost + PARAMETER_BITS)
    }
}

/// The statistics of a pair's frame.
pub struct Pair {
    powers: [PerQuad; 2],
    cross: PerQuad,
    weights: [PerQuad; 2],
    /// For complex prediction: the power of the downmix's MDST, and its product with the other signal.
    turned: Option<[PerQuad; 2]>,
    pub summaries: ArrayVec<Summary, MAX_CELLS>,
}

impl Pair {
    #[inline(always)]
    pub fn new([left, right]: &[Spectrum; 2], cells: &[Cell], tolerances: &[Tolerance], gain: f32) -> Self {
        let mut weights = [left.weights, right.weights];
        weights.as_flattened_mut().iter_mut().for_each(|weight| *weight *= gain);
        let (powers, cross) = ([left.powers(), right.powers()], products(&left.lines, &right.lines));
        let mut pair = Self { powers, cross, weights, turned: None, summaries: ArrayVec::new() };
        let (mut apart, mut mid_side) = ([0.0; MAX_QUADS], [0.0; MAX_QUADS]);
        for quad in 0..MAX_QUADS {
            (apart[quad], mid_side[quad]) = (pair.quad(quad).cost(), pair.quad(quad).mid_side().cost());
        }
        for &cell in cells {
            let mut sums = [0.0; 8];
            for run in cell.runs() {
                for quad in run {
                    let Moments { powers, cross, weights } = pair.quad(quad);
                    let cover = left.cover[quad].min(right.cover[quad]);
                    let values = [
                        powers[0],
                        powers[1],
                        cross,
                        weights[0],
                        weights[1],
                        cover,
                        apart[quad],
                        mid_side[quad],
                    ];
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
                }
            }
            let mean = |index: usize| sums[index] * (4.0 / cell.lines());
            pair.summaries.push(Summary {
                cell,
                moments: Moments { powers: [mean(0), mean(1)], cross: mean(2), weights: [mean(3), mean(4)] },
                cover: mean(5),
                level_weight: tolerances[cell.at.1].level_weight,
                apart: sums[6],
                mid_side: sums[7],
            });
        }
        pair
    }

    #[inline(always)]
    fn quad(&self, quad: usize) -> Moments {
        Moments {
            powers: [self.powers[0][quad], self.powers[1][quad]],
            cross: self.cross[quad],
            weights: [self.weights[0][quad], self.weights[1][quad]],
        }
    }

    /// The stronger of mid and side, from which the other is best predicted.
    #[inline(always)]
    pub fn downmix(&self) -> Downmix {
        let leaning = |summary: &Summary| {
            let Moments { powers: [mid, side], weights: [weight, _], .. } = summary.moments.mid_side();
            summary.cell.lines() * (quad_cost(mid * weight) - quad_cost(side * weight))
        };
        if self.summaries.iter().map(leaning).sum::<f32>() < 0.0 { Downmix::Side } else { Downmix::Mid }
    }

    /// Allows imaginary coefficients, given the downmix's MDST and the signal that it is to predict.
    pub fn allow_complex(&mut self, mdst: &[f32; MAX_LINES], other: &[f32; MAX_LINES]) {
        self.turned = Some([products(mdst, mdst), products(mdst, other)]);
    }

    /// The real and imaginary coefficient that leave the least weighted residual in some cells.
    #[inline(always)]
    pub fn best_coefficient(&self, summaries: &[Summary], downmix: Downmix) -> [f32; 2] {
        let (mut crosses, mut powers) = ([0.0; 2], [1e-10; 2]);
        for summary in summaries {
            let moments = summary.moments.predicted(Predictor::new(downmix, [0, 0]));
            let weight = 0.25 * summary.cell.lines() * moments.weights[1];
            crosses[0] += weight * moments.cross;
            powers[0] += weight * moments.powers[0];
            if let Some([power, cross]) = &self.turned {
                for quad in summary.cell.runs().flatten() {
                    crosses[1] += moments.weights[1] * cross[quad];
                    powers[1] += moments.weights[1] * power[quad];
                }
            }
        }
        [crosses[0] / powers[0], crosses[1] / powers[1]]
    }

    /// The cost of a cell with a prediction.
    #[inline(always)]
    pub fn predicted_cost(&self, summary: &Summary, downmix: Downmix, tenths: [i8; 2]) -> f32 {
        let predictor = Predictor::new(downmix, tenths);
        let mut cost = summary.faintness_cost(summary.moments.predicted(predictor), Filler::Free);
        for run in summary.cell.runs() {
            for quad in run {
                let mut moments = self.quad(quad).predicted(predictor);
                if let Some([power, cross]) = &self.turned {
                    // A signal and its MDST are all but orthogonal, so each takes off its own part.
                    let taken = predictor.imaginary * (2.0 * cross[quad] - predictor.imaginary * power[quad]);
                    moments.powers[1] = (moments.powers[1] - taken).abs();
                }
                cost += moments.cost();
            }
        }
        cost
    }
}
