//! Moves a DFT transposer along a signal.

use super::DftTransposer;
use crate::stream::{Blockwise, slide_in, slide_out};

/// A transposer with its analysis and synthesis strides.
#[derive(Clone)]
pub struct OverlapAdd {
    transposer: DftTransposer,
    hop: usize,
    ratio: usize,
    input: Vec<f32>,
    overlap: Vec<f32>,
}

impl OverlapAdd {
    /// Takes a block every `hop` samples, and places the results `ratio` times as far apart.
    pub fn new(transposer: DftTransposer, hop: usize, ratio: usize) -> Self {
        let (input, overlap) = (vec![0.0; transposer.input_length()], vec![0.0; transposer.output_length()]);
        Self { transposer, hop, ratio, input, overlap }
    }
}

impl Blockwise for OverlapAdd {
    fn hop(&self) -> usize {
        self.hop
    }

    fn ratio(&self) -> usize {
        self.ratio
    }

    fn delay(&self) -> usize {
        (self.input.len() / 2 - self.hop) * self.ratio + self.overlap.len() / 2
    }

    fn process(&mut self, input: &[f32], output: &mut [f32]) {
        slide_in(&mut self.input, input);
        self.transposer.add_block(&self.input, 0.0, &mut self.overlap);
        slide_out(&mut self.overlap, output);
    }
}
