//! Gap filling in the MDCT domain, with a patch that follows the pitch from frame to frame.

use super::envelope::{Envelope, gain, mean};
use super::{Gap, frame_length};
use crate::gain::{Filter, Method, Modification, Modifier};
use crate::stream::Blockwise;

/// A new patch must match this much better than the one in use, since each change blurs the partials.
const CHANGE_MARGIN: f32 = 1.1;

/// The extender of one channel.
pub struct MdctExtender(Filter<Patcher>);

impl MdctExtender {
    /// Plans for a gap. `method` is the cure for the aliasing that changing patches cause.
    pub fn new(gap: Gap, method: Method) -> Self {
        let lines = frame_length(gap.sample_rate) / 2;
        let envelope = Envelope::new(gap, lines);
        let patcher = Patcher { shift: 0, powers: vec![0.0; lines], envelope };
        Self(Filter::new(lines, method, patcher))
    }
}

impl Blockwise for MdctExtender {
    fn hop(&self) -> usize {
        self.0.hop()
    }

    fn delay(&self) -> usize {
        self.0.delay()
    }

    fn process(&mut self, input: &[f32], output: &mut [f32]) {
        self.0.process(input, output);
        output.iter_mut().zip(self.0.delayed_input()).for_each(|(high, low)| *high += low);
    }
}

/// Keeps nothing of a frame but the patch.
struct Patcher {
    envelope: Envelope,
    /// The lines by which the patch repeats. It is even, so that a moved partial keeps its phase between frames.
    shift: usize,
    powers: Vec<f32>,
}

impl Patcher {
    /// The shift by which the top of the low band is most like itself: a whole number of partials.
    fn choose_shift(&mut self) {
        let end = self.envelope.reference.end;
        let top = &self.powers[end - end / 4..end];
        let likeness = |shift: usize| {
            let below = &self.powers[end - end / 4 - shift..end - shift];
            let product: f32 = top.iter().zip(below).map(|(a, b)| a * b).sum();
            let likeness =
                product / below.iter().sum::<f32>() * if shift == self.shift { CHANGE_MARGIN } else { 1.0 };
            if likeness.is_finite() { likeness } else { 0.0 }
        };
        let candidates =
            ((end / 4).next_multiple_of(2)..=end / 2).step_by(2).map(|shift| (likeness(shift), shift));
        self.shift = candidates.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(2, |(_, shift)| shift);
    }
}

impl Modifier for Patcher {
    fn modify(&mut self, lines: &[f32], modification: &mut Modification) {
        // A line swings with the phase of its partial, and two neighbours together much less.
        for (power, pair) in self.powers.iter_mut().zip(lines.windows(2)) {
            *power = 0.5 * (pair[0] * pair[0] + pair[1] * pair[1]);
        }
        self.choose_shift();
        let (reading, end) = (self.envelope.read(&self.powers), self.envelope.reference.end);
        modification.gains_mut().fill(0.0);
        for band in &self.envelope.bands {
            let (mut line, mut energy) = (band.bins.start, 0.0);
            while line < band.bins.end {
                let source = end - self.shift + (line - end) % self.shift;
                let width = (end - source).min(band.bins.end - line);
                modification.patch(line..line + width, source);
                energy += width as f32 * mean(&self.powers[source..source + width]);
                line += width;
            }
            let gain = gain(energy / band.bins.len() as f32, band.missing(reading, &self.powers));
            modification.gains_mut()[band.bins.clone()].fill(gain);
        }
    }
}
