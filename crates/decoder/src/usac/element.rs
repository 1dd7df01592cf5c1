//! One channel element: its core, and the SBR and MPEG Surround above it.

use aacord_bitstream::config::{ElementConfig, UsacConfig};
use aacord_bitstream::{BitReader, Error, Result};
use arrayvec::ArrayVec;

use super::core_channels::CoreChannels;
use crate::fd::FilterBank;
use crate::stream::{Options, Pcm, Tools};

/// What a frame's samples are made from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// The frame just read.
    Frame,
    /// The frames before it.
    Concealment,
    /// A frame with no lines.
    Silence,
}

pub struct ChannelElement {
    core: CoreChannels,
    /// Where its channels go in the output.
    places: ArrayVec<usize, 2>,
}

impl ChannelElement {
    pub fn new(
        config: &UsacConfig,
        element: &ElementConfig,
        places: ArrayVec<usize, 2>,
        _options: &Options,
    ) -> Result<Self> {
        if config.layout.sbr_ratio().is_some() {
            return Err(Error::unsupported("SBR is not built in"));
        }
        Ok(Self {
            core: CoreChannels::new(config.core_rate(), config.layout.core_length(), element)?,
            places,
        })
    }

    pub fn read(&mut self, reader: &mut BitReader, independent: bool) -> Result<Tools> {
        self.core.read(reader, independent)
    }

    pub fn synthesise(&mut self, source: Source, bank: &mut FilterBank, pcm: &mut Pcm) {
        match self.places[..] {
            [first, second] => self.core.synthesise(source, bank, &mut pcm.pair_mut(first, second)),
            _ => self.core.synthesise(source, bank, &mut [pcm.channel_mut(self.places[0])]),
        }
    }

    pub fn reset(&mut self) {
        self.core.reset();
    }
}
