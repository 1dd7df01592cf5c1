//! Scale factor bands.

mod tables;

use std::ops::Range;

use arrayvec::ArrayVec;

use self::tables::*;
use crate::fd::WindowInfo;

/// The most bands that a long window has.
pub const MAX_LONG_BANDS: usize = 51;

/// The lowest sample rate in Hz that uses a long and a short table, those tables, and the highest band that TNS
/// reaches in a long window of AAC-LC, a short one, a long one of USAC and a short one.
type RateClass = (u32, &'static [u16], &'static [u16], [u8; 4]);

const RATE_CLASSES: [RateClass; 8] = [
    (75132, LONG_96_KHZ, SHORT_96_KHZ, [31, 9, 31, 9]),
    (55426, LONG_64_KHZ, SHORT_96_KHZ, [34, 10, 34, 10]),
    (46009, LONG_48_KHZ, SHORT_48_KHZ, [40, 14, 40, 14]),
    (37566, LONG_48_KHZ, SHORT_48_KHZ, [42, 14, 42, 14]),
    (27713, LONG_32_KHZ, SHORT_48_KHZ, [51, 14, 51, 14]),
    (18783, LONG_24_KHZ, SHORT_24_KHZ, [46, 14, 47, 15]),
    (9391, LONG_16_KHZ, SHORT_16_KHZ, [42, 14, 43, 15]),
    (0, LONG_8_KHZ, SHORT_8_KHZ, [39, 14, 40, 15]),
];

/// The two syntaxes that share the frequency-domain tools.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// AAC-LC, also below SBR.
    Aac,
    /// USAC.
    Usac,
}

/// How one window's lines divide into bands. Every edge is a multiple of four.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bands {
    edges: ArrayVec<u16, { MAX_LONG_BANDS + 1 }>,
    tns_limit: u8,
}

impl Bands {
    /// Shorter frames use the tables of 1024 and 128 lines, cut off.
    fn new(lower_edges: &[u16], lines: usize, tns_limit: u8) -> Self {
        let below = lower_edges.iter().copied().take_while(|&edge| usize::from(edge) < lines);
        Self { edges: below.chain([lines as u16]).collect(), tns_limit }
    }

    /// The number of bands.
    #[inline]
    pub fn count(&self) -> usize {
        self.edges.len() - 1
    }

    /// The number of lines in the window.
    #[inline]
    pub fn lines(&self) -> usize {
        self.edge(self.count())
    }

    /// The first line of `band`, or the end of the window for [`count`](Self::count).
    #[inline]
    pub fn edge(&self, band: usize) -> usize {
        self.edges[band].into()
    }

    /// The lines of `band`.
    #[inline]
    pub fn range(&self, band: usize) -> Range<usize> {
        self.edge(band)..self.edge(band + 1)
    }

    /// The lines of each of the first `count` bands.
    #[inline]
    pub fn ranges(&self, count: usize) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
        self.edges[..=count].windows(2).map(|pair| pair[0].into()..pair[1].into())
    }

    /// The number of bands that TNS may filter (`TNS_MAX_BANDS`).
    pub fn tns_limit(&self) -> usize {
        self.count().min(self.tns_limit.into())
    }
}

/// The bands of long and short windows for one core rate and frame length.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BandLayout {
    /// For one long window.
    pub long: Bands,
    /// For each of eight short windows.
    pub short: Bands,
}

impl BandLayout {
    /// The layout for a core rate in Hz and a frame length of 1024, 960 or 768.
    pub fn new(syntax: Syntax, core_rate: u32, frame_length: usize) -> Self {
        // A frame of 768 lasts as long as one of 1024 at 4/3 of the rate, and takes that rate's tables.
        let rate = if frame_length == 768 { core_rate * 4 / 3 } else { core_rate };
        let class = RATE_CLASSES.iter().take_while(|class| rate < class.0).count();
        let (_, long, short, limits) = RATE_CLASSES[class];
        let limits = if syntax == Syntax::Aac { &limits[..2] } else { &limits[2..] };
        Self {
            long: Bands::new(long, frame_length, limits[0]),
            short: Bands::new(short, frame_length / 8, limits[1]),
        }
    }

    /// Lines in a frame.
    #[inline]
    pub fn frame_length(&self) -> usize {
        self.long.lines()
    }

    /// The bands of one window of a frame.
    #[inline]
    pub fn of(&self, window: &WindowInfo) -> &Bands {
        if window.is_short() { &self.short } else { &self.long }
    }

    /// Visits each coded band of each window, with its `(group, band)` and its lines in the frame.
    #[inline(always)]
    pub fn for_each_band(&self, window: &WindowInfo, mut visit: impl FnMut((usize, usize), Range<usize>)) {
        let bands = self.of(window);
        for (group, windows) in window.groups().enumerate() {
            for start in windows.map(|window| window * bands.lines()) {
                for (band, range) in bands.ranges(window.coded_bands).enumerate() {
                    visit((group, band), start + range.start..start + range.end);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn band_counts_are_those_of_the_standard() {
        let cases = [
            (96000, 1024, 41, 12),
            (44100, 1024, 49, 14),
            (32000, 1024, 51, 14),
            (7350, 1024, 40, 15),
            (32000, 960, 49, 14),
            (16000, 960, 42, 15),
            (18000, 768, 43, 14),
            (36000, 768, 43, 12),
        ];
        for (rate, length, long, short) in cases {
            let layout = BandLayout::new(Syntax::Usac, rate, length);
            assert_eq!((layout.long.count(), layout.short.count()), (long, short), "{rate} Hz, {length}");
            assert_eq!((layout.long.lines(), layout.short.lines()), (length, length / 8));
        }
    }
}
