//! The time-warped MDCT: an MDCT of a signal that is resampled so that its pitch stands still.
//!
//! A block looks at three frames of time and has its borders at both ends of the middle one. So the output comes
//! half a frame later than that of the plain MDCT. Each block brings the contour for the third frame.

mod contour;
mod interpolator;
mod slopes;
#[cfg(test)]
mod tests;

use self::contour::Contour;
pub use self::contour::NODES;
use self::interpolator::{Interpolator, REACH};
pub use self::slopes::Edge;
use self::slopes::Slopes;
use crate::mdct::Mdct;

const SHORT_BLOCKS: usize = 8;

/// The windows and the warp of one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WarpedFrame {
    /// The left border.
    pub left: Edge,
    /// The right border. Short blocks also use its shape between each other.
    pub right: Edge,
    /// Whether there are eight short blocks, which need two short edges.
    pub eight_short: bool,
    /// The factor by which the pitch rises in each part of the third frame, from 0.98 to 1.023.
    pub ratios: [f32; NODES],
}

/// One channel's transform, in either direction. It must see every frame in turn.
#[derive(Clone)]
pub struct WarpedMdct {
    long: Mdct,
    short: Mdct,
    contour: Contour,
    slopes: Slopes,
    interpolator: Interpolator,
    /// The whole window in warped time, with room for the interpolator on both sides.
    warped: Vec<f32>,
    /// One block before it is overlapped.
    block: Vec<f32>,
    /// Three frames of output, of which the first is complete after each block.
    sum: Vec<f32>,
}

impl WarpedMdct {
    /// Prepares for frames of `lines` lines, a multiple of 64.
    pub fn new(lines: usize) -> Self {
        Self {
            long: Mdct::new(lines),
            short: Mdct::new(lines / SHORT_BLOCKS),
            contour: Contour::new(lines),
            slopes: Slopes::new(lines),
            interpolator: Interpolator::new(),
            warped: vec![0.0; 2 * lines + 4 * REACH],
            block: vec![0.0; 2 * lines],
            sum: vec![0.0; 3 * lines],
        }
    }

    /// Forgets the contour and the signal so far.
    pub fn reset(&mut self) {
        self.contour.reset();
        self.sum.fill(0.0);
    }

    /// Transforms three frames of samples into one frame of lines.
    pub fn forward(&mut self, frame: &WarpedFrame, samples: &[f32], spectrum: &mut [f32]) {
        let lines = self.advance(frame);
        let warped = &mut self.warped[2 * REACH..][..2 * lines];
        self.interpolator.sample(samples, &self.contour.positions()[REACH..], warped);
        let mdct = if frame.eight_short { &mut self.short } else { &mut self.long };
        let length = mdct.lines();
        for (index, block) in spectrum[..lines].chunks_exact_mut(length).enumerate() {
            let [left, right] = self.slopes.of_block(index, lines / length);
            mdct.forward(&warped[(lines - length) / 2 + index * length..], left, right, block);
        }
    }

    /// Takes one frame of lines, and gives the first of the three frames of samples that they belong to.
    pub fn inverse(&mut self, frame: &WarpedFrame, spectrum: &[f32], out: &mut [f32]) {
        let lines = self.advance(frame);
        self.warped.fill(0.0);
        let mdct = if frame.eight_short { &mut self.short } else { &mut self.long };
        let length = mdct.lines();
        for (index, block) in spectrum[..lines].chunks_exact(length).enumerate() {
            let [left, right] = self.slopes.of_block(index, lines / length);
            mdct.inverse(block, left, right, &mut self.block);
            let warped = &mut self.warped[2 * REACH + (lines - length) / 2 + index * length..];
            warped.iter_mut().zip(&self.block[..2 * length]).for_each(|(to, sample)| *to += sample);
        }
        self.interpolator.add_evenly_spaced(&self.warped, self.contour.positions(), &mut self.sum);
        out[..lines].copy_from_slice(&self.sum[..lines]);
        self.sum.copy_within(lines.., 0);
        self.sum[2 * lines..].fill(0.0);
    }

    /// Moves the contour on by a frame that is not transformed.
    pub fn skip(&mut self, frame: &WarpedFrame) {
        self.contour.advance(&frame.ratios);
    }

    fn advance(&mut self, frame: &WarpedFrame) -> usize {
        let overlaps = self.contour.advance(&frame.ratios);
        self.slopes.fit([frame.left, frame.right], overlaps);
        self.long.lines()
    }
}
