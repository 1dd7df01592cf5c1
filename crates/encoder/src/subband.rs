//! The two stages in the QMF domain: stereo downmix, then SBR analysis and the way down to the core's rate.
//!
//! ```text
//!          splitter                          extractor
//! input -> 64-band analysis -> stereo tool -+-> 32, 24 or 16-band synthesis -> delay -> core
//!                                           +-> SBR analysis -> side information
//! ```

mod extractor;
mod splitter;
mod stereo;

use aacord_bitstream::BitWriter;
use aacord_bitstream::ps::PsFrame;
use aacord_dsp::subband::Slot;

pub(crate) use self::extractor::Extractor;
pub(crate) use self::splitter::Splitter;
use crate::plan::{MAX_BITS_PER_CHANNEL, Plan};

/// One frame of one element in the QMF domain, and the side information of the frame after.
pub(crate) struct Subbands {
    /// Each channel, or the downmix and the residual.
    slots: Vec<Vec<Slot>>,
    image: Image,
    /// All that the extractor has to say of the element.
    pub side: BitWriter,
}

/// What a stereo tool adds to the SBR data.
struct Image {
    /// Parametric stereo goes inside it.
    parametric: Option<PsFrame>,
    /// MPEG Surround follows it.
    surround: BitWriter,
}

impl Subbands {
    /// Room for each element of a stream, or none if it has no SBR.
    pub fn of_all_elements(plan: &Plan) -> Vec<Self> {
        let Some(sbr) = &plan.sbr else { return Vec::new() };
        let writer = || BitWriter::with_capacity(MAX_BITS_PER_CHANNEL);
        let element = |channels| Self {
            slots: vec![vec![Slot::ZERO; sbr.format(1).slots()]; channels],
            image: Image { parametric: None, surround: writer() },
            side: writer(),
        };
        plan.layout.places.iter().map(|place| element(place.kind().channels())).collect()
    }
}
