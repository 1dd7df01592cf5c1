//! The moments at which a frame states the image.

use arrayvec::ArrayVec;

use super::covariance::Timeline;

/// The most points in a frame: what parametric stereo allows.
pub(crate) const MAX_POINTS: usize = 4;
const POINTS: f32 = 1.0;
const REACH: f32 = 1.0;

/// A border between two slots, and the slots on either side that its parameters should fit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub slot: usize,
    pub before: usize,
    pub after: usize,
}

pub(super) fn choose(_timeline: &Timeline, slots: usize, _price: f32) -> ArrayVec<Point, MAX_POINTS> {
    let step = slots / POINTS as usize;
    let reach = ((step as f32 * REACH) as usize).next_multiple_of(4).min(slots);
    (1..=POINTS as usize).map(|number| Point { slot: number * step, before: reach, after: reach }).collect()
}
