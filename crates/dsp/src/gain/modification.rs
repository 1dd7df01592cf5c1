//! What is done to the lines of one frame.

use std::ops::Range;

/// A gain and a source for each line of a frame: `Y(k) = g(k)·X(P(k))`.
#[derive(Clone, Debug, PartialEq)]
pub struct Modification {
    gains: Vec<f32>,
    sources: Vec<u32>,
}

impl Modification {
    /// Leaves a frame of `lines` lines as it is.
    pub fn identity(lines: usize) -> Self {
        Self { gains: vec![1.0; lines], sources: (0..lines as u32).collect() }
    }

    /// The gain of each line, to be set band by band or line by line.
    pub fn gains_mut(&mut self) -> &mut [f32] {
        &mut self.gains
    }

    /// Fills the lines of `band` from those that start at `source`. Its own start as the source ends a patch.
    pub fn patch(&mut self, band: Range<usize>, source: usize) {
        assert!(source + band.len() <= self.sources.len(), "the patch's source lies outside the frame");
        self.sources[band].iter_mut().zip(source as u32..).for_each(|(to, from)| *to = from);
    }

    /// Modifies one block. If that is one of several short ones in the frame, each of its lines is treated like the
    /// lowest of the long lines that it spans.
    pub fn apply(&self, block: &[f32], out: &mut [f32]) {
        out.iter_mut().zip(self.applied(block)).for_each(|(to, line)| *to = line);
    }

    pub(super) fn applied(&self, block: &[f32]) -> impl Iterator<Item = f32> {
        let shift = (self.gains.len() / block.len()).ilog2();
        let line = move |line: usize| self.gains[line] * block[self.sources[line] as usize >> shift];
        (0..block.len()).map(move |index| line(index << shift))
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.gains.copy_from_slice(&other.gains);
        self.sources.copy_from_slice(&other.sources);
    }
}
