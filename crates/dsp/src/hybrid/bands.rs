//! Parameter bands: the groups of hybrid bands that share a stereo parameter.

use super::{HybridSlot, MAX_BANDS, Split};
use crate::lanes::{self, LANES, Real};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::vectorized;

/// Parameter bands at the finest resolution, rounded up to whole vectors.
pub const MAX_PARAMETER_BANDS: usize = 48;

/// A value for each parameter band.
pub type BandValues = [f32; MAX_PARAMETER_BANDS];

/// The parameter band of each hybrid band.
#[derive(Debug, PartialEq, Eq)]
pub struct BandMap {
    split: Split,
    count: usize,
    of_hybrid: [u8; MAX_BANDS],
}

#[rustfmt::skip]
static MAPS: [BandMap; 8] = [
    BandMap::coarse(&[8, 13, 30]),
    BandMap::coarse(&[6, 10, 16, 30]),
    BandMap::coarse(&[6, 8, 11, 15, 21, 30]),
    BandMap::coarse(&[4, 6, 8, 10, 12, 14, 16, 21, 30]),
    BandMap::coarse(&[4, 6, 7, 8, 10, 11, 13, 15, 18, 21, 25, 30, 42]),
    BandMap::coarse(&[3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 21, 25, 30, 42]),
    BandMap::coarse(&[3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 21, 23, 25, 27, 30, 33, 37, 42, 48, 55]),
    BandMap::new(
        Split::Fine,
        &[0, 1, 2, 3, 4, 5, 6, 6, 7, 2, 1, 0, 10, 10, 4, 5, 6, 7, 8, 9, 10, 11, 12, 9, 14, 11, 12, 13, 14, 15, 16, 13, 16],
        &[33, 34, 35, 36, 37, 38, 40, 42, 44, 46, 48, 51, 54, 57, 60, 64, 68],
    ),
];

impl BandMap {
    /// `lowest` maps the first hybrid bands; after them, a new parameter band starts at each of `starts`.
    const fn new(split: Split, lowest: &[u8], starts: &[usize]) -> Self {
        let mut of_hybrid = [0; MAX_BANDS];
        let (mut band, mut started) = (0, 0);
        while band < MAX_BANDS {
            if started < starts.len() && starts[started] == band {
                started += 1;
            }
            of_hybrid[band] =
                if band < lowest.len() { lowest[band] } else { lowest[lowest.len() - 1] + started as u8 };
            band += 1;
        }
        Self { split, count: of_hybrid[MAX_BANDS - 1] as usize + 1, of_hybrid }
    }

    /// Hybrid band 0 mirrors band 3, and goes with it.
    const fn coarse(starts: &[usize]) -> Self {
        Self::new(Split::Coarse, &[(starts[0] == 3) as u8, 0], starts)
    }

    /// The standard map with at least `count` bands: 4, 5, 7, 10, 14, 20, 28 or, on the fine split, 34.
    pub fn with(count: usize) -> &'static Self {
        MAPS.iter().find(|map| map.count >= count).unwrap_or(&MAPS[MAPS.len() - 1])
    }

    /// The hybrid bands that it groups.
    #[inline(always)]
    pub fn split(&self) -> Split {
        self.split
    }

    /// The number of parameter bands.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    /// The parameter band that holds a hybrid band.
    #[inline(always)]
    pub fn of(&self, hybrid_band: usize) -> usize {
        self.of_hybrid[hybrid_band].into()
    }

    /// The hybrid bands that the lowest `count` parameter bands reach over.
    pub fn span(&self, count: usize) -> usize {
        (0..self.split.bands()).rfind(|&band| self.of(band) < count).map_or(0, |band| band + 1)
    }

    /// Each slot's energy by parameter band.
    pub fn energies(&self, slots: &[HybridSlot], energies: &mut [BandValues]) {
        for (slots, energies) in slots.chunks(LANES).zip(energies.chunks_mut(LANES)) {
            vectorized!(simd => self.sum_energies(simd, slots, energies));
        }
    }

    /// Scales each slot by a gain for each parameter band.
    pub fn apply_gains(&self, gains: &[BandValues], slots: &mut [HybridSlot]) {
        for (gains, slots) in gains.chunks(LANES).zip(slots.chunks_mut(LANES)) {
            vectorized!(simd => self.spread_gains(simd, gains, slots));
        }
    }

    // Both kernels turn their blocks so that lanes are slots, where grouping bands needs no moves between lanes.

    #[inline(always)]
    fn sum_energies<S: Simd>(&self, simd: S, slots: &[HybridSlot], energies: &mut [BandValues]) {
        let zero = Real::splat(simd, 0.0);
        let mut sums = [zero; MAX_PARAMETER_BANDS];
        for first in self.split.vectors() {
            let mut rows = [zero; LANES];
            for (row, slot) in rows.iter_mut().zip(slots) {
                *row = slot.load(simd, first).energy();
            }
            for (column, &band) in lanes::transpose(rows).iter().zip(&self.of_hybrid[first..]) {
                sums[usize::from(band)] += *column;
            }
        }
        for (first, columns) in (0..self.count).step_by(LANES).zip(sums.as_chunks().0) {
            for (row, energies) in lanes::transpose(*columns).iter().zip(energies.iter_mut()) {
                lanes::store(*row, energies, first);
            }
        }
    }

    #[inline(always)]
    fn spread_gains<S: Simd>(&self, simd: S, gains: &[BandValues], slots: &mut [HybridSlot]) {
        let zero = Real::splat(simd, 0.0);
        let mut by_band = [zero; MAX_PARAMETER_BANDS];
        for (first, columns) in (0..self.count).step_by(LANES).zip(by_band.as_chunks_mut().0) {
            for (row, gains) in columns.iter_mut().zip(gains) {
                *row = lanes::load(simd, gains, first);
            }
            *columns = lanes::transpose(*columns);
        }
        for first in self.split.vectors() {
            let mut columns = [zero; LANES];
            for (column, &band) in columns.iter_mut().zip(&self.of_hybrid[first..]) {
                *column = by_band[usize::from(band)];
            }
            for (row, slot) in lanes::transpose(columns).iter().zip(slots.iter_mut()) {
                slot.store(first, slot.load(simd, first).scale(*row));
            }
        }
    }
}
