//! Inter-subband-sample temporal envelope shaping: within an envelope, the high band follows the low band's level.

use std::ops::Range;

use aacord_dsp::subband::Slot;
use arrayvec::ArrayVec;

/// One value for each slot of an envelope, which is at most 19 steps of 4.
pub type PerSlot = ArrayVec<f32, 76>;

/// Keeps the ratios of silence finite.
const TINY: f32 = 1e-6;
const SMALLEST_GAIN: f32 = 0.2;

/// The energy of `bands` in each slot.
pub fn slot_energies(slots: &[Slot], bands: Range<usize>) -> PerSlot {
    slots.iter().map(|slot| bands.clone().map(|band| slot.energy(band)).sum::<f32>().min(1e30)).collect()
}

/// Each slot's gain under a `shape` of 1 to 3, given the energies of both bands. The high band's total stays.
pub fn gains(shape: u8, low: &[f32], high: &[f32]) -> PerSlot {
    let strength = f32::from(1_u8 << shape) / 2.0;
    let to_mean = low.len() as f32 / (low.iter().sum::<f32>() + TINY);
    let gain = |energy: &f32| (1.0 + strength * ((energy * to_mean).sqrt() - 1.0)).max(SMALLEST_GAIN);
    let mut gains: PerSlot = low.iter().map(gain).collect();
    let shaped: f32 = gains.iter().zip(high).map(|(gain, energy)| gain * gain * energy).sum();
    let correction = (high.iter().sum::<f32>() / (shaped + TINY)).sqrt();
    gains.iter_mut().for_each(|gain| *gain *= correction);
    gains
}

/// Shapes the `bands` of one envelope after all that lies below them in `low`.
pub(super) fn apply(shape: u8, low: &[Slot], bands: Range<usize>, high: &mut [Slot]) {
    let gains = gains(shape, &slot_energies(low, 0..bands.start), &slot_energies(high, bands));
    for (slot, gain) in high.iter_mut().zip(gains) {
        slot.re.iter_mut().chain(&mut slot.im).for_each(|value| *value *= gain);
    }
}
