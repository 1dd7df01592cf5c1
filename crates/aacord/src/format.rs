//! The shape of audio, and of the streams and files that carry it.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::{Error, Result, speakers};

const SAMPLE_RATES: RangeInclusive<u32> = 1000..=768_000;
const CHANNELS: RangeInclusive<usize> = 1..=256;
/// The usual speakers for one to eight channels, as FLAC and WAV players assume them.
const USUAL_MASKS: [u32; 8] = [0x4, 0x3, 0x7, 0x33, 0x37, 0x3f, 0x70f, 0x63f];

/// The sample rate and channels of PCM.
///
/// Samples are `f32` with full scale at ±1, interleaved in WAVE order: front left, front right, centre, LFE,
/// back left, back right, and so on, as far as the speakers are present.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Format {
    sample_rate: u32,
    channels: usize,
    channel_mask: u32,
}

impl Format {
    /// Audio at 1 to 768 kHz with 1 to 256 channels, for the usual speakers: mono, stereo, 3.0, quad, 5.0, 5.1,
    /// 6.1 or 7.1.
    pub fn new(sample_rate: u32, channels: usize) -> Result<Self> {
        if !SAMPLE_RATES.contains(&sample_rate) {
            let (lowest, highest) = SAMPLE_RATES.into_inner();
            return Err(Error::setting(format!(
                "the sample rate is {sample_rate} Hz; it must be {lowest} to {highest}"
            )));
        }
        if !CHANNELS.contains(&channels) {
            return Err(Error::setting(format!(
                "there are {channels} channels; there must be 1 to {}",
                CHANNELS.end()
            )));
        }
        Ok(Self { sample_rate, channels, channel_mask: USUAL_MASKS.get(channels - 1).copied().unwrap_or(0) })
    }

    /// The format of a stream, whose configuration has been checked already.
    pub(crate) fn of_stream(sample_rate: u32, channels: usize, channel_mask: u32) -> Self {
        Self { sample_rate, channels, channel_mask }
    }

    /// Names the speakers by a WAVE channel mask, which must have one bit for each channel.
    pub fn with_channel_mask(self, channel_mask: u32) -> Result<Self> {
        if channel_mask.count_ones() as usize != self.channels {
            let channels = self.channels;
            return Err(Error::setting(format!(
                "the channel mask {channel_mask:#x} must have {channels} bits set"
            )));
        }
        Ok(Self { channel_mask, ..self })
    }

    /// The same speakers at another rate.
    pub(crate) fn with_sample_rate(self, sample_rate: u32) -> Result<Self> {
        Ok(Self { channel_mask: self.channel_mask, ..Self::new(sample_rate, self.channels)? })
    }

    /// Samples a second in each channel.
    pub fn sample_rate(self) -> u32 {
        self.sample_rate
    }

    /// The number of channels.
    pub fn channels(self) -> usize {
        self.channels
    }

    /// The speakers as a WAVE channel mask; 0 if the channels belong to none in particular.
    pub fn channel_mask(self) -> u32 {
        self.channel_mask
    }

    /// How long `samples` of each channel take to play.
    pub fn duration_of(self, samples: u64) -> Duration {
        Duration::from_secs(samples) / self.sample_rate
    }

    /// The number of samples of each channel that is nearest to `duration`.
    pub fn samples_in(self, duration: Duration) -> u64 {
        let samples = (duration.as_nanos() * u128::from(self.sample_rate) + 500_000_000) / 1_000_000_000;
        samples.try_into().unwrap_or(u64::MAX)
    }
}

impl Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} Hz ", self.sample_rate)?;
        match self.channels {
            1 => formatter.write_str("mono"),
            2 => formatter.write_str("stereo"),
            channels if self.channel_mask & speakers::LFE != 0 => {
                write!(formatter, "{}.1", channels - 1)
            }
            channels => write!(formatter, "{channels} channels"),
        }
    }
}

/// A family of coding tools.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Profile {
    /// AAC-LC, which plays everywhere.
    Lc,
    /// HE-AAC: AAC-LC with spectral band replication (SBR).
    He,
    /// HE-AAC v2: HE-AAC with parametric stereo.
    HeV2,
    /// USAC, also sold as xHE-AAC.
    Usac,
}

impl Display for Profile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Lc => "AAC-LC",
            Self::He => "HE-AAC",
            Self::HeV2 => "HE-AAC v2",
            Self::Usac => "USAC",
        })
    }
}

/// How access units are wrapped in a file or a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Container {
    /// MP4, M4A, M4B, MOV or 3GP: exact length, tags and quick seeking.
    Mp4,
    /// MP4 in fragments, which can be played while it is written.
    FragmentedMp4,
    /// The `.aac` stream of internet radio. It has no exact length and cannot carry USAC.
    Adts,
    /// An old format with one header for the whole file. It is read but not written.
    Adif,
    /// LOAS/LATM, the stream of digital broadcasting. It has no exact length.
    Loas,
}

impl Display for Container {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Mp4 => "MP4",
            Self::FragmentedMp4 => "fragmented MP4",
            Self::Adts => "ADTS",
            Self::Adif => "ADIF",
            Self::Loas => "LOAS",
        })
    }
}
