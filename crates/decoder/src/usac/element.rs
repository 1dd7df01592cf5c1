//! One channel element: its core, and the SBR and MPEG Surround above it.

use aacord_bitstream::config::{ElementConfig, UsacConfig};
use aacord_bitstream::{BitReader, Result};
use arrayvec::ArrayVec;

use super::core_channels::CoreChannels;
use super::replication::Replication;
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
    replication: Option<Replication>,
    /// Where its channels go in the output.
    places: ArrayVec<usize, 2>,
}

impl ChannelElement {
    pub fn new(
        config: &UsacConfig,
        element: &ElementConfig,
        places: ArrayVec<usize, 2>,
        options: &Options,
    ) -> Result<Self> {
        Ok(Self {
            core: CoreChannels::new(config, element),
            replication: Replication::new(config, element, options)?,
            places,
        })
    }

    pub fn read(&mut self, reader: &mut BitReader, independent: bool) -> Result<Tools> {
        let mut tools = self.core.read(reader, independent)?;
        if let Some(replication) = &mut self.replication {
            tools |= replication.read(reader, independent)?;
        }
        Ok(tools)
    }

    pub fn synthesise(&mut self, source: Source, bank: &mut FilterBank, pcm: &mut Pcm) {
        let outputs: &mut [&mut [f32]] = match self.places[..] {
            [first, second] => &mut pcm.pair_mut(first, second),
            _ => &mut [pcm.channel_mut(self.places[0])],
        };
        let mut make_core = |outputs: &mut [&mut [f32]]| self.core.synthesise(source, bank, outputs);
        match &mut self.replication {
            Some(replication) => replication.synthesise(source == Source::Frame, outputs, make_core),
            None => make_core(outputs),
        }
    }

    pub fn reset(&mut self) {
        self.core.reset();
        self.replication.iter_mut().for_each(Replication::reset);
    }
}
