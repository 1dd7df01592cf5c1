//! The moments at which a frame states the image: as many as are worth their bits, and two just before an attack.

use std::ops::Range;

use aacord_dsp::hybrid::BandMap;
use arrayvec::ArrayVec;

use super::SILENT;
use super::covariance::{BANDS, BLOCK, Covariance, Timeline, regroup};

/// The most points in a frame: what parametric stereo allows.
const MAX_POINTS: usize = 4;
/// The blocks of the longest frame.
const MAX_BLOCKS: usize = 64 / BLOCK;
/// A block is an attack if its bands gain this share of their loudness over the two blocks before.
const ATTACK_RISE: f32 = 0.25;
/// The weight of an error in the correlation, against one in the balance. Within a block it is mostly chance.
const CORRELATION_WEIGHT: f32 = 0.3;
/// The slots on either side of a frame's start that stand for the image in force there.
const START_REACH: usize = 16;

/// A border between two slots, and the slots on either side that its parameters should fit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub slot: usize,
    pub before: usize,
    pub after: usize,
}

impl Point {
    pub fn symmetric(slot: usize, reach: usize) -> Self {
        Self { slot, before: reach, after: reach }
    }
}

/// A frame's points. Each reaches back to the one before, and the last is at the frame's end.
pub(crate) type Points = ArrayVec<Point, MAX_POINTS>;

/// The cheapest points, if each costs an error of `price`. Without a price there is only one.
pub(super) fn choose(timeline: &Timeline, map: &BandMap, slots: usize, price: Option<f32>) -> Points {
    let Some(price) = price else { return Points::from_iter([Point::symmetric(slots, slots)]) };
    let room = strongest_attack(timeline, slots + BLOCK..2 * slots).map_or(slots, |next| next - slots);
    let even = [1, 2, 4].map(|count| with_reaches((1..=count).map(|number| number * slots / count), room));
    // The image moves in the block before an attack, which masks it.
    let around_attack = strongest_attack(timeline, BLOCK..slots + BLOCK).map(|start| {
        let inside = [start - BLOCK, start].into_iter().filter(|end| (1..slots).contains(end));
        with_reaches(inside.chain([slots]), room)
    });
    let blocks: ArrayVec<_, MAX_BLOCKS> =
        (0..slots).step_by(BLOCK).map(|slot| Block::new(timeline, map, slot)).collect();
    let cost = |points: &Points| error(timeline, map, &blocks, points) + price * points.len() as f32;
    let layouts = even.into_iter().chain(around_attack).map(|points| (cost(&points), points));
    layouts.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
}

/// Points that reach to their neighbours. The last has `room` before the next frame's attack.
fn with_reaches(slots: impl Iterator<Item = usize>, room: usize) -> Points {
    let mut points = Points::new();
    for slot in slots {
        let before = slot - points.last().map_or(0, |last| last.slot);
        points.last_mut().into_iter().for_each(|last| last.after = before);
        points.push(Point { slot, before, after: before.max(2 * BLOCK).min(room) });
    }
    points
}

/// The first slot of the block whose loudness rises most, if enough.
fn strongest_attack(timeline: &Timeline, slots: Range<usize>) -> Option<usize> {
    let loudness = |slot: isize| timeline.block(slot).map(|band| band.loudness());
    let mut before = [2, 1].map(|blocks| loudness(slots.start as isize - (blocks * BLOCK) as isize));
    let attacks = slots.step_by(BLOCK).filter_map(|slot| {
        let now = loudness(slot as isize);
        let rise: f32 =
            (0..BANDS).map(|band| (now[band] - before[0][band].max(before[1][band])).max(0.0)).sum();
        before = [before[1], now];
        (rise > ATTACK_RISE * now.iter().sum::<f32>()).then_some((slot, rise))
    });
    attacks.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(slot, _)| slot)
}

/// A band's balance and correlation.
fn position(band: &Covariance) -> [f32; 2] {
    let scale = (band.total() + SILENT).recip();
    [(band.energies[0] - band.energies[1]) * scale, 2.0 * band.cross.re * scale]
}

/// The loudness and the position of each band in one block.
struct Block {
    loudness: [f32; BANDS],
    positions: [[f32; 2]; BANDS],
}

impl Block {
    fn new(timeline: &Timeline, map: &BandMap, slot: usize) -> Self {
        let bands = regroup(timeline.block(slot as isize), map);
        Self { loudness: bands.map(|band| band.loudness()), positions: bands.each_ref().map(position) }
    }
}

/// How far the blocks lie from the lines between the points, on the scale of the search's errors.
fn error(timeline: &Timeline, map: &BandMap, blocks: &[Block], points: &Points) -> f32 {
    let positions = |point: &Point| regroup(&timeline.around(point), map).each_ref().map(position);
    let mut from = positions(&Point { slot: 0, before: START_REACH, after: points[0].slot.min(START_REACH) });
    let (mut error, mut loudness) =
        (0.0, Covariance::FAINTEST_LOUDNESS * (blocks.len() * map.count()) as f32);
    for point in points {
        let to = positions(point);
        for (number, block) in
            blocks[(point.slot - point.before) / BLOCK..point.slot / BLOCK].iter().enumerate()
        {
            let progress = (number * BLOCK + BLOCK / 2) as f32 / point.before as f32;
            for band in 0..map.count() {
                let on_line = |at: usize| from[band][at] + (to[band][at] - from[band][at]) * progress;
                let [balance, correlation] = [0, 1].map(|at| on_line(at) - block.positions[band][at]);
                error += block.loudness[band] * (balance.powi(2) + CORRELATION_WEIGHT * correlation.powi(2));
                loudness += block.loudness[band];
            }
        }
        from = to;
    }
    error / loudness * map.count() as f32 * super::duration(blocks.len() * BLOCK)
}
