//! Rounds a TCX spectrum so that bits and noise together cost least under the arithmetic coder's real models.
//!
//! The price of a pair depends on the pairs below it, so a few of the best ways to code those are kept.

use aacord_bitstream::fd::{MAX_LINES, MAX_QUANTISED};
use aacord_bitstream::usac::arithmetic::{Context, ESCAPE, Models, Recent};
use arrayvec::ArrayVec;

/// The ways that are kept.
const SURVIVORS: usize = 4;

/// A way that is this many bits behind the best does not catch up.
const MARGIN_BITS: f32 = 4.0;

/// Rounding down is tried for a line that lies less than this above a whole number of steps.
const ROUND_DOWN_LIMIT: f32 = 0.9;

/// Zero is tried for lines up to this many steps, since it can join two runs of zeros.
const ZERO_LIMIT: f32 = 1.4;

/// A line that is not zero takes at least this many bits more than one that is.
const LEAST_BITS: f32 = 0.5;

#[derive(Clone, Copy, Default)]
struct Way {
    cost: f32,
    recent: Recent,
    choice: Choice,
}

#[derive(Clone, Copy, Default)]
struct Choice {
    magnitudes: [u16; 2],
    /// The way below that this one continues.
    parent: u8,
}

/// A line to be rounded, and what its magnitudes cost.
#[derive(Clone, Copy, Default)]
pub struct Line {
    /// The value in steps.
    pub value: f32,
    /// The bits that an error of one step costs.
    pub weight: f32,
    /// The bits that it is worth beyond that if the line is not zero.
    pub bonus: f32,
}

impl Line {
    /// The cost of a magnitude's noise, relative to leaving the line zero.
    #[inline(always)]
    fn cost(&self, magnitude: u16) -> f32 {
        let size = f32::from(magnitude);
        self.weight * size * (size - 2.0 * self.value.abs()) - self.bonus * size.min(1.0)
    }

    /// The magnitudes that are worth trying.
    #[inline(always)]
    fn magnitudes(&self) -> std::ops::Range<u16> {
        let size = self.value.abs();
        let nearest = ((size + 0.5) as u16).min(MAX_QUANTISED as u16);
        if size < ZERO_LIMIT {
            return 0..1 + u16::from(self.cost(1) < -LEAST_BITS);
        }
        ((size + 1.0 - ROUND_DOWN_LIMIT) as u16).min(nearest)..nearest + 1
    }
}

/// Quantises lines with a context that has been started for the block. Returns about how many bits they take.
pub fn quantise(lines: &[Line], context: &Context, quantised: &mut [i16]) -> f32 {
    let (models, pairs) = (Models::get(), lines.as_chunks::<2>().0);
    let used = lines.iter().rposition(|line| line.magnitudes().end > 1).map_or(0, |last| last / 2 + 1);
    let mut history = [[Choice::default(); SURVIVORS]; MAX_LINES / 2];
    let mut ways = ArrayVec::<Way, SURVIVORS>::from_iter([Way::default()]);
    // The cost, the number of pairs and the way of the best ending so far.
    let mut ending = (f32::INFINITY, 0, 0);

    for index in 0..=used {
        let is_full = 2 * index == quantised.len();
        for (rank, way) in
            ways.iter().enumerate().filter(|(_, way)| index == 0 || way.choice.magnitudes != [0, 0])
        {
            let stop = |escapes, symbol: usize| {
                models.symbol_prices(models.select(context.state(index, way.recent), escapes))[symbol]
            };
            let cost = way.cost + if is_full { 0.0 } else { stop(0, ESCAPE) + stop(1, 0) };
            if cost < ending.0 {
                ending = (cost, index, rank);
            }
        }
        if index < used {
            ways = extend(&ways, &pairs[index], |recent, magnitudes| {
                models.pair_bits(context.state(index, recent), magnitudes)
            });
            history[index].iter_mut().zip(&ways).for_each(|(choice, way)| *choice = way.choice);
        }
    }

    let (mut bits, count, mut rank) = ending;
    quantised.fill(0);
    for index in (0..count).rev() {
        let Choice { magnitudes, parent } = history[index][rank];
        for (side, magnitude) in magnitudes.into_iter().enumerate() {
            let line = pairs[index][side];
            quantised[2 * index + side] = f32::from(magnitude).copysign(line.value) as i16;
            bits -= line.cost(magnitude);
        }
        rank = parent.into();
    }
    bits
}

#[inline(always)]
fn extend(
    ways: &[Way],
    [low, high]: &[Line; 2],
    bits: impl Fn(Recent, [u16; 2]) -> f32,
) -> ArrayVec<Way, SURVIVORS> {
    let (mut next, mut least) = (ArrayVec::<Way, SURVIVORS>::new(), f32::INFINITY);
    for first in low.magnitudes() {
        for second in high.magnitudes() {
            let magnitudes = [first, second];
            let noise = low.cost(first) + high.cost(second);
            for (parent, way) in (0..).zip(ways) {
                let (cost, mut recent) = (way.cost + noise + bits(way.recent, magnitudes), way.recent);
                if cost > least + MARGIN_BITS {
                    continue;
                }
                least = least.min(cost);
                recent.push(magnitudes);
                keep(&mut next, Way { cost, recent, choice: Choice { magnitudes, parent } });
            }
        }
    }
    for rank in (0..next.len()).rev() {
        if next[rank].cost > least + MARGIN_BITS {
            next.swap_remove(rank);
        }
    }
    next
}

/// Adds a way, in place of a dearer one with the same future or else of the dearest.
#[inline(always)]
fn keep(ways: &mut ArrayVec<Way, SURVIVORS>, way: Way) {
    let rival = match ways.iter().position(|other| other.recent == way.recent) {
        Some(twin) => twin,
        None if !ways.is_full() => return ways.push(way),
        None => (1..SURVIVORS)
            .fold(0, |worst, rank| if ways[rank].cost > ways[worst].cost { rank } else { worst }),
    };
    if way.cost < ways[rival].cost {
        ways[rival] = way;
    }
}
