//! Codes a block by TCX: its spectrum, step size, noise level and gain.

use std::ops::Range;

use aacord_bitstream::fd::{MAX_LINES, MAX_QUANTISED};
use aacord_bitstream::lpd::Tcx;
use aacord_bitstream::usac::arithmetic::Context;
use aacord_decoder::fd::NoiseSigns;
use aacord_decoder::lpd::tcx::{
    AliasedBlock, FlatSpectrum, GROUP, LEAST_BASS_GAIN, Shaping, noise_groups, noise_level,
};
use aacord_decoder::lpd::transforms::Transforms;
use aacord_dsp::lpc::{dot, energy};

use super::scene::Scene;
use super::trellis::{self, Line};

/// What an error of one step costs in bits. Theory gives 8.7 for fine steps, and the trellis suits coarser ones.
const STEP_PRICE: f32 = 10.0;

/// The weight of a band with nothing to code in the choice of the step size, relative to a band of one bit a line.
const IDLE_BAND_SHARE: f32 = 0.02;

/// The size of the filled noise, relative to the lines that it stands for.
const FILL_LEVEL: f32 = 0.9;

/// How far the gain goes from the least error towards keeping the energy, from 0 to 1.
const ENERGY_KEEPING: f32 = 0.5;

/// The weight of a wrong level against that of a wrong waveform, in the bass, where no noise is filled in.
const BARE_LEVEL_WEIGHT: f32 = 5.5;

/// The same where noise is filled in.
const FILLED_LEVEL_WEIGHT: f32 = 1.7;

/// The size of the filled noise in steps, as it is assumed before the lines are known.
const USUAL_FILL: f32 = 0.25;

/// A line below this many steps is never raised to one for the sake of the level.
const FAINTEST_LINE: f32 = 0.2;

/// The spectrum of one candidate block, which does not depend on how the blocks before it are coded.
#[derive(Clone)]
pub struct Spectrum {
    pub quarters: Range<usize>,
    shaping: Shaping,
    /// The lines without their envelope.
    lines: [f32; MAX_LINES],
    /// The weight of an error in each of them.
    weights: [f32; MAX_LINES],
    /// What the bass is raised by, for each group, so that the decoder's de-emphasis gives it back.
    boosts: [f32; MAX_LINES / GROUP],
    length: usize,
    /// The lines within the bandwidth.
    coded: usize,
}

/// A coded block.
pub struct CodedTcx {
    pub tcx: Tcx,
    pub block: AliasedBlock,
    /// The weighted energy of the filled noise, which stands in for lost lines and so is no error.
    pub filled_noise: f32,
}

impl Spectrum {
    /// Transforms some quarters of the original.
    pub fn new(transforms: &mut Transforms, scene: &Scene, quarters: Range<usize>) -> Self {
        let places = scene.place(quarters.start)..scene.place(quarters.end);
        let (mut lines, length) = ([0.0; MAX_LINES], places.len());
        let own = &mut lines[..length];
        own.copy_from_slice(&scene.original[places.clone()]);
        scene.fold_start(own, places.start);
        scene.fold_end(own, places.end);
        own.reverse();
        transforms.dct(own, -1.0);
        let [start, end] = [quarters.start, quarters.end].map(|border| &scene.filters[border].envelope);
        let shaping = Shaping::new(transforms, start, end);
        shaping.remove(own);

        let mut weights = [0.0; MAX_LINES];
        let bands = weights.chunks_mut(length / shaping.gains().count());
        for (band, (gain, weight)) in bands.zip(shaping.gains().zip(scene.weighting.band_weights(&quarters)))
        {
            band.fill(weight * gain * gain);
        }
        let coded = ((scene.bandwidth * length as f32) as usize).next_multiple_of(GROUP);
        Self { quarters, shaping, boosts: bass_boosts(own), lines, weights, length, coded }
    }

    /// The step size at which bits and noise balance at this price.
    pub fn step(&self, price: f32) -> f32 {
        let (mut shares, mut logs) = (0.0, 0.0);
        for (lines, weights) in self.lines[..self.coded].chunks(2 * GROUP).zip(self.weights.chunks(2 * GROUP))
        {
            let weight = price * weights[weights.len() / 2];
            let share = IDLE_BAND_SHARE + (weight * energy(lines) / lines.len() as f32 - 0.5).clamp(0.0, 2.0);
            (shares, logs) = (shares + share, logs + share * weight.ln());
        }
        let peak = self.lines.iter().fold(0.0, |peak, line| line.abs().max(peak));
        (STEP_PRICE * (-logs / shares).exp()).sqrt().max(peak / f32::from(MAX_QUANTISED))
    }

    /// Quantises the lines with a context that has been started, and returns about how many bits they take.
    pub fn quantise(&self, price: f32, step: f32, context: &Context, quantised: &mut [i16]) -> f32 {
        let mut lines = [Line::default(); MAX_LINES];
        for (group, lines) in lines[..self.coded].chunks_mut(GROUP).enumerate() {
            let step = step / self.boosts[group];
            for (index, line) in (group * GROUP..).zip(lines) {
                (line.value, line.weight) =
                    (self.lines[index] / step, price * self.weights[index] * step * step);
            }
        }
        let (bare, filled) = lines[..self.coded].split_at_mut((self.length / 6).min(self.coded));
        bare.chunks_mut(GROUP).for_each(|group| reward_level(group, 0.0, BARE_LEVEL_WEIGHT));
        filled.chunks_mut(GROUP).for_each(|group| reward_level(group, USUAL_FILL, FILLED_LEVEL_WEIGHT));
        trellis::quantise(&lines[..self.coded], context, &mut quantised[..self.length])
    }

    /// Finds the noise level and the gain for quantised lines, and decodes them.
    pub fn finish(
        &self,
        transforms: &mut Transforms,
        quantised: &[i16],
        step: f32,
        signs: &mut NoiseSigns,
    ) -> CodedTcx {
        let (mut filled_weight, mut filled_size) = (0.0, 0.0);
        for group in noise_groups(self.length).filter(|group| group.start < self.coded) {
            if quantised[group.clone()].iter().all(|&line| line == 0) {
                let weight: f32 = self.weights[group.clone()].iter().sum();
                filled_size += weight * (energy(&self.lines[group.clone()]) / group.len() as f32).sqrt();
                filled_weight += weight;
            }
        }
        let fill = FILL_LEVEL * filled_size / filled_weight.max(f32::MIN_POSITIVE);
        let noise = (8.0 - 16.0 * fill / step).round().clamp(0.0, 7.0) as u8;
        let flat = FlatSpectrum::new(quantised, noise, signs);

        let step = self.fitted_step(quantised, flat.lines()).unwrap_or(fill / noise_level(noise));
        let gain = (28.0 * (step / flat.unit_step()).log10()).round().clamp(0.0, 127.0) as u8;
        let tcx = Tcx { noise, gain };
        let block = AliasedBlock::new(transforms, &flat, tcx, &self.shaping);
        CodedTcx { tcx, filled_noise: filled_weight * (block.step() * noise_level(noise)).powi(2), block }
    }

    /// The step size with which the decoded lines fit the original best, unless all are zero.
    fn fitted_step(&self, quantised: &[i16], decoded: &[f32]) -> Option<f32> {
        let (original, decoded) = (&self.lines[..self.coded], &decoded[..self.coded]);
        let weighted = |lines: &[f32], keep: fn(i16) -> bool| {
            let mut weighted = [0.0; MAX_LINES];
            let terms = lines.iter().zip(&self.weights).zip(quantised);
            weighted.iter_mut().zip(terms).for_each(|(to, ((line, weight), &value))| {
                *to = if keep(value) { line * weight } else { 0.0 };
            });
            weighted
        };
        let sent = weighted(decoded, |value| value != 0);
        let least_error = dot(original, &sent) / dot(decoded, &sent);
        let [original_energy, decoded_energy] =
            [original, decoded].map(|lines| dot(lines, &weighted(lines, |_| true)));
        let same_energy = (original_energy / decoded_energy).sqrt();
        (least_error > 0.0).then(|| least_error * (same_energy / least_error).min(1.25).powf(ENERGY_KEEPING))
    }
}

/// Gives each small line of a group a bonus for what it does to the group's level when it becomes one step.
///
/// The largest come first, so that the reward shrinks as the level is reached. An empty group has the level `fill`.
fn reward_level(group: &mut [Line], fill: f32, level_weight: f32) {
    let wanted = group.iter().map(|line| line.value * line.value).sum::<f32>().sqrt();
    let is_small = |line: &Line| line.value.abs() < 1.0;
    let sure: f32 = group.iter().filter(|line| !is_small(line)).map(|line| line.value * line.value).sum();
    let empty = fill * (group.len() as f32).sqrt();
    let mut sizes = [0.0; GROUP];
    sizes
        .iter_mut()
        .zip(&*group)
        .filter(|(_, line)| is_small(line))
        .for_each(|(size, line)| *size = line.value.abs());
    for line in group.iter_mut().filter(|line| (FAINTEST_LINE..1.0).contains(&line.value.abs())) {
        let energy = sure + sizes.iter().filter(|&&size| size > line.value.abs()).count() as f32;
        let (without, with) = (if energy == 0.0 { empty } else { energy.sqrt() }, (energy + 1.0).sqrt());
        line.bonus = level_weight * line.weight * ((wanted - without).powi(2) - (wanted - with).powi(2));
    }
}

/// The decoder lowers each group of the bass by the ratio of its size to that of the strongest one, unless a group
/// below it is larger. Raising it by the root of that ratio first makes its steps finer.
fn bass_boosts(lines: &[f32]) -> [f32; MAX_LINES / GROUP] {
    let energies = lines[..lines.len() / 4].chunks(GROUP).map(|group| energy(group) + 1e-6);
    let peak = energies.clone().fold(0.0, f32::max);
    let (mut boosts, mut boost) = ([1.0; MAX_LINES / GROUP], 1.0 / LEAST_BASS_GAIN);
    for (slot, energy) in boosts.iter_mut().zip(energies) {
        boost = boost.min((peak / energy).sqrt().sqrt());
        *slot = boost;
    }
    boosts
}
