//! The spectrum of a TCX block: noise filling, de-emphasis of the bass, and shaping by the LPC envelope.

use std::ops::Range;

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{MAX_FAC_LENGTH, Tcx};
use aacord_dsp::lpc::{ResponseGrid, energy};

use super::envelope::Envelope;
use super::transforms::Transforms;
use crate::fd::NoiseSigns;

/// The lines that noise filling and the bass de-emphasis treat as one.
pub const GROUP: usize = 8;

/// The lowest gain of the bass de-emphasis.
pub const LEAST_BASS_GAIN: f32 = 0.1;

/// The groups that can be filled with noise: all above the lowest sixth of the lines.
pub fn noise_groups(lines: usize) -> impl Iterator<Item = Range<usize>> {
    (lines / 6..lines).step_by(GROUP).map(move |start| start..lines.min(start + GROUP))
}

/// The size of a filled line, in quantiser steps.
pub fn noise_level(noise: u8) -> f32 {
    f32::from(8 - noise) / 16.0
}

/// The level that a `global_gain` or a `fac_gain` stands for.
pub fn level(gain: u8) -> f32 {
    10f32.powf(f32::from(gain) / 28.0)
}

/// A block's lines in quantiser steps, before the envelope is applied.
pub struct FlatSpectrum {
    lines: [f32; MAX_LINES],
    length: usize,
    /// The gain that each group of the lowest quarter was given.
    bass_gains: [f32; MAX_LINES / 4 / GROUP],
}

impl FlatSpectrum {
    /// Fills in the noise, and lowers the groups that lie below the strongest one of the bass.
    pub fn new(quantised: &[i16], noise: u8, signs: &mut NoiseSigns) -> Self {
        let (mut lines, length) = ([0.0; MAX_LINES], quantised.len());
        lines.iter_mut().zip(quantised).for_each(|(line, &value)| *line = value.into());
        for group in noise_groups(length) {
            if quantised[group.clone()].iter().fold(0, |any, value| any | value) == 0 {
                lines[group].fill_with(|| noise_level(noise) * signs.next_sign());
            }
        }

        let groups = lines[..length / 4].as_chunks_mut::<GROUP>().0;
        let mut bass_gains = [0.0; MAX_LINES / 4 / GROUP];
        for (energy, group) in bass_gains.iter_mut().zip(&*groups) {
            *energy = group.iter().fold(0.01, |sum, line| sum + line * line);
        }
        let peak = bass_gains.into_iter().fold(0.0, f32::max);
        let mut gain = LEAST_BASS_GAIN;
        for (slot, group) in bass_gains.iter_mut().zip(groups) {
            gain = gain.max((*slot / peak).sqrt());
            group.iter_mut().for_each(|line| *line *= gain);
            *slot = gain;
        }
        Self { lines, length, bass_gains }
    }

    /// The lines.
    pub fn lines(&self) -> &[f32] {
        &self.lines[..self.length]
    }

    /// The size of a quantiser step when the block has the level 1, in the scale of an orthonormal transform.
    pub fn unit_step(&self) -> f32 {
        (0.5 * self.length as f32 / (energy(self.lines()) + 0.01)).sqrt()
    }
}

/// The envelope of a block, which glides from one LPC filter to the next.
///
/// A first-order recursion along the lines scales the block's start by one gain and its end by another.
#[derive(Clone)]
pub struct Shaping {
    /// For each band, the weights of a line and of the shaped line below it.
    weights: [(f32, f32); ResponseGrid::MAX_BANDS],
    bands: usize,
}

impl Shaping {
    /// The shaping between the envelopes at a block's borders.
    pub fn new(transforms: &Transforms, start: &Envelope, end: &Envelope) -> Self {
        let [start, end] = [start, end].map(|envelope| transforms.grid.envelope(&envelope.weighting()));
        let weights = std::array::from_fn(|band| {
            let (start, end) = (start[band], end[band]);
            (2.0 * start * end / (start + end), (end - start) / (start + end))
        });
        Self { weights, bands: transforms.bands }
    }

    /// The gain of each band in the middle of the block.
    pub fn gains(&self) -> impl Iterator<Item = f32> {
        self.weights[..self.bands].iter().map(|&(own, _)| own)
    }

    /// Gives flat lines the envelope.
    pub fn apply(&self, lines: &mut [f32]) {
        let mut below = 0.0;
        for (band, (own, carried)) in lines.chunks_exact_mut(lines.len() / self.bands).zip(self.weights) {
            for line in band {
                below = own * *line + carried * below;
                *line = below;
            }
        }
    }

    /// The inverse of [`apply`](Self::apply).
    pub fn remove(&self, lines: &mut [f32]) {
        let mut below = 0.0;
        for (band, (own, carried)) in lines.chunks_exact_mut(lines.len() / self.bands).zip(self.weights) {
            let scale = own.recip();
            for line in band {
                (*line, below) = (scale * (*line - carried * below), *line);
            }
        }
    }
}

/// A block in the time domain, without its window: the aliasing is odd at its start and even at its end.
pub struct AliasedBlock {
    samples: [f32; MAX_LINES],
    length: usize,
    step: f32,
    /// The step size of each coefficient of a correction beside this block.
    pub fac_steps: [f32; MAX_FAC_LENGTH],
}

impl AliasedBlock {
    /// Shapes and transforms a spectrum.
    pub fn new(transforms: &mut Transforms, flat: &FlatSpectrum, tcx: Tcx, shaping: &Shaping) -> Self {
        let (mut samples, length) = (flat.lines, flat.length);
        let step = level(tcx.gain) * flat.unit_step();
        shaping.apply(&mut samples[..length]);
        transforms.dct(&mut samples[..length], -step);
        samples[..length].reverse();

        let overlap = transforms.overlap;
        let mut fac_steps = [0.5 * step; MAX_FAC_LENGTH];
        for (index, fac_step) in fac_steps[..overlap / 4].iter_mut().enumerate() {
            *fac_step *= flat.bass_gains[index * length / (GROUP * overlap)];
        }
        Self { samples, length, step, fac_steps }
    }

    /// The size of a quantiser step before the envelope is applied.
    pub fn step(&self) -> f32 {
        self.step
    }

    /// The samples between the block's borders.
    pub fn samples(&self) -> &[f32] {
        &self.samples[..self.length]
    }
}
