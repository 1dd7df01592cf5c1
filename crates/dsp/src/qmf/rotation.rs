//! The rotations on either side of the DFT, and the way between slots and vector lanes.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::lanes::{Complex, LANES, Real, store, transpose};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::subband::{QMF_BANDS, Slot};

/// A complex factor whose angle is given in half turns.
pub(super) fn phasor(magnitude: f64, half_turns: f64) -> [f32; 2] {
    let (sin, cos) = (PI * half_turns).sin_cos();
    [(magnitude * cos) as f32, (magnitude * sin) as f32]
}

/// A rotation for each of the QMF bands or of the DFT's points, as matrices: by part of the result, the factors of the
/// real and of the imaginary part. Past a small bank's size they are zero.
#[derive(Clone, Debug)]
pub(super) struct Rotations(pub [[[f32; QMF_BANDS]; 2]; 2]);

impl Rotations {
    pub(super) fn new(count: usize, matrix: impl Fn(usize) -> [[f32; 2]; 2]) -> Self {
        let factors =
            |part: usize, from: usize| from_fn(|at| if at < count { matrix(at)[part][from] } else { 0.0 });
        Self(from_fn(|part| from_fn(|from| factors(part, from))))
    }

    /// The rotations by `exp(iπn/2L)` that move the DFT's frequencies to the centres of the even bands.
    pub(super) fn of_time(bands: usize) -> Self {
        Self::new(bands, |time| {
            let [cos, sin] = phasor(1.0, time as f64 / (2 * bands) as f64);
            [[cos, -sin], [sin, cos]]
        })
    }

    /// One part of a value, with the rotation `at` in every lane.
    #[inline(always)]
    pub(super) fn turn<S: Simd>(&self, at: usize, value: Complex<S>, part: usize) -> Real<S> {
        value.re.mul_add(self.0[part][0][at], value.im * self.0[part][1][at])
    }

    /// Rotates the sixteen values from `first` on, and turns them from lanes of slots into bands of slots.
    #[inline(always)]
    pub(super) fn scatter<S: Simd>(
        &self,
        simd: S,
        spectrum: &Spectrum<S>,
        places: &Places,
        first: usize,
        slots: &mut [Slot],
    ) {
        for part in 0..2 {
            let mut rows = [Real::splat(simd, 0.0); LANES];
            for (at, row) in (first..).zip(&mut rows) {
                *row = self.turn(
                    at % QMF_BANDS,
                    spectrum[usize::from(places[at % QMF_BANDS]) % QMF_BANDS],
                    part,
                );
            }
            for (row, bands) in transpose(rows).iter().enumerate() {
                if let Some(slot) = slots.get_mut(row) {
                    store(*bands, if part == 0 { &mut slot.re } else { &mut slot.im }, first);
                }
            }
        }
    }
}

/// The DFT's points, with a slot in each lane.
pub(super) type Spectrum<S> = [Complex<S>; QMF_BANDS];
/// For each band or time, a point of a [`Spectrum`].
pub(super) type Places = [u8; QMF_BANDS];

pub(super) fn places(count: usize, place: impl Fn(usize) -> usize) -> Places {
    from_fn(|at| if at < count { place(at) as u8 } else { 0 })
}

/// Odd bands lie conjugated among the DFT's negative frequencies.
pub(super) fn mirror(band: usize) -> f32 {
    if band.is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// The angle of half a sample of the full bank at a band's centre, in half turns.
pub(super) fn half_sample_angle(band: usize) -> f64 {
    (band as f64 + 0.5) / (2 * QMF_BANDS) as f64
}

/// The DFT bin that holds a band.
pub(super) fn bin_of(band: usize, bands: usize) -> usize {
    if band.is_multiple_of(2) { band / 2 } else { bands - 1 - band / 2 }
}
