//! The decorrelator of MPEG Surround: a delay and an all-pass filter, both shorter in each higher region of bands.

use std::f32::consts::FRAC_PI_4;

use aacord_bitstream::mps::{MAX_BANDS, MAX_SLOTS, Shaping};
use aacord_dsp::hybrid::{BandMap, BandValues, Complex32, DelayLine, HybridSlot, MAX_PARAMETER_BANDS};
use aacord_dsp::lanes::{self, Complex, LANES, Real};
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::prelude::*;
use aacord_dsp::vectorized;

use super::{BANDS, NEGLIGIBLE, SPLIT};

/// Each region's delay in slots, and its filter's reflection coefficients.
#[rustfmt::skip]
const REGIONS: [(usize, &[f32]); 4] = [
    (11, &[-0.6135, -0.3819, -0.2331, -0.1467, -0.0074, 0.0281, 0.1061, -0.2914, 0.1576, 0.0898]),
    (10, &[-0.2874, -0.0732, 0.1, -0.1121, 0.0822, 0.0202, -0.0521, -0.1221]),
    (5, &[0.1358, -0.0373, 0.0357]),
    (2, &[0.0352, -0.013]),
];
/// The QMF bands at which the three upper regions start, by `bsDecorrConfig`.
const REGION_STARTS: [[usize; 3]; 3] = [[2, 14, 23], [2, 49, 64], [0, 14, 64]];
/// More slots than any filter reaches back.
const MEMORY: usize = 32;
/// The lowest hybrid band in which transients go round the filters.
const STEERED_FROM: usize = 7;

/// A delay in slots, and its weight in each band of a vector.
type Tap = (usize, [f32; LANES]);

/// The filters of one vector of bands, in direct form II with the delay folded into the output's taps.
struct Filters {
    feedback: Vec<Tap>,
    output: Vec<Tap>,
}

impl Filters {
    fn new(config: u8, first_band: usize) -> Self {
        let (mut feedback, mut output) = ([[0.0; LANES]; MEMORY], [[0.0; LANES]; MEMORY]);
        for (lane, band) in (first_band..BANDS).take(LANES).enumerate() {
            let region = REGION_STARTS[usize::from(config)]
                .iter()
                .filter(|&&start| start <= SPLIT.qmf_band(band))
                .count();
            let (delay, reflections) = REGIONS[region];
            for (lag, weight) in denominator(reflections).into_iter().enumerate() {
                feedback[lag][lane] = if lag > 0 { -weight } else { 0.0 };
                output[delay + reflections.len() - lag][lane] = weight;
            }
        }
        // The newest sample comes last, so that a slot waits for the one before as briefly as it can.
        let taps = |weights: [[f32; LANES]; MEMORY]| {
            weights.into_iter().enumerate().rev().filter(|tap| tap.1 != [0.0; LANES]).collect()
        };
        Self { feedback: taps(feedback), output: taps(output) }
    }
}

/// The polynomial of a lattice filter. An all-pass filter's numerator is the same, backwards.
fn denominator(reflections: &[f32]) -> Vec<f32> {
    reflections.iter().fold(vec![1.0], |mut lower, reflection| {
        lower.push(0.0);
        lower
            .iter()
            .zip(lower.iter().rev())
            .map(|(weight, mirrored)| weight + reflection * mirrored)
            .collect()
    })
}

/// Makes a signal that sounds like its input and is unrelated to it.
pub struct Decorrelator {
    filters: Vec<Filters>,
    line: DelayLine<MEMORY>,
    now: usize,
    /// The input without its transients.
    steady: Vec<HybridSlot>,
    adjuster: EnergyAdjuster,
}

impl Decorrelator {
    /// The one that `bsDecorrConfig` names.
    pub fn new(config: u8) -> Self {
        Self {
            filters: SPLIT.vectors().map(|band| Filters::new(config, band)).collect(),
            line: DelayLine::default(),
            now: 0,
            steady: Vec::with_capacity(MAX_SLOTS),
            adjuster: EnergyAdjuster::new(),
        }
    }

    /// Decorrelates a frame.
    pub fn process(&mut self, input: &[HybridSlot], output: &mut [HybridSlot], shaping: &Shaping) {
        let Shaping::Transients(phases) = shaping else { return self.decorrelate(input, output) };
        // The filters would smear applause, so transient steering (TSD) only turns its claps.
        let transients = || (0..input.len()).filter_map(|slot| Some((slot, phases[slot]?)));
        let mut steady = std::mem::take(&mut self.steady);
        steady.clear();
        steady.extend_from_slice(input);
        transients().for_each(|(slot, _)| steady[slot].silence(STEERED_FROM..BANDS));
        self.decorrelate(&steady, output);
        self.steady = steady;
        for (slot, phase) in transients() {
            let turn = Complex32::cis(f32::from(phase) * FRAC_PI_4);
            for band in STEERED_FROM..BANDS {
                output[slot].set(band, output[slot].get(band) + input[slot].get(band) * turn);
            }
        }
    }

    fn decorrelate(&mut self, input: &[HybridSlot], output: &mut [HybridSlot]) {
        vectorized!(simd => for (band, filters) in SPLIT.vectors().zip(&self.filters) {
            for (slot, (input, output)) in input.iter().zip(output.iter_mut()).enumerate() {
                let now = self.now.wrapping_add(slot);
                let fed_back = add_taps(simd, input.load(simd, band), &filters.feedback, &self.line, now, band);
                self.line.store(now, band, fed_back);
                output.store(band, add_taps(simd, Complex::splat(simd, [0.0; 2]), &filters.output, &self.line, now, band));
            }
        });
        self.now = self.now.wrapping_add(input.len());
        self.line.end_tails();
        self.adjuster.process(input, output);
    }
}

#[inline(always)]
fn add_taps<S: Simd>(
    simd: S,
    mut sum: Complex<S>,
    taps: &[Tap],
    line: &DelayLine<MEMORY>,
    now: usize,
    band: usize,
) -> Complex<S> {
    for (delay, weights) in taps {
        let (samples, weights) = (line.load(simd, now, *delay, band), lanes::load(simd, weights, 0));
        sum = Complex { re: samples.re.mul_add(weights, sum.re), im: samples.im.mul_add(weights, sum.im) };
    }
    sum
}

/// Keeps the decorrelated signal's level near the input's, so that it neither rings on nor starts late.
struct EnergyAdjuster {
    /// The smoothed energies of input and output.
    means: [BandValues; 2],
}

impl EnergyAdjuster {
    /// A slot's share in the means.
    const SMOOTHING: f32 = 0.2;
    /// The ratio of energies, either way, that is left alone.
    const TOLERANCE: f32 = 1.5;
    const MAX_GAIN: f32 = 2.0;
    /// Added to the energies, so that the means do not decay into subnormal numbers.
    const FLOOR: f32 = 1e-20;

    fn new() -> Self {
        Self { means: [[0.0; MAX_PARAMETER_BANDS]; 2] }
    }

    fn process(&mut self, input: &[HybridSlot], output: &mut [HybridSlot]) {
        let bands = BandMap::with(MAX_BANDS);
        let [mut wanted, mut gains] = [[[0.0; MAX_PARAMETER_BANDS]; LANES]; 2];
        for (input, output) in input.chunks(LANES).zip(output.chunks_mut(LANES)) {
            bands.energies(input, &mut wanted);
            bands.energies(output, &mut gains);
            vectorized!(simd => for band in (0..MAX_BANDS).step_by(LANES) {
                self.turn_into_gains(simd, band, &wanted[..input.len()], &mut gains);
            });
            bands.apply_gains(&gains, output);
        }
    }

    /// Replaces the output's energies by its gains, in the vector of parameter bands from `band` up.
    #[inline(always)]
    fn turn_into_gains<S: Simd>(
        &mut self,
        simd: S,
        band: usize,
        wanted: &[BandValues],
        found: &mut [BandValues],
    ) {
        let (mut input, mut output) =
            (lanes::load(simd, &self.means[0], band), lanes::load(simd, &self.means[1], band));
        let one = Real::splat(simd, 1.0);
        for (wanted, found) in wanted.iter().zip(found) {
            input += (lanes::load(simd, wanted, band) + Self::FLOOR - input) * Self::SMOOTHING;
            output += (lanes::load(simd, found, band) + Self::FLOOR - output) * Self::SMOOTHING;
            let (most_output, most_input) = (input * Self::TOLERANCE, output * Self::TOLERANCE);
            let lowered = output.simd_gt(most_output).select(most_output / (output + NEGLIGIBLE), one);
            let energy_gain = input.simd_gt(most_input).select(input / (most_input + NEGLIGIBLE), lowered);
            lanes::store(energy_gain.sqrt().min(Self::MAX_GAIN), found, band);
        }
        lanes::store(input, &mut self.means[0], band);
        lanes::store(output, &mut self.means[1], band);
    }
}
