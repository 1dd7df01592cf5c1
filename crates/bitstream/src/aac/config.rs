//! `GASpecificConfig`.

use super::ProgramConfig;
use crate::{BitReader, BitSink, Error, Result};

/// What an AAC-LC core needs to know besides its sample rate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AacConfig {
    /// Samples in a frame: 1024 or 960.
    pub frame_length: usize,
    /// The program, present when the channel configuration is 0. ADTS sends it in the frames instead.
    pub program: Option<ProgramConfig>,
}

impl Default for AacConfig {
    fn default() -> Self {
        Self { frame_length: 1024, program: None }
    }
}

impl AacConfig {
    /// Reads the config. `origin` is the position of the `AudioSpecificConfig`, from which bytes are aligned.
    pub fn read(reader: &mut BitReader, channel_configuration: u8, origin: usize) -> Result<Self> {
        let frame_length = if reader.flag() { 960 } else { 1024 };
        if reader.flag() {
            // The delay of a core coder, which only scalable streams have. Some muxers set the flag anyway.
            reader.skip(14);
        }
        let extended = reader.flag();
        let program =
            (channel_configuration == 0).then(|| ProgramConfig::read(reader, origin)).transpose()?;
        if extended && reader.flag() {
            return Err(Error::unsupported("the AAC config sets extensionFlag3, which is reserved"));
        }
        Ok(Self { frame_length, program })
    }

    /// Writes the config; see [`read`](Self::read).
    pub fn write(&self, sink: &mut impl BitSink, origin: usize) {
        sink.flag(self.frame_length == 960);
        sink.put(0, 2);
        if let Some(program) = &self.program {
            program.write(sink, origin);
        }
    }
}
