//! `section_data`: runs of bands that are coded alike.

use std::ops::Range;

use super::Codebook;
use crate::bands::BandLayout;
use crate::fd::{PerBand, WindowInfo};
use crate::{BitReader, BitSink, Error, Result, ensure};

/// How the lines of a band are coded, which also says what its scale factor means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BandCoding {
    /// All lines are zero, and there is no scale factor.
    #[default]
    Zero,
    /// The lines are quantised.
    Huffman(Codebook),
    /// The lines are noise whose squares add up to `2^(scale_factor / 2)` in each window.
    Noise,
    /// The lines are those of the left channel times `2^(−scale_factor / 4)`.
    Intensity {
        /// Whether their sign is turned. A band marked in the mid/side mask turns it again.
        inverted: bool,
    },
}

impl BandCoding {
    fn from_number(number: u8) -> Result<Self> {
        match number {
            0 => Ok(Self::Zero),
            13 => Ok(Self::Noise),
            14 | 15 => Ok(Self::Intensity { inverted: number == 14 }),
            _ => Codebook::new(number)
                .map(Self::Huffman)
                .ok_or_else(|| Error::malformed("codebook 12 is reserved")),
        }
    }

    fn number(self) -> u8 {
        match self {
            Self::Zero => 0,
            Self::Huffman(book) => book.number(),
            Self::Noise => 13,
            Self::Intensity { inverted } => 15 - u8::from(inverted),
        }
    }
}

pub(super) fn read(
    reader: &mut BitReader,
    window: &WindowInfo,
    codings: &mut PerBand<BandCoding>,
) -> Result<()> {
    let (width, escape) = length_field(window);
    for group in 0..window.group_count() {
        let mut start = 0;
        while start < window.coded_bands {
            let coding = BandCoding::from_number(reader.read_u8(4))?;
            let mut end = start;
            loop {
                let part = reader.read_usize(width);
                end += part;
                ensure!(end <= window.coded_bands, "a section runs past the last coded band");
                if part < escape {
                    break;
                }
            }
            // Empty sections are legal, so only the end of the data stops a run of zeros.
            reader.check()?;
            (start..end).for_each(|band| codings[(group, band)] = coding);
            start = end;
        }
    }
    Ok(())
}

pub(super) fn write(sink: &mut impl BitSink, window: &WindowInfo, codings: &PerBand<BandCoding>) {
    let (width, escape) = length_field(window);
    for group in 0..window.group_count() {
        for (coding, bands) in sections(codings, group, window.coded_bands) {
            sink.put(coding.number().into(), 4);
            (0..bands.len() / escape).for_each(|_| sink.put(escape as u32, width));
            sink.put((bands.len() % escape) as u32, width);
        }
    }
}

/// The width of the field for a section's length, and the value that says that another field follows.
fn length_field(window: &WindowInfo) -> (u32, usize) {
    if window.is_short() { (3, 7) } else { (5, 31) }
}

/// The runs of equal coding among the first `count` bands of a group.
pub fn sections(
    codings: &PerBand<BandCoding>,
    group: usize,
    count: usize,
) -> impl Iterator<Item = (BandCoding, Range<usize>)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next;
        let coding = (start < count).then(|| codings[(group, start)])?;
        next = (start + 1..count).find(|&band| codings[(group, band)] != coding).unwrap_or(count);
        Some((coding, start..next))
    })
}

/// Visits the Huffman-coded runs of lines in the order of the stream, which interleaves a group's windows by band.
#[inline]
pub(super) fn for_each_run<E>(
    window: &WindowInfo,
    codings: &PerBand<BandCoding>,
    layout: &BandLayout,
    mut visit: impl FnMut(Codebook, Range<usize>) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    let bands = layout.of(window);
    for (group, windows) in window.groups().enumerate() {
        for (coding, section) in sections(codings, group, window.coded_bands) {
            let BandCoding::Huffman(book) = coding else { continue };
            let step = if windows.len() == 1 { section.len() } else { 1 };
            for band in section.step_by(step) {
                for offset in windows.clone().map(|window| window * bands.lines()) {
                    visit(book, offset + bands.edge(band)..offset + bands.edge(band + step))?;
                }
            }
        }
    }
    Ok(())
}
