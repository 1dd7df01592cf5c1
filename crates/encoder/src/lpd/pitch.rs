//! The closed-loop search of ACELP's adaptive codebook.

use std::array::from_fn;
use std::ops::RangeInclusive;

use aacord_bitstream::lpd::{Lag, LagRange, MAX_LAG, SUBFRAME};
use aacord_decoder::lpd::acelp::Vector;
use aacord_decoder::lpd::synthesis::Synthesis;
use aacord_dsp::lpc::{correlate, dot, energy};
use aacord_dsp::pitch::Pitch;
use aacord_dsp::vectorized;

use super::acelp::{Goal, Response};

/// The largest gain that the codebook has for ordinary innovations.
pub const MAX_GAIN: f32 = 1.2;

/// How much better an absolute lag counts when the relative ones after it can reach a clear open-loop pitch.
const OPEN_LOOP_BONUS: f32 = 0.35;

/// The distance in samples at which the relative lags reach the open-loop pitch.
const OPEN_LOOP_REACH: usize = 6;

/// How a subframe's lag is sent.
#[derive(Clone, Copy)]
pub enum LagCode {
    /// Whole, with the pitch that the subframes after it will need.
    Absolute(Pitch),
    /// Near the last absolute lag.
    Relative(Lag),
}

/// An entry of the adaptive codebook.
pub struct Adaptive {
    pub lag: Lag,
    pub low_pass: bool,
    pub vector: Vector,
    /// The vector through the subframe's response.
    pub filtered: Vector,
    /// The energy that it takes from the target.
    benefit: f32,
}

/// Finds the entry that explains most of the target.
pub fn search(synthesis: &mut Synthesis, goal: &Goal, range: &LagRange, code: LagCode) -> Adaptive {
    let wholes = match code {
        LagCode::Absolute(_) => range.whole_lags(),
        LagCode::Relative(anchor) => {
            let (first, last) = range.relative_lags(anchor).into_inner();
            Lag(first).whole()..=Lag(last).whole()
        }
    };
    let whole = vectorized!(best_whole_lag(synthesis.past_excitation(), goal, wholes, code));
    let can_send = |lag: Lag| match code {
        LagCode::Absolute(_) => range.absolute_floor(lag) == lag,
        LagCode::Relative(anchor) => range.relative_lags(anchor).contains(&lag.0),
    };

    let mut entry = |lag: Lag, low_pass: bool| {
        let vector = synthesis.adaptive_vector(lag, low_pass);
        let filtered = goal.response.filter(&vector);
        Adaptive {
            lag,
            low_pass,
            vector,
            benefit: benefit(dot(&goal.target, &filtered), energy(&filtered)),
            filtered,
        }
    };
    let better = |best: Adaptive, other: Adaptive| if other.benefit > best.benefit { other } else { best };
    let mut best = entry(Lag(4 * whole as u16), false);
    for quarters in [2, 1] {
        let lags = [best.lag.0 - quarters, best.lag.0 + quarters].map(Lag);
        best = lags.into_iter().filter(|&lag| can_send(lag)).map(|lag| entry(lag, false)).fold(best, better);
    }
    let low_passed = entry(best.lag, true);
    better(best, low_passed)
}

#[inline(always)]
fn benefit(correlation: f32, energy: f32) -> f32 {
    let gain = (correlation / (energy + 1e-6)).clamp(0.0, MAX_GAIN);
    gain * (2.0 * correlation - gain * energy)
}

/// Tries every whole lag. Where one reaches into the subframe itself, the original's residual stands in.
#[inline(always)]
fn best_whole_lag(past: &[f32], goal: &Goal, lags: RangeInclusive<usize>, code: LagCode) -> usize {
    let (shortest, longest) = (*lags.start(), *lags.end());
    let mut source = [0.0; MAX_LAG + 2 * SUBFRAME];
    source[..longest].copy_from_slice(&past[past.len() - longest..]);
    source[longest..][..SUBFRAME].copy_from_slice(&goal.residual);
    let mut correlations = [0.0; MAX_LAG + 16];
    let count = (longest - shortest + 1).next_multiple_of(16);
    correlate(&goal.response.backward(&goal.target), &source, &mut correlations[..count]);

    // Each lag's filtered vector is the last one's, delayed by a sample, plus the response to one more.
    let mut filtered = goal.response.filter(&from_fn(|n| source[longest - shortest + n]));
    let mut best = (f32::NEG_INFINITY, shortest);
    for lag in lags {
        if lag > shortest {
            filtered = delay_and_add(&filtered, source[longest - lag], &goal.response);
        }
        let correlation = correlations[longest - lag];
        let bonus = match code {
            LagCode::Absolute(pitch) if lag.abs_diff(pitch.lag) <= OPEN_LOOP_REACH => pitch.strength.powi(2),
            _ => 0.0,
        };
        // A benefit is at most twice the correlation times the gain, which spares most of the energies.
        let worth = 1.0 + OPEN_LOOP_BONUS * bonus;
        if worth * 2.0 * MAX_GAIN * correlation > best.0 {
            let score = worth * benefit(correlation, energy(&filtered));
            best = if score > best.0 { (score, lag) } else { best };
        }
    }
    best.1
}

#[inline(always)]
fn delay_and_add(filtered: &Vector, sample: f32, response: &Response) -> Vector {
    let mut next = [0.0; SUBFRAME];
    next[1..].copy_from_slice(&filtered[..SUBFRAME - 1]);
    next.iter_mut().zip(response.impulse()).for_each(|(sum, tap)| *sum += sample * tap);
    next
}
