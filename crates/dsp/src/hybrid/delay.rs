//! The memory of the decorrelators.

use super::{HybridSlot, MAX_BANDS};
use crate::lanes::Complex;
use crate::simd::Simd;
use crate::vectorized;

/// The last `LENGTH` slots of a signal, addressed by a slot count that may wrap. `LENGTH` is a power of two.
#[derive(Clone, Debug)]
pub struct DelayLine<const LENGTH: usize>(Box<[HybridSlot; LENGTH]>);

impl<const LENGTH: usize> Default for DelayLine<LENGTH> {
    fn default() -> Self {
        const { assert!(LENGTH.is_power_of_two()) };
        Self(Box::new([HybridSlot::ZERO; LENGTH]))
    }
}

impl<const LENGTH: usize> DelayLine<LENGTH> {
    /// Far below hearing, yet so far above the subnormal numbers that its square is too.
    const INAUDIBLE: f32 = 1e-12;

    /// The bands from `band` up, as they were stored `delay` slots before `now`.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, now: usize, delay: usize, band: usize) -> Complex<S> {
        self.0[now.wrapping_sub(delay) % LENGTH].load(simd, band)
    }

    /// Stores the bands from `band` up.
    #[inline(always)]
    pub fn store<S: Simd>(&mut self, now: usize, band: usize, samples: Complex<S>) {
        self.0[now % LENGTH].store(band, samples);
    }

    /// Forgets the bands from `band` up.
    pub fn clear_from(&mut self, band: usize) {
        self.0.iter_mut().for_each(|slot| slot.silence(band.min(MAX_BANDS)..MAX_BANDS));
    }

    /// Ends tails that have died away, which feedback would keep going as slow subnormal numbers.
    pub fn end_tails(&mut self) {
        vectorized!({
            for slot in self.0.iter_mut() {
                for part in [&mut slot.re, &mut slot.im] {
                    for value in part {
                        *value = if value.abs() < Self::INAUDIBLE { 0.0 } else { *value };
                    }
                }
            }
        });
    }
}
