//! The decorrelator of parametric stereo: all-pass filters in the low bands, plain delays above them.

use std::f64::consts::PI;

use aacord_dsp::hybrid::{
    BandMap, BandValues, Complex32, DelayLine, HybridSlot, MAX_BANDS, MAX_PARAMETER_BANDS, Split,
};
use aacord_dsp::lanes::{self, LANES, Real};
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::prelude::*;
use aacord_dsp::vectorized;

use super::MAX_SLOTS;

/// The first QMF band without all-pass filters, and the first with the short delay.
const PLAIN_FROM: usize = 23;
const SHORT_FROM: usize = 35;
/// In slots: before the all-pass filters, and in place of them.
const FILTER_DELAY: usize = 2;
const LONG_DELAY: usize = 14;
const SHORT_DELAY: usize = 1;
/// The part of a slot by which the filters' input is further delayed.
const FILTER_FRACTION: f64 = 0.39;
/// The three all-pass links: whole slots of delay, and the further part of one.
const LINK_DELAYS: [usize; 3] = [3, 4, 5];
const LINK_FRACTIONS: [f64; 3] = [0.43, 0.75, 0.347];
/// The slots in which a link's echo falls to 1/e.
const DECAY_SLOTS: f32 = 7.0;
/// How much feedback each band above the split ones loses.
const DECAY_SLOPE: f32 = 0.05;

/// A band's centre frequency, in QMF bandwidths.
fn centre(split: Split, band: usize) -> f64 {
    const EIGHTHS: [i8; 10] = [-3, -1, 1, 3, 5, 7, 10, 14, 18, 22];
    #[rustfmt::skip]
    const TWENTY_FOURTHS: [i8; 32] = [
        2, 6, 10, 14, 18, 22, 26, 30, 34, -10, -6, -2, 51, 57, 15, 21, 27, 33, 39, 45, 54, 66, 78, 42, 102, 66, 78, 90,
        102, 114, 126, 90,
    ];
    match split {
        _ if band >= split.parts() => split.qmf_band(band) as f64 + 0.5,
        Split::Coarse => f64::from(EIGHTHS[band]) / 8.0,
        Split::Fine => f64::from(TWENTY_FOURTHS[band]) / 24.0,
    }
}

/// The turn that delays each filtered band by a part of a slot; 0 in the others.
fn fractional_delay(split: Split, fraction: f64) -> HybridSlot {
    let mut turns = HybridSlot::ZERO;
    for band in 0..split.hybrid_band(PLAIN_FROM) {
        let (sin, cos) = (-PI * fraction * centre(split, band)).sin_cos();
        turns.set(band, Complex32::new(cos as f32, sin as f32));
    }
    turns
}

struct Link {
    turn: HybridSlot,
    feedback: [f32; MAX_BANDS],
    line: DelayLine<8>,
}

/// Makes a signal that sounds like its input and is unrelated to it.
pub struct Decorrelator {
    bands: &'static BandMap,
    now: usize,
    input: DelayLine<16>,
    turn: HybridSlot,
    links: [Link; 3],
    /// 1 in the bands that have the long delay, and in those that have the short one.
    delayed: [[f32; MAX_BANDS]; 2],
    /// The first band that was silent in the last frame.
    top: usize,
    ducker: Ducker,
}

impl Decorrelator {
    /// One that finds attacks in each of `bands`.
    pub fn new(bands: &'static BandMap) -> Self {
        let split = bands.split();
        let slope = |band: usize| (1.0 - DECAY_SLOPE * band.saturating_sub(split.parts()) as f32).max(0.0);
        let link = |at: usize| Link {
            turn: fractional_delay(split, LINK_FRACTIONS[at]),
            feedback: std::array::from_fn(|band| {
                slope(band) * (-(LINK_DELAYS[at] as f32) / DECAY_SLOTS).exp()
            }),
            line: DelayLine::default(),
        };
        let within = |qmf_bands: std::ops::Range<usize>| {
            std::array::from_fn(|band| f32::from(qmf_bands.contains(&split.qmf_band(band))))
        };
        Self {
            bands,
            now: 0,
            input: DelayLine::default(),
            turn: fractional_delay(split, FILTER_FRACTION),
            links: std::array::from_fn(link),
            delayed: [within(PLAIN_FROM..SHORT_FROM), within(SHORT_FROM..MAX_BANDS)],
            top: 0,
            ducker: Ducker::new(),
        }
    }

    /// Decorrelates a frame that has no sound from hybrid band `top` up, where none may linger either.
    pub fn process(&mut self, input: &[HybridSlot], output: &mut [HybridSlot], top: usize) {
        if top < self.top {
            self.input.clear_from(top);
            self.links.iter_mut().for_each(|link| link.line.clear_from(top));
        }
        self.top = top;
        let mut gains = [[0.0; MAX_PARAMETER_BANDS]; MAX_SLOTS];
        let gains = &mut gains[..input.len()];
        self.bands.energies(input, gains);
        let split = self.bands.split();
        let filtered = split.hybrid_band(PLAIN_FROM);
        vectorized!(simd => {
            for band in split.vectors() {
                self.filter(simd, band, band < filtered, input, output);
            }
            for band in (0..self.bands.count()).step_by(LANES) {
                self.ducker.turn_into_gains(simd, band, gains);
            }
        });
        self.bands.apply_gains(gains, output);
        self.now = self.now.wrapping_add(input.len());
        self.links.iter_mut().for_each(|link| link.line.end_tails());
    }

    #[inline(always)]
    fn filter<S: Simd>(
        &mut self,
        simd: S,
        band: usize,
        has_links: bool,
        input: &[HybridSlot],
        output: &mut [HybridSlot],
    ) {
        let (long, short) =
            (lanes::load(simd, &self.delayed[0], band), lanes::load(simd, &self.delayed[1], band));
        for (slot, (input, output)) in input.iter().zip(output).enumerate() {
            let now = self.now.wrapping_add(slot);
            self.input.store(now, band, input.load(simd, band));
            let mut sum = self.input.load(simd, now, LONG_DELAY, band).scale(long)
                + self.input.load(simd, now, SHORT_DELAY, band).scale(short);
            if has_links {
                let mut signal = self.input.load(simd, now, FILTER_DELAY, band) * self.turn.load(simd, band);
                for (link, delay) in self.links.iter_mut().zip(LINK_DELAYS) {
                    let feedback = lanes::load(simd, &link.feedback, band);
                    let passed = link.line.load(simd, now, delay, band) * link.turn.load(simd, band)
                        - signal.scale(feedback);
                    link.line.store(now, band, signal + passed.scale(feedback));
                    signal = passed;
                }
                sum = sum + signal;
            }
            output.store(band, sum);
        }
    }
}

/// Turns the decorrelated signal down after an attack, where it would be heard as an echo.
struct Ducker {
    peak: BandValues,
    mean: BandValues,
    /// The mean of how far the energy is below its peak.
    shortfall: BandValues,
}

impl Ducker {
    /// What is left of the peak after a slot.
    const PEAK_DECAY: f32 = 0.765_928_3;
    /// A slot's share in the means.
    const SMOOTHING: f32 = 0.25;
    /// The gain falls when this many times the shortfall passes the mean.
    const SENSITIVITY: f32 = 1.5;
    /// Added to the energies, so that nothing decays into subnormal numbers or divides by 0.
    const FLOOR: f32 = 1e-20;

    fn new() -> Self {
        let zeros = [0.0; MAX_PARAMETER_BANDS];
        Self { peak: zeros, mean: zeros, shortfall: zeros }
    }

    /// Replaces each slot's energies by its gains, in the vector of parameter bands from `band` up.
    #[inline(always)]
    fn turn_into_gains<S: Simd>(&mut self, simd: S, band: usize, energies: &mut [BandValues]) {
        let mut peak = lanes::load(simd, &self.peak, band);
        let mut mean = lanes::load(simd, &self.mean, band);
        let mut shortfall = lanes::load(simd, &self.shortfall, band);
        for values in energies {
            let energy = lanes::load(simd, values, band) + Self::FLOOR;
            peak = energy.max(peak * Self::PEAK_DECAY);
            mean += (energy - mean) * Self::SMOOTHING;
            shortfall += (peak - energy + Real::splat(simd, Self::FLOOR) - shortfall) * Self::SMOOTHING;
            lanes::store(mean / mean.max(shortfall * Self::SENSITIVITY), values, band);
        }
        lanes::store(peak, &mut self.peak, band);
        lanes::store(mean, &mut self.mean, band);
        lanes::store(shortfall, &mut self.shortfall, band);
    }
}
