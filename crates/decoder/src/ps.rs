//! Parametric stereo.

use aacord_bitstream::ps::PsFrame;
use aacord_dsp::subband::Slot;

/// Turns a mono QMF signal into stereo.
#[derive(Default)]
pub struct PsDecoder {}

impl PsDecoder {
    /// A decoder at the start of a stream.
    pub fn new() -> Self {
        Self {}
    }

    /// Forgets the past.
    pub fn reset(&mut self) {}

    /// Upmixes one frame, which comes in `left` and has no sound from QMF band `top` up.
    /// `ahead` holds the low band of the next six slots. Without `frame` the last image is held.
    pub fn process(
        &mut self,
        _: Option<&PsFrame>,
        left: &mut [Slot],
        _ahead: &[Slot],
        right: &mut [Slot],
        _top: usize,
    ) {
        right.copy_from_slice(left);
    }
}
