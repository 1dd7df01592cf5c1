//! Compressor characteristics: the gain as a function of the input level.

use arrayvec::ArrayVec;

use super::tables::{STANDARD_CORNERS, STANDARD_KNEES};
use crate::{BitReader, BitSink};

/// The two halves of a characteristic, which meet with no gain at an input of −31 dB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Input below the reference level ("left").
    Quiet,
    /// Input above it ("right").
    Loud,
}

/// One half of a characteristic. Input is given as its distance from the reference level; all is in decibels.
#[derive(Clone, Debug, PartialEq)]
pub enum Curve {
    /// A line that bends towards a limit.
    Sigmoid {
        /// Gain for each decibel of distance; negative where it cuts.
        slope: f32,
        /// The largest magnitude of gain.
        limit: f32,
        /// The sharpness of the bend; `None` for a line that never bends.
        knee: Option<f32>,
    },
    /// Straight lines through these distances and gains.
    Corners(ArrayVec<(f32, f32), 4>),
}

impl Side {
    /// The sign of a compressor's gain.
    fn sign(self) -> f32 {
        if self == Self::Quiet { 1.0 } else { -1.0 }
    }
}

impl Curve {
    /// One half of a characteristic that ISO/IEC 23091-3 numbers.
    pub fn standard(number: u8, side: Side) -> Option<Self> {
        let index = usize::from(number).checked_sub(1)?;
        if let Some(knees) = STANDARD_KNEES.get(index) {
            let slope = 0.2 * index as f32 * side.sign();
            return Some(Self::Sigmoid { slope, limit: 32.0, knee: Some(knees[side as usize]) });
        }
        let corners = STANDARD_CORNERS.get(index - STANDARD_KNEES.len())?;
        Some(Self::Corners(corners[side as usize].iter().copied().collect()))
    }

    /// The gain at a distance.
    pub fn gain(&self, distance: f32) -> f32 {
        match self {
            Self::Sigmoid { slope, knee: None, .. } => slope * distance,
            Self::Sigmoid { limit: 0.0, .. } => 0.0,
            Self::Sigmoid { slope, limit, knee: Some(knee) } => {
                let straight = f64::from(slope * distance);
                let (limit, knee) = (f64::from(*limit), f64::from(*knee));
                (straight / (1.0 + (straight.abs() / limit).powf(knee)).powf(1.0 / knee)) as f32
            }
            Self::Corners(corners) => interpolate(corners.iter().copied(), distance),
        }
    }

    /// The distance that gives a gain, if the curve goes that way at all.
    pub fn distance(&self, gain: f32) -> Option<f32> {
        /// Farther than any signal is from the reference level.
        const FAR: f32 = 200.0;
        if self.gain(FAR) * gain <= 0.0 {
            return None;
        }
        Some(match self {
            Self::Sigmoid { slope, knee: None, .. } => gain / slope,
            Self::Sigmoid { slope, limit, knee: Some(knee) } => {
                let headroom = (1.0 - (gain.abs() / limit).powf(*knee)).max(0.0);
                (gain / slope / headroom.powf(1.0 / knee)).min(FAR)
            }
            Self::Corners(corners) => interpolate(corners.iter().map(|&(x, y)| (y.abs(), x)), gain.abs()),
        })
    }

    pub(super) fn read(reader: &mut BitReader, side: Side) -> Self {
        if reader.flag() {
            let mut distance = 0.0;
            let count = reader.read(2) + 1;
            let corner = |_| {
                distance += reader.read(5) as f32 + 1.0;
                (distance, reader.read(8) as f32 / 2.0 - 64.0)
            };
            return Self::Corners((0..count).map(corner).collect());
        }
        let [limit, ratio, knee, flipped] = [6, 4, 4, 1].map(|width| reader.read(width) as f32);
        let slope = (0.05 + 0.15 * ratio) * side.sign() * (1.0 - 2.0 * flipped);
        Self::Sigmoid { slope, limit, knee: (knee < 15.0).then_some(1.0 + 2.0 * knee) }
    }

    pub(super) fn write(&self, sink: &mut impl BitSink, side: Side) {
        sink.flag(matches!(self, Self::Corners(_)));
        match self {
            Self::Sigmoid { slope, limit, knee } => {
                sink.put(*limit as u32, 6);
                sink.put(((slope.abs() - 0.05) / 0.15).round() as u32, 4);
                sink.put(knee.map_or(15, |knee| knee as u32 / 2), 4);
                sink.flag(slope * side.sign() < 0.0);
            }
            Self::Corners(corners) => {
                sink.put(corners.len() as u32 - 1, 2);
                corners.iter().fold(0.0, |previous, &(distance, gain)| {
                    sink.put((distance - previous) as u32 - 1, 5);
                    sink.put((2.0 * (gain + 64.0)) as u32, 8);
                    distance
                });
            }
        }
    }
}

/// The value at `x` of straight lines from the origin through the points, level after the last.
fn interpolate(points: impl Iterator<Item = (f32, f32)>, x: f32) -> f32 {
    let mut from = (0.0, 0.0);
    for to in points {
        if x < to.0 {
            return from.1 + (to.1 - from.1) * (x - from.0) / (to.0 - from.0);
        }
        from = to;
    }
    from.1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn standard_curves_are_undone_by_their_inverse() {
        for number in 2..=11 {
            for side in [Side::Quiet, Side::Loud] {
                let curve = Curve::standard(number, side).unwrap();
                let gain = curve.gain(11.0);
                assert!(gain * side.sign() > 0.0 && (curve.distance(gain).unwrap() - 11.0).abs() < 1e-3);
                assert_eq!(curve.distance(-gain), None);
            }
        }
        assert_eq!(Curve::standard(8, Side::Loud).unwrap().gain(25.0), -14.5);
    }
}
