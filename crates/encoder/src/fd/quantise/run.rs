//! One band of one window at its chosen step, and the values that its lines may take.

use std::ops::Range;
use std::sync::LazyLock;

use aacord_bitstream::fd::{MAX_LINES, MAX_QUANTISED};
use arrayvec::ArrayVec;

use super::band::{Band, Level, Measured, step, steps_per_unit};
use crate::fd::spectrum::Spectrum;
use crate::math::nearest;

/// A line that is less than this far above a step is always rounded down.
const LEAST_OPEN_FRACTION: f32 = 0.49;
/// A line that is more than this far above a step is always rounded up.
const MOST_OPEN_FRACTION: f32 = 0.9;

/// What a bit counts for in the choice of a line. The steps are coarser than the weights ask, and this matches them.
pub const BIT_WEIGHT: f32 = 1.2;

/// No band is wider.
const MAX_RUN: usize = 128;

/// The decoded size of each magnitude, in steps.
pub fn expansions() -> &'static [f32; MAX_QUANTISED as usize + 1] {
    static SIZES: LazyLock<[f32; MAX_QUANTISED as usize + 1]> =
        LazyLock::new(|| std::array::from_fn(|magnitude| (magnitude as f32).powf(4.0 / 3.0)));
    &SIZES
}

/// One value that a line may take.
#[derive(Clone, Copy)]
pub struct Choice {
    pub magnitude: u16,
    /// The cost of its error.
    pub error: f32,
    /// The energy that it adds to that of the line as it was rounded.
    pub energy: f32,
}

pub struct Run<'a> {
    spectrum: &'a Spectrum,
    measured: &'a Measured,
    expansions: &'static [f32; MAX_QUANTISED as usize + 1],
    pub lines: Range<usize>,
    /// The level that the lines should keep.
    pub level: Level,
    scale: f32,
    step: f32,
    /// The energy that the decoder gives a zero.
    noise: f32,
}

impl<'a> Run<'a> {
    #[inline(always)]
    pub fn new(
        spectrum: &'a Spectrum,
        measured: &'a Measured,
        band: &Band,
        lines: Range<usize>,
        scale_factor: i16,
    ) -> Self {
        let level = if band.cell.windows == 1 {
            band.level
        } else {
            let energy = spectrum.lines[lines.clone()].iter().map(|line| line * line).sum();
            let cover: f32 = spectrum.cover[lines.start / 4..lines.end / 4].iter().sum();
            Level::new(energy, 4.0 * cover, band.level.weight)
        };
        let (scale, step) = (steps_per_unit(scale_factor.into()), step(scale_factor.into()));
        Self { spectrum, measured, expansions: expansions(), lines, level, scale, step, noise: 0.0 }
    }

    /// The run when the decoder fills its zeros with noise of so many steps.
    #[inline(always)]
    pub fn filled(self, amplitude: f32) -> Self {
        Self { noise: (amplitude * self.step).powi(2), ..self }
    }

    #[inline(always)]
    fn decoded(&self, magnitude: u16) -> f32 {
        self.step * self.expansions[usize::from(magnitude) % self.expansions.len()]
    }

    #[inline(always)]
    fn line_energy(&self, magnitude: u16) -> f32 {
        self.decoded(magnitude).powi(2).max(self.noise)
    }

    /// The energy that the decoder makes of the run.
    #[inline(always)]
    pub fn energy(&self, quantised: &[i16; MAX_LINES]) -> f32 {
        quantised[self.lines.clone()].iter().map(|line| self.line_energy(line.unsigned_abs())).sum()
    }

    /// Whether a line is close to neither of the steps around it. Otherwise rounding has found its value.
    #[inline(always)]
    fn is_open(&self, line: usize) -> bool {
        let exact = self.measured.companded[line] * self.scale;
        let fraction = exact - nearest(exact - 0.5) as f32;
        (LEAST_OPEN_FRACTION..MOST_OPEN_FRACTION).contains(&fraction) & (exact < f32::from(MAX_QUANTISED))
    }

    /// The lines that may take either of two steps. They are found without a branch, which would be mispredicted.
    #[inline(always)]
    pub fn open_lines(&self) -> impl Iterator<Item = usize> + use<> {
        let (mut lines, mut count) = ([0; MAX_RUN], 0);
        for line in self.lines.clone() {
            lines[count % MAX_RUN] = line as u16;
            count += usize::from(self.is_open(line));
        }
        (0..count).map(move |index| lines[index % MAX_RUN].into())
    }

    /// The two steps around a line.
    #[inline(always)]
    pub fn steps_around(&self, line: usize, rounded: i16) -> [Choice; 2] {
        let below = (self.measured.companded[line] * self.scale) as u16;
        let (weight, size) =
            (self.measured.gain * self.spectrum.weights[line / 4], self.spectrum.lines[line].abs());
        let choice = |magnitude: u16| Choice {
            magnitude,
            error: weight * (self.decoded(magnitude) - size).powi(2),
            energy: self.line_energy(magnitude) - self.line_energy(rounded.unsigned_abs()),
        };
        [choice(below), choice(below + 1)]
    }

    /// The one or two values that a line may take.
    #[inline(always)]
    pub fn choices(&self, line: usize, rounded: i16) -> ArrayVec<Choice, 2> {
        let settled = Choice { magnitude: rounded.unsigned_abs(), error: 0.0, energy: 0.0 };
        if self.is_open(line) {
            self.steps_around(line, rounded).into()
        } else {
            [settled].into_iter().collect()
        }
    }
}

/// A magnitude with the sign of the true line.
#[inline(always)]
pub fn signed(magnitude: u16, exact: f32) -> i16 {
    if exact < 0.0 { -magnitude.cast_signed() } else { magnitude.cast_signed() }
}
