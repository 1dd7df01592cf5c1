//! The second stage: quantisation of a few frames, which depends on nothing outside them.

use std::collections::VecDeque;

use super::frame::Frame;
use super::quantise::{Contexts, Quantised, Quantiser};
use super::setup::Setup;
use crate::workers::Stage;

/// Frames that follow each other, and room for the syntax of each of their elements.
pub struct Batch {
    pub frames: VecDeque<Frame>,
    pub quantised: Vec<Vec<Quantised>>,
    /// What the arithmetic coder remembers before the first frame, as far as that is known.
    pub contexts: Vec<Contexts>,
}

impl Batch {
    pub fn new(setup: &Setup, length: usize) -> Self {
        let elements =
            || setup.elements.iter().map(|element| Quantised::new(setup.settings.syntax, element)).collect();
        Self {
            frames: VecDeque::with_capacity(length),
            quantised: (0..length).map(|_| elements()).collect(),
            contexts: vec![Contexts::default(); setup.elements.len()],
        }
    }
}

impl Stage for Box<Quantiser> {
    type Job = Batch;
    const NAME: &str = "aacord-quantise";

    fn run(&mut self, batch: &mut Batch) {
        for (frame, quantised) in batch.frames.iter().zip(&mut batch.quantised) {
            frame.quantise(self, &mut batch.contexts, quantised);
        }
    }
}
