//! `UsacConfig`: the rate, the frame layout, and the elements that every frame holds.

mod element;

pub use self::element::{CoreConfig, ElementConfig, ExtensionConfig, ExtensionKind};
use super::rates;
use super::speakers::{self, Speaker};
use crate::drc::LoudnessInfoSet;
use crate::sbr::SbrRatio;
use crate::{BitCounter, BitReader, BitSink, BitWriter, Error, Result, ensure};

/// Limits on what a config may ask of the decoder's memory.
const MAX_CHANNELS: usize = 64;
const MAX_ELEMENTS: usize = 128;

const CHANNEL_COUNT_WIDTHS: [u32; 3] = [5, 8, 16];
const EXTENSION_COUNT_WIDTHS: [u32; 3] = [2, 4, 8];
/// For the number of elements, and the type and length of an extension.
const COMMON_WIDTHS: [u32; 3] = [4, 8, 16];

const LOUDNESS_EXTENSION: u32 = 2;
const STREAM_ID_EXTENSION: u32 = 7;

/// The core's frame length and the SBR ratio (`coreSbrFrameLengthIndex`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameLayout {
    /// 768 samples without SBR.
    Plain768,
    /// 1024 samples without SBR.
    Plain1024,
    /// 768 core samples that become 2048.
    Sbr8To3,
    /// 1024 core samples that become 2048.
    Sbr2To1,
    /// 1024 core samples that become 4096.
    Sbr4To1,
}

impl FrameLayout {
    const ALL: [Self; 5] = [Self::Plain768, Self::Plain1024, Self::Sbr8To3, Self::Sbr2To1, Self::Sbr4To1];

    /// Core samples in a frame.
    pub fn core_length(self) -> usize {
        if matches!(self, Self::Plain768 | Self::Sbr8To3) { 768 } else { 1024 }
    }

    /// Output samples in a frame.
    pub fn output_length(self) -> usize {
        match self {
            Self::Plain768 | Self::Plain1024 => self.core_length(),
            Self::Sbr8To3 | Self::Sbr2To1 => 2048,
            Self::Sbr4To1 => 4096,
        }
    }

    /// QMF slots in a frame, where there is SBR.
    pub fn slots(self) -> usize {
        self.output_length() / 64
    }

    /// The SBR ratio, if there is SBR.
    pub fn sbr_ratio(self) -> Option<SbrRatio> {
        match self {
            Self::Plain768 | Self::Plain1024 => None,
            Self::Sbr8To3 => Some(SbrRatio::EightToThree),
            Self::Sbr2To1 => Some(SbrRatio::TwoToOne),
            Self::Sbr4To1 => Some(SbrRatio::FourToOne),
        }
    }
}

/// Where the output channels belong.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum UsacChannels {
    /// A `channelConfigurationIndex`, from 1 to 14.
    Configuration(u8),
    /// A position for each channel.
    Listed(Vec<Speaker>),
}

impl UsacChannels {
    /// The position of each channel, in the order of the stream; none for a reserved index.
    pub fn speakers(&self) -> Vec<Speaker> {
        match self {
            Self::Configuration(index) => speakers::of_configuration(*index).unwrap_or_default(),
            Self::Listed(speakers) => speakers.clone(),
        }
    }

    pub(super) fn index(&self) -> u8 {
        if let Self::Configuration(index) = self { *index } else { 0 }
    }

    fn read(reader: &mut BitReader) -> Result<Self> {
        let index = reader.read_u8(5);
        if index != 0 {
            ensure!(speakers::of_configuration(index).is_some(), "channel configuration {index} is reserved");
            return Ok(Self::Configuration(index));
        }
        let count = within_limit(reader.escaped(CHANNEL_COUNT_WIDTHS), MAX_CHANNELS, "channels")?;
        Ok(Self::Listed((0..count).map(|_| Speaker(reader.read_u8(5))).collect()))
    }

    fn write(&self, sink: &mut impl BitSink) {
        sink.put(self.index().into(), 5);
        if let Self::Listed(speakers) = self {
            sink.escaped(speakers.len() as u32, CHANNEL_COUNT_WIDTHS);
            speakers.iter().for_each(|speaker| sink.put(speaker.0.into(), 5));
        }
    }
}

/// The configuration of a USAC stream.
#[derive(Clone, Debug, PartialEq)]
pub struct UsacConfig {
    /// The output rate in Hz.
    pub sample_rate: u32,
    /// The core's frame length and the SBR ratio.
    pub layout: FrameLayout,
    /// Where the output channels belong.
    pub channels: UsacChannels,
    /// What each frame holds, in order.
    pub elements: Vec<ElementConfig>,
    /// Measured loudness.
    pub loudness: Option<LoudnessInfoSet>,
    /// Tells apart streams whose configs are otherwise the same, so that a switch between them is noticed.
    pub stream_id: Option<u16>,
}

impl UsacConfig {
    /// The core's sample rate in Hz.
    pub fn core_rate(&self) -> u32 {
        self.sample_rate * self.layout.core_length() as u32 / self.layout.output_length() as u32
    }

    /// The number of output channels.
    pub fn channel_count(&self) -> usize {
        self.elements.iter().map(ElementConfig::output_channels).sum()
    }

    /// The first extension element of a kind.
    pub fn extension(&self, kind: ExtensionKind) -> Option<&ExtensionConfig> {
        self.elements.iter().find_map(|element| match element {
            ElementConfig::Extension(extension) if extension.kind == kind => Some(extension),
            _ => None,
        })
    }

    /// Reads the config.
    pub fn read(reader: &mut BitReader) -> Result<Self> {
        let sample_rate = rates::read(reader, rates::USAC_INDEX_BITS)?;
        let index = reader.read_usize(3);
        ensure!(index < FrameLayout::ALL.len(), "frame length index {index} is reserved");
        let layout = FrameLayout::ALL[index];
        let channels = UsacChannels::read(reader)?;
        let count = within_limit(reader.escaped(COMMON_WIDTHS) + 1, MAX_ELEMENTS, "elements")?;
        let elements = (0..count).map(|_| ElementConfig::read(reader, layout)).collect::<Result<_>>()?;
        let mut config = Self { sample_rate, layout, channels, elements, loudness: None, stream_id: None };
        if reader.flag() {
            config.read_extensions(reader)?;
        }
        reader.check()?;
        let (coded, placed) = (config.channel_count(), config.channels.speakers().len());
        ensure!(coded == placed && coded > 0, "the elements hold {coded} channels, the layout {placed}");
        Ok(config)
    }

    fn read_extensions(&mut self, reader: &mut BitReader) -> Result<()> {
        for _ in 0..=reader.escaped(EXTENSION_COUNT_WIDTHS) {
            let (kind, bytes) = (reader.escaped(COMMON_WIDTHS), reader.escaped(COMMON_WIDTHS));
            let mut content = reader.take(8 * bytes as usize)?;
            match kind {
                // The audio plays without its metadata, so a fault there is not one of the stream.
                LOUDNESS_EXTENSION => self.loudness = LoudnessInfoSet::read(&mut content).ok(),
                STREAM_ID_EXTENSION if bytes >= 2 => self.stream_id = Some(content.read(16) as u16),
                _ => {}
            }
        }
        Ok(())
    }

    /// The config as whole bytes, as an immediate playout frame repeats it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut writer = BitWriter::new();
        self.write(&mut writer);
        writer.into_bytes()
    }

    /// Writes the config.
    pub fn write(&self, sink: &mut impl BitSink) {
        rates::write(sink, self.sample_rate, rates::USAC_INDEX_BITS);
        sink.put(self.layout as u32, 3);
        self.channels.write(sink);
        sink.escaped(self.elements.len() as u32 - 1, COMMON_WIDTHS);
        self.elements.iter().for_each(|element| element.write(sink));

        let extensions = u32::from(self.loudness.is_some()) + u32::from(self.stream_id.is_some());
        sink.flag(extensions > 0);
        if extensions > 0 {
            sink.escaped(extensions - 1, EXTENSION_COUNT_WIDTHS);
        }
        if let Some(id) = self.stream_id {
            sink.escaped(STREAM_ID_EXTENSION, COMMON_WIDTHS);
            sink.escaped(2, COMMON_WIDTHS);
            sink.put(id.into(), 16);
        }
        // Last, because FFmpeg misreads the loudness and would take what follows for an unknown tool.
        if let Some(loudness) = &self.loudness {
            let bits = BitCounter::count(|counter| loudness.write(counter)) as u32;
            sink.escaped(LOUDNESS_EXTENSION, COMMON_WIDTHS);
            sink.escaped(bits.div_ceil(8), COMMON_WIDTHS);
            loudness.write(sink);
            sink.put(0, bits.wrapping_neg() % 8);
        }
    }
}

fn within_limit(count: u32, limit: usize, things: &str) -> Result<usize> {
    if count as usize > limit {
        return Err(Error::over_limit(format!("the stream has {count} {things}, and the limit is {limit}")));
    }
    Ok(count as usize)
}
