//! The general DFT transposer: one analysis, and any number of syntheses that each add up their orders.

use std::ops::Range;

use super::patch::{Patch, Source, Spectrum};
use crate::fft::{Complex, RealFft};
use crate::simd::Simd;
use crate::vectorized;

/// A window in the middle of a longer transform.
///
/// Phase multiplication moves a pulse T times as far from the middle. The padding gives it room, so that it does
/// not wrap round into the window as an echo.
#[derive(Clone, Debug)]
pub struct Framing {
    /// The window, of even length.
    pub window: Vec<f32>,
    /// The size of the transform: even, and at least the window's length.
    pub size: usize,
    /// The number that the transform's first bin has in a [`Patch`]. It is above zero for a signal that holds one
    /// band of a wider one.
    pub first_bin: usize,
}

impl Framing {
    /// The numbers of its bins.
    pub fn bins(&self) -> Range<usize> {
        self.first_bin..self.first_bin + self.size / 2 + 1
    }
}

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
        self.analysis.analyse(input, &mut self.source.bins);
        for (synthesis, patches) in &mut self.branches {
            let bins = synthesis.framing.bins();
            self.target.re[bins.clone()].fill(0.0);
            self.target.im[bins].fill(0.0);
            for patch in patches.iter() {
                patch.add(simd, &mut self.source, pitch, &mut self.target);
            }
            synthesis.synthesise(&self.target, &mut output[middle - synthesis.framing.window.len() / 2..]);
        }
    }
}

/// A real DFT whose time zero is the middle of the window.
#[derive(Clone)]
struct Transform {
    framing: Framing,
    fft: RealFft,
    samples: Vec<f32>,
    bins: Vec<Complex>,
}

impl Transform {
    fn new(framing: Framing) -> Self {
        let fft = RealFft::new(framing.size);
        Self { samples: vec![0.0; framing.size], bins: vec![Complex::ZERO; fft.bins()], fft, framing }
    }

    #[inline(always)]
    fn analyse(&mut self, input: &[f32], spectrum: &mut Spectrum) {
        let (half, size) = (self.framing.window.len() / 2, self.framing.size);
        self.samples[half..size - half].fill(0.0);
        for (from, to) in [(0, size - half), (half, 0)] {
            let windowed = input[from..][..half].iter().zip(&self.framing.window[from..]);
            for (sample, (input, weight)) in self.samples[to..].iter_mut().zip(windowed) {
                *sample = input * weight;
            }
        }
        self.fft.forward(&mut self.samples, &mut self.bins);
        let parts = spectrum.re[self.framing.bins()].iter_mut().zip(&mut spectrum.im[self.framing.bins()]);
        for ((re, im), bin) in parts.zip(&self.bins) {
            (*re, *im) = (bin.re, bin.im);
        }
    }

    #[inline(always)]
    fn synthesise(&mut self, spectrum: &Spectrum, output: &mut [f32]) {
        let parts = spectrum.re[self.framing.bins()].iter().zip(&spectrum.im[self.framing.bins()]);
        for (bin, (re, im)) in self.bins.iter_mut().zip(parts) {
            *bin = Complex::new(*re, *im);
        }
        self.fft.inverse(&mut self.bins, &mut self.samples);
        let (half, size) = (self.framing.window.len() / 2, self.framing.size);
        for (to, from) in [(0, size - half), (half, 0)] {
            let windowed = self.samples[from..].iter().zip(&self.framing.window[to..]);
            for (output, (sample, weight)) in output[to..][..half].iter_mut().zip(windowed) {
                *output += sample * weight;
            }
        }
    }
}
