//! The hybrid filter bank of parametric stereo and MPEG Surround, and the kernels that work on its bands.
//!
//! A QMF band is wider than the ear's filters at low frequencies, so short filters split the lowest few again.
//! The parts of a band add up to it, which makes synthesis a sum.

mod bands;
mod delay;
mod mix;

use std::f64::consts::PI;
use std::sync::LazyLock;

pub use bands::{BandMap, BandValues, MAX_PARAMETER_BANDS};
pub use delay::DelayLine;
pub use mix::{Matrix, mix, rotate};
pub use rustfft::num_complex::Complex32;

use crate::lanes::{self, Complex, LANES};
use crate::simd::Simd;
use crate::subband::{QMF_BANDS, Slot};
use crate::vectorized;

/// Hybrid bands of the finer split, rounded up to whole vectors.
pub const MAX_BANDS: usize = 96;
/// Slots that the filters reach ahead, and back.
pub const REACH: usize = 6;
/// The most QMF bands that are split.
const MAX_SPLIT: usize = 5;
const TAPS: usize = 2 * REACH + 1;

/// One time slot of hybrid samples, in the standard's order of bands. Bands past the last are 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct HybridSlot {
    /// Real parts, by band.
    pub re: [f32; MAX_BANDS],
    /// Imaginary parts, by band.
    pub im: [f32; MAX_BANDS],
}

impl HybridSlot {
    /// A silent slot.
    pub const ZERO: Self = Self { re: [0.0; MAX_BANDS], im: [0.0; MAX_BANDS] };

    /// The vector of bands from `band` up.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, band: usize) -> Complex<S> {
        Complex { re: lanes::load(simd, &self.re, band), im: lanes::load(simd, &self.im, band) }
    }

    /// Replaces the vector of bands from `band` up.
    #[inline(always)]
    pub fn store<S: Simd>(&mut self, band: usize, samples: Complex<S>) {
        lanes::store(samples.re, &mut self.re, band);
        lanes::store(samples.im, &mut self.im, band);
    }

    /// One band's sample.
    #[inline(always)]
    pub fn get(&self, band: usize) -> Complex32 {
        Complex32::new(self.re[band], self.im[band])
    }

    /// Replaces one band's sample.
    #[inline(always)]
    pub fn set(&mut self, band: usize, sample: Complex32) {
        (self.re[band], self.im[band]) = (sample.re, sample.im);
    }

    /// Whether no sample has overflowed.
    pub fn is_finite(&self) -> bool {
        self.re.iter().zip(&self.im).fold(true, |all, (re, im)| all & (re + im).is_finite())
    }

    /// Makes some bands silent.
    #[inline(always)]
    pub fn silence(&mut self, bands: std::ops::Range<usize>) {
        self.re[bands.clone()].fill(0.0);
        self.im[bands].fill(0.0);
    }
}

/// How the lowest QMF bands are split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// Three QMF bands into ten, for 71 bands in all.
    Coarse,
    /// Five into 32, for 91: parametric stereo with 34 parameter bands.
    Fine,
}

impl Split {
    /// Where each split QMF band's parts start, and where the last ones end.
    #[inline(always)]
    const fn borders(self) -> &'static [usize] {
        match self {
            Self::Coarse => &[0, 6, 8, 10],
            Self::Fine => &[0, 12, 20, 24, 28, 32],
        }
    }

    /// QMF bands that are split.
    #[inline(always)]
    pub const fn split_bands(self) -> usize {
        self.borders().len() - 1
    }

    /// Hybrid bands that are parts of a QMF band.
    #[inline(always)]
    pub const fn parts(self) -> usize {
        self.borders()[self.split_bands()]
    }

    /// All hybrid bands.
    #[inline(always)]
    pub const fn bands(self) -> usize {
        QMF_BANDS + self.parts() - self.split_bands()
    }

    /// The first band of each vector that holds any.
    #[inline(always)]
    pub fn vectors(self) -> impl Iterator<Item = usize> {
        (0..self.bands()).step_by(LANES)
    }

    /// The QMF band that a hybrid band is, or is part of.
    pub fn qmf_band(self, band: usize) -> usize {
        self.borders()[1..]
            .iter()
            .position(|&end| band < end)
            .unwrap_or_else(|| band + self.split_bands() - self.parts())
    }

    /// The lowest hybrid band of a QMF band.
    pub fn hybrid_band(self, qmf_band: usize) -> usize {
        self.borders().get(qmf_band).copied().unwrap_or(qmf_band + self.parts() - self.split_bands())
    }

    /// Whether a band lies below 0 Hz. It then holds the mirror image of another, with phases that run backwards.
    #[inline(always)]
    pub fn is_mirrored(self, band: usize) -> bool {
        match self {
            Self::Coarse => band < 2,
            Self::Fine => (9..12).contains(&band),
        }
    }

    /// Adds the parts of each QMF band up again.
    pub fn synthesize(self, hybrid: &[HybridSlot], slots: &mut [Slot]) {
        vectorized!(match self {
            Self::Coarse => Self::Coarse.join(hybrid, slots),
            Self::Fine => Self::Fine.join(hybrid, slots),
        });
    }

    #[inline(always)]
    fn join(self, hybrid: &[HybridSlot], slots: &mut [Slot]) {
        for (hybrid, slot) in hybrid.iter().zip(slots) {
            for (from, to) in [(&hybrid.re, &mut slot.re), (&hybrid.im, &mut slot.im)] {
                to[self.split_bands()..].copy_from_slice(&from[self.parts()..self.bands()]);
                for (sum, parts) in to.iter_mut().zip(self.borders().windows(2)) {
                    *sum = from[parts[0]..parts[1]].iter().sum();
                }
            }
        }
    }
}

/// The first halves of the symmetric low-pass prototypes.
type Prototype = [f64; REACH + 1];
const HALVES: Prototype = [0.0, 0.01899487526049, 0.0, -0.07293139167538, 0.0, 0.30596630545168, 0.5];
#[rustfmt::skip]
const EIGHTHS: Prototype =
    [0.00746082949812, 0.02270420949825, 0.04546865930473, 0.07266113929591, 0.09885108575264, 0.11793710567217, 0.125];
/// For the fine split's QMF bands 0, 1, and 2 to 4.
#[rustfmt::skip]
const FINE_PROTOTYPES: [Prototype; 3] = [
    [0.04081179924692, 0.03812810994926, 0.05144908135699, 0.06399831151592, 0.07428313801106, 0.08100347892914, 1.0 / 12.0],
    [0.01565675600122, 0.03752716391991, 0.05417891378782, 0.08417044116767, 0.10307344158036, 0.12222452249753, 0.125],
    [-0.05908211155639, -0.04871498374946, 0.0, 0.07778723915851, 0.16486303567403, 0.23279856662996, 0.25],
];

/// The taps of all parts' filters, oldest sample first, for the coarse and the fine split.
static FILTERS: LazyLock<[[HybridSlot; TAPS]; 2]> = LazyLock::new(|| {
    let mut filters = [[HybridSlot::ZERO; TAPS]; 2];
    let mut add = |split: Split, band: usize, prototype: &Prototype, turns_per_slot: f64| {
        for (age, tap) in filters[split as usize].iter_mut().rev().enumerate() {
            let (sin, cos) = (2.0 * PI * turns_per_slot * (age as f64 - REACH as f64)).sin_cos();
            let gain = prototype[age.min(TAPS - 1 - age)];
            tap.set(band, tap.get(band) + Complex32::new((gain * cos) as f32, (gain * sin) as f32));
        }
    };
    // Two of the lowest band's eighths lie outside its passband, and join their mirror images.
    for (eighth, band) in [2, 3, 4, 5, 5, 4, 0, 1].into_iter().enumerate() {
        add(Split::Coarse, band, &EIGHTHS, (eighth as f64 + 0.5) / 8.0);
    }
    for (band, turns_per_slot) in (6..).zip([0.5, 0.0, 0.0, 0.5]) {
        add(Split::Coarse, band, &HALVES, turns_per_slot);
    }
    for (qmf_band, parts) in Split::Fine.borders().windows(2).enumerate() {
        for band in parts[0]..parts[1] {
            let turns_per_slot = ((band - parts[0]) as f64 + 0.5) / (parts[1] - parts[0]) as f64;
            add(Split::Fine, band, &FINE_PROTOTYPES[qmf_band.min(2)], turns_per_slot);
        }
    }
    filters
});

/// The samples of one slot's split QMF bands.
type LowBands = [Complex32; MAX_SPLIT];

/// Splits one channel. The split may change from one call to the next.
#[derive(Clone, Debug, Default)]
pub struct HybridAnalysis {
    past: [LowBands; REACH],
}

impl HybridAnalysis {
    /// Splits `slots` into as many of `hybrid`, without delay: `ahead` holds the next [`REACH`] slots' low bands.
    pub fn process(&mut self, split: Split, slots: &[Slot], ahead: &[Slot], hybrid: &mut [HybridSlot]) {
        for (run, hybrid) in hybrid[..slots.len()].chunks_mut(LANES).enumerate() {
            let slots = &slots[run * LANES..];
            let mut low = [LowBands::default(); LANES + 2 * REACH];
            low[..REACH].copy_from_slice(&self.past);
            for (low, slot) in low[REACH..].iter_mut().zip(slots.iter().chain(ahead)) {
                *low = std::array::from_fn(|band| Complex32::new(slot.re[band], slot.im[band]));
            }
            self.past.copy_from_slice(&low[hybrid.len()..][..REACH]);
            vectorized!(simd => match split {
                Split::Coarse => filter(simd, Split::Coarse, &low, slots, hybrid),
                Split::Fine => filter(simd, Split::Fine, &low, slots, hybrid),
            });
        }
    }
}

/// Filters up to [`LANES`] slots. Each lane runs one part's filter on that part's QMF band.
#[inline(always)]
fn filter<S: Simd>(
    simd: S,
    split: Split,
    low: &[LowBands; LANES + 2 * REACH],
    slots: &[Slot],
    hybrid: &mut [HybridSlot],
) {
    let zero = Complex::splat(simd, [0.0; 2]);
    for first in (0..split.parts()).step_by(LANES) {
        let mut inputs = [zero; LANES + 2 * REACH];
        for (qmf_band, parts) in split.borders().windows(2).enumerate() {
            let is_part: [f32; LANES] =
                std::array::from_fn(|lane| f32::from((parts[0]..parts[1]).contains(&(first + lane))));
            let is_part = lanes::load(simd, &is_part, 0);
            for (input, low) in inputs.iter_mut().zip(low) {
                *input = *input + Complex::splat(simd, [low[qmf_band].re, low[qmf_band].im]).scale(is_part);
            }
        }
        let taps = &FILTERS[split as usize];
        for (hybrid, inputs) in hybrid.iter_mut().zip(inputs.windows(TAPS)) {
            let mut sum = zero;
            for (tap, &input) in taps.iter().zip(inputs) {
                sum = sum + tap.load(simd, first) * input;
            }
            hybrid.store(first, sum);
        }
    }
    for (hybrid, slot) in hybrid.iter_mut().zip(slots) {
        hybrid.store(split.bands() / LANES * LANES, zero);
        hybrid.re[split.parts()..split.bands()].copy_from_slice(&slot.re[split.split_bands()..]);
        hybrid.im[split.parts()..split.bands()].copy_from_slice(&slot.im[split.split_bands()..]);
    }
}

#[cfg(test)]
mod tests;
