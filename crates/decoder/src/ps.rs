//! Parametric stereo: a mono signal and its decorrelated copy are mixed, band by band, into the sent stereo image.

mod decorrelator;
pub mod upmix;

use aacord_bitstream::ps::{Header, Image, PsFrame, Resolution};
use aacord_dsp::hybrid::{self, BandMap, HybridAnalysis, HybridSlot};
use aacord_dsp::subband::Slot;
pub use decorrelator::Decorrelator;
use upmix::Upmix;

use crate::stream::{Tool, Tools};

/// QMF slots in the longest frame.
const MAX_SLOTS: usize = 32;

/// Turns a mono QMF signal into stereo.
pub struct PsDecoder {
    analysis: HybridAnalysis,
    decorrelator: Decorrelator,
    upmix: Upmix,
    /// The mono signal and the decorrelated one, which mixing turns into left and right.
    signals: [Vec<HybridSlot>; 2],
}

impl Default for PsDecoder {
    fn default() -> Self {
        Self::new()
    }
}

impl PsDecoder {
    /// A decoder at the start of a stream. It plays mono until a frame has a header.
    pub fn new() -> Self {
        let bands = BandMap::with(Resolution::Medium.bands());
        Self {
            analysis: HybridAnalysis::default(),
            decorrelator: Decorrelator::new(bands),
            upmix: Upmix::new(bands),
            signals: [(); 2].map(|()| vec![HybridSlot::ZERO; MAX_SLOTS]),
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        *self = Self::new();
    }

    /// Upmixes one frame, which comes in `left` and has no sound from QMF band `top` up.
    /// `ahead` holds the low band of the next six slots. Without `frame` the last image is held.
    pub fn process(
        &mut self,
        frame: Option<&PsFrame>,
        left: &mut [Slot],
        ahead: &[Slot],
        right: &mut [Slot],
        top: usize,
    ) {
        let frame = frame.and_then(|frame| Some((frame, frame.header.as_ref()?)));
        if let Some((_, header)) = frame {
            self.follow_resolution(header);
        }
        let (split, slots) = (self.upmix.bands.split(), left.len());
        let [mono, decorrelated] = &mut self.signals;
        self.analysis.process(split, left, ahead, mono);
        self.decorrelator.process(&mono[..slots], &mut decorrelated[..slots], split.hybrid_band(top));
        let mut start = 0;
        if let Some((frame, header)) = frame {
            for envelope in &frame.envelopes {
                self.glide(start..envelope.end, Some((header, &envelope.image, frame.has_phases)));
                start = envelope.end;
            }
        }
        if start < slots {
            self.glide(
                start..slots,
                frame.map(|(frame, header)| (header, frame.last_image(), frame.has_phases)),
            );
        }
        split.synthesize(&self.signals[0], left);
        split.synthesize(&self.signals[1], right);
        // A damaged frame can overflow the filters, whose feedback would keep that for ever.
        if !self.signals[0][slots - 1].is_finite() {
            self.reset();
        }
    }

    /// Ten bands are processed as twenty; either parameter at 34 bands takes the other along.
    fn follow_resolution(&mut self, header: &Header) {
        let Some(finest) = finest(header) else { return };
        let bands = BandMap::with(finest.max(Resolution::Medium).bands());
        if bands.count() != self.upmix.bands.count() {
            self.decorrelator = Decorrelator::new(bands);
            self.upmix.regroup(bands);
        }
    }

    /// Mixes some slots, on the way to an image or with the present one.
    fn glide(&mut self, slots: std::ops::Range<usize>, target: Option<(&Header, &Image, bool)>) {
        let from = self.upmix.matrices;
        if let Some((header, image, has_phases)) = target {
            self.upmix.aim(header, image, has_phases);
        }
        let signals = self.signals.each_mut().map(|signal| &mut signal[slots.clone()]);
        hybrid::mix(self.upmix.bands, &from, &self.upmix.matrices, signals);
    }
}

/// The coding tools of a frame.
pub fn tools(frame: &PsFrame) -> Tools {
    let mut tools = Tools::from(Tool::ParametricStereo);
    tools.note(Tool::PsFineBands, frame.header.as_ref().and_then(finest) == Some(Resolution::High));
    tools.note(Tool::PsPhases, frame.has_phases);
    tools
}

/// The finest resolution at which a parameter is sent.
fn finest(header: &Header) -> Option<Resolution> {
    [header.level, header.coherence].into_iter().filter(|mode| mode.enabled).map(|mode| mode.resolution).max()
}

#[cfg(test)]
mod tests;
