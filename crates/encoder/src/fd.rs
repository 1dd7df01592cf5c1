//! The core encoder: PCM at the core's rate in, coded channel elements out.
//!
//! ```text
//! analysis -> look-ahead and rate control -> quantisation -> packer
//! ```
//!
//! Analysis prices every error (see `spectrum`). The rate control scales those prices, and quantisation finds the
//! coding whose bits and errors together cost least. AAC and USAC differ only in that last search.

mod analysis;
mod batch;
mod frame;
mod intake;
mod packer;
mod quantise;
mod rate;
mod settings;
mod setup;
mod spectrum;
mod switching;

use std::collections::VecDeque;
use std::sync::Arc;

use self::batch::{Batch, Preparer};
use self::frame::Frame;
pub(crate) use self::intake::INTAKE_LENGTH;
use self::intake::{Intake, Listener};
pub use self::packer::CoreFrame;
use self::packer::Packer;
use self::rate::RateControl;
pub use self::settings::{CoreChoice, CoreRate, CoreSettings, Effort, ElementKind, FrameDemand, Syntax};
use self::setup::Setup;
pub use self::setup::default_bandwidth_hz;
use crate::workers::{Board, Workers};

/// How far the rate control looks ahead for an average rate: long enough to span a phrase of music.
const AVERAGE_SECONDS: f32 = 6.0;
/// The most frames of one channel that wait for it, which bounds the memory at high rates and with many channels.
const MOST_WAITING: usize = 1600;
/// How far it looks ahead for a constant rate, in frames: the reservoir cannot carry bits further.
const CONSTANT_FRAMES: usize = 24;
/// Intakes under way: enough that analysis does not wait while a batch is packed.
const INTAKE_DEPTH: usize = 8;
/// Analysis hears of the level that much later, so cores up to this rate, whose frames are long, get fewer.
const SLOW_CORE_RATE: u32 = 16_000;
const SLOW_INTAKE_DEPTH: usize = 3;
/// At both ends of the stream a batch is at most this part of the batches before it, and of the frames after it.
/// At the start the predictions are untried, and at the end little is left to make up for them.
const OPENING_SHARE: usize = 2;
const CLOSING_SHARE: usize = 16;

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
    /// The most channels of a frame that take the linear-prediction core.
    lpd_channels: usize,
    /// The intake that is being filled.
    intake: Intake,
    analysis: Workers<Listener>,
    ahead: VecDeque<Frame>,
    rate: RateControl,
    quantisation: Workers<Preparer>,
    /// The batch that is being packed, and how many of its frames have been.
    packing: Option<(Batch, usize)>,
    packer: Packer,
    spare_frames: Vec<Frame>,
    spare_batches: Vec<Batch>,
    finished: bool,
}

impl CoreEncoder {
    /// Prepares an encoder for settings that the caller has checked.
    pub(crate) fn new(settings: CoreSettings, board: &Arc<Board>) -> aacord_bitstream::Result<Self> {
        let setup = Arc::new(Setup::new(settings));
        let pace = Pace::new(&setup);
        let may_take_lpd = switching::may_take_lpd(&setup);
        let preparers = if may_take_lpd { 1 } else { setup.settings.threads.max(1) };
        let is_slow = setup.settings.sample_rate <= SLOW_CORE_RATE;
        let intakes = if is_slow { SLOW_INTAKE_DEPTH } else { INTAKE_DEPTH };
        let frames = pace.look_ahead + pace.batch * (pace.depth + 1) + INTAKE_LENGTH * intakes;
        Ok(Self {
            pace,
            lpd_channels: if may_take_lpd { setup.channels() } else { 0 },
            intake: Intake::default(),
            analysis: Workers::new(board, intakes, [Listener::new(&setup)]),
            ahead: VecDeque::with_capacity(frames),
            rate: RateControl::new(&setup),
            quantisation: Workers::new(board, pace.depth, (0..preparers).map(|_| Preparer::new(&setup))),
            packing: None,
            packer: Packer::new(&setup),
            spare_frames: Vec::with_capacity(frames),
            spare_batches: Vec::with_capacity(pace.depth + 1),
            finished: false,
            setup,
        })
    }

    /// Takes one frame of all channels, one after the other.
    pub fn push(&mut self, samples: &[f32], demand: FrameDemand) {
        self.intake.samples.extend_from_slice(samples);
        self.intake.demands.push(demand);
        if self.intake.demands.is_full() {
            self.send_intake();
        }
    }

    /// Marks the end of the stream, after which [`pull`](Self::pull) gives all frames that are left.
    pub fn finish(&mut self) {
        (self.intake.is_last, self.finished) = (true, true);
        self.send_intake();
        while self.receive_intake().is_some() {}
    }

    fn send_intake(&mut self) {
        let used = if self.analysis.is_full() { self.receive_intake() } else { None };
        let mut intake = std::mem::replace(&mut self.intake, used.unwrap_or_default());
        let kept = self.spare_frames.len().saturating_sub(INTAKE_LENGTH - intake.spare.len());
        intake.spare.extend(self.spare_frames.drain(kept..));
        intake.gain = self.rate.outlook();
        self.analysis.send(intake);
    }

    /// Moves the frames of the oldest intake into the look-ahead.
    fn receive_intake(&mut self) -> Option<Intake> {
        let mut intake = self.analysis.receive()?;
        for frame in intake.settled.drain(..) {
            self.rate.admit(&frame);
            self.ahead.push_back(frame);
        }
        Some(intake)
    }

    /// The next coded frame, if the look-ahead has passed it.
    pub fn pull(&mut self) -> Option<&CoreFrame> {
        if let Some((batch, _)) = self.packing.take_if(|(batch, _)| batch.frames.is_empty()) {
            self.spare_batches.push(batch);
        }
        if self.packing.is_none() {
            self.dispatch();
            if !self.quantisation.is_full() && !self.finished {
                return None;
            }
            self.packing = Some((self.quantisation.receive()?, 0));
        }
        let (batch, packed) = self.packing.as_mut()?;
        let mut frame = batch.frames.pop_front()?;
        let limit = self.rate.limit(&frame.demand);
        self.packer.pack(&mut frame, &batch.scenes[*packed], &mut batch.quantised[*packed], limit);
        self.rate.settle(&frame, self.packer.output.bits());
        self.spare_frames.push(frame);
        *packed += 1;
        Some(&self.packer.output)
    }

    /// Sends off the batches that the look-ahead has passed.
    fn dispatch(&mut self) {
        let needed = if self.finished { 1 } else { self.pace.look_ahead };
        while !self.quantisation.is_full() && self.ahead.len() >= needed {
            let mut batch = self
                .spare_batches
                .pop()
                .unwrap_or_else(|| Batch::new(&self.setup, self.pace.batch, self.lpd_channels));
            let closing = if self.finished { self.ahead.len() / CLOSING_SHARE } else { usize::MAX };
            let count = (self.quantisation.sent() / OPENING_SHARE).min(closing).clamp(1, self.pace.batch);
            self.rate.grant(&mut self.ahead, count);
            batch.frames.extend(self.ahead.drain(..count));
            if self.quantisation.is_idle() {
                self.packer.recall(&mut batch.contexts);
            } else {
                batch.contexts.fill([None, None]);
            }
            self.quantisation.send(batch);
        }
    }
}
