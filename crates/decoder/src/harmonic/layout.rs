//! Which bands harmonic patching reads, and which order fills which band.

use std::ops::Range;

use aacord_dsp::subband::Slot;
use arrayvec::ArrayVec;

/// The highest order of the standard's transposers.
pub const HIGHEST_ORDER: usize = 4;
/// At 4:1 there may be two more patches, which are copies.
const MOST_BORDERS: usize = HIGHEST_ORDER + 2;
/// A patch ends at a low-resolution border if one lies within this many bands below its reach.
const BORDER_TOLERANCE: usize = 3;

/// The first core band that is transposed, by crossover band.
const FIRST_SOURCE_BAND: [u8; 33] = [
    0, 0, 0, 0, 0, 0, 0, 2, 2, 2, 4, 4, 4, 4, 4, 6, 6, 6, 8, 8, 8, 8, 8, 10, 10, 10, 12, 12, 12, 12, 12, 12,
    12,
];

/// The bands of the patches. The default has none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    /// The core bands that are transposed: about the octave below the crossover.
    pub source: Range<usize>,
    /// The whole high band.
    pub target: Range<usize>,
    /// `xOverQmf`: the crossover band, and then the end of each patch.
    pub borders: ArrayVec<u8, MOST_BORDERS>,
    highest_order: usize,
}

impl Layout {
    /// From the frequency tables of a valid header.
    pub fn new(core_bands: usize, low_table: &[u8], high_table: &[u8], highest_order: usize) -> Self {
        let (crossover, top) = (usize::from(low_table[0]), usize::from(low_table[low_table.len() - 1]));
        let mut borders = ArrayVec::new();
        for order in 1..=if core_bands == 16 { MOST_BORDERS } else { HIGHEST_ORDER } {
            let reach = order * crossover;
            let below =
                |table: &[u8]| table[table.partition_point(|&border| usize::from(border) <= reach) - 1];
            let is_near = reach - usize::from(below(low_table)) <= BORDER_TOLERANCE;
            borders.push(below(if is_near { low_table } else { high_table }));
            if reach >= top {
                break;
            }
        }
        let crossover_in_core = crossover.min(core_bands);
        let size = 4 * ((crossover_in_core + 4) / 8 + 1);
        let first = usize::from(FIRST_SOURCE_BAND[crossover_in_core]).min(core_bands - size);
        Self {
            source: first..first + size,
            target: crossover..top,
            highest_order: highest_order.min(borders.len()),
            borders,
        }
    }

    /// The borders of the patches that are transposed: order T ends at index T − 1.
    pub fn order_borders(&self) -> ArrayVec<usize, HIGHEST_ORDER> {
        self.borders[..self.highest_order].iter().map(|&border| border.into()).collect()
    }

    /// Fills the patches that no order reaches with copies of the top of the highest order's.
    pub fn copy_above_highest_order(&self, slots: &mut [Slot]) {
        let [.., source_start, source_end] = self.order_borders()[..] else { return };
        let source_width = source_end - source_start;
        for patch in self.borders[self.highest_order - 1..].windows(2) {
            let (mut target, end) = (usize::from(patch[0]), usize::from(patch[1]));
            while target < end {
                let (mut width, mut top) = (source_width.min(end - target), source_end);
                // Even and odd bands run in opposite directions, so a copy moves by an even number of bands.
                if (target + width + top) % 2 == 1 {
                    if width == source_width { width = width.saturating_sub(1) } else { top -= 1 }
                }
                if width == 0 {
                    break;
                }
                for slot in slots.iter_mut() {
                    slot.re.copy_within(top - width..top, target);
                    slot.im.copy_within(top - width..top, target);
                }
                target += width;
            }
        }
    }
}
