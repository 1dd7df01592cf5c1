//! The packet decoder.

use std::fmt;

use aacord_bitstream::config::AudioSpecificConfig;
use aacord_decoder::stream::{self, Tool};
use aacord_dsp::vectorized;

use super::entry::Entry;
use crate::samples::interleave;
use crate::{DecodeOptions, Error, Format, Profile, Result};

/// A stretch of decoded audio.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    samples: &'a [f32],
    format: Format,
}

impl<'a> Frame<'a> {
    pub(crate) fn new(samples: &'a [f32], format: Format) -> Self {
        Self { samples, format }
    }

    /// The samples, interleaved in WAVE order. Full scale is ±1, and peaks above it are not clipped.
    pub fn samples(&self) -> &'a [f32] {
        self.samples
    }

    /// The sample rate and channels, which may change from one frame to the next.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The number of samples in each channel.
    pub fn length(&self) -> usize {
        self.samples.len() / self.format.channels().max(1)
    }
}

/// Turns access units from a demuxer of your own into PCM. [`Reader`](crate::Reader) decodes files.
///
/// ```
/// use aacord::{DecodeOptions, Decoder};
///
/// // AAC-LC at 48 kHz in mono, and one frame of silence.
/// let (config, unit) = ([0x11, 0x88], [0x00, 0xc8, 0x00, 0x07]);
/// let mut decoder = Decoder::new(&config, &DecodeOptions::new())?;
/// let frame = match decoder.decode(&unit) {
///     Ok(frame) => frame,
///     Err(_) => decoder.conceal(),
/// };
/// assert_eq!((frame.format().sample_rate(), frame.length()), (48_000, 1024));
/// # Ok::<(), aacord::Error>(())
/// ```
pub struct Decoder {
    inner: stream::Decoder,
    config: AudioSpecificConfig,
    options: stream::Options,
    /// The latest frame.
    samples: Vec<f32>,
    samples_format: Format,
    /// For each tool, the frames that used it under earlier configurations.
    earlier_use: [u64; Tool::ALL.len()],
    frames: u64,
}

fn public_format(format: stream::Format) -> Format {
    Format::of_stream(format.sample_rate, format.channels, format.channel_mask)
}

impl Decoder {
    /// A decoder for the stream that an AudioSpecificConfig describes.
    pub fn new(config: &[u8], options: &DecodeOptions) -> Result<Self> {
        Self::with_config(&AudioSpecificConfig::from_bytes(config).map_err(Error::of_stream)?, options)
    }

    pub(super) fn with_config(config: &AudioSpecificConfig, options: &DecodeOptions) -> Result<Self> {
        let options = options.for_stream()?;
        let inner = stream::Decoder::new(config, &options).map_err(Error::of_stream)?;
        Ok(Self {
            samples_format: public_format(inner.format()),
            inner,
            config: config.clone(),
            options,
            samples: Vec::new(),
            earlier_use: [0; Tool::ALL.len()],
            frames: 0,
        })
    }

    /// Starts afresh with `config`.
    pub(super) fn restart(&mut self, config: &AudioSpecificConfig) -> Result<()> {
        let fresh = stream::Decoder::new(config, &self.options).map_err(Error::of_stream)?;
        let old = std::mem::replace(&mut self.inner, fresh);
        self.earlier_use
            .iter_mut()
            .zip(Tool::ALL)
            .for_each(|(count, &tool)| *count += old.tool_counts().of(tool));
        self.config = config.clone();
        Ok(())
    }

    /// Follows a container that states `config` from `unit` on.
    pub(super) fn switch_to(&mut self, config: &AudioSpecificConfig, unit: &[u8]) -> Result<()> {
        match (&self.config, config) {
            (old, new) if old == new => {}
            // The frame brings the same news, and the decoder cross-fades if it learns of it that way.
            (AudioSpecificConfig::Usac(_), AudioSpecificConfig::Usac(new))
                if Entry::of(unit, new) == Entry::Configured =>
            {
                self.config = config.clone();
            }
            _ => self.restart(config)?,
        }
        Ok(())
    }

    /// Decodes one access unit. After an error the decoder is still usable: [`Decoder::conceal`] fills the gap.
    pub fn decode(&mut self, unit: &[u8]) -> Result<Frame<'_>> {
        self.inner.decode(unit).map_err(Error::of_stream)?;
        Ok(self.take_frame())
    }

    /// Makes up a frame in place of a unit that is lost or damaged. A run of them fades out.
    pub fn conceal(&mut self) -> Frame<'_> {
        self.inner.conceal();
        self.take_frame()
    }

    fn take_frame(&mut self) -> Frame<'_> {
        let pcm = self.inner.pcm();
        vectorized!(interleave(pcm.channels(), pcm.format().frame_length, &mut self.samples));
        self.samples_format = public_format(pcm.format());
        self.frames += 1;
        self.frame()
    }

    /// How many frames since the last restart were made up, wholly or in part.
    pub(super) fn mended(&self) -> u64 {
        self.inner.tool_counts().of(Tool::Concealment)
    }

    /// The latest frame again.
    pub(super) fn frame(&self) -> Frame<'_> {
        Frame::new(&self.samples, self.samples_format)
    }

    /// Forgets the signal so far, before a jump. USAC is then silent up to its next independent frame.
    pub fn reset(&mut self) {
        self.inner.reset();
    }

    /// The AudioSpecificConfig.
    pub fn config(&self) -> Vec<u8> {
        self.config.to_bytes()
    }

    /// The profile of the latest frame. Before the first, HE-AAC that its configuration does not announce counts
    /// as AAC-LC.
    pub fn profile(&self) -> Profile {
        match self.inner.format().profile {
            stream::Profile::Lc => Profile::Lc,
            stream::Profile::He => Profile::He,
            stream::Profile::HeV2 => Profile::HeV2,
            stream::Profile::Usac => Profile::Usac,
        }
    }

    /// The format of the latest frame, or of the first as far as the configuration tells.
    pub fn format(&self) -> Format {
        public_format(self.inner.format())
    }

    /// The samples of each channel in the latest frame, or in the first as far as the configuration tells.
    pub fn frame_length(&self) -> usize {
        self.inner.format().frame_length
    }

    /// The sample rate of the core codec, in Hz. SBR makes the band above it.
    pub fn core_sample_rate(&self) -> u32 {
        self.config.core_rate()
    }

    /// The programme loudness that the stream states, in LKFS.
    pub fn stated_loudness(&self) -> Option<f32> {
        self.inner.loudness()?.loudness()
    }

    /// The peak level that the stream states, in dB of full scale.
    pub fn stated_peak(&self) -> Option<f32> {
        self.inner.loudness()?.peak()
    }

    /// How many frames have been decoded or concealed.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The name of each coding tool seen so far, such as `"tns"` or `"harmonic-patching"`, with the number of
    /// frames that used it. Names never change, but more may come.
    pub fn tool_use(&self) -> impl Iterator<Item = (&'static str, u64)> {
        let total =
            |(&tool, earlier): (&Tool, u64)| (tool.name(), earlier + self.inner.tool_counts().of(tool));
        Tool::ALL.iter().zip(self.earlier_use).map(total).filter(|&(_, frames)| frames > 0)
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Decoder")
            .field("profile", &self.profile())
            .field("format", &self.format())
            .finish_non_exhaustive()
    }
}
