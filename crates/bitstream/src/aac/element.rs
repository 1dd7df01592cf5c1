//! Single-channel, pair and low-frequency elements.

use super::block::{ElementId, SbrPayload};
use super::{Channel, ElementKind, ElementSlot};
use crate::bands::{BandLayout, Syntax};
use crate::fd::{MidSide, WindowInfo};
use crate::{BitReader, BitSink, Error, Result};

/// An element that gives one or two output channels.
#[derive(Clone, Debug, PartialEq)]
pub struct Element {
    /// Its kind and tag.
    pub slot: ElementSlot,
    /// The second channel has meaning only in a pair.
    pub channels: [Channel; 2],
    /// Present when both channels of a pair have the same window, which mid/side and intensity coding need.
    pub joint: Option<MidSide>,
    /// Where the block holds SBR data for this element. [`write`](Self::write) leaves it out.
    pub sbr: Option<SbrPayload>,
}

impl Element {
    /// A silent element.
    pub fn new(slot: ElementSlot) -> Self {
        Self { slot, channels: Default::default(), joint: None, sbr: None }
    }

    /// The channels that the element codes.
    pub fn coded_channels(&self) -> &[Channel] {
        &self.channels[..self.slot.kind.channels()]
    }

    /// Reads what follows the element's identifier, and gives the position of a pair's second channel.
    pub(super) fn read(
        &mut self,
        reader: &mut BitReader,
        kind: ElementKind,
        layout: &BandLayout,
    ) -> Result<usize> {
        self.slot = ElementSlot { kind, tag: reader.read_u8(4) };
        (self.joint, self.sbr) = (None, None);
        let mut common = None;
        if kind == ElementKind::Pair && reader.flag() {
            let window = WindowInfo::read(reader, Syntax::Aac, layout)?;
            let mid_side = MidSide::read(reader, window.group_count(), window.coded_bands);
            self.joint = Some(mid_side.ok_or_else(|| Error::malformed("mid/side mode 3 is reserved"))?);
            common = Some(window);
        }
        self.channels[0].read(reader, layout, common)?;
        let second = reader.position();
        if kind == ElementKind::Pair {
            self.channels[1].read(reader, layout, common)?;
        }
        Ok(second)
    }

    /// Writes the element with its identifier and tag.
    pub fn write(&self, sink: &mut impl BitSink, layout: &BandLayout) {
        let id = match self.slot.kind {
            ElementKind::Single => ElementId::Single,
            ElementKind::Pair => ElementId::Pair,
            ElementKind::Lfe => ElementId::Lfe,
        };
        id.write(sink);
        sink.put(self.slot.tag.into(), 4);
        if self.slot.kind == ElementKind::Pair {
            sink.flag(self.joint.is_some());
        }
        if let Some(mid_side) = &self.joint {
            let window = &self.channels[0].quantised.window;
            window.write(sink, Syntax::Aac);
            mid_side.write(sink, window.group_count(), window.coded_bands);
        }
        self.coded_channels().iter().for_each(|channel| channel.write(sink, layout, self.joint.is_some()));
    }
}
