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

/// Quantises `lines`, which are in steps. An error of one step costs a line's weight in bits.
///
/// The context has been started for the block. Returns about how many bits the lines take.
pub fn quantise(lines: &[f32], weights: &[f32], context: &Context, quantised: &mut [i16]) -> f32 {
    let models = Models::get();
    let (pairs, weights) = (lines.as_chunks::<2>().0, weights.as_chunks::<2>().0);
    let used =
        pairs.iter().rposition(|pair| pair[0].abs().max(pair[1].abs()) >= 0.5).map_or(0, |last| last + 1);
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
            ways = extend(&ways, pairs[index], weights[index], |recent, magnitudes| {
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
            quantised[2 * index + side] = f32::from(magnitude).copysign(line) as i16;
            bits -= noise_change(line.abs(), weights[index][side], magnitude);
        }
        rank = parent.into();
    }
    bits
}

/// The cost of a line's noise, relative to leaving it zero.
#[inline(always)]
fn noise_change(size: f32, weight: f32, magnitude: u16) -> f32 {
    weight * f32::from(magnitude) * (f32::from(magnitude) - 2.0 * size)
}

/// The magnitudes that are worth trying for a line.
#[inline(always)]
fn magnitudes(size: f32) -> std::ops::Range<u16> {
    let nearest = ((size + 0.5) as u16).min(MAX_QUANTISED as u16);
    let lowest = if size < ZERO_LIMIT { 0 } else { ((size + 1.0 - ROUND_DOWN_LIMIT) as u16).min(nearest) };
    lowest..nearest + 1
}

#[inline(always)]
fn extend(
    ways: &[Way],
    pair: [f32; 2],
    weights: [f32; 2],
    bits: impl Fn(Recent, [u16; 2]) -> f32,
) -> ArrayVec<Way, SURVIVORS> {
    let sizes = pair.map(f32::abs);
    let (mut next, mut least) = (ArrayVec::<Way, SURVIVORS>::new(), f32::INFINITY);
    for first in magnitudes(sizes[0]) {
        for second in magnitudes(sizes[1]) {
            let magnitudes = [first, second];
            let noise =
                noise_change(sizes[0], weights[0], first) + noise_change(sizes[1], weights[1], second);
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
    next.retain(|way| way.cost.is_nan() || way.cost <= least + MARGIN_BITS);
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
