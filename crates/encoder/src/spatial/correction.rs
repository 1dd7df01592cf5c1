//! The last step of the downmix, taken once the upmix is known.
//!
//! Where there is a residual, it inverts the upmix. Elsewhere it scales the downmix so that the upmix has the pair's
//! energy, in finer bands and shorter steps than the parameters have, at no cost in bits.

use std::ops::Range;

use aacord_dsp::hybrid::{self, BandMap, Complex32, Matrix};

use super::covariance::{BANDS, Timeline, groups};
use super::{Pair, Point, SILENT, Upmixing};

/// The most slots between two corrections.
const HOP_SLOTS: usize = 8;
/// How far the energies are measured each way: further than the decorrelator delays.
const REACH_SLOTS: usize = 16;
/// The largest gain or loss. More would be needed only where the upmix is wrong anyway.
const MAX_CORRECTION: f32 = 1.5;

pub(super) struct Corrector {
    upmixing: Upmixing,
    upmix: [Matrix; BANDS],
    corrections: [Matrix; BANDS],
}

impl Corrector {
    pub fn new(upmixing: Upmixing, upmix: Matrix) -> Self {
        Self { upmixing, upmix: [upmix; BANDS], corrections: [scaling(1.0); BANDS] }
    }

    /// Turns some slots of downmix and side signal into downmix and residual.
    pub fn process(
        &mut self,
        timelines: [&Timeline; 2],
        slots: Range<usize>,
        to: &[Matrix; BANDS],
        signals: &mut Pair,
    ) {
        let Upmixing { map, residual_bands, gain, .. } = self.upmixing;
        for start in slots.clone().step_by(HOP_SLOTS) {
            let (end, from) = (slots.end.min(start + HOP_SLOTS), self.corrections);
            let progress = (end - slots.start) as f32 / slots.len() as f32;
            let [wanted, available] =
                timelines.map(|timeline| timeline.around(&Point::symmetric(end, REACH_SLOTS)));
            for (band, group) in groups(map).enumerate() {
                let glided = |row: usize, at: usize| {
                    (self.upmix[group][row][at] * (1.0 - progress) + to[group][row][at] * progress) * gain
                };
                let upmix = [0, 1].map(|row| [0, 1].map(|at| glided(row, at)));
                self.corrections[band] = if group < residual_bands {
                    inverse(&upmix)
                } else {
                    let found = available[band].of_sum(upmix[0]) + available[band].of_sum(upmix[1]);
                    let needed = ((wanted[band].total() + SILENT) / (found + SILENT)).sqrt();
                    scaling(needed.clamp(1.0 / MAX_CORRECTION, MAX_CORRECTION))
                };
            }
            hybrid::mix(
                BandMap::with(BANDS),
                &from,
                &self.corrections,
                signals.each_mut().map(|signal| &mut signal[start..end]),
            );
        }
        self.upmix = *to;
    }
}

fn scaling(gain: f32) -> Matrix {
    [[gain.into(), Complex32::ZERO], [Complex32::ZERO; 2]]
}

/// From mid and side to downmix and residual.
fn inverse([left, right]: &Matrix) -> Matrix {
    // The upmix gives mid = gain * downmix, and side = predicted * downmix + gain * residual.
    let (gain, predicted) = ((left[0] + right[0]).re / 2.0, (left[0] - right[0]) / 2.0);
    [[(1.0 / gain).into(), Complex32::ZERO], [-predicted / (gain * gain), (1.0 / gain).into()]]
}
