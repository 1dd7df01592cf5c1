//! The windowed sinc that reads a signal between its samples.

use std::f64::consts::PI;

use crate::vectorized;
use crate::window::bessel_i0;

/// Samples that the filter spans on each side.
pub const REACH: usize = 12;

const TAPS: usize = 2 * REACH;
const PHASES: usize = 128;
const KAISER_BETA: f64 = 8.0;

/// For each fraction of a sample, the weights of the samples from `REACH − 1` before it to `REACH` after.
#[derive(Clone)]
pub struct Interpolator(Vec<[f32; TAPS]>);

impl Interpolator {
    pub fn new() -> Self {
        let weight = |phase: usize, tap: usize| {
            let distance = (phase + (REACH - 1) * PHASES).abs_diff(tap * PHASES);
            if phase == 0 {
                return f32::from(u8::from(distance == 0));
            }
            let (angle, edge) =
                (PI * distance as f64 / PHASES as f64, distance as f64 / (REACH * PHASES + 1) as f64);
            let window = bessel_i0(KAISER_BETA * (1.0 - edge * edge).sqrt()) / bessel_i0(KAISER_BETA);
            (window * angle.sin() / angle) as f32
        };
        Self((0..PHASES).map(|phase| std::array::from_fn(|tap| weight(phase, tap))).collect())
    }

    /// Reads `signal` at `positions`, which keep [`REACH`] away from its ends.
    pub fn sample(&self, signal: &[f32], positions: &[f32], out: &mut [f32]) {
        vectorized!(for (to, position) in out.iter_mut().zip(positions) {
            let steps = (position * PHASES as f32 + 0.5) as usize;
            *to = self.read(&signal[steps / PHASES + 1 - REACH..], steps % PHASES);
        })
    }

    /// Adds to each sample of `sum` the value there of a signal that is known at `positions`. `warped` has
    /// [`REACH`] zeros before the first of them and after the last.
    pub fn add_evenly_spaced(&self, warped: &[f32], positions: &[f32], sum: &mut [f32]) {
        let mut sample = positions[1].ceil() as usize;
        vectorized!(for (index, ends) in positions.windows(2).enumerate().skip(1) {
            while (sample as f32) < ends[1] {
                let phase = ((sample as f32 - ends[0]) / (ends[1] - ends[0]) * PHASES as f32) as usize;
                sum[sample] += self.read(&warped[index + 1..], phase.min(PHASES - 1));
                sample += 1;
            }
        })
    }

    #[inline(always)]
    fn read(&self, samples: &[f32], phase: usize) -> f32 {
        let mut sums = [0.0; 8];
        for (samples, weights) in
            samples[..TAPS].as_chunks::<8>().0.iter().zip(self.0[phase].as_chunks::<8>().0)
        {
            sums = std::array::from_fn(|lane| sums[lane] + samples[lane] * weights[lane]);
        }
        let halves: [f32; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
        (halves[0] + halves[2]) + (halves[1] + halves[3])
    }
}
