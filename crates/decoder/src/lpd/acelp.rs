//! The excitation of one ACELP subframe: a repeat of the past (the adaptive codebook) plus a few pulses.

use std::array::from_fn;

use aacord_bitstream::lpd::{Lag, Pulse, SUBFRAME};
use aacord_dsp::lpc::{correlate, emphasise, energy};

use super::tables::{GAINS, INTERPOLATION};

/// The samples of one subframe.
pub type Vector = [f32; SUBFRAME];

/// The samples on each side that the interpolation of the past excitation reads.
pub const INTERPOLATION_REACH: usize = 16;

/// The samples that the adaptive codebook is extended by at a time.
const STRIDE: usize = 16;

/// How far past a subframe's start [`repeat_past`] writes.
pub const REPEAT_LENGTH: usize = SUBFRAME + STRIDE;

/// The high-pass on the pulses is `1 − PULSE_TILT·z⁻¹`.
const PULSE_TILT: f32 = 0.3;

/// How strongly pulses recur after one pitch period.
const PULSE_ECHO: f32 = 0.85;

/// The most that the smoothed gain of the innovation moves in a subframe: 1.5 dB.
const SMOOTHING_STEP: f32 = 1.19;

/// The taps for each fraction of a lag, the oldest sample first.
const TAPS: [[f32; 2 * INTERPOLATION_REACH + 1]; 4] = {
    let mut taps = [[0.0; 2 * INTERPOLATION_REACH + 1]; 4];
    let mut place = 0;
    while place < 2 * INTERPOLATION.len() - 1 {
        taps[place % 4][place / 4] = INTERPOLATION[place.abs_diff(INTERPOLATION.len() - 1)];
        place += 1;
    }
    taps
};

/// Continues the excitation from `start` on with itself, one lag later. A short lag reads what it has just written.
pub fn repeat_past(excitation: &mut [f32], start: usize, lag: Lag) {
    let taps = &TAPS[lag.fraction()][..2 * INTERPOLATION_REACH];
    let distance = lag.whole() + INTERPOLATION_REACH;
    let stride = match lag.whole() - INTERPOLATION_REACH {
        REPEAT_LENGTH.. => REPEAT_LENGTH,
        STRIDE.. => STRIDE,
        _ => {
            for place in start..=start + SUBFRAME {
                excitation[place] =
                    taps.iter().zip(&excitation[place - distance..]).map(|(a, b)| a * b).sum();
            }
            return;
        }
    };
    for place in (start..start + REPEAT_LENGTH).step_by(stride) {
        let (past, future) = excitation.split_at_mut(place);
        correlate(taps, &past[place - distance..], &mut future[..stride]);
    }
}

/// The adaptive codebook's vector, from what [`repeat_past`] wrote and the one sample before it.
pub fn adaptive_vector(repeated: &[f32], low_pass: bool) -> Vector {
    let repeated = &repeated[..SUBFRAME + 2];
    match low_pass {
        true => from_fn(|n| 0.18 * (repeated[n] + repeated[n + 2]) + 0.64 * repeated[n + 1]),
        false => from_fn(|n| repeated[n + 1]),
    }
}

/// Applies the filter that every pulse passes: a high-pass, and an echo at the pitch lag.
pub fn shape_pulses(pulses: &Vector, lag: Lag) -> Vector {
    let mut shaped = *pulses;
    emphasise(pulses, PULSE_TILT, &mut shaped[1..]);
    (lag.rounded()..SUBFRAME).for_each(|n| shaped[n] += PULSE_ECHO * shaped[n - lag.rounded()]);
    shaped
}

/// The algebraic codebook's vector.
pub fn innovation(pulses: &[Pulse], lag: Lag) -> Vector {
    let mut sum = [0.0; SUBFRAME];
    for pulse in pulses {
        sum[usize::from(pulse.position)] += if pulse.negative { -1.0 } else { 1.0 };
    }
    shape_pulses(&sum, lag)
}

/// The level of the innovation that each value of `mean_energy` predicts: 18, 30, 42 and 54 dB.
pub const MEAN_LEVELS: [f32; 4] = [7.943_282, 31.622_776, 125.892_54, 501.187_23];

/// The entries of the gain codebook.
pub const GAIN_COUNT: usize = GAINS.len();

/// All that the gains of a subframe depend on, besides their index.
#[derive(Clone, Copy, Debug)]
pub struct GainContext {
    adaptive_energy: f32,
    innovation_energy: f32,
    predicted: f32,
    stability: f32,
    smoothed: f32,
}

impl GainContext {
    /// The context for two vectors. `smoothed` is that of the last subframe's [`Gains`].
    pub fn new(
        adaptive: &Vector,
        innovation: &Vector,
        mean_energy: u8,
        stability: f32,
        smoothed: f32,
    ) -> Self {
        let innovation_energy = energy(innovation);
        let predicted =
            MEAN_LEVELS[usize::from(mean_energy)] / ((innovation_energy + 0.01) / SUBFRAME as f32).sqrt();
        Self { adaptive_energy: energy(adaptive), innovation_energy, predicted, stability, smoothed }
    }

    /// The gains that an index stands for.
    #[inline(always)]
    pub fn gains(&self, index: usize) -> Gains {
        let (adaptive, innovation) = (GAINS[index].0, GAINS[index].1 * self.predicted);
        let periodic = self.adaptive_energy * adaptive * adaptive;
        let new = self.innovation_energy * innovation * innovation;
        let voicing = (periodic - new) / (periodic + new + 0.01);
        let smoothed = self.smoothed.max(innovation / SMOOTHING_STEP).min(innovation * SMOOTHING_STEP);
        let smoothing = self.stability * 0.5 * (1.0 - voicing);
        let heard = smoothing * smoothed + (1.0 - smoothing) * innovation;
        Gains { adaptive, innovation, smoothed, heard, sharpening: 0.125 * (1.0 + voicing) }
    }
}

/// How the two vectors of a subframe are mixed.
///
/// The adaptive codebook remembers the plain sum. What is heard has a smoother gain in steady noise, and less bass
/// in the innovation where the sound is voiced.
#[derive(Clone, Copy, Debug)]
pub struct Gains {
    /// The gain of the adaptive vector.
    pub adaptive: f32,
    /// The gain of the innovation in the plain sum.
    pub innovation: f32,
    /// Follows the gain of the innovation slowly.
    pub smoothed: f32,
    /// The gain of the innovation that is heard.
    pub heard: f32,
    /// How much of its [`neighbours`] is taken from the innovation that is heard.
    pub sharpening: f32,
}

impl Gains {
    pub(super) fn remembered(&self, adaptive: &Vector, innovation: &Vector) -> Vector {
        from_fn(|n| self.adaptive * adaptive[n] + self.innovation * innovation[n])
    }

    pub(super) fn heard(&self, adaptive: &Vector, innovation: &Vector) -> Vector {
        let neighbours = neighbours(innovation);
        from_fn(|n| {
            self.adaptive * adaptive[n] + self.heard * (innovation[n] - self.sharpening * neighbours[n])
        })
    }
}

/// The sum of the samples on both sides of each one.
pub fn neighbours(vector: &Vector) -> Vector {
    let mut padded = [0.0; SUBFRAME + 2];
    padded[1..=SUBFRAME].copy_from_slice(vector);
    from_fn(|n| padded[n] + padded[n + 2])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_is_continued_at_any_fraction_of_its_period() {
        for quarters in (64..1640).step_by(13) {
            let sine = |n: usize| (std::f32::consts::TAU * (4 * n % quarters) as f32 / quarters as f32).sin();
            let mut excitation: Vec<f32> = (0..450).map(sine).chain([0.0; REPEAT_LENGTH]).collect();
            repeat_past(&mut excitation, 450, Lag(quarters as u16));
            assert!(
                (450..=450 + SUBFRAME).all(|n| (excitation[n] - sine(n)).abs() < 2e-3),
                "lag {quarters}/4"
            );
        }
    }
}
