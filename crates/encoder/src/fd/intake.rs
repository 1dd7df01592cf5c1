//! The first stage: inputs of all channels in, analysed frames out.

use std::collections::VecDeque;
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::FrameDemand;
use super::analysis::{Analyser, LOOK_AHEAD, Tools};
use super::frame::Frame;
use super::rate::Appetite;
use super::setup::Setup;
use super::switching::Switch;
use crate::workers::Stage;

/// Inputs that are handed over together.
pub const INTAKE_LENGTH: usize = 4;

/// A few inputs, and the frames that analysis settles on seeing them.
#[derive(Default)]
pub struct Intake {
    /// Input by input, then channel by channel.
    pub samples: Vec<f32>,
    pub demands: ArrayVec<FrameDemand, INTAKE_LENGTH>,
    /// The gain that the rate control expects.
    pub gain: f32,
    /// Whether the stream ends here.
    pub is_last: bool,
    /// Frames to use again, and those that are settled.
    pub spare: Vec<Frame>,
    pub settled: Vec<Frame>,
}

/// The analysers of all elements.
pub struct Listener {
    setup: Arc<Setup>,
    tools: Tools,
    analysers: Vec<Analyser>,
    /// How many frames they hold back, and the demands of those.
    held: usize,
    demands: VecDeque<FrameDemand>,
}

impl Listener {
    pub fn new(setup: &Arc<Setup>) -> Self {
        let switches: Vec<_> = setup.elements.iter().map(|element| Switch::new(setup, element)).collect();
        let lag = switches.iter().map(Switch::lag).max().unwrap_or(0);
        let analyser = |(&element, switch)| Analyser::new(setup, element, switch, lag);
        Self {
            setup: Arc::clone(setup),
            tools: Tools::new(setup),
            analysers: setup.elements.iter().zip(switches).map(analyser).collect(),
            held: LOOK_AHEAD + lag,
            demands: VecDeque::with_capacity(LOOK_AHEAD + lag + 1),
        }
    }

    fn listen(&mut self, input: &[f32]) {
        let mut channels = input.chunks_exact(self.setup.frame_length());
        for (analyser, element) in self.analysers.iter_mut().zip(&self.setup.elements) {
            let own: ArrayVec<_, 2> = channels.by_ref().take(element.channels()).collect();
            analyser.push(&self.setup, &mut self.tools, &own);
        }
    }

    /// Settles the oldest frame that is held.
    fn settle(&mut self, gain: f32, spare: Option<Frame>) -> Frame {
        let mut frame = spare.unwrap_or_else(|| Frame::new(&self.setup));
        (frame.demand, frame.appetite) = (self.demands.pop_front().unwrap_or_default(), Appetite::default());
        for (index, (analyser, settled)) in self.analysers.iter_mut().zip(&mut frame.elements).enumerate() {
            analyser.settle(&self.setup, &mut self.tools, gain, settled);
            // A block is warped by the contours of the two frames before it, which a pre-roll does not carry.
            let before_start = self.demands.iter().take(2).any(|demand| demand.independent);
            analyser.warp(&self.setup, before_start, &mut settled.analysis);
            frame.appetite.add(&settled.analysis, self.setup.elements[index].channels());
        }
        frame
    }
}

impl Stage for Listener {
    type Job = Intake;

    fn run(&mut self, intake: &mut Intake) {
        let length = self.setup.channels() * self.setup.frame_length();
        for (input, demand) in intake.samples.chunks_exact(length).zip(intake.demands.take()) {
            self.listen(input);
            self.demands.push_back(demand);
            if self.demands.len() > self.held {
                intake.settled.push(self.settle(intake.gain, intake.spare.pop()));
            }
        }
        intake.samples.clear();
        if intake.is_last {
            let silence = vec![0.0; length];
            for missing in (0..self.held).rev() {
                self.listen(&silence);
                if self.demands.len() > missing {
                    intake.settled.push(self.settle(intake.gain, intake.spare.pop()));
                }
            }
        }
    }
}
