//! What can be asked of the encoder.

use aacord_encoder as inner;

use crate::{Container, Format, Loudness, Profile};

/// How many bits to spend.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BitRate {
    /// This many bits a second for all channels together, as the stream's average.
    Average(u32),
    /// This many bits a second, within the decoder's buffer model, as a channel of fixed rate needs.
    Constant(u32),
    /// As many as a constant quality takes, from 1 (smallest) to 9 (best).
    Quality(u8),
}

/// How much time to spend on quality.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// The quickest search.
    Fast,
    /// The usual balance.
    #[default]
    Normal,
    /// The widest search.
    Best,
}

/// Which of USAC's two cores codes the signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Core {
    /// Whichever suits each frame.
    #[default]
    Auto,
    /// The frequency-domain core, made for music. The other profiles have only this one.
    Fd,
    /// The linear-prediction core (ACELP and TCX), made for speech.
    Lpd,
}

/// Spectral band replication, by the ratio of the output's sample rate to the core's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sbr {
    /// Whatever suits the bit rate.
    #[default]
    Auto,
    /// None: the core codes the whole band.
    Off,
    /// 2:1, the only ratio of HE-AAC.
    TwoToOne,
    /// 8:3.
    EightToThree,
    /// 4:1.
    FourToOne,
}

/// How USAC's SBR makes the high band from the low one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Patching {
    /// Whichever comes closer to the source.
    #[default]
    Auto,
    /// By transposition, which keeps overtones in their series.
    Harmonic,
    /// By copying upwards, as HE-AAC does.
    Copy,
}

/// Choices for an [`Encoder`](crate::Encoder) or a [`Writer`](crate::Writer).
///
/// The default is AAC-LC at a high constant quality in MP4. Whatever is not set is chosen to suit the rest, and
/// values are checked when the encoder is made.
#[derive(Clone, Debug)]
#[must_use]
pub struct EncodeOptions {
    pub(crate) container: Container,
    /// Everything but the source's format.
    settings: inner::Settings,
}

impl Default for EncodeOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl EncodeOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self { container: Container::Mp4, settings: inner::Settings::new(0, 0) }
    }

    /// Fixes the profile. Otherwise it is AAC-LC from 48 kb/s a channel up and USAC below, or HE-AAC where the
    /// container or the number of channels rules USAC out.
    pub fn profile(mut self, profile: Profile) -> Self {
        self.settings.profile = Some(match profile {
            Profile::Lc => inner::Profile::Lc,
            Profile::He => inner::Profile::He,
            Profile::HeV2 => inner::Profile::HeV2,
            Profile::Usac => inner::Profile::Usac,
        });
        self
    }

    /// Sets the bit rate or the quality.
    pub fn bit_rate(mut self, rate: BitRate) -> Self {
        self.settings.rate = Some(match rate {
            BitRate::Average(bits) => inner::Rate::Average(bits),
            BitRate::Constant(bits) => inner::Rate::Constant(bits),
            BitRate::Quality(level) => inner::Rate::Quality(level),
        });
        self
    }

    /// Sets the container that the stream is meant for.
    pub fn container(mut self, container: Container) -> Self {
        self.container = container;
        self
    }

    /// Sets the highest frequency that is kept, in Hz.
    pub fn bandwidth(mut self, hertz: u32) -> Self {
        self.settings.bandwidth_hz = Some(hertz);
        self
    }

    /// Fixes the stream's sample rate, in Hz. Otherwise it is the source's, if the format has that rate and the
    /// bit rate suits it.
    pub fn sample_rate(mut self, hertz: u32) -> Self {
        self.settings.sample_rate = Some(hertz);
        self
    }

    /// Trades time for quality.
    pub fn effort(mut self, effort: Effort) -> Self {
        self.settings.effort = match effort {
            Effort::Fast => inner::Effort::Fast,
            Effort::Normal => inner::Effort::Normal,
            Effort::Best => inner::Effort::Best,
        };
        self
    }

    /// Chooses USAC's core.
    pub fn core(mut self, core: Core) -> Self {
        self.settings.core = match core {
            Core::Auto => inner::CoreChoice::Auto,
            Core::Fd => inner::CoreChoice::Fd,
            Core::Lpd => inner::CoreChoice::Lpd,
        };
        self
    }

    /// Chooses the SBR ratio.
    pub fn sbr(mut self, sbr: Sbr) -> Self {
        self.settings.sbr = match sbr {
            Sbr::Auto => None,
            Sbr::Off => Some(inner::SbrChoice::Off),
            Sbr::TwoToOne => Some(inner::SbrChoice::TwoToOne),
            Sbr::EightToThree => Some(inner::SbrChoice::EightToThree),
            Sbr::FourToOne => Some(inner::SbrChoice::FourToOne),
        };
        self
    }

    /// Chooses how USAC's SBR makes the high band.
    pub fn patching(mut self, patching: Patching) -> Self {
        self.settings.patching = match patching {
            Patching::Auto => inner::Patching::Auto,
            Patching::Harmonic => inner::Patching::Harmonic,
            Patching::Copy => inner::Patching::Copy,
        };
        self
    }

    /// Has aacord's decoder oversample its harmonic transposer by this factor. Other decoders ignore it.
    pub fn oversampling(mut self, factor: f32) -> Self {
        self.settings.oversampling = Some(factor);
        self
    }

    /// Sets the highest order of harmonic transposition.
    pub fn transposition_order(mut self, order: u8) -> Self {
        self.settings.transposition_order = Some(order);
        self
    }

    /// Uses predictive vector coding of SBR envelopes. Android's decoder refuses such streams.
    pub fn pvc(mut self, on: bool) -> Self {
        self.settings.pvc = on;
        self
    }

    /// Uses temporal shaping inside SBR envelopes. Android's decoder refuses such streams.
    pub fn inter_tes(mut self, on: bool) -> Self {
        self.settings.inter_tes = on;
        self
    }

    /// Uses complex stereo prediction. FFmpeg plays such streams wrongly.
    pub fn complex_prediction(mut self, on: bool) -> Self {
        self.settings.complex_prediction = on;
        self
    }

    /// Uses the time-warped MDCT, which is outside the xHE-AAC profile. Few decoders have it.
    pub fn time_warp(mut self, on: bool) -> Self {
        self.settings.time_warp = on;
        self
    }

    /// Gives the loudness that a USAC stream states. A [`Writer`](crate::Writer) of plain MP4 measures it by
    /// itself; everything else sends its configuration before the audio, and states none unless told.
    pub fn loudness(mut self, loudness: Loudness) -> Self {
        self.settings.loudness = Some(loudness.0);
        self
    }

    /// Lets the encoder use this many threads. The output does not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads.max(1);
        self
    }

    pub(crate) fn has_loudness(&self) -> bool {
        self.settings.loudness.is_some()
    }

    pub(crate) fn settings(&self, source: Format) -> inner::Settings {
        inner::Settings {
            source_rate: source.sample_rate(),
            channels: source.channels(),
            channel_mask: source.channel_mask(),
            carries_usac: self.container != Container::Adts,
            ..self.settings.clone()
        }
    }
}
