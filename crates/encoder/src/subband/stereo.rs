//! Parametric stereo or MPEG Surround, whichever the profile has.

use aacord_bitstream::mps::Mps212Config;
use aacord_bitstream::ps::PsFrame;
use aacord_bitstream::{BitSink, Error, Result};
use aacord_dsp::subband::Slot;

use crate::plan::{Plan, SbrPlan};

/// The stereo parameters of one frame.
pub(super) enum Image {}

impl Image {
    pub fn parametric(&self) -> Option<&PsFrame> {
        match *self {}
    }

    /// Writes `Mps212Data`.
    pub fn write_surround(&self, _sink: &mut impl BitSink) {
        match *self {}
    }
}

/// Mixes a pair down, and queues the images until SBR has caught up with their frames.
pub(super) enum StereoStage {}

impl StereoStage {
    pub fn new(_plan: &Plan, _sbr: &SbrPlan) -> Result<Self> {
        Err(Error::unsupported("parametric stereo encoding"))
    }

    /// The delay of the downmix in slots: whole frames.
    pub fn delay(&self) -> usize {
        match *self {}
    }

    pub fn surround_config(&self) -> Option<&Mps212Config> {
        match *self {}
    }

    /// The QMF bands that hold a residual.
    pub fn residual_bands(&self) -> usize {
        match *self {}
    }

    /// Replaces a frame by downmix and residual, and queues its image.
    pub fn process(&mut self, _left: &mut [Slot], _right: &mut [Slot], _independent: bool) {
        match *self {}
    }

    /// The oldest image in the queue, which holds at most three.
    pub fn take(&mut self) -> Option<&Image> {
        match *self {}
    }
}
