//! What the frequency-domain channels of AAC and USAC share.
//!
//! A spectrum is always held window by window: short window `w` starts at line `w · frame_length / 8`.

mod tns;
mod window;

use std::ops::{Index, IndexMut};

pub use self::tns::{MAX_TNS_ORDER, Tns, TnsFilter};
pub use self::window::{Grouping, SHORT_WINDOWS, WindowInfo, WindowSequence, WindowShape};
pub use crate::bands::Syntax;
use crate::{BitReader, BitSink};

/// Lines in the longest frame.
pub const MAX_LINES: usize = 1024;

/// The largest magnitude of a quantised line.
pub const MAX_QUANTISED: i16 = 8191;

/// The scale factor whose step size is 1. A line is `sign(q)·|q|^(4/3)·2^((scale_factor − 100)/4)`.
pub const UNITY_SCALE_FACTOR: i16 = 100;

/// One value for each band of each window group, indexed by `(group, band)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PerBand<T>([T; 128]);

impl<T: Copy> PerBand<T> {
    /// The same value in every band.
    pub const fn splat(value: T) -> Self {
        Self([value; 128])
    }
}

impl<T: Copy + Default> Default for PerBand<T> {
    fn default() -> Self {
        Self::splat(T::default())
    }
}

// Only a long window has more than 16 bands, and it has a single group.
impl<T> Index<(usize, usize)> for PerBand<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (group, band): (usize, usize)) -> &T {
        &self.0[group * 16 + band]
    }
}

impl<T> IndexMut<(usize, usize)> for PerBand<T> {
    #[inline(always)]
    fn index_mut(&mut self, (group, band): (usize, usize)) -> &mut T {
        &mut self.0[group * 16 + band]
    }
}

/// One channel's quantised spectrum and what shapes it.
#[derive(Clone, Debug, PartialEq)]
pub struct QuantisedChannel {
    /// The windows, and how many bands are coded.
    pub window: WindowInfo,
    /// Absolute scale factors of the coded bands.
    pub scale_factors: PerBand<i16>,
    /// Temporal noise shaping; empty when it is off.
    pub tns: Tns,
    /// Quantised lines, zero above the coded bands.
    pub lines: [i16; MAX_LINES],
}

impl Default for QuantisedChannel {
    fn default() -> Self {
        Self {
            window: WindowInfo::default(),
            scale_factors: PerBand::splat(UNITY_SCALE_FACTOR),
            tns: Tns::default(),
            lines: [0; MAX_LINES],
        }
    }
}

/// The bands of a channel pair that are coded as mid and side (`ms_mask_present` 0 to 2, and `ms_used`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MidSide {
    /// No band.
    #[default]
    Off,
    /// The bands that are marked.
    Bands(PerBand<bool>),
    /// Every band.
    All,
}

impl MidSide {
    /// Whether one band is mid and side.
    #[inline]
    pub fn is_used(&self, group: usize, band: usize) -> bool {
        match self {
            Self::Off => false,
            Self::Bands(used) => used[(group, band)],
            Self::All => true,
        }
    }

    /// Reads the mode and the mask. Mode 3 gives `None`: it is prediction in USAC and reserved in AAC.
    pub fn read(reader: &mut BitReader, groups: usize, bands: usize) -> Option<Self> {
        match reader.read(2) {
            0 => Some(Self::Off),
            1 => {
                let mut used = PerBand::default();
                for group in 0..groups {
                    (0..bands).for_each(|band| used[(group, band)] = reader.flag());
                }
                Some(Self::Bands(used))
            }
            2 => Some(Self::All),
            _ => None,
        }
    }

    /// Writes the mode and the mask.
    pub fn write(&self, sink: &mut impl BitSink, groups: usize, bands: usize) {
        match self {
            Self::Off => sink.put(0, 2),
            Self::Bands(used) => {
                sink.put(1, 2);
                for group in 0..groups {
                    (0..bands).for_each(|band| sink.flag(used[(group, band)]));
                }
            }
            Self::All => sink.put(2, 2),
        }
    }
}
