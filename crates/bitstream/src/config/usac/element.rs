//! The configuration of each element of a USAC frame.

use super::{COMMON_WIDTHS, FrameLayout};
use crate::mps::Mps212Config;
use crate::sbr::SbrConfig;
use crate::{BitReader, BitSink, Result};

const DEFAULT_LENGTH_WIDTHS: [u32; 3] = [8, 16, 0];

/// The optional tools of the FD core (`UsacCoreConfig`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CoreConfig {
    /// Whether the filter bank is the time-warped MDCT.
    pub time_warp: bool,
    /// Whether frames carry noise-filling data.
    pub noise_filling: bool,
}

/// The type of an extension element. Those from 128 up are free for private use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExtensionKind(pub u32);

impl ExtensionKind {
    /// Padding.
    pub const FILL: Self = Self(0);
    /// The frames that lead up to an immediate playout frame.
    pub const PRE_ROLL: Self = Self(3);
    /// Dynamic range control.
    pub const DRC: Self = Self(4);
}

/// An element that carries bytes for some other tool (`UsacExtElementConfig`).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExtensionConfig {
    /// The tool.
    pub kind: ExtensionKind,
    /// The tool's own configuration.
    pub config: Vec<u8>,
    /// The bytes in a payload that does not give its length.
    pub default_length: usize,
    /// Whether a payload may be spread over several frames.
    pub fragmented: bool,
}

impl ExtensionConfig {
    /// An element without a configuration whose payloads are whole and give their length.
    pub fn new(kind: ExtensionKind) -> Self {
        Self { kind, config: Vec::new(), default_length: 0, fragmented: false }
    }

    fn read(reader: &mut BitReader) -> Result<Self> {
        let kind = ExtensionKind(reader.escaped(COMMON_WIDTHS));
        let bytes = reader.escaped(COMMON_WIDTHS) as usize;
        let default_length =
            if reader.flag() { reader.escaped(DEFAULT_LENGTH_WIDTHS) as usize + 1 } else { 0 };
        let fragmented = reader.flag();
        let config = reader.take(8 * bytes)?.whole_bytes().collect();
        Ok(Self { kind, config, default_length, fragmented })
    }

    fn write(&self, sink: &mut impl BitSink) {
        sink.escaped(self.kind.0, COMMON_WIDTHS);
        sink.escaped(self.config.len() as u32, COMMON_WIDTHS);
        sink.flag(self.default_length > 0);
        if self.default_length > 0 {
            sink.escaped(self.default_length as u32 - 1, DEFAULT_LENGTH_WIDTHS);
        }
        sink.flag(self.fragmented);
        sink.bytes(&self.config);
    }
}

/// One element of every frame.
#[derive(Clone, Debug, PartialEq)]
pub enum ElementConfig {
    /// One channel.
    Single {
        /// The core's tools.
        core: CoreConfig,
        /// Present exactly when the frame layout has SBR.
        sbr: Option<SbrConfig>,
    },
    /// Two channels.
    Pair {
        /// The core's tools.
        core: CoreConfig,
        /// Present exactly when the frame layout has SBR.
        sbr: Option<SbrConfig>,
        /// The `stereoConfigIndex`: 0 without MPEG Surround; 1 with a downmix alone; 2 with a residual, and SBR
        /// before the upmix; 3 with a residual, and SBR after it.
        stereo_config_index: u8,
        /// Present exactly when the index is not 0.
        mps: Option<Mps212Config>,
    },
    /// A low-frequency effects channel.
    Lfe,
    /// Data for another tool.
    Extension(ExtensionConfig),
}

impl ElementConfig {
    /// How many channels come out.
    pub fn output_channels(&self) -> usize {
        match self {
            Self::Single { .. } | Self::Lfe => 1,
            Self::Pair { .. } => 2,
            Self::Extension(_) => 0,
        }
    }

    /// How many channels the core codes.
    pub fn core_channels(&self) -> usize {
        if matches!(self, Self::Pair { stereo_config_index: 1, .. }) { 1 } else { self.output_channels() }
    }

    /// The SBR configuration, and how many channels have SBR data.
    pub fn sbr(&self) -> Option<(&SbrConfig, usize)> {
        match self {
            Self::Pair { sbr, stereo_config_index: 0 | 3, .. } => Some((sbr.as_ref()?, 2)),
            Self::Single { sbr, .. } | Self::Pair { sbr, .. } => Some((sbr.as_ref()?, 1)),
            Self::Lfe | Self::Extension(_) => None,
        }
    }

    /// The MPEG Surround configuration.
    pub fn mps(&self) -> Option<&Mps212Config> {
        if let Self::Pair { mps, .. } = self { mps.as_ref() } else { None }
    }

    /// The optional tools of the FD core.
    pub fn core(&self) -> CoreConfig {
        match self {
            Self::Single { core, .. } | Self::Pair { core, .. } => *core,
            Self::Lfe | Self::Extension(_) => CoreConfig::default(),
        }
    }

    pub(super) fn read(reader: &mut BitReader, layout: FrameLayout) -> Result<Self> {
        let pair = match reader.read(2) {
            0 => false,
            1 => true,
            2 => return Ok(Self::Lfe),
            _ => return ExtensionConfig::read(reader).map(Self::Extension),
        };
        let core = CoreConfig { time_warp: reader.flag(), noise_filling: reader.flag() };
        let sbr = layout.sbr_ratio().map(|_| SbrConfig::read(reader));
        if !pair {
            return Ok(Self::Single { core, sbr });
        }
        let stereo_config_index = if sbr.is_some() { reader.read_u8(2) } else { 0 };
        let mps = (stereo_config_index > 0).then(|| Mps212Config::read(reader, stereo_config_index));
        Ok(Self::Pair { core, sbr, stereo_config_index, mps: mps.transpose()? })
    }

    pub(super) fn write(&self, sink: &mut impl BitSink) {
        match self {
            Self::Single { core, sbr } | Self::Pair { core, sbr, .. } => {
                sink.put(matches!(self, Self::Pair { .. }).into(), 2);
                sink.flag(core.time_warp);
                sink.flag(core.noise_filling);
                sbr.iter().for_each(|sbr| sbr.write(sink));
                if let Self::Pair { sbr: Some(_), stereo_config_index, mps, .. } = self {
                    sink.put((*stereo_config_index).into(), 2);
                    mps.iter().for_each(|mps| mps.write(sink));
                }
            }
            Self::Lfe => sink.put(2, 2),
            Self::Extension(extension) => {
                sink.put(3, 2);
                extension.write(sink);
            }
        }
    }
}
