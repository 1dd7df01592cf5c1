//! From the nodes of one gain sequence to a gain for each sample.

use std::collections::VecDeque;

use aacord_bitstream::drc::{Coefficients, Curve, DrcSet, GainBand, Modifier, Node, Side, Timing, effect};

/// The standard's approximation of a doubling, in decibels.
const DOUBLING: f32 = 6.0;
/// No gain sequence boosts by more than this, in decibels; a damaged one could.
const MAX_BOOST: f32 = 32.0;
/// Cuts stop here, short of the slow subnormal numbers.
const MAX_CUT: f32 = -200.0;

/// A node as a factor on the samples.
#[derive(Clone, Copy)]
struct Point {
    /// Counted from the start of the frame to be rendered next.
    time: i32,
    gain: f32,
    /// For each sample.
    slope: f32,
}

/// How a DRC set turns the decibels of a sequence into factors.
pub struct Mapping {
    modifier: Modifier,
    /// For each side of the characteristic that is replaced: the one that made the gains, and the one to use.
    replacements: Vec<(Curve, Curve)>,
    /// Clipping prevention relaxes by the headroom that normalisation leaves, and never boosts.
    headroom: Option<f32>,
}

impl Mapping {
    /// `normalisation` is the gain in decibels that follows.
    pub fn new(
        set: &DrcSet,
        modifier: Modifier,
        band: &GainBand,
        all: &Coefficients,
        normalisation: f32,
    ) -> Self {
        let replacement = |side: Side| {
            let index = usize::from(modifier.curves[side as usize]).checked_sub(1)?;
            Some((all.curve(band.characteristic, side)?, all.curves[side as usize].get(index)?.clone()))
        };
        let is_compression = !matches!(set.effects, effect::FADE | effect::CLIPPING);
        let sides = [Side::Quiet, Side::Loud].into_iter().filter(|_| is_compression);
        let peak_target = set.peak_target.filter(|_| set.effects == effect::CLIPPING);
        Self {
            modifier,
            replacements: sides.filter_map(replacement).collect(),
            headroom: peak_target.map(|peak| (-peak - normalisation).max(0.0)),
        }
    }

    /// The factor, and its slope for each time step.
    fn map(&self, node: &Node) -> (f32, f32) {
        let replaced =
            self.replacements.iter().find_map(|(old, new)| Some(new.gain(old.distance(node.gain)?)));
        let scale = replaced.map_or(1.0, |gain| gain / node.gain)
            * if node.gain < 0.0 { self.modifier.cut } else { self.modifier.boost };
        let factor = |decibels: f32| (decibels.clamp(MAX_CUT, MAX_BOOST) / DOUBLING).exp2();
        let slope = std::f32::consts::LN_10 / 20.0 * scale * node.slope * factor(scale * node.gain);
        let gain = factor(scale * node.gain + self.modifier.offset + self.headroom.unwrap_or(0.0));
        if self.headroom.is_some() && gain >= 1.0 { (1.0, 0.0) } else { (gain, slope) }
    }
}

/// One gain curve, frame by frame.
pub struct Envelope {
    mapping: Mapping,
    timing: Timing,
    has_splines: bool,
    /// Samples from a node's stated time to the one that it applies to.
    delay: i32,
    /// By rising time. The first lies before the next frame.
    points: VecDeque<Point>,
}

impl Envelope {
    pub fn new(mapping: Mapping, timing: Timing, has_splines: bool, delay: usize) -> Self {
        let mut envelope =
            Self { mapping, timing, has_splines, delay: delay as i32, points: VecDeque::new() };
        envelope.reset();
        envelope
    }

    /// Goes back to a gain of 1 until new nodes take effect.
    pub fn reset(&mut self) {
        self.points.clear();
        self.points.extend([-1, self.delay - 1].map(|time| Point { time, gain: 1.0, slope: 0.0 }));
    }

    /// Takes a frame's nodes, and writes the gains that are now due. Without nodes the last gain holds.
    pub fn render(&mut self, nodes: &[Node], gains: &mut [f32]) {
        let length = gains.len() as i32;
        for node in nodes {
            let (time, (gain, slope)) = (node.time + self.delay, self.mapping.map(node));
            self.push(Point { time, gain, slope: slope / self.timing.step as f32 });
        }
        if nodes.is_empty() {
            let last = self.points[self.points.len() - 1];
            self.push(Point { time: self.timing.end() + self.delay, slope: 0.0, ..last });
        }
        gains.fill(self.points[self.points.len() - 1].gain);
        for (from, to) in self.points.iter().zip(self.points.iter().skip(1)) {
            let segment = Segment::new(from, to, self.has_splines);
            for time in from.time.max(0)..to.time.min(length) {
                gains[time as usize] = segment.at((time - from.time) as f32).max(0.0);
            }
        }
        self.points.iter_mut().for_each(|point| point.time -= length);
        while self.points.get(1).is_some_and(|second| second.time < 0) {
            self.points.pop_front();
        }
    }

    fn push(&mut self, point: Point) {
        if self.points.back().is_some_and(|last| last.time < point.time) {
            self.points.push_back(point);
        }
    }
}

/// The curve between two points: a polynomial in the time since the first, with a bend on one side of a knot.
struct Segment {
    coefficients: [f32; 4],
    knot: f32,
    /// The weights of the squared distance from the knot, before it and after it.
    bends: [f32; 2],
}

impl Segment {
    fn new(from: &Point, to: &Point, has_splines: bool) -> Self {
        let (length, rise) = ((to.time - from.time) as f32, to.gain - from.gain);
        let plain = |coefficients| Self { coefficients, knot: 0.0, bends: [0.0; 2] };
        if !has_splines {
            return plain([from.gain, rise / length, 0.0, 0.0]);
        }
        // A cubic can overshoot. Where it can be done, a parabola at the steeper end meets a line from the other.
        let turn = to.slope - from.slope;
        let is_inside = |knot: f32| knot > 0.0 && knot < length - 0.5;
        let (early_knot, late_knot) =
            (2.0 * (to.slope * length - rise) / turn, length - 2.0 * (rise - from.slope * length) / turn);
        if from.slope.abs() > to.slope.abs() && is_inside(early_knot) {
            let line = [to.gain - to.slope * length, to.slope, 0.0, 0.0];
            Self { coefficients: line, knot: early_knot, bends: [turn / (2.0 * early_knot), 0.0] }
        } else if from.slope.abs() < to.slope.abs() && is_inside(late_knot) {
            let line = [from.gain, from.slope, 0.0, 0.0];
            Self { coefficients: line, knot: late_knot, bends: [0.0, turn / (2.0 * (length - late_knot))] }
        } else {
            let (mean, sum) = (rise / length, from.slope + to.slope);
            plain([
                from.gain,
                from.slope,
                (3.0 * mean - sum - from.slope) / length,
                (sum - 2.0 * mean) / (length * length),
            ])
        }
    }

    fn at(&self, time: f32) -> f32 {
        let polynomial = self.coefficients.iter().rfold(0.0, |sum, coefficient| sum * time + coefficient);
        polynomial + self.bends[usize::from(time > self.knot)] * (time - self.knot).powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_spline_meets_both_points_with_their_slopes() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut kinds = [0; 3];
        for _ in 0..500 {
            let [from, to] =
                [0, 100].map(|time| Point { time, gain: random.f32(), slope: (random.f32() - 0.5) / 50.0 });
            let segment = Segment::new(&from, &to, true);
            kinds[segment.bends.iter().position(|&bend| bend != 0.0).unwrap_or(2)] += 1;
            for (point, inward) in [(from, 0.05), (to, -0.05)] {
                let [here, near] = [0.0, inward].map(|offset| segment.at(point.time as f32 + offset));
                assert!(
                    (here - point.gain).abs() < 1e-4 && ((near - here) / inward - point.slope).abs() < 1e-3
                );
            }
        }
        assert!(kinds.iter().all(|&count| count > 20), "{kinds:?}");
    }
}
