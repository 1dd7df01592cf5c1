//! Speakers, and sets of them, as bits of a WAVE channel mask.

use crate::Format;

pub(crate) const LEFT: u32 = 0x1;
pub(crate) const RIGHT: u32 = 0x2;
pub(crate) const CENTRE: u32 = 0x4;
pub(crate) const LFE: u32 = 0x8;
/// The two pairs that can serve as surround speakers.
pub(crate) const BACK: u32 = 0x30;
pub(crate) const SIDE: u32 = 0x600;
/// Every speaker on one side of the listener, at any height.
pub(crate) const ON_THE_LEFT: u32 = 0x9251;
pub(crate) const ON_THE_RIGHT: u32 = 0x2_44a2;

/// The speaker of each channel; 0 for a channel that has none.
pub(crate) fn of(format: Format) -> impl Iterator<Item = u32> {
    let named = (0..32).map(|bit| 1 << bit).filter(move |speaker| format.channel_mask() & speaker != 0);
    named.chain(std::iter::repeat(0)).take(format.channels())
}
