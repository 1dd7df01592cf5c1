//! The USAC decoder: where decoding may start, and what happens at a loss or a change of configuration.

mod channel;
mod core_channels;
mod element;
mod frame;
mod noise_filling;
mod prediction;
mod replication;
#[cfg(test)]
pub(crate) mod tests;
mod warped;

use aacord_bitstream::config::UsacConfig;
use aacord_bitstream::drc::LoudnessInfoSet;
use aacord_bitstream::usac::extension::PreRoll;
use aacord_bitstream::{BitReader, Result};

use self::frame::FrameDecoder;
pub use self::noise_filling::fill_noise;
pub use self::prediction::estimate_mdst;
use crate::stream::{Codec, Format, Options, Pcm, Tool, Tools};

/// Samples over which the old configuration's sound gives way to the new one's.
const CROSSFADE_LENGTH: usize = 128;

/// What the decoder knows of the frames before the next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum History {
    /// Nothing, as at the start or after a jump. A pre-roll makes up for that.
    None,
    /// All that it needs.
    Whole,
    /// The signal, but not the syntax: only an independent frame can be read.
    Broken,
}

/// Decodes a USAC stream.
pub struct UsacDecoder {
    config: UsacConfig,
    /// The config as the latest pre-roll stated it, so that a repeat is known without parsing it.
    stated_config: Vec<u8>,
    options: Options,
    frames: FrameDecoder,
    history: History,
}

impl UsacDecoder {
    /// A decoder at the start of a stream.
    pub fn new(config: &UsacConfig, options: &Options) -> Result<Self> {
        Ok(Self {
            config: config.clone(),
            // Room for any usual config, so that the first one costs no allocation of its own.
            stated_config: Vec::with_capacity(64),
            options: options.clone(),
            frames: FrameDecoder::new(config, options)?,
            history: History::None,
        })
    }

    fn decode_unit(&mut self, unit: &[u8], pcm: &mut Pcm) -> Result<Tools> {
        let mut tools = Tools::default();
        let mut fading = None;
        if let Some(pre_roll) = PreRoll::find(unit, &self.config)? {
            tools |= Tool::PreRoll.into();
            if let Some(mut old) = self.adopt_config(&pre_roll.config)? {
                tools.note(Tool::ConfigChange, self.history != History::None);
                if pre_roll.crossfade && self.history != History::None {
                    old.flush(fading.insert(Pcm::default()));
                }
                self.history = History::None;
            }
            if self.history == History::None {
                for unit in pre_roll.units {
                    self.decode_frame(unit, pcm)?;
                }
            }
        }
        tools |= self.decode_frame(BitReader::new(unit), pcm)?;
        if let Some(old) = fading.filter(|old| old.format() == pcm.format()) {
            crossfade(&old, pcm);
        }
        Ok(tools)
    }

    fn decode_frame(&mut self, mut unit: BitReader, pcm: &mut Pcm) -> Result<Tools> {
        let independent = unit.flag();
        unit.check()?;
        if !independent && self.history != History::Whole {
            self.conceal(pcm);
            let mut tools = Tools::default();
            tools.note(Tool::Concealment, self.history == History::Broken);
            return Ok(tools);
        }
        let tools = self.frames.decode(&mut unit, independent, pcm)?;
        self.history = History::Whole;
        Ok(tools)
    }

    /// Takes on the config that a pre-roll states. If that needs another frame decoder, the old one is returned.
    fn adopt_config(&mut self, stated: &BitReader) -> Result<Option<FrameDecoder>> {
        if stated.remaining() == 0 || stated.whole_bytes().eq(self.stated_config.iter().copied()) {
            return Ok(None);
        }
        let mut config = UsacConfig::read(&mut stated.clone())?;
        // Some encoders state the loudness only once, and a new measurement is no reason to restart.
        let loudness = std::mem::replace(&mut config.loudness, self.config.loudness.clone());
        let changed = config != self.config;
        config.loudness = loudness.or(config.loudness);
        let frames = changed.then(|| FrameDecoder::new(&config, &self.options)).transpose()?;
        self.config = config;
        self.stated_config.clear();
        self.stated_config.extend(stated.whole_bytes());
        Ok(frames.map(|frames| std::mem::replace(&mut self.frames, frames)))
    }
}

impl Codec for UsacDecoder {
    fn format(&self) -> Format {
        self.frames.format()
    }

    fn decode(&mut self, unit: &[u8], pcm: &mut Pcm) -> Result<Tools> {
        let result = self.decode_unit(unit, pcm);
        if result.is_err() && self.history == History::Whole {
            self.history = History::Broken;
        }
        result
    }

    fn conceal(&mut self, pcm: &mut Pcm) {
        if self.history == History::None {
            // There is nothing to fade out, so the first frame need not fade in.
            pcm.set_format(self.format());
            return pcm.samples_mut().fill(0.0);
        }
        self.history = History::Broken;
        self.frames.conceal(pcm);
    }

    fn reset(&mut self) {
        self.frames.reset();
        self.history = History::None;
    }

    fn loudness(&self) -> Option<&LoudnessInfoSet> {
        self.config.loudness.as_ref()
    }

    fn compressed_loudness(&self) -> Option<f32> {
        self.frames.drc()?.loudness()
    }
}

fn crossfade(old: &Pcm, new: &mut Pcm) {
    for (old, new) in old.channels().zip(new.channels_mut()) {
        for (index, (old, new)) in old.iter().zip(&mut new[..CROSSFADE_LENGTH]).enumerate() {
            *new = old + (*new - old) * (index as f32 / CROSSFADE_LENGTH as f32);
        }
    }
}
