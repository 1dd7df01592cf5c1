//! Core Audio channel layouts, whose channels need not be in WAVE order.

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

/// The speaker of each channel, from a `chan` chunk. `None` for a layout that is not known.
pub fn read(mut fields: Fields) -> Option<Vec<u32>> {
    let (tag, bitmap, _count) = (fields.u32().ok()? >> 16, fields.u32().ok()?, fields.u32().ok()?);
    let speakers: &[u32] = match tag {
        0 => return described(fields.rest()),
        1 => return Some((0..32).map(|bit| 1 << bit).filter(|speaker| bitmap & speaker != 0).collect()),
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
        _ => return None,
    };
    Some(speakers.into())
}

/// Reads one description of 20 bytes for each channel.
fn described(descriptions: &[u8]) -> Option<Vec<u32>> {
    let labels = descriptions.as_chunks::<20>().0.iter().map(|description| description[3]);
    let has_rear = labels.clone().any(|label| label == 33);
    let speaker = |label| match label {
        5 if has_rear => Some(SIDE_L),
        6 if has_rear => Some(SIDE_R),
        1..=18 => Some(1 << (label - 1)),
        33 => Some(BACK_L),
        34 => Some(BACK_R),
        _ => None,
    };
    labels.map(speaker).collect()
}

/// The mask of `speakers`, and which channel of the file is each channel in WAVE order (empty if they are the
/// same). `None` unless there is one distinct speaker for each channel.
pub fn arrange(speakers: &[u32], channels: usize) -> Option<(u32, Vec<usize>)> {
    let mask = speakers.iter().fold(0, |mask, speaker| mask | speaker);
    if speakers.len() != channels || mask.count_ones() as usize != channels {
        return None;
    }
    let mut order: Vec<usize> = (0..channels).filter(|_| !speakers.is_sorted()).collect();
    order.sort_by_key(|&channel| speakers[channel]);
    Some((mask, order))
}
