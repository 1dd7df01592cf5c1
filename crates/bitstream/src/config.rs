//! `AudioSpecificConfig`: all that a decoder must know before the first frame.

mod aac;
mod object_type;
pub mod rates;
pub mod speakers;
#[cfg(test)]
mod tests;
mod usac;

pub use self::aac::{AacStreamConfig, SbrSignal};
pub use self::usac::{
    CoreConfig, ElementConfig, ExtensionConfig, ExtensionKind, FrameLayout, UsacChannels, UsacConfig,
};
use crate::{BitReader, BitSink, BitWriter, Result};

/// The configuration of a stream of one of the supported profiles.
#[derive(Clone, Debug, PartialEq)]
pub enum AudioSpecificConfig {
    /// AAC-LC, HE-AAC or HE-AAC v2.
    Aac(AacStreamConfig),
    /// USAC.
    Usac(UsacConfig),
}

impl AudioSpecificConfig {
    /// Reads a config that fills `bytes`, as in an MP4 file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::read(&mut BitReader::new(bytes), true)
    }

    /// Reads a config. Backward-compatible SBR signalling is looked for only if the reader `ends_with_it`, since
    /// nothing else tells it from what follows.
    pub fn read(reader: &mut BitReader, ends_with_it: bool) -> Result<Self> {
        crate::ensure!(reader.remaining() >= 16, "the audio config is shorter than two bytes");
        let origin = reader.position();
        let config = match object_type::read(reader) {
            object_type::USAC => {
                // The rate and the channel configuration, both of which `UsacConfig` states again.
                if reader.read(rates::AAC_INDEX_BITS) == 0xf {
                    reader.skip(24);
                }
                reader.skip(4);
                Self::Usac(UsacConfig::read(reader)?)
            }
            kind => Self::Aac(AacStreamConfig::read(reader, kind, origin, ends_with_it)?),
        };
        reader.check().map(|()| config)
    }

    /// Writes the config.
    pub fn write(&self, sink: &mut impl BitSink) {
        match self {
            Self::Aac(config) => config.write(sink),
            Self::Usac(config) => {
                object_type::write(sink, object_type::USAC);
                rates::write(sink, config.sample_rate, rates::AAC_INDEX_BITS);
                sink.put(config.channels.index().into(), 4);
                config.write(sink);
            }
        }
    }

    /// The config as whole bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut writer = BitWriter::new();
        self.write(&mut writer);
        writer.into_bytes()
    }

    /// The audio object type of the highest tool that is signalled: 2, 5, 29 or 42.
    pub fn object_type(&self) -> u8 {
        match self {
            Self::Aac(config) => config.object_type(),
            Self::Usac(_) => object_type::USAC,
        }
    }

    /// The output rate in Hz. SBR that only the frames signal doubles it.
    pub fn sample_rate(&self) -> u32 {
        match self {
            Self::Aac(config) => config.sample_rate(),
            Self::Usac(config) => config.sample_rate,
        }
    }

    /// The core's sample rate in Hz.
    pub fn core_rate(&self) -> u32 {
        match self {
            Self::Aac(config) => config.core_rate,
            Self::Usac(config) => config.core_rate(),
        }
    }

    /// Samples in a frame at [`sample_rate`](Self::sample_rate).
    pub fn frame_length(&self) -> usize {
        match self {
            Self::Aac(config) if config.sample_rate() > config.core_rate => 2 * config.core.frame_length,
            Self::Aac(config) => config.core.frame_length,
            Self::Usac(config) => config.layout.output_length(),
        }
    }

    /// The number of output channels as far as the config tells; 0 if it leaves them to the frames.
    pub fn channel_count(&self) -> usize {
        match self {
            Self::Aac(config) => config.channel_count(),
            Self::Usac(config) => config.channel_count(),
        }
    }
}
