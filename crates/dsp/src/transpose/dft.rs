//! The general DFT transposer: one analysis, and any number of syntheses that each add up their orders.

use super::patch::{Patch, Source};
use super::transform::{Framing, Spectrum, Transform};
use crate::simd::Simd;
use crate::vectorized;

/// One synthesis and the orders that feed it. A transform that is smaller than the analysis drops the upper bins,
/// which decimates. The window carries all scaling.
#[derive(Clone, Debug)]
pub struct Branch {
    /// The synthesis window and transform.
    pub framing: Framing,
    /// The orders, within the framing's bins.
    pub patches: Vec<Patch>,
}

/// Transposes one block at a time, and keeps nothing between blocks.
#[derive(Clone)]
pub struct DftTransposer {
    analysis: Transform,
    source: Source,
    target: Spectrum,
    branches: Vec<(Transform, Vec<Patch>)>,
}

impl DftTransposer {
    /// Plans the transforms, for one branch or more.
    pub fn new(analysis: Framing, branches: Vec<Branch>) -> Self {
        let read = branches.iter().flat_map(|branch| &branch.patches).map(Patch::source_end).max();
        let written = branches.iter().map(|branch| branch.framing.bins().end).max();
        Self {
            source: Source::new(analysis.bins(), read.unwrap_or_default()),
            target: Spectrum::new(written.unwrap_or_default()),
            analysis: Transform::new(analysis),
            branches: branches
                .into_iter()
                .map(|branch| (Transform::new(branch.framing), branch.patches))
                .collect(),
        }
    }

    /// The samples that a block takes.
    pub fn input_length(&self) -> usize {
        self.analysis.framing.window.len()
    }

    /// The samples that a block adds to: the length of the longest synthesis window.
    pub fn output_length(&self) -> usize {
        self.branches.iter().map(|(synthesis, _)| synthesis.framing.window.len()).max().unwrap_or_default()
    }

    /// Adds the transposed start of `input` to the start of `output`. A `pitch` of one bin or more asks for cross
    /// products.
    pub fn add_block(&mut self, input: &[f32], pitch: f64, output: &mut [f32]) {
        vectorized!(simd => self.add_block_with(simd, input, pitch, output));
    }

    #[inline(always)]
    pub(super) fn add_block_with<S: Simd>(&mut self, simd: S, input: &[f32], pitch: f64, output: &mut [f32]) {
        // A pulse in the middle of the block stays there at any order, so windows of all lengths align by it.
        let middle = self.output_length() / 2;
        self.analysis.analyse(simd, input, &mut self.source.bins);
        for (synthesis, patches) in &mut self.branches {
            let bins = synthesis.framing.bins();
            self.target.re[bins.clone()].fill(0.0);
            self.target.im[bins].fill(0.0);
            for patch in patches.iter() {
                patch.add(simd, &mut self.source, pitch, &mut self.target);
            }
            synthesis.synthesise(
                simd,
                &self.target,
                &mut output[middle - synthesis.framing.window.len() / 2..],
            );
        }
    }
}
