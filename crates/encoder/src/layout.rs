//! From a source's loudspeakers to channel elements.

use aacord_bitstream::aac::ElementSlot;
use aacord_bitstream::config::speakers::{self, Speaker, WaveLayout};

use crate::SettingError;
use crate::fd::ElementKind;

/// The most channels that are encoded: 7.1.
pub(crate) const MAX_CHANNELS: usize = 8;

/// WAVE masks for sources that give none, by channel count.
const USUAL_MASKS: [u32; MAX_CHANNELS] = [0x4, 0x3, 0x7, 0x33, 0x37, 0x3f, 0x70f, 0x63f];

/// The share of a full channel's bits that the band-limited LFE takes.
const LFE_SHARE: f32 = 0.1;

/// A place for one channel element. Streams list them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Centre,
    BesideCentre,
    Front,
    /// The only pair beside or behind the listener, or the nearer of two.
    Surround,
    Rear,
    RearCentre,
    Lfe,
}

impl Place {
    fn speakers(self) -> &'static [u8] {
        match self {
            Self::Centre => &[2],
            Self::BesideCentre => &[6, 7],
            Self::Front => &[0, 1],
            Self::Surround => &[4, 5],
            Self::Rear => &[8, 9],
            Self::RearCentre => &[10],
            Self::Lfe => &[3],
        }
    }

    pub fn kind(self) -> ElementKind {
        match self {
            Self::Centre | Self::RearCentre => ElementKind::Single,
            Self::Lfe => ElementKind::Lfe,
            _ => ElementKind::Pair,
        }
    }
}

/// Names a stream's elements: the tags of each kind count up from 0.
pub(crate) fn tagged(kinds: impl IntoIterator<Item = ElementKind>) -> impl Iterator<Item = ElementSlot> {
    let mut counts = [0; 3];
    kinds.into_iter().map(move |kind| {
        counts[kind as usize] += 1;
        ElementSlot { kind, tag: counts[kind as usize] - 1 }
    })
}

/// The channel elements of a stream.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub places: Vec<Place>,
    /// For each channel of the stream, its index in the source.
    pub sources: Vec<usize>,
}

impl Layout {
    /// The layout for channels in WAVE order. A mask that does not count them is ignored.
    pub fn new(channels: usize, mask: u32) -> Result<Self, SettingError> {
        if !(1..=MAX_CHANNELS).contains(&channels) {
            let cause = format!("the source has {channels} channels; 1 to {MAX_CHANNELS} can be encoded");
            return Err(SettingError::Source(cause));
        }
        let trusted = channels > 2 && mask.count_ones() as usize == channels;
        let mask = if trusted { mask } else { USUAL_MASKS[channels - 1] };
        let (side, back) = (0x600, 0x30);
        let back_place = if mask & side == side { Place::Rear } else { Place::Surround };
        let candidates = [
            (Place::Centre, 0x4),
            (Place::BesideCentre, 0xc0),
            (Place::Front, 0x3),
            (Place::Surround, side),
            (back_place, back),
            (Place::RearCentre, 0x100),
            (Place::Lfe, 0x8_u32),
        ];
        let mut layout = Self { places: Vec::new(), sources: Vec::new() };
        for (place, bits) in candidates.into_iter().filter(|(_, bits)| mask & bits == *bits) {
            let first = (mask & ((1 << bits.trailing_zeros()) - 1)).count_ones() as usize;
            layout.places.push(place);
            layout.sources.extend(first..first + place.kind().channels());
        }
        if layout.sources.len() < channels {
            return Err(SettingError::Source(format!(
                "the channel mask {mask:#x} has a height channel or half of a pair; \
                 front, side and back pairs, centres and an LFE can be encoded"
            )));
        }
        Ok(layout)
    }

    pub fn channels(&self) -> usize {
        self.sources.len()
    }

    /// Whether the last channel is an LFE.
    pub fn has_lfe(&self) -> bool {
        self.places.contains(&Place::Lfe)
    }

    /// The number of channels among which the bit rate is shared.
    pub fn weight(&self) -> f32 {
        self.channels() as f32 - if self.has_lfe() { 1.0 - LFE_SHARE } else { 0.0 }
    }

    pub fn speakers(&self) -> Vec<Speaker> {
        self.places.iter().flat_map(|place| place.speakers()).copied().map(Speaker).collect()
    }

    /// The standard channel configuration, if there is one. Decoders disagree on the order of number 7.
    pub fn configuration(&self) -> Option<u8> {
        let own = Some(self.speakers());
        [1, 2, 3, 4, 5, 6, 11, 12].into_iter().find(|&index| speakers::of_configuration(index) == own)
    }

    /// The WAVE mask of the decoded stream.
    pub fn mask(&self) -> u32 {
        WaveLayout::new(&self.speakers()).mask
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_layouts_get_a_standard_configuration() {
        let cases: [(usize, u32, Option<u8>, &[usize]); 7] = [
            (1, 0x1, Some(1), &[0]),
            (4, 0, None, &[0, 1, 2, 3]),
            (4, 0x107, Some(4), &[2, 0, 1, 3]),
            (6, 0x3f, Some(6), &[2, 0, 1, 4, 5, 3]),
            (6, 0x60f, Some(6), &[2, 0, 1, 4, 5, 3]),
            (7, 0, Some(11), &[2, 0, 1, 5, 6, 4, 3]),
            (8, 0, Some(12), &[2, 0, 1, 6, 7, 4, 5, 3]),
        ];
        for (channels, mask, configuration, sources) in cases {
            let layout = Layout::new(channels, mask).unwrap();
            assert_eq!((layout.configuration(), layout.sources.as_slice()), (configuration, sources));
        }
    }

    #[test]
    fn layouts_without_elements_are_refused() {
        for (channels, mask) in [(0, 0), (9, 0), (3, 0x13), (4, 0x5003)] {
            assert!(matches!(Layout::new(channels, mask), Err(SettingError::Source(_))));
        }
    }
}
