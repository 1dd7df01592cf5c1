//! The core's QMF samples, delayed so that a frame can see what follows it.

use aacord_dsp::hf::FILTER_ORDER;
use aacord_dsp::subband::Slot;

use super::STEREO_LOOK_AHEAD;

/// The inverse filter's past, the frame, and the slots that have arrived after it.
#[derive(Clone, Debug)]
pub(super) struct LowBand {
    pub slots: Vec<Slot>,
    frame_length: usize,
}

impl LowBand {
    pub fn new(frame_length: usize, delay: usize) -> Self {
        Self { slots: vec![Slot::ZERO; FILTER_ORDER + frame_length + delay], frame_length }
    }

    /// Moves on by a frame, and gives the place of the new slots.
    pub fn advance(&mut self) -> &mut [Slot] {
        self.slots.copy_within(self.frame_length.., 0);
        let past = self.past();
        &mut self.slots[past..]
    }

    /// How many slots came with earlier frames.
    pub fn past(&self) -> usize {
        self.slots.len() - self.frame_length
    }

    pub fn frame(&self) -> &[Slot] {
        &self.slots[FILTER_ORDER..][..self.frame_length]
    }

    /// What the stereo tools see past the frame.
    pub fn ahead(&self) -> &[Slot] {
        &self.slots[FILTER_ORDER + self.frame_length..][..STEREO_LOOK_AHEAD]
    }
}
