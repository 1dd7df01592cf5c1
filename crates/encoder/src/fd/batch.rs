//! The second stage: all work on a few frames that needs their bits, but not the coding of the frames before.

use std::collections::VecDeque;
use std::sync::Arc;

use super::frame::Frame;
use super::quantise::{Contexts, Quantised, Quantiser};
use super::setup::Setup;
use super::switching::LpdAnalysers;
use crate::lpd::Scene;
use crate::workers::Stage;

/// Frames that follow each other, and room for the syntax of each of their elements.
pub struct Batch {
    pub frames: VecDeque<Frame>,
    pub quantised: Vec<Vec<Quantised>>,
    /// For each frame, its channels that take the linear-prediction core.
    pub scenes: Vec<Vec<Scene>>,
    /// What the arithmetic coder remembers before the first frame, as far as that is known.
    pub contexts: Vec<Contexts>,
}

impl Batch {
    pub fn new(setup: &Setup, length: usize, lpd_channels: usize) -> Self {
        let elements =
            || setup.elements.iter().map(|element| Quantised::new(setup.settings.syntax, element)).collect();
        Self {
            frames: VecDeque::with_capacity(length),
            quantised: (0..length).map(|_| elements()).collect(),
            scenes: (0..length).map(|_| Vec::with_capacity(lpd_channels)).collect(),
            contexts: vec![Contexts::default(); setup.elements.len()],
        }
    }
}

/// Quantises the frames of one core, and analyses those of the other. That analysis must see every batch.
pub struct Preparer {
    setup: Arc<Setup>,
    quantiser: Box<Quantiser>,
    lpd: Vec<LpdAnalysers>,
}

impl Preparer {
    pub fn new(setup: &Arc<Setup>) -> Self {
        Self {
            setup: Arc::clone(setup),
            quantiser: Quantiser::new(Arc::clone(setup)),
            lpd: setup.elements.iter().map(|element| LpdAnalysers::new(setup, element)).collect(),
        }
    }
}

impl Stage for Preparer {
    type Job = Batch;

    fn run(&mut self, batch: &mut Batch) {
        for ((frame, quantised), scenes) in
            batch.frames.iter().zip(&mut batch.quantised).zip(&mut batch.scenes)
        {
            frame.quantise(&mut self.quantiser, &mut batch.contexts, quantised);
            scenes.clear();
            for (index, element) in frame.elements.iter().enumerate().filter(|(_, one)| one.lpd.is_active()) {
                let bits = self.setup.share(index, frame.grant.bits as usize);
                self.lpd[index].analyse(&element.lpd, bits, &frame.demand, scenes);
            }
        }
    }
}
