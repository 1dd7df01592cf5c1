//! The energies of two signals and their product, over bands and time.

use std::ops::{Add, AddAssign, Mul};
use std::sync::LazyLock;

use aacord_dsp::hybrid::{BandMap, Complex32, HybridSlot};
use aacord_dsp::lanes::Complex;
use aacord_dsp::simd::Simd;
use aacord_dsp::vectorized;

use super::{Point, SPLIT};

/// The bands in which signals are measured. Those of every coarser resolution are runs of them.
pub(crate) const BANDS: usize = 28;
/// The slots that are measured together.
pub(super) const BLOCK: usize = 4;

/// All that the ear's picture of a pair depends on, within one band and moment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Covariance {
    pub energies: [f32; 2],
    /// The first signal times the conjugate of the second.
    pub cross: Complex32,
}

impl Covariance {
    /// The loudness of a band and block at the threshold of hearing, near enough.
    pub const FAINTEST_LOUDNESS: f32 = 6.0;

    /// Loudness grows with about the fourth root of energy.
    pub fn loudness(&self) -> f32 {
        self.total().sqrt().sqrt()
    }

    pub fn total(&self) -> f32 {
        self.energies[0] + self.energies[1]
    }

    /// The energy of a weighted sum of the two signals.
    pub fn of_sum(&self, [first, second]: [Complex32; 2]) -> f32 {
        let apart = first.norm_sqr() * self.energies[0] + second.norm_sqr() * self.energies[1];
        (apart + 2.0 * (first * second.conj() * self.cross).re).max(0.0)
    }
}

impl Add for Covariance {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            energies: [0, 1].map(|at| self.energies[at] + other.energies[at]),
            cross: self.cross + other.cross,
        }
    }
}

impl AddAssign for Covariance {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul<f32> for Covariance {
    type Output = Self;

    fn mul(self, weight: f32) -> Self {
        Self { energies: self.energies.map(|energy| energy * weight), cross: self.cross * weight }
    }
}

pub(super) type Spectrum = [Covariance; BANDS];

/// The band of `map` that each measured band is in.
pub(super) fn groups(map: &BandMap) -> impl Iterator<Item = usize> {
    static HYBRID_BANDS: LazyLock<[usize; BANDS]> =
        LazyLock::new(|| std::array::from_fn(|band| BandMap::with(BANDS).span(band + 1) - 1));
    HYBRID_BANDS.iter().map(|&band| map.of(band))
}

/// Adds the measured bands up into those of `map`.
pub(super) fn regroup(spectrum: &Spectrum, map: &BandMap) -> Spectrum {
    let mut sums = Spectrum::default();
    groups(map).zip(spectrum).for_each(|(group, &band)| sums[group] += band);
    sums
}

/// The blocks of the due frame, of the one before it, and of some after it. Slot 0 is the due frame's first.
pub(super) struct Timeline {
    blocks: Vec<Spectrum>,
    frame_slots: usize,
}

impl Timeline {
    /// One whose newest frame is due after `frames` pushes, counting its own.
    pub fn new(frame_slots: usize, frames: usize) -> Self {
        Self { blocks: vec![Spectrum::default(); (frames + 1) * frame_slots / BLOCK], frame_slots }
    }

    /// Measures a frame. Each hybrid band's product counts as far as it is `trusted`.
    pub fn push(&mut self, first: &[HybridSlot], second: &[HybridSlot], trusted: impl Fn(usize) -> f32) {
        let kept = self.blocks.len() - self.frame_slots / BLOCK;
        self.blocks.copy_within(self.frame_slots / BLOCK.., 0);
        let blocks = self.blocks[kept..].iter_mut().zip(first.chunks(BLOCK).zip(second.chunks(BLOCK)));
        vectorized!(simd => for (block, (first, second)) in blocks {
            *block = measure(simd, first, second, &trusted);
        });
    }

    /// The block that starts at a slot.
    pub fn block(&self, slot: isize) -> &Spectrum {
        &self.blocks[self.frame_slots.wrapping_add_signed(slot) / BLOCK]
    }

    /// The mean around a point, weighted as far as the point's parameters count: less and less towards its neighbours.
    pub fn around(&self, point: &Point) -> Spectrum {
        let mut mean = Spectrum::default();
        let scale = 2.0 / (point.before + point.after) as f32;
        for offset in (-(point.before as isize)..point.after as isize).step_by(BLOCK) {
            let centre = offset as f32 + BLOCK as f32 / 2.0;
            let weight =
                scale * (1.0 - centre.abs() / if offset < 0 { point.before } else { point.after } as f32);
            for (mean, &band) in mean.iter_mut().zip(self.block(point.slot as isize + offset)) {
                *mean += band * weight;
            }
        }
        mean
    }
}

#[inline(always)]
fn measure<S: Simd>(
    simd: S,
    first: &[HybridSlot],
    second: &[HybridSlot],
    trusted: impl Fn(usize) -> f32,
) -> Spectrum {
    // The two energies travel as the parts of one complex number.
    let (mut energies, mut crosses) = (HybridSlot::ZERO, HybridSlot::ZERO);
    for band in SPLIT.vectors() {
        let [mut energy, mut cross] = [Complex::splat(simd, [0.0; 2]); 2];
        for (first, second) in first.iter().zip(second) {
            let (first, second) = (first.load(simd, band), second.load(simd, band));
            energy = energy + Complex { re: first.energy(), im: second.energy() };
            cross = cross + first * second.conj();
        }
        energies.store(band, energy);
        crosses.store(band, cross);
    }
    let (map, mut spectrum) = (BandMap::with(BANDS), Spectrum::default());
    for band in 0..SPLIT.bands() {
        let cross = if SPLIT.is_mirrored(band) { crosses.get(band).conj() } else { crosses.get(band) };
        spectrum[map.of(band)] +=
            Covariance { energies: [energies.re[band], energies.im[band]], cross: cross * trusted(band) };
    }
    spectrum
}
