//! The packet decoder for all profiles: access units in, PCM out.

mod burst;
mod options;
mod pcm;
mod tools;

use aacord_bitstream::config::AudioSpecificConfig;
use aacord_bitstream::drc::LoudnessInfoSet;
use aacord_bitstream::{Error, Result};

use self::burst::{BurstGuard, Verdict};
pub use self::options::{Options, Transposer};
pub use self::pcm::{FULL_SCALE, Format, Pcm, Profile};
pub use self::tools::{Tool, ToolCounts, Tools};
use crate::aac::AacDecoder;
use crate::drc::{Dynamics, Leveller};
use crate::usac::UsacDecoder;

/// What the decoders of AAC and USAC have in common.
pub trait Codec: Send + Sync {
    /// The shape of the latest frame, or of the first as far as the config tells.
    fn format(&self) -> Format;

    /// Decodes one access unit, and tells which tools it used.
    fn decode(&mut self, unit: &[u8], pcm: &mut Pcm) -> Result<Tools>;

    /// Makes up a frame in place of one that is lost.
    fn conceal(&mut self, pcm: &mut Pcm);

    /// Forgets the signal so far, for a jump to another place in the stream.
    fn reset(&mut self);

    /// The loudness that the present config states.
    fn loudness(&self) -> Option<&LoudnessInfoSet> {
        None
    }

    /// The loudness in LKFS after dynamic range control, where that is stated apart.
    fn compressed_loudness(&self) -> Option<f32> {
        None
    }
}

/// Decodes a stream of any supported profile.
pub struct Decoder {
    codec: Box<dyn Codec>,
    pcm: Pcm,
    counts: ToolCounts,
    guard: BurstGuard,
    dynamics: Dynamics,
    leveller: Leveller,
}

impl Decoder {
    /// A decoder at the start of a stream.
    pub fn new(config: &AudioSpecificConfig, options: &Options) -> Result<Self> {
        Ok(Self {
            codec: codec_for(config, options)?,
            pcm: Pcm::default(),
            counts: ToolCounts::default(),
            guard: BurstGuard::default(),
            dynamics: options.dynamics,
            leveller: Leveller::default(),
        })
    }

    /// The shape of the latest frame, or of the first as far as the config tells.
    pub fn format(&self) -> Format {
        self.codec.format()
    }

    /// Decodes one access unit. After an error, [`conceal`](Self::conceal) gives a frame in its place.
    pub fn decode(&mut self, unit: &[u8]) -> Result<&Pcm> {
        let mut tools = self.codec.decode(unit, &mut self.pcm)?;
        let verdict = self.guard.check(self.pcm.samples_mut(), tools.contains(Tool::Concealment));
        tools.note(Tool::Concealment, verdict == Verdict::TurnedDown);
        if verdict == Verdict::Wild {
            // Whichever tool made this has it in its memory too.
            self.codec.reset();
            return Err(Error::malformed("the frame has samples more than 24 dB above full scale"));
        }
        self.counts.add_frame(tools);
        self.level();
        Ok(&self.pcm)
    }

    /// Makes up a frame in place of one that is lost or damaged.
    pub fn conceal(&mut self) -> &Pcm {
        self.codec.conceal(&mut self.pcm);
        if self.guard.check(self.pcm.samples_mut(), true) == Verdict::Wild {
            self.codec.reset();
        }
        self.counts.add_frame(Tool::Concealment.into());
        self.level();
        &self.pcm
    }

    /// Normalises the frame, and limits it if that or dynamic range control may have raised it.
    fn level(&mut self) {
        let loudness = self.codec.compressed_loudness().or_else(|| self.loudness()?.loudness());
        let is_compressed = self.dynamics.effect.is_some() && self.counts.of(Tool::Drc) > 0;
        if let Some(gain) = self.dynamics.normalisation(loudness).or(is_compressed.then_some(0.0)) {
            self.leveller.process(&mut self.pcm, gain);
        }
    }

    /// The latest frame again.
    pub fn pcm(&self) -> &Pcm {
        &self.pcm
    }

    /// Forgets the signal so far, for a jump. USAC is then silent up to the next independent frame.
    pub fn reset(&mut self) {
        self.codec.reset();
        self.leveller.reset();
    }

    /// How many frames have used each tool.
    pub fn tool_counts(&self) -> &ToolCounts {
        &self.counts
    }

    /// The loudness that the present config states.
    pub fn loudness(&self) -> Option<&LoudnessInfoSet> {
        self.codec.loudness()
    }
}

fn codec_for(config: &AudioSpecificConfig, options: &Options) -> Result<Box<dyn Codec>> {
    match config {
        AudioSpecificConfig::Aac(config) => Ok(Box::new(AacDecoder::new(config, options)?)),
        AudioSpecificConfig::Usac(config) => Ok(Box::new(UsacDecoder::new(config, options)?)),
    }
}
