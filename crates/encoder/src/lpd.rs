//! The linear-prediction core's encoder.
//!
//! A [`SceneAnalyser`] prepares each frame, and may run ahead of the [`LpdEncoder`] that codes it.
//!
//! Every choice minimises one cost, in bits: the bits spent, plus a price for the audible noise that is left.
//! Each candidate is run through the decoder's own [`Synthesis`], so the noise is the one that will be played.

mod acelp;
mod analysis;
mod bass;
mod fac;
mod filters;
mod levels;
mod pitch;
mod pulses;
mod rate;
mod scene;
mod search;
mod tcx;
#[cfg(test)]
pub(crate) mod tests;
mod trellis;
mod way;
mod weighting;

use aacord_bitstream::BitCounter;
use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{Layout, LpdFrame};
use aacord_bitstream::usac::FdChannel;
use aacord_bitstream::usac::arithmetic::Context;
use aacord_decoder::fd::NoiseSigns;
use aacord_decoder::lpd::synthesis::Synthesis;
use aacord_decoder::usac::fill_noise;

use self::rate::Pacer;
pub use self::scene::{Request, Scene, SceneAnalyser};
use self::search::Search;
use self::way::Memory;
use crate::fd::Effort;

/// A frame over its cap is coded again with the price of noise lowered by this factor.
const RETRY_FACTOR: f32 = 0.6;

/// The retries before all the lines are dropped.
const RETRIES: usize = 6;

/// The share of the spectrum that a bandwidth comes to.
fn coded_share(sample_rate: u32, bandwidth_hz: f32) -> f32 {
    (2.0 * bandwidth_hz / sample_rate as f32).clamp(0.125, 1.0)
}

/// Codes one channel.
#[derive(Clone)]
pub struct LpdEncoder {
    layout: Layout,
    search: Search,
    /// What the decoder holds after the last LPD frame.
    memory: Option<Box<Memory>>,
    /// The decoder's noise, which both cores draw from.
    signs: NoiseSigns,
    pacer: Pacer,
}

impl LpdEncoder {
    /// An encoder for a core rate within [`ACELP_RATES`](aacord_bitstream::lpd::ACELP_RATES), and for the first
    /// or the second channel of an element.
    pub fn new(
        sample_rate: u32,
        frame_length: usize,
        bandwidth_hz: f32,
        effort: Effort,
        channel: usize,
    ) -> Self {
        let layout = Layout::new(sample_rate, frame_length);
        let bandwidth = coded_share(sample_rate, bandwidth_hz);
        Self {
            layout,
            search: Search::new(&layout, bandwidth, effort),
            memory: None,
            signs: NoiseSigns::INITIAL[channel],
            pacer: Pacer::default(),
        }
    }

    /// The decoder's state after the last frame.
    pub fn synthesis(&self) -> Option<&Synthesis> {
        self.memory.as_ref().map(|memory| &memory.synthesis)
    }

    /// Follows the decoder's noise through a frame that the frequency-domain core has coded.
    pub fn pass_fd(&mut self, channel: &FdChannel, bands: &BandLayout) {
        fill_noise(channel, bands, &mut self.signs, &mut [0.0; MAX_LINES]);
    }

    /// Codes a frame in at most `max_bits`, given the channel's arithmetic context. The smallest has about 100.
    pub fn encode(&mut self, scene: &Scene, max_bits: usize, context: &Context, frame: &mut LpdFrame) {
        let memory = self.memory.as_deref().filter(|_| !scene.after_fd);
        let mut start = memory.cloned().unwrap_or_else(|| Memory::after_fd(scene));
        start.signs = self.signs;

        let bits = scene.bits.min(max_bits) as f32;
        if scene.after_fd {
            self.pacer = Pacer::default();
        }
        let mut price = self.pacer.steady(self.search.prepare(scene, context, self.pacer.aim(bits)), bits);
        for attempt in 0..=RETRIES + 1 {
            let way = self.search.run(scene, &start, context, price);
            *frame = way.frame;
            let write =
                |counter: &mut _| frame.write(counter, &self.layout, scene.independent, &mut context.clone());
            let spent = BitCounter::count(write);
            if spent <= max_bits || attempt > RETRIES {
                self.pacer.settle(bits, spent as f32);
                return self.finish(scene, way.memory, frame);
            }
            price *= if attempt < RETRIES { RETRY_FACTOR.powi(attempt as i32 + 1) } else { 1e-9 };
        }
    }

    fn finish(&mut self, scene: &Scene, mut end: Memory, frame: &mut LpdFrame) {
        frame.bass_filter = bass::filter_helps(scene, &end.synthesis, frame);
        self.signs = end.signs;
        end.synthesis.next_frame();
        match &mut self.memory {
            Some(memory) => **memory = end,
            none => *none = Some(Box::new(end)),
        }
    }
}
