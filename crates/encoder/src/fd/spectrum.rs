//! A spectrum with the price of its errors: what analysis hands to quantisation.
//!
//! All decisions minimise one cost, in bits: the bits spent, plus each squared error times its weight, times the
//! gain that the rate control sets. Weights are held for each *quad* of four lines, as all bands are whole quads.

use std::ops::Range;

use aacord_bitstream::bands::Bands;
use aacord_bitstream::fd::{MAX_LINES, Tns, WindowInfo, WindowShape};
use aacord_bitstream::usac::Warp;

use crate::math::{log2, sum};

/// Quads in the longest frame.
pub const MAX_QUADS: usize = MAX_LINES / 4;

/// The most cells in a frame: 15 bands in each of 8 groups.
pub const MAX_CELLS: usize = 120;

/// One value for each quad, window by window.
pub type PerQuad = [f32; MAX_QUADS];

/// One channel's lines, and how the ear takes errors in them.
#[derive(Clone)]
pub struct Spectrum {
    /// The lines, window by window, and zero above the bandwidth.
    pub lines: [f32; MAX_LINES],
    /// The cost of a unit of squared error, at a gain of 1.
    pub weights: PerQuad,
    /// The power for each line of other sound, which hides a wrong level here.
    pub cover: PerQuad,
}

impl Default for Spectrum {
    fn default() -> Self {
        Self { lines: [0.0; MAX_LINES], weights: [0.0; MAX_QUADS], cover: [0.0; MAX_QUADS] }
    }
}

impl Spectrum {
    /// The lines by quad.
    #[inline(always)]
    pub fn quads(&self) -> &[[f32; 4]] {
        self.lines.as_chunks().0
    }

    /// The mean square of each quad.
    #[inline(always)]
    pub fn powers(&self) -> PerQuad {
        products(&self.lines, &self.lines)
    }
}

/// For each quad, the mean product of the lines of two spectra.
#[inline(always)]
pub fn products(a: &[f32; MAX_LINES], b: &[f32; MAX_LINES]) -> PerQuad {
    let mut products = [0.0; MAX_QUADS];
    for ((product, a), b) in products.iter_mut().zip(a.as_chunks::<4>().0).zip(b.as_chunks::<4>().0) {
        *product = 0.25 * ((a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]));
    }
    products
}

/// One frame of one element, transformed and weighted.
#[derive(Clone, Default)]
pub struct Analysis {
    /// The windows, which both channels of a pair share. The number of coded bands is left to quantisation.
    pub window: WindowInfo,
    /// The curve of the left slope.
    pub shape_before: WindowShape,
    /// The filter that has been applied to every channel.
    pub tns: Tns,
    /// The contour of the time-warped MDCT, which both channels share too.
    pub warp: Warp,
    /// Left and right. The second has meaning only in a pair.
    pub spectra: [Spectrum; 2],
}

impl Analysis {
    /// Each quad's weighted power, as left and right or as mid and side, whichever is cheaper.
    #[inline(always)]
    pub fn audibility(&self, channels: usize) -> [PerQuad; 2] {
        let [left, right] = &self.spectra;
        let mut first = left.powers();
        if channels == 1 {
            first.iter_mut().zip(&left.weights).for_each(|(power, weight)| *power *= weight);
            return [first, [0.0; MAX_QUADS]];
        }
        let (mut second, cross) = (right.powers(), products(&left.lines, &right.lines));
        for quad in 0..MAX_QUADS {
            let (mean, weights) =
                (0.5 * (first[quad] + second[quad]), (left.weights[quad], right.weights[quad]));
            let apart = (first[quad] * weights.0, second[quad] * weights.1);
            let weight = 0.5 * (weights.0 + weights.1);
            let joint = ((mean + cross[quad]).abs() * weight, (mean - cross[quad]).abs() * weight);
            (first[quad], second[quad]) = if joint.0 * joint.1 < apart.0 * apart.1 { joint } else { apart };
        }
        [first, second]
    }

    /// What the best coding of the lines will cost, in bits and errors together.
    #[inline(always)]
    pub fn cost(&self, channels: usize, gain: f32) -> f32 {
        let mut total = 0.0;
        for quads in &mut self.audibility(channels)[..channels] {
            quads.iter_mut().for_each(|quad| *quad = quad_cost(*quad * gain));
            total += sum(quads);
        }
        total
    }
}

/// The cost of four Gaussian lines whose weighted power is `audibility`. When they are faint it is the error of
/// dropping them, and when they are strong it grows by half a bit a line for each 3 dB.
#[inline(always)]
pub fn quad_cost(audibility: f32) -> f32 {
    2.0 * log2(1.0 + 2.0 * std::f32::consts::LN_2 * audibility)
}

/// The lines that share a scale factor: one band in all windows of one group.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    /// The group and the band.
    pub at: (usize, usize),
    /// The number of windows.
    pub windows: usize,
    /// Quads in each window, without those above the bandwidth.
    pub width: usize,
    first_quad: usize,
    stride: usize,
}

impl Cell {
    /// The cells that start below line `limit` of their windows, in the order of the stream.
    #[inline(always)]
    pub fn all(window: &WindowInfo, bands: &Bands, limit: usize) -> impl Iterator<Item = Self> {
        let (count, stride) = (bands_below(bands, limit), bands.lines() / 4);
        window.groups().enumerate().flat_map(move |(group, windows)| {
            bands.ranges(count).enumerate().map(move |(band, lines)| Self {
                at: (group, band),
                windows: windows.len(),
                width: (lines.end.min(limit) - lines.start) / 4,
                first_quad: windows.start * stride + lines.start / 4,
                stride,
            })
        })
    }

    /// The quads of each window.
    #[inline(always)]
    pub fn runs(self) -> impl Iterator<Item = Range<usize>> {
        (0..self.windows).map(move |window| {
            let first = self.first_quad + window * self.stride;
            first..first + self.width
        })
    }

    /// The lines of each window.
    #[inline(always)]
    pub fn line_runs(self) -> impl Iterator<Item = Range<usize>> {
        self.runs().map(|run| 4 * run.start..4 * run.end)
    }

    /// The number of lines.
    #[inline(always)]
    pub fn lines(self) -> f32 {
        (4 * self.width * self.windows) as f32
    }
}

/// How many bands start below line `limit`.
pub fn bands_below(bands: &Bands, limit: usize) -> usize {
    bands.ranges(bands.count()).take_while(|lines| lines.start < limit).count()
}
