//! Window sequences, shapes and grouping (`ics_info`).

use std::ops::Range;

use crate::bands::{BandLayout, Syntax};
use crate::{BitReader, BitSink, Error, Result, ensure};

/// Windows in a frame of short blocks.
pub const SHORT_WINDOWS: usize = 8;

/// The transform lengths and slopes of one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WindowSequence {
    /// One transform with two long slopes.
    #[default]
    OnlyLong,
    /// One transform with a long slope and then a short one.
    LongStart,
    /// Eight short transforms.
    EightShort,
    /// One transform with a short slope and then a long one.
    LongStop,
    /// One transform with two short slopes. USAC only: it is sent as a start window after a short slope.
    StopStart,
}

impl WindowSequence {
    /// Whether the left slope is short.
    pub fn starts_short(self) -> bool {
        matches!(self, Self::EightShort | Self::LongStop | Self::StopStart)
    }

    /// Whether the right slope is short.
    pub fn ends_short(self) -> bool {
        matches!(self, Self::EightShort | Self::LongStart | Self::StopStart)
    }
}

/// The curve of a frame's right slope, and so of the next frame's left one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WindowShape {
    /// The sine window.
    #[default]
    Sine,
    /// The Kaiser-Bessel derived window.
    KaiserBessel,
}

/// Which short windows share scale factors (`scale_factor_grouping`).
///
/// Bit `7 − w` is set when window `w` belongs to the group of the window before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Grouping(pub u8);

/// One frame's windows, and how many of their bands are coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WindowInfo {
    /// Transform lengths and slopes.
    pub sequence: WindowSequence,
    /// The curve of the right slope.
    pub shape: WindowShape,
    /// The number of coded bands (`max_sfb`).
    pub coded_bands: usize,
    /// Of no meaning in a long frame.
    pub grouping: Grouping,
}

impl WindowInfo {
    /// Whether the frame has eight short transforms.
    #[inline]
    pub fn is_short(&self) -> bool {
        self.sequence == WindowSequence::EightShort
    }

    /// The number of transforms.
    #[inline]
    pub fn window_count(&self) -> usize {
        if self.is_short() { SHORT_WINDOWS } else { 1 }
    }

    /// The number of window groups.
    #[inline]
    pub fn group_count(&self) -> usize {
        if self.is_short() { SHORT_WINDOWS - self.grouping.0.count_ones() as usize } else { 1 }
    }

    /// The windows of each group.
    #[inline]
    pub fn groups(&self) -> impl Iterator<Item = Range<usize>> + Clone + use<> {
        let (count, joined) = (self.window_count(), if self.is_short() { self.grouping.0 } else { 0 });
        let group_at = move |start: usize| {
            (start < count).then(|| start..start + 1 + (joined << start << 1).leading_ones() as usize)
        };
        std::iter::successors(group_at(0), move |group| group_at(group.end))
    }

    /// Each coded band as `(group, band)`, in the order of the stream.
    #[inline]
    pub fn coded(&self) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
        let bands = self.coded_bands;
        (0..self.group_count()).flat_map(move |group| (0..bands).map(move |band| (group, band)))
    }

    /// Reads `ics_info`. A stop-start window comes back as a start window: only the frame before tells them apart.
    pub fn read(reader: &mut BitReader, syntax: Syntax, layout: &BandLayout) -> Result<Self> {
        use WindowSequence::*;
        if syntax == Syntax::Aac {
            reader.skip(1); // Reserved, but set by some encoders.
        }
        let sequence = [OnlyLong, LongStart, EightShort, LongStop][reader.read_usize(2)];
        let shape = if reader.flag() { WindowShape::KaiserBessel } else { WindowShape::Sine };
        let mut info = Self { sequence, shape, ..Self::default() };
        info.read_coded_bands(reader, layout)?;
        if info.is_short() {
            info.grouping = Grouping(reader.read_u8(7));
        } else if syntax == Syntax::Aac && reader.flag() {
            return Err(Error::unsupported("the frame uses the predictor of AAC Main or AAC-LTP"));
        }
        Ok(info)
    }

    /// Writes `ics_info`.
    pub fn write(&self, sink: &mut impl BitSink, syntax: Syntax) {
        if syntax == Syntax::Aac {
            sink.flag(false);
        }
        let sequence = match self.sequence {
            WindowSequence::OnlyLong => 0,
            WindowSequence::LongStart | WindowSequence::StopStart => 1,
            WindowSequence::EightShort => 2,
            WindowSequence::LongStop => 3,
        };
        sink.put(sequence, 2);
        sink.flag(self.shape == WindowShape::KaiserBessel);
        self.write_coded_bands(sink);
        if self.is_short() {
            sink.put(self.grouping.0.into(), 7);
        } else if syntax == Syntax::Aac {
            sink.flag(false);
        }
    }

    pub(crate) fn read_coded_bands(&mut self, reader: &mut BitReader, layout: &BandLayout) -> Result<()> {
        let (coded, most) = (reader.read_usize(self.coded_bands_width()), layout.of(self).count());
        ensure!(coded <= most, "the frame codes {coded} bands, but its window has {most}");
        self.coded_bands = coded;
        Ok(())
    }

    pub(crate) fn write_coded_bands(&self, sink: &mut impl BitSink) {
        sink.put(self.coded_bands as u32, self.coded_bands_width());
    }

    fn coded_bands_width(&self) -> u32 {
        if self.is_short() { 4 } else { 6 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_grouping_covers_the_windows() {
        for bits in 0..128 {
            let grouping = Grouping(bits);
            let info = WindowInfo { sequence: WindowSequence::EightShort, grouping, ..Default::default() };
            assert!(info.groups().flatten().eq(0..SHORT_WINDOWS));
            assert_eq!(info.groups().count(), info.group_count());
        }
        let (sequence, grouping) = (WindowSequence::EightShort, Grouping(0b110_0111));
        assert!(WindowInfo { sequence, grouping, ..Default::default() }.groups().eq([0..3, 3..4, 4..8]));
    }
}
