//! From samples to samples: an MDCT, a modification for each frame, and the synthesis that cures the aliasing.

use super::{Method, Modification, ModifiedSynthesis};
use crate::mdct::Mdct;
use crate::stream::{Blockwise, slide_in};
use crate::window::sine_slope;

/// Decides what happens to each frame.
pub trait Modifier: Send {
    /// Changes the last frame's modification into this one's. The first frame is centred on the first sample.
    fn modify(&mut self, lines: &[f32], modification: &mut Modification);
}

/// A time-varying filter in the MDCT domain, with sine windows.
pub struct Filter<M> {
    modifier: M,
    mdct: Mdct,
    slope: Vec<f32>,
    samples: Vec<f32>,
    lines: Vec<f32>,
    modification: Modification,
    synthesis: ModifiedSynthesis,
}

impl<M: Modifier> Filter<M> {
    /// For frames of an even number of `lines`.
    pub fn new(lines: usize, method: Method, modifier: M) -> Self {
        let slope = sine_slope(lines);
        Self {
            modifier,
            mdct: Mdct::new(lines),
            samples: vec![0.0; 2 * lines],
            lines: vec![0.0; lines],
            modification: Modification::identity(lines),
            synthesis: ModifiedSynthesis::new(&slope, method),
            slope,
        }
    }

    /// The input that the last output stands for.
    pub fn delayed_input(&self) -> &[f32] {
        &self.samples[..self.lines.len()]
    }
}

impl<M: Modifier> Blockwise for Filter<M> {
    fn hop(&self) -> usize {
        self.lines.len()
    }

    fn delay(&self) -> usize {
        self.lines.len()
    }

    fn process(&mut self, input: &[f32], output: &mut [f32]) {
        slide_in(&mut self.samples, input);
        self.mdct.forward(&self.samples, &self.slope, &self.slope, &mut self.lines);
        self.modifier.modify(&self.lines, &mut self.modification);
        self.synthesis.process(&self.lines, &self.modification, output);
    }
}
