//! Which speaker each channel is for. In Core Audio's layouts they need not be in WAVE order.

use aacord_container::Fields;

// Speakers as bits of a WAVE channel mask.
const L: u32 = 0x1;
const R: u32 = 0x2;
const C: u32 = 0x4;
const LFE: u32 = 0x8;
const BACK_L: u32 = 0x10;
const BACK_R: u32 = 0x20;
const INNER_L: u32 = 0x40;
const INNER_R: u32 = 0x80;
const BACK_C: u32 = 0x100;
const SIDE_L: u32 = 0x200;
const SIDE_R: u32 = 0x400;

/// What a file says of its speakers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Layout {
    #[default]
    Unstated,
    /// A WAVE channel mask.
    Mask(u32),
    /// The speaker of each channel, in the file's order.
    Listed(Vec<u32>),
    /// One that is stated in terms that are not read here.
    Unknown,
}

impl Layout {
    /// Reads Core Audio's `chan` chunk.
    pub fn read(mut fields: Fields) -> Self {
        const DESCRIBED: u32 = 0;
        const BITMAP: u32 = 1;
        const DISCRETE: u32 = 147;
        const NONE: u32 = 0xffff;
        let (Ok(tag), Ok(bitmap), Ok(_count)) = (fields.u32(), fields.u32(), fields.u32()) else {
            return Self::Unknown;
        };
        // The tag's lower half is the number of channels.
        match tag >> 16 {
            DESCRIBED => described(fields.rest()).map_or(Self::Unknown, Self::Listed),
            BITMAP => Self::Mask(bitmap),
            DISCRETE | NONE => Self::Unstated,
            number => numbered(number).map_or(Self::Unknown, |speakers| Self::Listed(speakers.into())),
        }
    }

    /// The channel mask, or 0 if there is none, and which channel of the file is each channel in WAVE order (empty
    /// if they are the same).
    pub fn arrange(&self, channels: usize) -> (u32, Vec<usize>) {
        match self {
            Self::Mask(mask) => (*mask, Vec::new()),
            Self::Listed(speakers) if speakers.len() == channels => {
                let mask = speakers.iter().fold(0, |mask, speaker| mask | speaker);
                if speakers.is_sorted() || mask.count_ones() as usize != channels {
                    return (mask, Vec::new());
                }
                let mut order: Vec<usize> = (0..channels).collect();
                order.sort_by_key(|&channel| speakers[channel]);
                (mask, order)
            }
            _ => (0, Vec::new()),
        }
    }
}

/// The speakers of the layouts that Core Audio knows by number.
fn numbered(number: u32) -> Option<&'static [u32]> {
    Some(match number {
        108 | 132 => &[L, R, BACK_L, BACK_R],
        113 => &[L, R, C],
        114 => &[C, L, R],
        115 => &[L, R, C, BACK_C],
        116 => &[C, L, R, BACK_C],
        117 => &[L, R, C, BACK_L, BACK_R],
        118 => &[L, R, BACK_L, BACK_R, C],
        119 => &[L, C, R, BACK_L, BACK_R],
        120 => &[C, L, R, BACK_L, BACK_R],
        121 => &[L, R, C, LFE, BACK_L, BACK_R],
        122 => &[L, R, BACK_L, BACK_R, C, LFE],
        123 => &[L, C, R, BACK_L, BACK_R, LFE],
        124 => &[C, L, R, BACK_L, BACK_R, LFE],
        125 => &[L, R, C, LFE, SIDE_L, SIDE_R, BACK_C],
        126 => &[L, R, C, LFE, BACK_L, BACK_R, INNER_L, INNER_R],
        127 => &[C, INNER_L, INNER_R, L, R, BACK_L, BACK_R, LFE],
        128 => &[L, R, C, LFE, SIDE_L, SIDE_R, BACK_L, BACK_R],
        131 => &[L, R, BACK_C],
        133 => &[L, R, LFE],
        134 => &[L, R, LFE, BACK_C],
        135 => &[L, R, LFE, BACK_L, BACK_R],
        136 => &[L, R, C, LFE],
        137 => &[L, R, C, LFE, BACK_C],
        138 => &[L, R, BACK_L, BACK_R, LFE],
        139 => &[L, R, SIDE_L, SIDE_R, C, BACK_C],
        140 => &[L, R, SIDE_L, SIDE_R, C, BACK_L, BACK_R],
        141 => &[C, L, R, SIDE_L, SIDE_R, BACK_C],
        142 => &[C, L, R, SIDE_L, SIDE_R, BACK_C, LFE],
        143 => &[C, L, R, SIDE_L, SIDE_R, BACK_L, BACK_R],
        _ => return None,
    })
}

/// Reads one description of 20 bytes for each channel. Labels 1 to 18 are WAVE's speakers in order.
fn described(descriptions: &[u8]) -> Option<Vec<u32>> {
    const SURROUND_L: u8 = 5;
    const SURROUND_R: u8 = 6;
    const REAR_L: u8 = 33;
    const REAR_R: u8 = 34;
    let labels = descriptions.as_chunks::<20>().0.iter().map(|description| description[3]);
    let has_rear = labels.clone().any(|label| label == REAR_L);
    let speaker = |label| match label {
        SURROUND_L if has_rear => Some(SIDE_L),
        SURROUND_R if has_rear => Some(SIDE_R),
        1..=18 => Some(1 << (label - 1)),
        REAR_L => Some(BACK_L),
        REAR_R => Some(BACK_R),
        _ => None,
    };
    labels.map(speaker).collect()
}
