//! Loudspeaker positions, and the way from the order of a stream to that of a WAVE file.

/// A loudspeaker position by its number in ISO/IEC 23001-8 (`bsOutputChannelPos`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Speaker(pub u8);

/// The bit in a WAVE channel mask for each position, or `NONE`.
#[rustfmt::skip]
const WAVE_BITS: [u8; 32] = [
    0, 1, 2, 3,             // left, right, centre, low frequency
    9, 10, 6, 7,            // surround pair, pair beside the centre
    4, 5, 8,                // rear pair, rear centre
    9, 10, 9, 10,           // two more side pairs
    NONE, NONE,             // wide pair
    12, 14, 13, 15, 17, 16, // top front pair and centre, top rear pair and centre
    NONE, NONE, 11,         // top side pair, overhead
    NONE, NONE, NONE, NONE, // second low frequency, bottom pair and centre
    15, 17,                 // top surround pair
];
const NONE: u8 = u8::MAX;
const WAVE_BACK_PAIR: u32 = 0x30;
const WAVE_BACK_CENTRE: u32 = 0x100;

/// The positions of a `channelConfigurationIndex`, in the order of the stream.
pub fn of_configuration(index: u8) -> Option<Vec<Speaker>> {
    let numbers: &[u8] = match index {
        1 => &[2],
        2 | 8 => &[0, 1],
        3 => &[2, 0, 1],
        4 => &[2, 0, 1, 10],
        5 => &[2, 0, 1, 4, 5],
        6 => &[2, 0, 1, 4, 5, 3],
        7 => &[2, 6, 7, 0, 1, 4, 5, 3],
        9 => &[0, 1, 10],
        10 => &[0, 1, 4, 5],
        11 => &[2, 0, 1, 4, 5, 10, 3],
        12 => &[2, 0, 1, 4, 5, 8, 9, 3],
        13 => &[2, 6, 7, 0, 1, 13, 14, 8, 9, 10, 3, 26, 19, 17, 18, 23, 24, 25, 20, 21, 22, 29, 27, 28],
        14 => &[2, 0, 1, 4, 5, 3, 17, 18],
        _ => return None,
    };
    Some(numbers.iter().copied().map(Speaker).collect())
}

/// Where the channels of a stream go in a WAVE file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WaveLayout {
    /// For each channel of the stream, its place in the output. Positions that WAVE cannot name come last.
    pub places: Vec<usize>,
    /// The WAVE channel mask.
    pub mask: u32,
}

impl WaveLayout {
    /// The layout for loudspeakers in the order of a stream.
    pub fn new(speakers: &[Speaker]) -> Self {
        let listed = |speaker: &Speaker| 1u32.checked_shl((*WAVE_BITS.get(usize::from(speaker.0))?).into());
        // By custom the surround pair is WAVE's back pair unless something stands behind it.
        let behind =
            speakers.iter().filter_map(listed).any(|bit| bit & (WAVE_BACK_PAIR | WAVE_BACK_CENTRE) != 0);
        let mut mask = 0;
        let mut claim = |speaker: &Speaker| {
            let moved = if !behind && matches!(speaker.0, 4 | 5) { Speaker(speaker.0 + 4) } else { *speaker };
            let bit = listed(&moved).filter(|bit| mask & bit == 0);
            mask |= bit.unwrap_or(0);
            bit.unwrap_or(u32::MAX)
        };
        let keys: Vec<_> =
            speakers.iter().enumerate().map(|(index, speaker)| (claim(speaker), index)).collect();
        Self {
            places: keys.iter().map(|key| keys.iter().filter(|&other| other < key).count()).collect(),
            mask,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn configurations_get_the_usual_order_and_mask() {
        let cases: [(u8, &[usize], u32); 5] = [
            (1, &[0], 0x4),
            (6, &[2, 0, 1, 4, 5, 3], 0x3f),
            (7, &[2, 6, 7, 0, 1, 4, 5, 3], 0xff),
            (11, &[2, 0, 1, 5, 6, 4, 3], 0x70f),
            (12, &[2, 0, 1, 6, 7, 4, 5, 3], 0x63f),
        ];
        for (index, places, mask) in cases {
            let layout = WaveLayout::new(&of_configuration(index).unwrap());
            assert_eq!((layout.places.as_slice(), layout.mask), (places, mask));
        }
    }

    #[test]
    fn repeated_and_nameless_positions_come_last() {
        let layout = WaveLayout::new(&[15, 1, 1, 0].map(Speaker));
        assert_eq!((layout.places, layout.mask), (vec![2, 1, 3, 0], 0x3));
    }
}
