//! Which low bands are copied where.

use std::ops::Range;

use arrayvec::ArrayVec;

use crate::{Error, Result};

/// The standard allows five, but a conformance stream has six.
pub(super) type Patches = ArrayVec<Patch, 6>;

/// A run of QMF bands that is copied up. It moves by an even number, since neighbouring bands mirror each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Patch {
    /// The first band copied.
    pub source: u8,
    /// Where that band goes.
    pub target: u8,
    /// How many bands are copied.
    pub width: u8,
}

impl Patch {
    /// The bands copied.
    pub fn sources(&self) -> Range<usize> {
        self.source.into()..(self.source + self.width).into()
    }

    /// The bands filled.
    pub fn targets(&self) -> Range<usize> {
        self.target.into()..(self.target + self.width).into()
    }
}

/// Fills the high band with copies that are as wide as can be and end on borders of the master table.
pub(super) fn plan(master: &[u8], crossover: u8, sample_rate: u32) -> Result<Patches> {
    const NARROWEST: u8 = 3;
    let failure = || Error::malformed("SBR's low band is too narrow to fill its high band");
    let (source_end, top) = (master[0], master[master.len() - 1]);
    // One patch should end near 16 kHz.
    let band_at_16_khz = (2_048_000 + sample_rate / 2) / sample_rate.max(1);
    let mut goal = master.iter().copied().find(|&border| u32::from(border) >= band_at_16_khz).unwrap_or(top);
    let mut patches = Patches::new();
    // The first patch leaves out as many of the lowest bands as the crossover lies above the master table's start.
    let (mut target, mut base) = (crossover, source_end);
    while target < top {
        let parity = |end: u8| (end + source_end) % 2;
        let is_reachable = |&end: &u8| end <= goal && end + parity(end) < base + source_end;
        let end = master.iter().copied().rfind(is_reachable).ok_or_else(failure)?;
        let before = (target, base, goal);
        if end > target {
            let width = end - target;
            let patch = Patch { source: source_end - parity(end) - width, target, width };
            if end < top || width >= NARROWEST || patches.is_empty() {
                patches.try_push(patch).map_err(|_| failure())?;
            }
            target = end;
        }
        base = target;
        if goal - end < NARROWEST {
            goal = top;
        }
        if (target, base, goal) == before {
            return Err(failure());
        }
    }
    Ok(patches)
}
