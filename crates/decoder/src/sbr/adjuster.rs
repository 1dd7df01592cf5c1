//! The envelope adjuster: scales the patch, and adds noise and sines.

use std::ops::Range;

use aacord_bitstream::sbr::SbrHeader;
use aacord_dsp::hf::{self, PerBand};
use aacord_dsp::lanes::{LANES, Real, covering, load, store};
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::prelude::*;
use aacord_dsp::subband::{QMF_BANDS, Slot};

use super::envelope::{Target, ranges};
use super::gains::{Limiter, Mix};
use super::tables::NOISE;

/// `hSmooth`: the weights of a slot's own gain and of the four before it.
const SMOOTHING: [f32; 5] = [0.333_333_34, 0.301_502_82, 0.218_169_5, 0.115_163_83, 0.031_830_5];
const MEMORY: usize = SMOOTHING.len() - 1;

/// The noise table's real and imaginary parts, each followed by its own start so that a vector never wraps.
static NOISE_PARTS: [[f32; NOISE.len() + LANES]; 2] = {
    let mut parts = [[0.0; NOISE.len() + LANES]; 2];
    let mut index = 0;
    while index < parts[0].len() {
        [parts[0][index], parts[1][index]] = NOISE[index % NOISE.len()];
        index += 1;
    }
    parts
};

/// The adjuster of one channel.
#[derive(Clone, Debug)]
pub(super) struct Adjuster {
    pub limiter: Limiter,
    bands: Range<usize>,
    /// The amplitudes of patch and noise in the last slots, newest first.
    recent: [[PerBand; 2]; MEMORY],
    has_recent: bool,
    noise_index: usize,
    sine_phase: usize,
}

impl Adjuster {
    pub fn new() -> Self {
        Self {
            limiter: Limiter::default(),
            bands: 0..0,
            recent: [[[0.0; QMF_BANDS]; 2]; MEMORY],
            has_recent: false,
            noise_index: 0,
            sine_phase: 0,
        }
    }

    /// Starts anew on other bands. The sines keep their phase.
    pub fn restart(&mut self, bands: Range<usize>) {
        (self.bands, self.has_recent, self.noise_index) = (bands, false, 0);
    }

    /// Gives `slots` the target's energies. `shape` may change them in time before the sines are added.
    pub fn adjust(
        &mut self,
        header: &SbrHeader,
        target: &Target,
        slots: &mut [Slot],
        shape: impl FnOnce(&mut [Slot]),
    ) {
        let mut measured = hf::mean_energies(slots, self.bands.clone());
        if !header.interpolate_frequency {
            for bands in ranges(target.borders) {
                let band = &mut measured[bands];
                band.fill(band.iter().sum::<f32>() / band.len() as f32);
            }
        }
        let mix = self.limiter.mix(target, &measured);
        if !std::mem::replace(&mut self.has_recent, true) {
            self.recent = [[mix.patch, mix.noise]; MEMORY];
        }
        let is_smooth = header.smooth_gains && !target.is_transient;
        aacord_dsp::vectorized!(simd => self.scale_and_add_noise(simd, &mix, is_smooth, target.is_transient, slots));
        shape(slots);
        self.add_sines(&mix.sine, target.sines, slots);
    }

    #[inline(always)]
    fn scale_and_add_noise<S: Simd>(
        &mut self,
        simd: S,
        mix: &Mix,
        is_smooth: bool,
        is_transient: bool,
        slots: &mut [Slot],
    ) {
        let (count, zero) = (slots.len(), Real::splat(simd, 0.0));
        for band in covering(self.bands.clone()) {
            let goal = [load(simd, &mix.patch, band), load(simd, &mix.noise, band)];
            let noise_gate =
                load(simd, &mix.sine, band).simd_eq(0.0).select(zero + f32::from(!is_transient), zero);
            // The table is read on from band to band and slot to slot, starting one past the index.
            let first = self.noise_index + NOISE.len() + band + 1 - self.bands.start;
            let mut slots = slots.iter_mut().zip((0..).map(|slot| first + slot * self.bands.len()));
            for (age, (slot, index)) in (0..if is_smooth { MEMORY } else { 0 }).zip(&mut slots) {
                let [patch, noise] = self.smoothed(simd, goal, band, age);
                mix_slot(simd, patch, noise * noise_gate, index, slot, band);
            }
            for (slot, index) in slots {
                mix_slot(simd, goal[0], goal[1] * noise_gate, index, slot, band);
            }
            for age in (0..MEMORY).rev() {
                for (part, goal) in goal.into_iter().enumerate() {
                    let value =
                        if age < count { goal } else { load(simd, &self.recent[age - count][part], band) };
                    store(value, &mut self.recent[age][part], band);
                }
            }
        }
        self.noise_index = (self.noise_index + count * self.bands.len()) % NOISE.len();
    }

    /// The amplitudes `age` slots after they changed to `goal`.
    #[inline(always)]
    fn smoothed<S: Simd>(&self, simd: S, goal: [Real<S>; 2], band: usize, age: usize) -> [Real<S>; 2] {
        let mut amplitudes = goal;
        for (recent, &weight) in self.recent.iter().zip(&SMOOTHING[age + 1..]) {
            for part in 0..2 {
                amplitudes[part] += (load(simd, &recent[part], band) - goal[part]) * weight;
            }
        }
        amplitudes
    }

    /// A sine in the middle of a band turns by a quarter from slot to slot, backwards in the odd bands.
    fn add_sines(&mut self, amplitudes: &PerBand, mut sines: u64, slots: &mut [Slot]) {
        const PHASORS: [[f32; 2]; 4] = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
        while sines != 0 {
            let band = sines.trailing_zeros() as usize;
            let direction = if band.is_multiple_of(2) { 1.0 } else { -1.0 };
            for (slot, phase) in slots.iter_mut().zip(self.sine_phase..) {
                let [cos, sin] = PHASORS[phase % 4];
                slot.re[band] += amplitudes[band] * cos;
                slot.im[band] += amplitudes[band] * sin * direction;
            }
            sines &= sines - 1;
        }
        self.sine_phase = (self.sine_phase + slots.len()) % 4;
    }
}

#[inline(always)]
fn mix_slot<S: Simd>(
    simd: S,
    patch: Real<S>,
    noise: Real<S>,
    noise_index: usize,
    slot: &mut Slot,
    band: usize,
) {
    for (part, random) in [&mut slot.re, &mut slot.im].into_iter().zip(&NOISE_PARTS) {
        let random = load(simd, random, noise_index % NOISE.len());
        store(load(simd, part, band).mul_add(patch, random * noise), part, band);
    }
}
