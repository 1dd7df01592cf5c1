//! Joint stereo, band by band, by its expected cost.
//!
//! Errors are always weighed where they are heard, in the left and the right channel. So an error in mid or side
//! pays in both, and cannot be unmasked by landing in the quieter one.

mod choice;
mod pair;

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::usac::Prediction;
use arrayvec::ArrayVec;

pub use self::choice::{LOWEST_INTENSITY_HZ, plan_aac, plan_usac};
pub use self::pair::Pair;
use crate::fd::spectrum::{Cell, MAX_CELLS, Spectrum};

/// The factor on the side's weight: noise that differs between the ears is heard beside a centred sound.
const SIDE_WEIGHT: f32 = 1.1;

/// How one cell of a pair is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joint {
    /// Left and right.
    Apart,
    /// A downmix, and what is left of the other signal once so many tenths of the downmix and of its MDST are
    /// taken off.
    Predicted([i8; 2]),
    /// One signal in the left channel, and its level on the right in steps of −1.5 dB.
    Intensity { position: i16, inverted: bool },
}

impl Joint {
    pub const MID_SIDE: Self = Self::Predicted([0, 0]);
}

/// Which of mid and side is the downmix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Downmix {
    #[default]
    Mid,
    Side,
}

impl Downmix {
    /// The sign of the right channel in it.
    #[inline(always)]
    fn sign(self) -> f32 {
        if self == Self::Mid { 1.0 } else { -1.0 }
    }

    /// The downmix of a left and a right line, and the other signal.
    #[inline(always)]
    pub fn split(self, left: f32, right: f32) -> [f32; 2] {
        [0.5 * (left + self.sign() * right), 0.5 * (left - self.sign() * right)]
    }
}

/// A way to predict one of mid and side from the other.
#[derive(Clone, Copy, Default)]
struct Predictor {
    downmix: Downmix,
    real: f32,
    imaginary: f32,
}

impl Predictor {
    #[inline(always)]
    fn new(downmix: Downmix, tenths: [i8; 2]) -> Self {
        let [real, imaginary] = tenths.map(|tenths| f32::from(tenths) * Prediction::STEP);
        Self { downmix, real, imaginary }
    }

    /// The weights of the downmix and the residual, from those of left and right.
    #[inline(always)]
    fn weights(self, [left, right]: [f32; 2]) -> [f32; 2] {
        // The decoder's estimate of the MDST has about half the power of the lines that it comes from.
        let turned = 0.5 * self.imaginary.powi(2) * (left + right);
        let downmix = left * (1.0 + self.real).powi(2) + right * (1.0 - self.real).powi(2) + turned;
        [downmix, SIDE_WEIGHT * (left + right)]
    }
}

/// The coding of all cells.
#[derive(Clone, Default)]
pub struct Plan {
    pub joints: ArrayVec<Joint, MAX_CELLS>,
    pub downmix: Downmix,
}

impl Plan {
    /// Turns left and right into the signals that are coded. Imaginary coefficients need the downmix's `mdst`.
    #[inline(always)]
    pub fn apply(&self, cells: &[Cell], mdst: Option<&[f32; MAX_LINES]>, spectra: &mut [Spectrum; 2]) {
        for (&cell, &joint) in cells.iter().zip(&self.joints) {
            match joint {
                Joint::Apart => {}
                Joint::Predicted(tenths) => {
                    predict(spectra, cell, Predictor::new(self.downmix, tenths), mdst.unwrap_or(&[0.0; _]));
                }
                Joint::Intensity { position, inverted } => merge(spectra, cell, position, inverted),
            }
        }
    }
}

#[inline(always)]
fn predict([first, second]: &mut [Spectrum; 2], cell: Cell, predictor: Predictor, mdst: &[f32; MAX_LINES]) {
    for run in cell.runs() {
        for quad in run {
            let [left, right] =
                [&mut first.lines, &mut second.lines].map(|lines| &mut lines.as_chunks_mut::<4>().0[quad]);
            for (line, turned) in mdst.as_chunks::<4>().0[quad].into_iter().enumerate() {
                let [downmix, other] = predictor.downmix.split(left[line], right[line]);
                (left[line], right[line]) =
                    (downmix, other - predictor.real * downmix - predictor.imaginary * turned);
            }
            let (left, right) = (first.weights[quad], second.weights[quad]);
            // Each of the two signals holds half the power of a channel.
            let cover = 0.5 * (left * first.cover[quad] + right * second.cover[quad]) / (left + right);
            [first.weights[quad], second.weights[quad]] = predictor.weights([left, right]);
            (first.cover[quad], second.cover[quad]) = (cover, cover);
        }
    }
}

/// Puts the sum of both sides into the left channel, at the level that keeps the energy of the two together.
#[inline(always)]
fn merge([first, second]: &mut [Spectrum; 2], cell: Cell, position: i16, inverted: bool) {
    let (sign, right_share) = (if inverted { -1.0 } else { 1.0 }, (-0.5 * f32::from(position)).exp2());
    let (mut wanted, mut found) = (0.0, 1e-20);
    for line in cell.line_runs().flatten() {
        let (left, right) = (first.lines[line], second.lines[line]);
        first.lines[line] = left + sign * right;
        (wanted, found) = (wanted + left * left + right * right, found + first.lines[line].powi(2));
    }
    let scale = (wanted / (1.0 + right_share) / found).sqrt();
    cell.line_runs().flatten().for_each(|line| first.lines[line] *= scale);
    cell.runs().flatten().for_each(|quad| first.weights[quad] += right_share * second.weights[quad]);
}
