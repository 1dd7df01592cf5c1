//! Codes a quarter by ACELP: for each subframe the lag, then the pulses, then both gains.

use std::array::from_fn;

use aacord_bitstream::lpd::{Acelp, Codebook, Lag, SUBFRAME, Subframe};
use aacord_decoder::lpd::acelp::{
    GAIN_COUNT, GainContext, Gains, MEAN_LEVELS, Vector, innovation, neighbours, shape_pulses,
};
use aacord_decoder::lpd::synthesis::{EMPHASIS, Synthesis};
use aacord_dsp::lpc::{Filter, ORDER, correlate, de_emphasise, dot, emphasise, energy};
use aacord_dsp::vectorized;

use super::pitch::{self, Adaptive, LagCode};
use super::pulses::{self, Problem};
use super::scene::Scene;
use super::weighting::{SHELF_MEMORY, Shelf};

/// The gain codebook is finest around this factor on the mean level.
const CENTRAL_FACTOR: f32 = 1.7;

/// The weight of a wrong level against that of a wrong waveform. The least error alone makes noisy sounds too soft.
const LEVEL_WEIGHT: f32 = 0.5;

/// The share of the innovation's sharpening that the pulse search allows for.
const EXPECTED_SHARPENING: f32 = 0.5;

/// How far the pitch loop may amplify a decoder's rounding errors, in nepers, before its gain is held below 1.
const MAX_DRIFT: f32 = 4.0;

/// The impulse response from the excitation to the weighted signal, within one subframe.
pub struct Response {
    impulse: Vector,
    reversed: Vector,
}

impl Response {
    fn new(impulse: Vector) -> Self {
        Self { impulse, reversed: from_fn(|n| impulse[SUBFRAME - 1 - n]) }
    }

    fn of(synthesis: &Filter, weighting: &Filter, shelf: Shelf) -> Self {
        let (mut heard, mut impulse) = ([0.0; ORDER + SUBFRAME], [0.0; SUBFRAME]);
        heard[ORDER] = 1.0;
        synthesis.synthesise(&mut heard);
        de_emphasise(&mut heard[ORDER..], EMPHASIS, 0.0);
        shelf.apply(&mut heard[ORDER..]);
        weighting.analyse(&heard, &mut impulse);
        Self::new(impulse)
    }

    /// The response to a pulse at the start.
    pub fn impulse(&self) -> &Vector {
        &self.impulse
    }

    /// The response to a vector.
    pub fn filter(&self, vector: &Vector) -> Vector {
        let (mut padded, mut filtered) = ([0.0; 2 * SUBFRAME - 1], [0.0; SUBFRAME]);
        padded[SUBFRAME - 1..].copy_from_slice(vector);
        correlate(&self.reversed, &padded, &mut filtered);
        filtered
    }

    /// The correlation of a target with the response to a pulse at each position.
    pub fn backward(&self, target: &Vector) -> Vector {
        backward(&self.impulse, target, 0)
    }
}

/// The correlation of a target with a response that starts `lead` samples before each position.
fn backward(response: &[f32], target: &Vector, lead: usize) -> Vector {
    let (mut padded, mut correlations) = ([0.0; 2 * SUBFRAME], [0.0; SUBFRAME]);
    padded[lead..][..SUBFRAME].copy_from_slice(target);
    correlate(response, &padded, &mut correlations);
    correlations
}

/// What one subframe's excitation has to achieve.
pub struct Goal {
    /// The weighted error that is left with no excitation.
    pub target: Vector,
    pub response: Response,
    /// The original's own excitation.
    pub residual: Vector,
}

impl Goal {
    fn new(scene: &Scene, synthesis: &mut Synthesis, filter: &Filter, shelf: Shelf) -> Self {
        let start = synthesis.position();
        let (weighting, _) = scene.weighting.at(start);
        let (mut target, mut residual) = ([0.0; SUBFRAME], [0.0; SUBFRAME]);
        synthesis.ring(filter);
        let [original, decoded] =
            [&scene.original[..], synthesis.signal()].map(|signal| &signal[start - SHELF_MEMORY..]);
        let mut error: [f32; SHELF_MEMORY + SUBFRAME] = from_fn(|n| original[n] - decoded[n]);
        shelf.apply(&mut error);
        weighting.analyse(&error[SHELF_MEMORY - ORDER..], &mut target);
        let mut work = [0.0; ORDER + SUBFRAME];
        emphasise(&scene.original[start - ORDER - 1..], EMPHASIS, &mut work);
        filter.analyse(&work, &mut residual);
        Self { target, response: Response::of(filter, weighting, shelf), residual }
    }

    /// What is left for the pulses.
    fn problem(&self, adaptive: &Adaptive) -> Problem {
        let adaptive_energy = energy(&adaptive.filtered) + 1e-6;
        let best_gain = dot(&self.target, &adaptive.filtered) / adaptive_energy;
        let gain = best_gain.clamp(0.0, pitch::MAX_GAIN);
        let target = from_fn(|n| self.target[n] - gain * adaptive.filtered[n]);
        // Away from its limits the gain can follow the pulses, which then need not match what it can.
        let freedom = if (0.2..1.1).contains(&best_gain) { adaptive_energy.sqrt().recip() } else { 0.0 };

        let voiced_share = gain * gain * adaptive_energy / (energy(&self.target) + 1e-6);
        let sharpening = EXPECTED_SHARPENING * 0.25 * voiced_share.min(1.0);
        let shaped = shape_pulses(self.response.impulse(), adaptive.lag);
        let at = |n: usize, delay: usize| shaped.get(n.wrapping_sub(delay)).copied().unwrap_or(0.0);
        let response = from_fn(|n| at(n, 1) - sharpening * (at(n.min(SUBFRAME - 1), 0) + at(n, 2)));
        Problem {
            correlations: backward(&response, &target, 1),
            adaptive_correlations: backward(&response, &adaptive.filtered.map(|sample| freedom * sample), 1),
            residual: from_fn(|n| self.residual[n] - gain * adaptive.vector[n]),
            response,
        }
    }

    /// The gains with the least error in what is heard, among those whose adaptive gain is at most `limit`.
    fn best_gains(
        &self,
        context: &GainContext,
        adaptive: &Adaptive,
        innovation: &Vector,
        limit: f32,
    ) -> usize {
        let parts = [
            adaptive.filtered,
            self.response.filter(innovation),
            self.response.filter(&neighbours(innovation)),
        ];
        let with_target = parts.each_ref().map(|part| dot(&self.target, part));
        let [aa, bb, cc] = parts.each_ref().map(|part| energy(part));
        let [ab, ac, bc] =
            [(0, 1), (0, 2), (1, 2)].map(|(first, second)| 2.0 * dot(&parts[first], &parts[second]));
        let level = energy(&self.target).sqrt();
        let mut errors = [0.0; GAIN_COUNT];
        vectorized!(for (index, error) in errors.iter_mut().enumerate() {
            let Gains { adaptive: a, heard: b, sharpening, .. } = context.gains(index);
            let c = -b * sharpening;
            let own = a * (a * aa + b * ab + c * ac) + b * (b * bb + c * bc) + c * c * cc;
            let shared = a * with_target[0] + b * with_target[1] + c * with_target[2];
            let cost = own - 2.0 * shared + LEVEL_WEIGHT * (own.abs().sqrt() - level).powi(2);
            *error = if a <= limit { cost } else { f32::INFINITY };
        });
        (1..GAIN_COUNT).fold(0, |best, index| if errors[index] < errors[best] { index } else { best })
    }
}

/// The fixed choices of one quarter.
pub struct QuarterCoder<'a> {
    pub scene: &'a Scene,
    pub quarter: usize,
    pub codebook: Codebook,
    /// See [`pulses::search`].
    pub starts: usize,
}

impl QuarterCoder<'_> {
    /// Codes the quarter onto a synthesis that has begun ACELP. `drift` is the gain of the pitch loop so far.
    pub fn code(&self, synthesis: &mut Synthesis, drift: &mut f32) -> Acelp {
        let before = (synthesis.clone(), *drift);
        let guess = nearest_mean_energy(self.expected_level());
        let (acelp, level) = self.code_at(guess, synthesis, drift);
        // The factors reach far enough that only a clear miss is worth coding again.
        if (0.4..2.3).contains(&(level / (CENTRAL_FACTOR * MEAN_LEVELS[usize::from(guess)]))) {
            return acelp;
        }
        match nearest_mean_energy(level) {
            same if same == guess => acelp,
            other => {
                (*synthesis, *drift) = before;
                self.code_at(other, synthesis, drift).0
            }
        }
    }

    /// The level of the innovation, guessed from the part of the original's residual that the pitch leaves.
    fn expected_level(&self) -> f32 {
        let (scene, length) = (self.scene, self.scene.layout.quarter());
        let (mut emphasised, mut residual) = ([0.0; ORDER + 4 * SUBFRAME], [0.0; 4 * SUBFRAME]);
        emphasise(&scene.original[scene.place(self.quarter) - ORDER - 1..], EMPHASIS, &mut emphasised);
        let [start, end] = [0, 1].map(|side| &scene.filters[self.quarter + side].envelope);
        start.subframe_filter(end, 0, 1).analyse(&emphasised, &mut residual[..length]);
        let periodicity = scene.pitches[self.quarter][1].strength;
        (energy(&residual) / length as f32).sqrt() * (0.85 - 0.35 * periodicity)
    }

    /// Returns the quarter, and the geometric mean of its innovations' levels.
    fn code_at(&self, mean_energy: u8, synthesis: &mut Synthesis, drift: &mut f32) -> (Acelp, f32) {
        let (scene, layout) = (self.scene, &self.scene.layout);
        let (start, end) = (*synthesis.envelope(), scene.filters[self.quarter + 1].envelope);
        let (mut acelp, stability) = (Acelp { mean_energy, ..Acelp::default() }, start.stability(&end));
        let (mut anchor, mut log_level) = (Lag::default(), 0.0);
        for index in 0..layout.subframes() {
            let filter = start.subframe_filter(&end, index, layout.subframes());
            let goal = Goal::new(scene, synthesis, &filter, scene.weighting.shelves[self.quarter]);
            let code = match layout.has_absolute_lag(index) {
                true => LagCode::Absolute(
                    scene.pitches[self.quarter][usize::from(index + 3 >= layout.subframes())],
                ),
                false => LagCode::Relative(anchor),
            };
            let adaptive = pitch::search(synthesis, &goal, &layout.lags, code);
            let Adaptive { lag, low_pass, .. } = adaptive;
            if layout.has_absolute_lag(index) {
                anchor = lag;
            }

            let pulses = pulses::search(&goal.problem(&adaptive), self.codebook, self.starts);
            let innovation = innovation(&pulses, lag);
            let context = GainContext::new(
                &adaptive.vector,
                &innovation,
                mean_energy,
                stability,
                synthesis.smoothed_gain(),
            );
            let limit = if *drift > MAX_DRIFT { 0.95 } else { f32::INFINITY };
            let index = goal.best_gains(&context, &adaptive, &innovation, limit);
            let gains = context.gains(index);
            *drift = (*drift + gains.adaptive.ln() * (SUBFRAME as f32 / lag.whole() as f32)).max(0.0);
            log_level += (gains.innovation * (energy(&innovation) / SUBFRAME as f32).sqrt() + 1e-3).ln();

            let subframe = Subframe { lag, low_pass, pulses, gains: index as u8 };
            synthesis.add_subframe(&subframe, mean_energy, &filter, stability);
            acelp.subframes.push(subframe);
        }
        synthesis.set_envelope(end);
        (acelp, (log_level / layout.subframes() as f32).exp())
    }
}

/// The levels are a factor of 4 apart, so each serves up to twice its own.
fn nearest_mean_energy(level: f32) -> u8 {
    MEAN_LEVELS[..3].partition_point(|mean| 2.0 * CENTRAL_FACTOR * mean < level) as u8
}
