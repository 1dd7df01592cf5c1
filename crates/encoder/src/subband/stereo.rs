//! Parametric stereo or MPEG Surround, whichever the profile has.

use std::collections::VecDeque;

use aacord_bitstream::mps::{Mps212Config, MpsFrame};
use aacord_bitstream::ps::PsFrame;
use aacord_dsp::subband::Slot;

use super::Image;
use crate::Profile;
use crate::mps::MpsEncoder;
use crate::plan::{Plan, SbrPlan};
use crate::preset::StereoTool;
use crate::ps::PsEncoder;
use crate::spatial::StereoSettings;

/// The most frames by which SBR lags the downmix, and the one that is being written.
const QUEUE_FRAMES: usize = 3;

/// Mixes a pair down, and queues the images until SBR has caught up with their frames.
pub(super) enum StereoStage {
    Parametric {
        encoder: Box<PsEncoder>,
        images: VecDeque<PsFrame>,
    },
    Surround {
        encoder: Box<MpsEncoder>,
        /// Each with whether it must decode on its own.
        images: VecDeque<(MpsFrame, bool)>,
        slots: usize,
    },
}

impl StereoStage {
    pub fn new(plan: &Plan, sbr: &SbrPlan) -> Self {
        let (slots, band_hz) = (sbr.format(1).slots(), sbr.band_hz());
        let core_bands = (sbr.crossover_hz / band_hz).round() as usize;
        let settings = StereoSettings { kbps: plan.bit_rate / 1000.0, slots, band_hz, core_bands };
        if plan.profile == Profile::Usac {
            let encoder = Box::new(MpsEncoder::new(&settings, plan.stereo == StereoTool::Unified));
            Self::Surround { encoder, images: VecDeque::with_capacity(QUEUE_FRAMES), slots }
        } else {
            Self::Parametric {
                encoder: Box::new(PsEncoder::new(&settings)),
                images: VecDeque::with_capacity(QUEUE_FRAMES),
            }
        }
    }

    pub fn surround(&self) -> Option<&MpsEncoder> {
        match self {
            Self::Parametric { .. } => None,
            Self::Surround { encoder, .. } => Some(encoder),
        }
    }

    pub fn surround_config(&self) -> Option<&Mps212Config> {
        self.surround().map(MpsEncoder::config)
    }

    /// The QMF bands that hold a residual.
    pub fn residual_bands(&self) -> usize {
        self.surround().map_or(0, MpsEncoder::residual_bands)
    }

    /// Replaces a frame by downmix and residual, and queues its image.
    pub fn process(&mut self, pair: &mut [Vec<Slot>], independent: bool) {
        let [left, right] = pair else { unreachable!("a stereo tool is planned only for a pair") };
        match self {
            Self::Parametric { encoder, images } => {
                images.push_back(encoder.process(left, right, independent).clone())
            }
            Self::Surround { encoder, images, .. } => {
                images.push_back((encoder.process(left, right, independent).clone(), independent));
            }
        }
    }

    /// Moves the oldest image out of the queue.
    pub fn take_image(&mut self, image: &mut Image) {
        match self {
            Self::Parametric { images, .. } => image.parametric = images.pop_front(),
            Self::Surround { encoder, images, slots } => {
                image.surround.clear();
                if let Some((frame, independent)) = images.pop_front() {
                    frame.write(&mut image.surround, encoder.config(), *slots, independent);
                }
            }
        }
    }
}
