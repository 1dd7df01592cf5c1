//! The downmix: as near to the plain sum as it can be without losing sound that is out of phase.

use std::f32::consts::FRAC_1_SQRT_2;

use aacord_dsp::hybrid::{self, BandMap, Complex32, Matrix};

use super::covariance::{BANDS, Covariance, Timeline};
use super::{Pair, Point, SILENT};

/// The slots between two sets of weights. The level is evened out over twice as many.
const HOP_SLOTS: usize = 8;
/// How far the window for the direction reaches each way: long, as a downmix that keeps turning bends the pitch.
const DIRECTION_SLOTS: usize = 32;
/// The pull towards the plain sum, which a mono loudspeaker plays, against that of all the signal's energy.
/// This is for unrelated channels; it fades as more of the signal cancels in the sum.
const SUM_PULL: f32 = 2.0;
/// The pull towards the last direction, which keeps it from flickering between two that are about as good.
const STEADY_PULL: f32 = 0.3;
/// How strongly the downmix's overall phase returns to that of the plain sum at each hop.
const PHASE_RETURN: f32 = 0.2;
/// The most by which the level is raised where the channels cancel: beyond it, what is left is mostly noise.
const MAX_GAIN: f32 = 2.0;

/// The weights of left and right, of length 1.
type Direction = [Complex32; 2];

const SUM: Direction = [Complex32::new(FRAC_1_SQRT_2, 0.0); 2];
const HALF: Complex32 = Complex32::new(0.5, 0.0);
const MID_AND_SIDE: Matrix = [[HALF, HALF], [HALF, Complex32::new(-0.5, 0.0)]];

pub(super) struct Downmixer {
    /// The bands that stay plain mid and side, to be turned into downmix and residual.
    exact_bands: usize,
    directions: [Direction; BANDS],
    matrices: [Matrix; BANDS],
}

impl Downmixer {
    pub fn new(exact_bands: usize) -> Self {
        Self { exact_bands, directions: [SUM; BANDS], matrices: [MID_AND_SIDE; BANDS] }
    }

    /// Turns the frame of left and right that starts at slot `start` of the timeline into downmix and side signal.
    /// Outside the exact bands the downmix has the mean of the channels' energies.
    pub fn process(&mut self, timeline: &Timeline, start: usize, [left, right]: &mut Pair) {
        for (hop, (left, right)) in (1..).zip(left.chunks_mut(HOP_SLOTS).zip(right.chunks_mut(HOP_SLOTS))) {
            let around = |reach| timeline.around(&Point::symmetric(start + hop * HOP_SLOTS, reach));
            let (slow, quick, from) = (around(DIRECTION_SLOTS), around(HOP_SLOTS), self.matrices);
            for band in self.exact_bands..BANDS {
                let direction = steer(&slow[band], self.directions[band]);
                let gain = ((quick[band].total() + SILENT) / (quick[band].of_sum(direction) + SILENT)).sqrt();
                self.directions[band] = direction;
                self.matrices[band][0] =
                    direction.map(|weight| weight * (gain.min(MAX_GAIN) * FRAC_1_SQRT_2));
            }
            hybrid::mix(BandMap::with(BANDS), &from, &self.matrices, [left, right]);
        }
    }
}

/// A signal of energy 1 that a direction gathers whole.
fn gathered_by([left, right]: Direction) -> Covariance {
    Covariance { energies: [left.norm_sqr(), right.norm_sqr()], cross: left.conj() * right }
}

/// The direction that gathers the most energy, once the pulls are added to the signal.
fn steer(signal: &Covariance, last: Direction) -> Direction {
    let signal = (*signal + gathered_by(SUM) * SILENT) * (signal.total() + SILENT).recip();
    let sum_pull = SUM_PULL * (2.0 * signal.of_sum(SUM)).powi(2);
    let pulled = signal + gathered_by(SUM) * sum_pull + gathered_by(last) * STEADY_PULL;
    // The principal eigenvector, from whichever row of the matrix is better conditioned.
    let lead = (pulled.energies[0] - pulled.energies[1]) / 2.0;
    let larger = Complex32::from(lead.abs() + (lead * lead + pulled.cross.norm_sqr()).sqrt() + SILENT);
    let weights = if lead >= 0.0 { [larger, pulled.cross] } else { [pulled.cross.conj(), larger] };
    // Any overall phase gathers as much, so take the one that changes least. At right angles to the last, all do.
    let likeness: Complex32 = (0..2).map(|at| weights[at].conj() * (last[at] + SUM[at] * PHASE_RETURN)).sum();
    let turn = if likeness.norm_sqr() > SILENT { likeness } else { Complex32::ONE };
    let scale = ((weights[0].norm_sqr() + weights[1].norm_sqr()) * turn.norm_sqr()).sqrt().recip();
    weights.map(|weight| weight * turn * scale)
}
