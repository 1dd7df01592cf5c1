//! Rate control: one *level* of quality for as many frames as can be seen ahead.
//!
//! The level is the base-2 logarithm of the gain on all weights, so one more is 3 dB less noise. Each frame's bits
//! are predicted as a function of the level, and the level is the one at which the look-ahead meets its budget.
//! What a frame really took corrects the predictions and the budget.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use aacord_dsp::vectorized;

use super::frame::Frame;
use super::setup::Setup;
use super::spectrum::{Analysis, MAX_QUADS};
use super::{CoreRate, ElementKind, FrameDemand};
use crate::math::{dot, exp2, log2, nearest};
use crate::plan::MAX_BITS_PER_CHANNEL;

/// Below these levels nothing is left, and above them the error is far under that of 16 bits.
const LEVELS: RangeInclusive<f32> = -16.0..=24.0;
/// The level of each quality from 1 to 9, at which AAC-LC takes 24 to 128 kb/s a channel on typical music.
const QUALITY_LEVELS: [f32; 9] = [3.1, 4.3, 5.2, 6.0, 6.6, 7.2, 8.2, 9.1, 10.8];
/// Bits kept back from the buffer for alignment and padding.
const SPARE_BITS: f32 = 32.0;
/// How full the reservoir is meant to be at the end of the look-ahead: full enough for the next attack.
const RESERVOIR_AIM: f32 = 0.7;
/// Predictions are trusted up to this factor when a limit is near.
const PREDICTION_MARGIN: f32 = 1.05;
/// Bits that a channel takes however little it holds.
const CHANNEL_BITS: f32 = 24.0;
/// The frames over which predictions are compared with what came true.
const CALIBRATION_FRAMES: f32 = 100.0;
/// Savings and debts are forgotten beyond this many seconds of the rate, so that a long silence is not followed by
/// a long waste.
const MEMORY_SECONDS: f32 = 4.0;
/// The last frames share what is owed with this many imagined ones, so that the level does not jump at the end.
const IMAGINED_FRAMES: f32 = 3.0;

/// A fit to coded music: a quad takes so many bits for each 3 dB above this weighted power...
const QUAD_BITS: f32 = 2.7;
const CODED_AUDIBILITY: f32 = 1.5;
/// ...and so many to keep its level, from this far fainter one up.
const KEPT_BITS: f32 = 0.85;
const KEPT_AUDIBILITY: f32 = 0.004;

const BINS: usize = 48;
/// The bin of a quad whose weighted power is 1.
const UNITY_BIN: i32 = 32;

/// How many quads there are of each weighted power, in steps of 3 dB.
#[derive(Clone)]
pub struct Appetite([f32; BINS]);

impl Default for Appetite {
    fn default() -> Self {
        Self([0.0; BINS])
    }
}

impl Appetite {
    /// Counts one element's quads.
    pub fn add(&mut self, analysis: &Analysis, channels: usize) {
        vectorized!(for quads in &analysis.audibility(channels)[..channels] {
            let mut bins = [0; MAX_QUADS];
            for (bin, power) in bins.iter_mut().zip(quads) {
                *bin = (nearest(log2(power + 1e-20)) + UNITY_BIN).clamp(0, BINS as i32 - 1);
            }
            bins.iter().filter(|&&bin| bin > 0).for_each(|&bin| self.0[bin as usize] += 1.0);
        });
    }

    /// The bits of the lines, before any correction.
    fn bits(&self, tariff: &Tariff) -> f32 {
        vectorized!(dot(&self.0, &tariff.0))
    }
}

/// The bits that a quad of each weighted power takes at one level.
struct Tariff([f32; BINS]);

impl Tariff {
    fn at(level: f32) -> Self {
        let mut each = [0.0; BINS];
        vectorized!(for (bin, bits) in (0..).zip(&mut each) {
            let audibility = exp2(level + (bin - UNITY_BIN) as f32);
            *bits = QUAD_BITS * log2(1.0 + audibility / CODED_AUDIBILITY)
                + KEPT_BITS * audibility / (audibility + KEPT_AUDIBILITY);
        });
        Self(each)
    }
}

/// What the rate control gave a frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grant {
    pub level: f32,
    /// The bits that the elements were expected to take.
    pub bits: f32,
}

/// How often a frame's bits are sent.
fn copies(demand: &FrameDemand) -> f32 {
    if demand.repeated { 2.0 } else { 1.0 }
}

/// The decoder's buffer, seen as a reservoir of bits that the encoder may draw on.
#[derive(Clone, Copy)]
struct Reservoir {
    capacity: f32,
    bits: f32,
    /// The copies of repeated frames that the next playout frame will carry.
    owed: f32,
}

impl Reservoir {
    /// The most that a frame's elements may take.
    fn limit(&self, mean: f32, demand: &FrameDemand) -> f32 {
        (self.bits + mean - self.owed - SPARE_BITS) / copies(demand) - demand.side_bits as f32
    }

    fn spend(&mut self, mean: f32, demand: &FrameDemand, element_bits: f32) {
        let mut unit = 8.0 * ((element_bits + demand.side_bits as f32) / 8.0).ceil();
        if demand.repeated {
            self.owed += unit;
        } else {
            unit += std::mem::take(&mut self.owed);
        }
        self.bits = (self.bits + mean - unit).min(self.capacity);
    }
}

enum Goal {
    Level(f32),
    /// The bits spent beyond the mean so far, and the most that is remembered.
    Average {
        debt: f32,
        memory: f32,
    },
    Constant(Reservoir),
}

/// Shares bits over time.
pub struct RateControl {
    goal: Goal,
    /// The bits that each frame earns.
    mean: f32,
    least_bits: f32,
    /// The sums over the look-ahead: of appetites, of bits that no level changes, and of frames.
    appetite: Appetite,
    fixed_bits: f32,
    frames: f32,
    /// Recent bits of the lines, as they were and as [`Appetite::bits`] had them.
    spent: f32,
    foreseen: f32,
    level: f32,
}

impl RateControl {
    pub fn new(setup: &Setup) -> Self {
        let full_range = setup.elements.iter().filter(|element| element.kind != ElementKind::Lfe);
        let buffer =
            (MAX_BITS_PER_CHANNEL * full_range.map(|element| element.channels()).sum::<usize>()) as f32;
        let mean = |rate: u32| rate as f32 * setup.frame_seconds();
        let (goal, mean) = match setup.settings.rate {
            CoreRate::Quality(quality) => {
                (Goal::Level(QUALITY_LEVELS[usize::from(quality.clamp(1, 9)) - 1]), 0.0)
            }
            CoreRate::Average(rate) => {
                (Goal::Average { debt: 0.0, memory: MEMORY_SECONDS * rate as f32 }, mean(rate))
            }
            CoreRate::Constant(rate) => {
                let capacity = (buffer - mean(rate)).max(0.0);
                (Goal::Constant(Reservoir { capacity, bits: capacity, owed: 0.0 }), mean(rate))
            }
        };
        Self {
            level: if let Goal::Level(level) = goal { level } else { QUALITY_LEVELS[2] },
            goal,
            mean,
            least_bits: CHANNEL_BITS * setup.channels() as f32,
            appetite: Appetite::default(),
            fixed_bits: 0.0,
            frames: 0.0,
            spent: 2.0 * mean + 1.0,
            foreseen: 2.0 * mean + 1.0,
        }
    }

    /// The gain that the next frames are likely to get.
    pub fn outlook(&self) -> f32 {
        self.level.exp2()
    }

    /// Notes a frame that enters the look-ahead.
    pub fn admit(&mut self, frame: &Frame) {
        self.count(frame, 1.0);
        if !matches!(self.goal, Goal::Level(_)) {
            // Only the outlook needs this, so it may creep towards the budget.
            let excess = self.bits(&self.appetite, &Tariff::at(self.level)) + self.fixed_bits
                - self.frames * self.mean;
            let step = (excess / (self.frames * self.mean)).clamp(-0.25, 0.25);
            self.level = (self.level - step).clamp(-2.0, 14.0);
        }
    }

    fn count(&mut self, frame: &Frame, sign: f32) {
        let copies = sign * copies(&frame.demand);
        self.appetite.0.iter_mut().zip(frame.appetite.0).for_each(|(sum, count)| *sum += copies * count);
        self.fixed_bits += copies * (frame.demand.side_bits as f32 + self.least_bits);
        self.frames += sign;
    }

    fn bits(&self, appetite: &Appetite, tariff: &Tariff) -> f32 {
        appetite.bits(tariff) * self.spent / self.foreseen
    }

    fn frame_bits(&self, frame: &Frame, level: f32) -> f32 {
        self.frame_bits_by(frame, &Tariff::at(level))
    }

    fn frame_bits_by(&self, frame: &Frame, tariff: &Tariff) -> f32 {
        self.bits(&frame.appetite, tariff) + self.least_bits
    }

    /// Grants bits to the first `count` frames of the look-ahead, which then leave it.
    pub fn grant(&mut self, ahead: &mut VecDeque<Frame>, count: usize) {
        let level = match self.goal {
            Goal::Level(level) => level,
            Goal::Average { debt, .. } => self.level_for(-debt),
            Goal::Constant(reservoir) => self.constant_level(reservoir, ahead),
        };
        for frame in ahead.iter_mut().take(count) {
            let most = frame.demand.max_bits as f32 / PREDICTION_MARGIN;
            let level = highest_level(level, |level| self.frame_bits(frame, level) <= most);
            frame.grant = Grant { level, bits: self.frame_bits(frame, level) };
            self.count(frame, -1.0);
            self.borrow(
                copies(&frame.demand) * (frame.grant.bits + frame.demand.side_bits as f32) - self.mean,
            );
        }
    }

    /// The level at which the look-ahead spends what it earns, and `extra` bits more.
    fn level_for(&self, extra: f32) -> f32 {
        let extra = extra * self.frames / (self.frames + IMAGINED_FRAMES);
        let budget = self.frames * self.mean + extra - self.fixed_bits;
        highest_level(*LEVELS.end(), |level| self.bits(&self.appetite, &Tariff::at(level)) <= budget)
    }

    fn constant_level(&self, reservoir: Reservoir, ahead: &VecDeque<Frame>) -> f32 {
        let steady = self.level_for(reservoir.bits - reservoir.owed - RESERVOIR_AIM * reservoir.capacity);
        let lasts = |level: f32| {
            let (mut reservoir, tariff) = (reservoir, Tariff::at(level));
            ahead.iter().all(|frame| {
                let bits = self.frame_bits_by(frame, &tariff);
                let fits = PREDICTION_MARGIN * bits <= reservoir.limit(self.mean, &frame.demand);
                reservoir.spend(self.mean, &frame.demand, bits);
                fits
            })
        };
        // A frame far ahead that no level can fit must not starve this one.
        let safe = highest_level(steady, lasts).max(steady - 3.0);
        // Bits that would overflow a full reservoir are free.
        let free = self.mean - (reservoir.capacity - reservoir.bits) - ahead[0].demand.side_bits as f32;
        let fits = |level: f32| self.frame_bits(&ahead[0], level) <= free;
        if fits(safe) { highest_level(*LEVELS.end(), fits) } else { safe }
    }

    fn borrow(&mut self, bits: f32) {
        if let Goal::Average { debt, memory } = &mut self.goal {
            *debt = (*debt + bits).clamp(-*memory, *memory);
        }
    }

    /// The most bits that the elements of the next frame in the stream may take.
    pub fn limit(&self, demand: &FrameDemand) -> usize {
        match self.goal {
            Goal::Constant(reservoir) => demand.max_bits.min(reservoir.limit(self.mean, demand) as usize),
            _ => demand.max_bits,
        }
    }

    /// Notes what the elements of the next frame in the stream took.
    pub fn settle(&mut self, frame: &Frame, bits: usize) {
        let bits = bits as f32;
        self.borrow(copies(&frame.demand) * (bits - frame.grant.bits));
        if let Goal::Constant(reservoir) = &mut self.goal {
            reservoir.spend(self.mean, &frame.demand, bits);
        }
        // Both sums hold the least bits, which draws their ratio to 1 in silence.
        let keep = 1.0 - 1.0 / CALIBRATION_FRAMES;
        self.spent = keep * self.spent + (bits - self.least_bits).max(0.0) + self.least_bits;
        self.foreseen =
            keep * self.foreseen + frame.appetite.bits(&Tariff::at(frame.grant.level)) + self.least_bits;
    }
}

/// The highest level up to `most` that `fits`, or the lowest of all.
fn highest_level(most: f32, fits: impl Fn(f32) -> bool) -> f32 {
    if fits(most) {
        return most;
    }
    let (mut low, mut high) = (*LEVELS.start(), most);
    while high - low > 0.01 {
        let middle = 0.5 * (low + high);
        (low, high) = if fits(middle) { (middle, high) } else { (low, middle) };
    }
    low
}
