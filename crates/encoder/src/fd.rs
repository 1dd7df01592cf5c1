//! The core encoder: PCM at the core's rate in, coded channel elements out.
//!
//! ```text
//! analysis -> look-ahead and rate control -> quantisation -> packer
//! ```
//!
//! Analysis prices every error (see `spectrum`). The rate control scales those prices, and quantisation finds the
//! coding whose bits and errors together cost least. AAC and USAC differ only in that last search.

mod analysis;
pub(crate) mod ear;
mod frame;
pub(crate) mod math;
mod packer;
mod quantise;
mod rate;
mod settings;
mod setup;
mod spectrum;
mod switching;
mod workers;

use std::collections::VecDeque;
use std::sync::Arc;

use self::analysis::{Analyser, LOOK_AHEAD, Tools};
use self::frame::Frame;
pub use self::packer::{CodedElement, CoreFrame};
use self::packer::{Job, Packer};
use self::quantise::Quantiser;
use self::rate::{Appetite, RateControl};
pub use self::settings::{CoreChoice, CoreRate, CoreSettings, Effort, ElementKind, FrameDemand, Syntax};
use self::setup::Setup;
pub use self::setup::default_bandwidth_hz;
use self::switching::{LpdChannels, Switch};
use self::workers::{Batch, Workers};

/// How far the rate control looks ahead for an average rate: long enough to span a phrase of music.
const AVERAGE_SECONDS: f32 = 6.0;
/// The most frames of one channel that wait for it, which bounds the memory at high rates and with many channels.
const MOST_WAITING: usize = 1600;
/// How far it looks ahead for a constant rate, in frames: the reservoir cannot carry bits further.
const CONSTANT_FRAMES: usize = 24;

/// How frames move from the look-ahead to the quantisers.
#[derive(Clone, Copy)]
struct Pace {
    /// Frames that the rate control wants to see.
    look_ahead: usize,
    /// Frames in a batch, and batches under way.
    batch: usize,
    depth: usize,
}

impl Pace {
    fn new(setup: &Setup) -> Self {
        let seconds =
            ((AVERAGE_SECONDS / setup.frame_seconds()) as usize).min(MOST_WAITING / setup.channels());
        match setup.settings.rate {
            // Each frame's level needs the true size of the one before.
            CoreRate::Constant(_) => Self { look_ahead: CONSTANT_FRAMES, batch: 1, depth: 1 },
            CoreRate::Average(_) => Self { look_ahead: seconds.max(8), batch: 8, depth: 4 },
            CoreRate::Quality(_) => Self { look_ahead: 8, batch: 8, depth: 4 },
        }
    }
}

/// Codes all channel elements of the core, and shares bits between them and over time.
///
/// Each [`push`](Self::push) yields one frame from [`pull`](Self::pull), some seconds later. The long window of
/// frame n spans inputs n - 1 and n, so decoding it gives input n - 1.
pub struct CoreEncoder {
    setup: Arc<Setup>,
    pace: Pace,
    tools: Tools,
    analysers: Vec<Analyser>,
    /// How many frames analysis holds back, and their demands.
    held: usize,
    demands: VecDeque<FrameDemand>,
    ahead: VecDeque<Frame>,
    rate: RateControl,
    workers: Workers,
    quantiser: Box<Quantiser>,
    /// The batch that is being packed, and how many of its frames have been.
    packing: Option<(Batch, usize)>,
    packer: Packer,
    spare_frames: Vec<Frame>,
    spare_batches: Vec<Batch>,
    finished: bool,
}

impl CoreEncoder {
    /// Prepares an encoder for settings that the caller has checked.
    pub fn new(settings: CoreSettings) -> aacord_bitstream::Result<Self> {
        let setup = Arc::new(Setup::new(settings));
        let pace = Pace::new(&setup);
        let switches: Vec<_> = setup.elements.iter().map(|element| Switch::new(&setup, element)).collect();
        let lag = switches.iter().map(Switch::lag).max().unwrap_or(0);
        let lpd = setup
            .elements
            .iter()
            .zip(&switches)
            .map(|(element, switch)| LpdChannels::new(&setup, element, switch))
            .collect();
        let analyser = |(&element, switch)| Analyser::new(&setup, element, switch, lag);
        Ok(Self {
            held: LOOK_AHEAD + lag,
            pace,
            tools: Tools::new(&setup),
            analysers: setup.elements.iter().zip(switches).map(analyser).collect(),
            demands: VecDeque::with_capacity(LOOK_AHEAD + lag + 1),
            ahead: VecDeque::with_capacity(pace.look_ahead + pace.batch),
            rate: RateControl::new(&setup),
            workers: Workers::new(&setup, pace.depth),
            quantiser: Quantiser::new(Arc::clone(&setup)),
            packing: None,
            packer: Packer::new(&setup, lpd),
            spare_frames: Vec::with_capacity(pace.look_ahead + pace.batch * (pace.depth + 1)),
            spare_batches: Vec::with_capacity(pace.depth + 1),
            finished: false,
            setup,
        })
    }

    /// Takes one frame of each channel.
    pub fn push(&mut self, channels: &[&[f32]], demand: FrameDemand) {
        self.listen(channels);
        self.demands.push_back(demand);
        if self.demands.len() > self.held {
            self.settle();
        }
    }

    /// Marks the end of the stream, after which [`pull`](Self::pull) gives all frames that are left.
    pub fn finish(&mut self) {
        let silence = vec![0.0; self.setup.frame_length()];
        let channels = vec![&silence[..]; self.setup.channels()];
        for missing in (0..self.held).rev() {
            self.listen(&channels);
            if self.demands.len() > missing {
                self.settle();
            }
        }
        self.finished = true;
    }

    fn listen(&mut self, mut channels: &[&[f32]]) {
        for (analyser, element) in self.analysers.iter_mut().zip(&self.setup.elements) {
            let own;
            (own, channels) = channels.split_at(element.channels());
            analyser.push(&self.setup, &mut self.tools, own);
        }
    }

    /// Moves the oldest frame that analysis holds into the look-ahead.
    fn settle(&mut self) {
        let mut frame = self.spare_frames.pop().unwrap_or_else(|| Frame::new(&self.setup));
        (frame.demand, frame.appetite) = (self.demands.pop_front().unwrap_or_default(), Appetite::default());
        for (index, (analyser, settled)) in self.analysers.iter_mut().zip(&mut frame.elements).enumerate() {
            analyser.settle(&self.setup, &mut self.tools, self.rate.outlook(), settled);
            // A block is warped by the contours of the two frames before it, which a pre-roll does not carry.
            let before_start = self.demands.iter().take(2).any(|demand| demand.independent);
            analyser.warp(&self.setup, before_start, &mut settled.analysis);
            frame.appetite.add(&settled.analysis, self.setup.elements[index].channels());
        }
        self.rate.admit(&frame);
        self.ahead.push_back(frame);
    }

    /// The next coded frame, if the look-ahead has passed it.
    pub fn pull(&mut self) -> Option<&CoreFrame> {
        if let Some((batch, _)) = self.packing.take_if(|(batch, _)| batch.frames.is_empty()) {
            self.spare_batches.push(batch);
        }
        if self.packing.is_none() {
            self.dispatch();
            if self.workers.busy() < self.pace.depth && !self.finished {
                return None;
            }
            self.packing = Some((self.workers.receive(&self.setup, &mut self.quantiser)?, 0));
        }
        let (batch, packed) = self.packing.as_mut()?;
        let mut frame = batch.frames.pop_front()?;
        let limit = self.rate.limit(&frame.demand);
        let (quantised, contexts) = (&mut batch.quantised[*packed], &mut batch.contexts);
        let job = Job {
            setup: &self.setup,
            quantiser: &mut self.quantiser,
            frame: &mut frame,
            quantised,
            contexts,
        };
        self.packer.pack(job, limit);
        self.rate.settle(&frame, self.packer.output.bits());
        self.spare_frames.push(frame);
        *packed += 1;
        Some(&self.packer.output)
    }

    /// Sends off the batches that the look-ahead has passed.
    fn dispatch(&mut self) {
        let needed = if self.finished { 1 } else { self.pace.look_ahead };
        while self.workers.busy() < self.pace.depth && self.ahead.len() >= needed {
            let mut batch =
                self.spare_batches.pop().unwrap_or_else(|| Batch::new(&self.setup, self.pace.batch));
            // Few frames are under way while their predictions are untried, and when few are left to make up for them.
            let settled =
                (self.workers.sent() / 2).min(if self.finished { self.ahead.len() / 16 } else { usize::MAX });
            let count = settled.clamp(1, self.pace.batch);
            self.rate.grant(&mut self.ahead, count);
            batch.frames.extend(self.ahead.drain(..count));
            if self.workers.busy() == 0 {
                self.packer.recall(&mut batch.contexts);
            } else {
                batch.contexts.fill([None, None]);
            }
            self.workers.send(batch);
        }
    }
}
