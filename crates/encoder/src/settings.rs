//! What the user asks of the encoder. Whatever is left open, the [`Plan`](crate::Plan) decides.

use std::fmt::{self, Display};

pub use crate::fd::{CoreChoice, Effort};

/// The family of coding tools.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// AAC-LC.
    Lc,
    /// HE-AAC: AAC-LC with SBR.
    He,
    /// HE-AAC v2: HE-AAC with parametric stereo.
    HeV2,
    /// USAC.
    Usac,
}

impl Display for Profile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Lc => "AAC-LC",
            Self::He => "HE-AAC",
            Self::HeV2 => "HE-AAC v2",
            Self::Usac => "USAC",
        })
    }
}

pub use crate::fd::CoreRate as Rate;

/// The ratio of the output rate to the core's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SbrChoice {
    /// No SBR: the core runs at the output rate.
    Off,
    /// 2:1, the only ratio of HE-AAC.
    TwoToOne,
    /// 8:3.
    EightToThree,
    /// 4:1.
    FourToOne,
}

/// How SBR makes its high band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patching {
    /// Whichever is closer to the source in each frame, and copy-up at attacks.
    Auto,
    /// Harmonic transposition in every frame.
    Harmonic,
    /// Copy-up in every frame.
    Copy,
}

/// The measured level of the programme, for USAC's metadata.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loudness {
    /// Integrated loudness after ITU-R BS.1770.
    pub lkfs: f32,
    /// The highest sample.
    pub peak_dbfs: f32,
}

/// The source's format and the user's wishes. `None` leaves a choice to the presets.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The source's sample rate in Hz.
    pub source_rate: u32,
    /// The source's channels, in WAVE order.
    pub channels: usize,
    /// Their WAVE speaker mask, or 0 for the usual layout.
    pub channel_mask: u32,
    /// The profile.
    pub profile: Option<Profile>,
    /// The container can carry USAC, which ADTS cannot.
    pub carries_usac: bool,
    /// The bit rate or quality.
    pub rate: Option<Rate>,
    /// The highest frequency kept.
    pub bandwidth_hz: Option<u32>,
    /// The stream's sample rate in Hz.
    pub sample_rate: Option<u32>,
    /// Time against quality.
    pub effort: Effort,
    /// USAC's cores; [`CoreChoice::Auto`] suits every profile.
    pub core: CoreChoice,
    /// The SBR ratio.
    pub sbr: Option<SbrChoice>,
    /// USAC's patching; [`Patching::Auto`] suits every profile.
    pub patching: Patching,
    /// The transposer's oversampling factor F, for the extension element.
    pub oversampling: Option<f32>,
    /// The transposer's highest order T, for the extension element.
    pub transposition_order: Option<u8>,
    /// Predictive vector coding of SBR envelopes.
    pub pvc: bool,
    /// Temporal shaping inside SBR envelopes.
    pub inter_tes: bool,
    /// Imaginary stereo prediction coefficients.
    pub complex_prediction: bool,
    /// The time-warped MDCT.
    pub time_warp: bool,
    /// USAC's loudness metadata. A placeholder keeps room for [`Encoder::set_loudness`](crate::Encoder::set_loudness).
    pub loudness: Option<Loudness>,
    /// Threads for one stream. The bytes do not depend on it.
    pub threads: usize,
}

impl Settings {
    /// The defaults for a source.
    pub fn new(source_rate: u32, channels: usize) -> Self {
        Self {
            source_rate,
            channels,
            channel_mask: 0,
            profile: None,
            carries_usac: true,
            rate: None,
            bandwidth_hz: None,
            sample_rate: None,
            effort: Effort::default(),
            core: CoreChoice::Auto,
            sbr: None,
            patching: Patching::Auto,
            oversampling: None,
            transposition_order: None,
            pvc: false,
            inter_tes: false,
            complex_prediction: false,
            time_warp: false,
            loudness: None,
            threads: 1,
        }
    }

    /// The first wish that only USAC's SBR can meet.
    pub(crate) fn enhanced_sbr_tool(&self) -> Option<&'static str> {
        first_named([
            (matches!(self.sbr, Some(SbrChoice::EightToThree | SbrChoice::FourToOne)), "SBR at 8:3 or 4:1"),
            (self.patching == Patching::Harmonic, "harmonic patching"),
            (self.oversampling.is_some(), "an oversampling factor"),
            (self.transposition_order.is_some(), "a transposition order"),
            (self.pvc, "PVC"),
            (self.inter_tes, "inter-TES"),
        ])
    }

    /// Whether some wish can only be met with SBR.
    pub(crate) fn demands_sbr(&self) -> bool {
        self.sbr == Some(SbrChoice::TwoToOne) || self.enhanced_sbr_tool().is_some()
    }

    /// The first wish that only USAC can meet.
    pub(crate) fn usac_tool(&self) -> Option<&'static str> {
        self.enhanced_sbr_tool().or(first_named([
            (self.core == CoreChoice::Lpd, "the LPD core"),
            (self.complex_prediction, "complex prediction"),
            (self.time_warp, "the time-warped MDCT"),
        ]))
    }
}

fn first_named<const N: usize>(wishes: [(bool, &'static str); N]) -> Option<&'static str> {
    wishes.into_iter().find_map(|(wished, name)| wished.then_some(name))
}

/// Why no stream can be made as asked. The text gives the value and what would work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SettingError {
    /// A setting is out of range, or conflicts with another.
    #[error("{0}")]
    Setting(String),
    /// No setting can encode this source.
    #[error("{0}")]
    Source(String),
}

/// Returns [`SettingError::Setting`] with a formatted cause unless the condition holds.
macro_rules! require {
    ($condition:expr, $($cause:tt)+) => {
        if !$condition {
            return Err($crate::SettingError::Setting(format!($($cause)+)));
        }
    };
}
pub(crate) use require;
