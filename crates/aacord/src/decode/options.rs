//! What can be asked of the decoder.

use std::ops::RangeInclusive;

use aacord_decoder::{drc, stream};

use crate::{Error, Result};

/// The targets that ISO/IEC 23003-4 provides for, in LKFS.
const LOUDNESS_TARGETS: RangeInclusive<f32> = -63.0..=-5.0;

/// Which of USAC's two transposers makes the harmonic patches. The standard allows either.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Transposer {
    /// The QMF transposer, unless the stream states settings for the other.
    #[default]
    Auto,
    /// The one that works on QMF subbands, as phones use.
    Qmf,
    /// The phase vocoder.
    Dft,
}

/// An effect of dynamic range control. It applies only as far as the stream carries gains for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Drc {
    /// The full dynamic range.
    #[default]
    Off,
    /// For not waking anyone.
    Night,
    /// For noisy surroundings.
    Noisy,
    /// For small loudspeakers.
    Limited,
    /// For a low volume.
    LowLevel,
    /// For clearer dialogue.
    Dialog,
    /// Compression for no one purpose.
    General,
}

/// Choices for a [`Decoder`](crate::Decoder) or a [`Reader`](crate::Reader).
///
/// The default is the stream's own level and dynamic range, trimmed to the recording, with damage concealed.
#[derive(Clone, Debug)]
#[must_use]
pub struct DecodeOptions {
    transposer: Transposer,
    loudness: Option<f32>,
    drc: Drc,
    pub(super) trim: bool,
    pub(super) strict: bool,
    pub(super) keep_first_format: bool,
}

impl Default for DecodeOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl DecodeOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            transposer: Transposer::Auto,
            loudness: None,
            drc: Drc::Off,
            trim: true,
            strict: false,
            keep_first_format: false,
        }
    }

    /// Chooses the harmonic transposer.
    pub fn transposer(mut self, transposer: Transposer) -> Self {
        self.transposer = transposer;
        self
    }

    /// Brings a stream that states its loudness to this one, from −63 to −5 LKFS. A limiter holds the peaks.
    pub fn loudness(mut self, lkfs: f32) -> Self {
        self.loudness = Some(lkfs);
        self
    }

    /// Applies the stream's dynamic range control.
    pub fn drc(mut self, effect: Drc) -> Self {
        self.drc = effect;
        self
    }

    /// Whether a reader drops the encoder's priming and padding, where the file marks them.
    pub fn trim(mut self, on: bool) -> Self {
        self.trim = on;
        self
    }

    /// Whether a reader fails on a damaged frame or a file that is cut off, instead of warning.
    pub fn strict(mut self, on: bool) -> Self {
        self.strict = on;
        self
    }

    /// Whether a reader remixes and resamples a stream that changes its format back to the first one.
    pub fn keep_first_format(mut self, on: bool) -> Self {
        self.keep_first_format = on;
        self
    }

    pub(super) fn for_stream(&self) -> Result<stream::Options> {
        if let Some(target) = self.loudness.filter(|target| !LOUDNESS_TARGETS.contains(target)) {
            let (lowest, highest) = LOUDNESS_TARGETS.into_inner();
            return Err(Error::setting(format!(
                "the loudness target is {target} LKFS; it must be {lowest} to {highest}"
            )));
        }
        let transposer = match self.transposer {
            Transposer::Auto => stream::Transposer::Auto,
            Transposer::Qmf => stream::Transposer::Qmf,
            Transposer::Dft => stream::Transposer::Dft,
        };
        let effect = match self.drc {
            Drc::Off => None,
            Drc::Night => Some(drc::Effect::Night),
            Drc::Noisy => Some(drc::Effect::Noisy),
            Drc::Limited => Some(drc::Effect::Limited),
            Drc::LowLevel => Some(drc::Effect::LowLevel),
            Drc::Dialog => Some(drc::Effect::Dialog),
            Drc::General => Some(drc::Effect::General),
        };
        Ok(stream::Options { transposer, dynamics: drc::Dynamics { loudness: self.loudness, effect } })
    }
}
