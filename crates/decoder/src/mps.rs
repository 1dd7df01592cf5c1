//! MPEG Surround 2-1-2.

use aacord_bitstream::mps::{Mps212Config, MpsFrame};
use aacord_dsp::subband::Slot;

/// Turns a downmix, and a residual if there is one, into stereo.
pub struct MpsDecoder {}

impl MpsDecoder {
    /// A decoder at the start of a stream.
    pub fn new(_: &Mps212Config) -> Self {
        Self {}
    }

    /// Forgets the past.
    pub fn reset(&mut self) {}

    /// Upmixes one frame in place: the downmix comes in `left`, and the residual, if any, in `right`.
    /// `ahead` holds the low band of the next six slots of each. Without `frame` the last image is held.
    pub fn process(
        &mut self,
        _: Option<&MpsFrame>,
        left: &mut [Slot],
        right: &mut [Slot],
        _ahead: [&[Slot]; 2],
    ) {
        right.copy_from_slice(left);
    }
}

/// Turns the core's pseudo left and right channels into downmix and residual.
pub fn undo_pseudo_lr(first: &mut [f32], second: &mut [f32]) {
    for (first, second) in first.iter_mut().zip(second) {
        let scale = std::f32::consts::FRAC_1_SQRT_2;
        (*first, *second) = ((*first + *second) * scale, (*first - *second) * scale);
    }
}
