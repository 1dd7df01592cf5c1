//! The cheapest run of stereo codings over all cells, within what each syntax allows.

use aacord_bitstream::usac::Prediction;
use arrayvec::ArrayVec;

use super::pair::{Filler, Pair, Summary};
use super::{Downmix, Joint, Plan};
use crate::fd::quantise::prices::Prices;
use crate::fd::spectrum::MAX_CELLS;
use crate::math::{cheapest, nearest};

/// Bits that a change of coding between neighbouring bands costs in scale factors, sections and context.
const CHANGE_BITS: f32 = 15.0;
/// Below this frequency in Hz the ear compares the phases of the two sides, which intensity stereo drops.
pub const LOWEST_INTENSITY_HZ: f32 = 2000.0;
/// A larger coefficient would amplify the downmix's error more than it saves.
const LARGEST_COEFFICIENT: f32 = 1.5;

/// A coding of some cells, and its cost.
type Offer = (Joint, f32);

const NO_OFFER: Offer = (Joint::Apart, f32::INFINITY);

/// The plan for AAC, which may use intensity stereo from band `first_intensity` up.
#[inline(always)]
pub fn plan_aac(pair: &Pair, first_intensity: usize) -> Plan {
    let mut path = Path::default();
    for summary in &pair.summaries {
        // Decoders agree on noise only in bands that are coded apart.
        path.extend([
            (Joint::Apart, summary.apart_cost(Filler::Noise)),
            (Joint::MID_SIDE, summary.mid_side_cost(Filler::Lines)),
            if summary.cell.at.1 >= first_intensity { summary.intensity() } else { NO_OFFER },
        ]);
    }
    Plan { joints: path.cheapest().0, downmix: Downmix::Mid }
}

/// The plan for USAC: mid and side by band, or prediction from `downmix` by pairs of bands.
#[inline(always)]
pub fn plan_usac(pair: &Pair, downmix: Downmix) -> Plan {
    let (mut plain, mut predicted) = (Path::default(), Path::default());
    let twins = || pair.summaries.chunk_by(|_, next| next.cell.at.1 % 2 == 1);
    let mut below = [0; 2];
    for twins in twins() {
        let mut apart = 0.0;
        for summary in twins {
            let cost = summary.apart_cost(Filler::Free);
            plain.extend([
                (Joint::Apart, cost),
                (Joint::MID_SIDE, summary.mid_side_cost(Filler::Free)),
                NO_OFFER,
            ]);
            apart += cost;
        }
        let (tenths, cost) = predict(pair, twins, downmix, below);
        predicted.extend([(Joint::Apart, apart), (Joint::Predicted(tenths), cost), NO_OFFER]);
        below = tenths;
    }

    let ((plain, plain_cost), (predicted, predicted_cost)) = (plain.cheapest(), predicted.cheapest());
    if plain_cost + mask_bits(&plain) <= predicted_cost + mask_bits(&predicted) {
        return Plan { joints: plain, downmix: Downmix::Mid };
    }
    let joints = twins().zip(predicted).flat_map(|(twins, joint)| twins.iter().map(move |_| joint));
    Plan { joints: joints.collect(), downmix }
}

/// A mask is sent only if some cells are apart and some are not.
fn mask_bits(joints: &[Joint]) -> f32 {
    let mixed = joints.iter().any(|&joint| (joint == Joint::Apart) != (joints[0] == Joint::Apart));
    if mixed { joints.len() as f32 } else { 0.0 }
}

/// The coefficient for bands that share one, which is their best or that of the bands `below`, and their cost.
#[inline(always)]
fn predict(pair: &Pair, twins: &[Summary], downmix: Downmix, below: [i8; 2]) -> ([i8; 2], f32) {
    let tenths =
        |part: f32| nearest(part.clamp(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT) / Prediction::STEP) as i8;
    let fitted = pair.best_coefficient(twins, downmix).map(tenths);
    let mut best = (below, f32::INFINITY);
    for &tenths in &[below, fitted][..1 + usize::from(fitted != below)] {
        let step = |part: usize| Prices::get().step((tenths[part] - below[part]).into());
        // A real prediction has no imaginary step, whose code would have one bit.
        let mut cost = step(0) + step(1) - 1.0;
        for summary in twins {
            cost += pair.predicted_cost(summary, downmix, tenths);
        }
        if cost < best.1 {
            best = (tenths, cost);
        }
    }
    best
}

/// The cheapest run of offers, when each change of their kind costs [`CHANGE_BITS`].
#[derive(Default)]
struct Path(ArrayVec<[Offer; 3], MAX_CELLS>);

impl Path {
    #[inline(always)]
    fn extend(&mut self, mut offers: [Offer; 3]) {
        if let Some(before) = self.0.last() {
            let change = cheapest(before.map(|offer| offer.1)).1 + CHANGE_BITS;
            offers.iter_mut().zip(before).for_each(|(offer, before)| offer.1 += before.1.min(change));
        }
        self.0.push(offers);
    }

    fn cheapest(&self) -> (ArrayVec<Joint, MAX_CELLS>, f32) {
        let (mut joints, mut later) = (ArrayVec::new(), None);
        for offers in self.0.iter().rev() {
            let toll = |kind: usize| if later.is_some_and(|later| later != kind) { CHANGE_BITS } else { 0.0 };
            let kind = cheapest((0..3).map(|kind| offers[kind].1 + toll(kind))).0;
            joints.push(offers[kind].0);
            later = Some(kind);
        }
        joints.reverse();
        (joints, self.0.last().map_or(0.0, |offers| cheapest(offers.map(|offer| offer.1)).1))
    }
}
