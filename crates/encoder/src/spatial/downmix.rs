//! The downmix: as near to the plain sum as it can be without losing sound that is out of phase.

use aacord_dsp::hybrid::{self, BandMap, Complex32, Matrix};

use super::covariance::{BANDS, Covariance, Timeline, regroup};
use super::{Pair, Point};

/// The bands that have weights of their own.
const MIX_BANDS: f32 = 28.0;
/// The slots between two sets of weights. The level is evened out over twice as many.
const HOP_SLOTS: f32 = 8.0;
/// How far the window for the direction reaches each way, in slots: long, as a turning downmix bends the pitch.
const DIRECTION_SLOTS: f32 = 32.0;
/// The pull towards the plain sum, and towards the last direction, against that of all the signal's energy.
const SUM_PULL: f32 = 0.3;
const STEADY_PULL: f32 = 0.3;
/// How strongly the downmix's overall phase returns to that of the plain sum at each hop.
const PHASE_RETURN: f32 = 0.2;
/// The most by which the level is raised where the channels cancel: beyond it, what is left is mostly noise.
const MAX_GAIN: f32 = 2.0;
const EVENING: f32 = 1.0;

const HALF: Complex32 = Complex32::new(0.5, 0.0);
const MID_AND_SIDE: Matrix = [[HALF, HALF], [HALF, Complex32::new(-0.5, 0.0)]];
const SUM: [Complex32; 2] = [Complex32::new(std::f32::consts::FRAC_1_SQRT_2, 0.0); 2];

pub(super) struct Downmixer {
    map: &'static BandMap,
    exact_bands: usize,
    /// Each band's weights of left and right, of length 1.
    directions: [[Complex32; 2]; BANDS],
    matrices: [Matrix; BANDS],
}

impl Downmixer {
    pub fn new(exact_bands: usize) -> Self {
        let map = BandMap::with(MIX_BANDS as usize);
        let exact_bands = exact_bands.checked_sub(1).map_or(0, |last| map.of(last) + 1);
        Self { map, exact_bands, directions: [SUM; BANDS], matrices: [MID_AND_SIDE; BANDS] }
    }

    /// Turns the frame of left and right that starts at slot `start` of the timeline into downmix and side signal.
    /// Outside the exact bands the downmix has the mean of the channels' energies.
    pub fn process(&mut self, timeline: &Timeline, start: usize, [left, right]: &mut Pair) {
        let hop = HOP_SLOTS as usize;
        for (number, (left, right)) in (1..).zip(left.chunks_mut(hop).zip(right.chunks_mut(hop))) {
            let around = |reach| {
                regroup(
                    &timeline.around(&Point { slot: start + number * hop, before: reach, after: reach }),
                    self.map,
                )
            };
            let (slow, quick, from) = (around(DIRECTION_SLOTS as usize), around(hop), self.matrices);
            for band in self.exact_bands..self.map.count() {
                let direction = steer(&slow[band], self.directions[band]);
                let gain = ((quick[band].total() + f32::MIN_POSITIVE)
                    / (quick[band].of_sum(direction) + f32::MIN_POSITIVE))
                    .sqrt();
                self.directions[band] = direction;
                self.matrices[band][0] = direction.map(|weight| {
                    weight * gain.min(MAX_GAIN).powf(EVENING) * std::f32::consts::FRAC_1_SQRT_2
                });
            }
            hybrid::mix(self.map, &from, &self.matrices, [left, right]);
        }
    }
}

/// The weights that gather the most energy, once the pulls are added to the signal.
fn steer(signal: &Covariance, last: [Complex32; 2]) -> [Complex32; 2] {
    let gathered_by = |[left, right]: [Complex32; 2]| Covariance {
        energies: [left.norm_sqr(), right.norm_sqr()],
        cross: left.conj() * right,
    };
    let pulled = *signal * (1.0 / (signal.total() + 1e-9))
        + gathered_by(SUM) * SUM_PULL
        + gathered_by(last) * STEADY_PULL;
    // The principal eigenvector, from whichever row of the matrix is better conditioned.
    let lead = (pulled.energies[0] - pulled.energies[1]) / 2.0;
    let larger = Complex32::from(lead.abs() + (lead * lead + pulled.cross.norm_sqr()).sqrt());
    let weights = if lead >= 0.0 { [larger, pulled.cross] } else { [pulled.cross.conj(), larger] };
    // Any overall phase gathers as much, so take the one that changes least.
    let likeness: Complex32 = (0..2).map(|at| weights[at].conj() * (last[at] + SUM[at] * PHASE_RETURN)).sum();
    let length = ((weights[0].norm_sqr() + weights[1].norm_sqr()) * likeness.norm_sqr()).sqrt();
    if length > 1e-9 { weights.map(|weight| weight * likeness / length) } else { last }
}
