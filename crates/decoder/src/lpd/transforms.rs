//! The transforms and windows of one frame length.

use aacord_bitstream::lpd::{Layout, fac_length};
use aacord_dsp::lpc::ResponseGrid;
use aacord_dsp::mdct::Dct4;
use aacord_dsp::window::sine_slope;

/// Plans and tables, which hold no state between calls.
#[derive(Clone)]
pub struct Transforms {
    /// For the shortest correction, and each twice as long up to a whole frame.
    dcts: [Dct4; 5],
    /// Beside eight short windows, and everywhere else.
    slopes: [Vec<f32>; 2],
    pub(super) grid: ResponseGrid,
    /// The bands of TCX's envelope.
    pub(super) bands: usize,
    /// How far a TCX window reaches beyond its borders.
    pub(super) overlap: usize,
}

impl Transforms {
    /// Plans for a layout.
    pub fn new(layout: &Layout) -> Self {
        let (shortest, bands) = (fac_length(layout.frame_length, true), layout.frame_length / 16);
        Self {
            dcts: std::array::from_fn(|doublings| Dct4::new(shortest << doublings)),
            slopes: [2 * shortest, 4 * shortest].map(sine_slope),
            grid: ResponseGrid::new(bands),
            bands,
            overlap: layout.overlap(),
        }
    }

    /// The orthonormal DCT-IV of a block or a correction, times `gain`. It is its own inverse.
    pub fn dct(&mut self, samples: &mut [f32], gain: f32) {
        let doublings = (samples.len() / self.dcts[0].length()).ilog2();
        self.dcts[doublings as usize].transform(samples, gain * (2.0 / samples.len() as f32).sqrt());
    }

    /// For each distance from a border, the weight of a block on its own side and on the other.
    pub fn window(&self, overlap: usize) -> impl Iterator<Item = (f32, f32)> {
        let (outside, inside) = self.slopes[usize::from(overlap == self.overlap)].split_at(overlap);
        inside.iter().copied().zip(outside.iter().rev().copied())
    }
}
