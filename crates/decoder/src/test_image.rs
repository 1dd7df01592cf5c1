//! Signals and measurements for the tests of the stereo tools.

use std::ops::{Range, RangeFrom};

use aacord_dsp::hybrid::Complex32;
use aacord_dsp::subband::Slot;

/// Loud white noise.
pub fn noise(slots: usize) -> Vec<Slot> {
    let mut random = fastrand::Rng::with_seed(slots as u64);
    let mut values = || std::array::from_fn(|_| 20000.0 * (random.f32() - 0.5));
    (0..slots).map(|_| Slot { re: values(), im: values() }).collect()
}

#[derive(Debug)]
pub struct MeasuredImage {
    pub level_db: f32,
    /// Its size is the coherence, and its angle how far left leads.
    pub correlation: Complex32,
}

impl MeasuredImage {
    pub fn of([left, right]: &[Vec<Slot>; 2], slots: RangeFrom<usize>, bands: Range<usize>) -> Self {
        let product = |first: &[Slot], second: &[Slot]| -> Complex32 {
            let sample = |slot: &Slot, band: usize| Complex32::new(slot.re[band], slot.im[band]);
            let pairs = first.iter().zip(second).skip(slots.start);
            pairs
                .flat_map(|(first, second)| {
                    bands.clone().map(move |band| sample(first, band) * sample(second, band).conj())
                })
                .sum()
        };
        let (left_energy, right_energy) = (product(left, left).re, product(right, right).re);
        Self {
            level_db: 10.0 * (left_energy / right_energy).log10(),
            correlation: product(left, right) / (left_energy * right_energy).sqrt(),
        }
    }
}
