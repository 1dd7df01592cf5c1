//! Writes quantised frames in the order of the stream, and holds each to its limit.

use std::sync::Arc;

use aacord_bitstream::config::{CoreConfig, ElementConfig};
use aacord_bitstream::usac::{CoreCoder, CoreMode};
use aacord_bitstream::{BitSink, BitWriter};

use super::ElementKind;
use super::frame::Frame;
use super::quantise::{Contexts, Quantised, Quantiser};
use super::setup::Setup;
use super::switching::LpdChannels;
use crate::lpd::Scene;
use crate::plan::MAX_BITS_PER_CHANNEL;

/// At this level every line is zero, so a frame can get no smaller.
const SILENT_LEVEL: f32 = -60.0;

/// The arithmetic decoder reads 14 bits too far. One is the channel's own, and FFmpeg forgives 8.
const TAIL_BITS: usize = 5;
/// libxaac reads a word ahead in the scale factors, which reaches past a channel with this few lines.
const SPARSE_TAIL_BITS: usize = 32;
const SPARSE_LINES: usize = 8;

/// Twice the largest legal pair, since a first attempt may be too large.
const RESERVED_BITS: usize = 4 * MAX_BITS_PER_CHANNEL;

/// The core's part of one access unit.
#[derive(Clone, Debug, Default)]
pub struct CoreFrame {
    /// One entry for each of [`CoreSettings::elements`](super::CoreSettings::elements). For AAC it is the whole
    /// element with its identifier and tag; for USAC it is `UsacCoreCoderData`, or the LFE element.
    pub elements: Vec<BitWriter>,
    ends_sparsely: bool,
    /// The bits that the unit will be padded with for that reason.
    padding_bits: usize,
}

impl CoreFrame {
    /// The bits that the elements take in their unit.
    pub fn bits(&self) -> usize {
        self.padding_bits + self.elements.iter().map(BitWriter::position).sum::<usize>()
    }

    /// The bits that must follow USAC's last element, for decoders that read ahead.
    pub fn tail_bits(&self) -> usize {
        if self.ends_sparsely { SPARSE_TAIL_BITS } else { TAIL_BITS }
    }
}

/// Holds what the syntax of a frame takes from the one before.
pub struct Packer {
    setup: Arc<Setup>,
    /// USAC's coder of each element after the last frame, and after the attempt at this one.
    coders: Vec<CoreCoder>,
    attempts: Vec<CoreCoder>,
    lpd: Vec<LpdChannels>,
    /// For frames that are too large.
    quantiser: Box<Quantiser>,
    contexts: Vec<Contexts>,
    pub output: CoreFrame,
}

impl Packer {
    pub fn new(setup: &Arc<Setup>) -> Self {
        let core = CoreConfig { time_warp: setup.settings.time_warp, noise_filling: true };
        let coder = |kind: &ElementKind| {
            let config = match kind {
                ElementKind::Single => ElementConfig::Single { core, sbr: None },
                ElementKind::Pair => {
                    ElementConfig::Pair { core, sbr: None, stereo_config_index: 0, mps: None }
                }
                ElementKind::Lfe => ElementConfig::Lfe,
            };
            CoreCoder::new(setup.settings.sample_rate, setup.frame_length(), &config)
        };
        let coders: Vec<_> = setup.settings.elements.iter().map(coder).collect();
        let output = CoreFrame {
            elements: coders.iter().map(|_| BitWriter::with_capacity(RESERVED_BITS)).collect(),
            ..Default::default()
        };
        Self {
            setup: Arc::clone(setup),
            attempts: coders.clone(),
            lpd: setup.elements.iter().map(|element| LpdChannels::new(setup, element)).collect(),
            quantiser: Quantiser::new(Arc::clone(setup)),
            contexts: vec![Contexts::default(); coders.len()],
            coders,
            output,
        }
    }

    /// What the arithmetic coder remembers of each element.
    pub fn recall(&self, contexts: &mut [Contexts]) {
        recall(&self.coders, contexts);
    }

    /// Writes a frame, and quantises it again at lower levels for as long as it has more than `limit` bits.
    pub fn pack(&mut self, frame: &mut Frame, scenes: &[Scene], quantised: &mut [Quantised], limit: usize) {
        self.encode_lpd(frame, scenes, quantised, limit);
        let mut least_drop = 0.1;
        while self.attempt(frame, quantised) > limit && frame.grant.level > SILENT_LEVEL {
            frame.grant.level -= least_drop + 4.0 * (1.0 - limit as f32 / self.output.bits() as f32);
            least_drop *= 2.0;
            recall(&self.coders, &mut self.contexts);
            frame.quantise(&mut self.quantiser, &mut self.contexts, quantised);
        }
        std::mem::swap(&mut self.coders, &mut self.attempts);
        for ((lpd, element), quantised) in self.lpd.iter_mut().zip(&frame.elements).zip(quantised) {
            if let (Quantised::Usac(data), false) = (quantised, element.lpd.is_active()) {
                lpd.pass_fd(&self.setup, data);
            }
        }
    }

    /// The linear-prediction core runs here, in order, since each of its frames builds on the one before.
    fn encode_lpd(&mut self, frame: &Frame, mut scenes: &[Scene], quantised: &mut [Quantised], limit: usize) {
        let setup = &*self.setup;
        for (index, (element, quantised)) in frame.elements.iter().zip(quantised).enumerate() {
            if let (Quantised::Usac(data), true) = (quantised, element.lpd.is_active()) {
                let own;
                (own, scenes) = scenes.split_at(setup.elements[index].channels());
                self.lpd[index].encode(own, setup.share(index, limit), &self.coders[index], data);
            }
        }
    }

    fn attempt(&mut self, frame: &Frame, quantised: &[Quantised]) -> usize {
        let setup = &*self.setup;
        for (index, (quantised, output)) in quantised.iter().zip(&mut self.output.elements).enumerate() {
            output.clear();
            match quantised {
                Quantised::Aac(element) => element.write(output, &setup.layout),
                Quantised::Usac(data) => {
                    self.attempts[index].clone_from(&self.coders[index]);
                    self.attempts[index].write(output, frame.demand.independent, data);
                    let last = &data.channels[setup.elements[index].channels() - 1];
                    let mut lines = last.fd.quantised.lines.iter().filter(|&&line| line != 0);
                    self.output.ends_sparsely =
                        last.mode == CoreMode::Fd && lines.nth(SPARSE_LINES).is_none();
                }
            }
        }
        let is_padded = self.output.ends_sparsely && !setup.settings.below_sbr;
        self.output.padding_bits = if is_padded { SPARSE_TAIL_BITS } else { 0 };
        self.output.bits()
    }
}

fn recall(coders: &[CoreCoder], contexts: &mut [Contexts]) {
    for (contexts, coder) in contexts.iter_mut().zip(coders) {
        *contexts = [0, 1].map(|channel| Some(coder.context(channel).clone()));
    }
}
