//! USAC: scale factors and noise filling, around the search for the lines.
//!
//! Scale factors are chosen twice: first with an estimate of the arithmetic coder's bits, and again once the lines
//! are known, to give them and the noise between them their true level.

use std::array::from_fn;

use aacord_bitstream::bands::Bands;
use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::usac::{FdChannel, NoiseFilling};
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::{f32x8, i32x8, prelude::*};
use arrayvec::ArrayVec;

use super::band::{Band, CANDIDATES, Measured, scale_factor_of, step};
use super::candidates::{self, Tally};
use super::prices::{FORBIDDEN, Prices};
use super::run::expansions;
use crate::fd::spectrum::{MAX_CELLS, Spectrum};
use crate::math::{cheapest, log2, nearest};

/// The amplitude of the noise in an empty band, in steps. Near this, its scale factor is like its neighbours'.
const EMPTY_BAND_AMPLITUDE: f32 = 0.15;
/// The amplitude that is expected for the noise between lines, in steps, until the lines are known.
pub const EXPECTED_AMPLITUDE: f32 = 0.09;
/// The part of the power of the zeroed lines that the noise between lines restores.
const FILLED_SHARE: f32 = 0.2;
/// Bits for the scale factor of a band that only holds noise.
const EMPTY_BAND_BITS: f32 = 2.5;
/// Bits that a line which is not zero takes beyond the estimate, in a quad whose context expects nothing.
const SURPRISE_BITS: f32 = 0.5;

/// The ways to code one band: eight scale factors with lines, and eight without.
#[derive(Clone, Copy)]
struct Column {
    first: [i32; 2],
    costs: [[f32; CANDIDATES]; 2],
}

const WITH_LINES: usize = 0;

impl Column {
    #[inline(always)]
    fn scale_factor(&self, state: usize) -> i32 {
        self.first[state / CANDIDATES] + (state % CANDIDATES) as i32
    }

    #[inline(always)]
    fn best(&self) -> (usize, f32) {
        cheapest(self.costs.as_flattened().iter().copied())
    }
}

/// One channel's problem.
pub struct Task<'a> {
    pub spectrum: &'a Spectrum,
    pub measured: &'a Measured,
    pub bands: &'a Bands,
}

impl Task<'_> {
    /// Whether the decoder puts noise into the band's zero lines.
    #[inline(always)]
    pub fn is_filled(&self, band: &Band) -> bool {
        self.bands.edge(band.cell.at.1) >= NoiseFilling::first_line(self.bands.lines())
    }

    /// The bands that the channel codes.
    #[inline(always)]
    fn coded(&self, count: usize) -> impl DoubleEndedIterator<Item = &Band> {
        self.measured.bands.iter().filter(move |band| band.cell.at.1 < count)
    }

    /// The first of eight scale factors around `middle`.
    #[inline(always)]
    fn window_around(&self, middle: i32) -> i32 {
        (middle - 3).clamp(self.measured.lowest, self.measured.highest + 1 - CANDIDATES as i32)
    }

    /// A column that offers only to leave the band empty, with noise of `amplitude` steps if it is filled.
    #[inline(always)]
    fn empty_column(&self, band: &Band, before: Option<&Column>, amplitude: f32) -> Column {
        let neighbour =
            before.map_or(band.first_candidate + 4, |before| before.scale_factor(before.best().0));
        let (first, costs) = if self.is_filled(band) && amplitude > 0.0 {
            let unit = band.cell.lines() * amplitude * amplitude;
            let exact = nearest(scale_factor_of(band.energy / unit));
            let first = self.window_around(neighbour.clamp(exact - 3, exact + 2));
            (first, from_fn(|offset| band.noise_cost(unit * step(first + offset as i32).powi(2))))
        } else {
            (self.window_around(neighbour), [band.hole_cost(); CANDIDATES])
        };
        Column { first: [band.first_candidate, first], costs: [[FORBIDDEN; CANDIDATES], costs] }
    }
}

/// Estimates the arithmetic coder's bits: those of Laplacian lines whose mean magnitude is known for each quad.
struct Entropy<S: Simd>(f32x8<S>);

impl<S: Simd> Tally<S> for Entropy<S> {
    #[inline(always)]
    fn add(&mut self, [a, b, c, d]: [i32x8<S>; 4]) {
        let total: f32x8<S> = (a + b + c + d).to_float();
        let mut bits = (total * 1.36 + 1.0).to_array();
        bits.iter_mut().for_each(|bits| *bits = 4.0 * log2(*bits));
        self.0 += f32x8::load_array(a.simd, bits) + total.min(1.0) * SURPRISE_BITS;
    }
}

/// Room for the searches.
#[derive(Default)]
pub struct Search {
    columns: ArrayVec<Column, MAX_CELLS>,
}

impl Search {
    /// Sets the number of coded bands and their scale factors, and rounds the lines to them.
    #[inline(always)]
    pub fn choose_steps<S: Simd>(&mut self, simd: S, task: &Task, channel: &mut FdChannel) {
        self.columns.clear();
        let mut savings = [0.0; 64];
        for band in &task.measured.bands {
            let mut column = task.empty_column(band, self.columns.last(), EMPTY_BAND_AMPLITUDE);
            if band.is_audible() {
                column.costs[WITH_LINES] = price_candidates(simd, task, band);
            }
            savings[band.cell.at.1] += band.hole_cost() - column.best().1 - EMPTY_BAND_BITS;
            self.columns.push(column);
        }
        // The bands above the last one that pays are left out.
        let losses = savings.iter().scan(0.0, |loss, saving| Some(std::mem::replace(loss, *loss - saving)));
        let count = cheapest(losses).0;
        let mut bands = task.measured.bands.iter();
        self.columns.retain(|_| bands.next().is_some_and(|band| band.cell.at.1 < count));

        let quantised = &mut channel.quantised;
        quantised.window.coded_bands = count;
        quantised.lines.fill(0);
        let states = self.cheapest_path(simd);
        for ((band, column), &state) in task.coded(count).zip(&self.columns).zip(&states) {
            quantised.scale_factors[band.cell.at] = column.scale_factor(state) as i16;
            if state < CANDIDATES {
                candidates::round(simd, task.spectrum, task.measured, band, state, &mut quantised.lines);
            }
        }
    }

    /// Sets the noise, and the scale factors that best suit it and the lines as they now are.
    #[inline(always)]
    pub fn choose_levels<S: Simd>(&mut self, simd: S, task: &Task, channel: &mut FdChannel) {
        let quantised = &mut channel.quantised;
        let count = quantised.window.coded_bands;
        let mut fits = ArrayVec::<Fit, MAX_CELLS>::new();
        let (mut lost, mut room) = (0.0, 0.0);
        for band in task.coded(count) {
            let fit = Fit::new(task.spectrum, band, &quantised.lines);
            if task.is_filled(band) && fit.energy > 0.0 {
                lost += fit.zeroed_error;
                room += fit.zeroed_weight * step(quantised.scale_factors[band.cell.at].into()).powi(2);
            }
            fits.push(fit);
        }
        channel.noise = noise_for(if room > 0.0 { FILLED_SHARE * lost / room } else { 1.0 });
        let (amplitude, offset) = (channel.noise.amplitude(), i32::from(channel.noise.offset));

        self.columns.clear();
        for (band, fit) in task.coded(count).zip(&fits) {
            let column = if fit.energy > 0.0 {
                let first = task.window_around(quantised.scale_factors[band.cell.at].into());
                let noise = if task.is_filled(band) { fit.zeros * amplitude * amplitude } else { 0.0 };
                let costs =
                    from_fn(|offset| fit.cost(band, step(first + offset as i32), noise, task.measured.gain));
                Column { first: [first; 2], costs: [costs, [FORBIDDEN; CANDIDATES]] }
            } else {
                task.empty_column(band, self.columns.last(), amplitude * step(100 + offset))
            };
            self.columns.push(column);
        }
        let states = self.cheapest_path(simd);
        for ((band, column), &state) in task.coded(count).zip(&self.columns).zip(&states) {
            quantised.scale_factors[band.cell.at] = column.scale_factor(state) as i16;
        }
    }

    /// The state of each column on the path that is cheapest with the words for its steps.
    #[inline(always)]
    fn cheapest_path<S: Simd>(&mut self, simd: S) -> [usize; MAX_CELLS] {
        /// No step costs more bits than this, so a state that is further behind leads nowhere.
        const BEHIND: f32 = 20.0;
        let prices = Prices::get();
        for index in 1..self.columns.len() {
            let (before, column) = (self.columns[index - 1], &mut self.columns[index]);
            let (base, mut best) = (before.best().1, [f32x8::splat(simd, FORBIDDEN); 2]);
            for (state, cost) in before.costs.as_flattened().iter().map(|cost| cost - base).enumerate() {
                for (best, first) in best.iter_mut().zip(column.first).filter(|_| cost < BEHIND) {
                    *best = best.min(
                        f32x8::load_array(simd, prices.steps(first - before.scale_factor(state))) + cost,
                    );
                }
            }
            for (costs, best) in column.costs.iter_mut().zip(best) {
                (f32x8::load_array(simd, *costs) + best).store_array(costs);
            }
        }
        let (mut states, mut later) = ([0; MAX_CELLS], None);
        for (state, column) in states.iter_mut().zip(&self.columns).rev() {
            let step = |state: usize| {
                later.map_or(0.0, |later: i32| prices.step(later - column.scale_factor(state)))
            };
            *state = cheapest(
                column.costs.as_flattened().iter().enumerate().map(|(state, cost)| cost + step(state)),
            )
            .0;
            later = Some(column.scale_factor(*state));
        }
        states
    }
}

#[inline(always)]
fn price_candidates<S: Simd>(simd: S, task: &Task, band: &Band) -> [f32; CANDIDATES] {
    let mut entropy = Entropy(f32x8::splat(simd, 0.0));
    let outcome = candidates::try_all(simd, task.spectrum, task.measured, band, &mut entropy);
    let amplitude = if task.is_filled(band) { EXPECTED_AMPLITUDE } else { 0.0 };
    let noise = from_fn(|offset| (amplitude * step(band.first_candidate + offset as i32)).powi(2));
    let costs = outcome.cost(band, outcome.zeros * f32x8::load_array(simd, noise)) + entropy.0;
    outcome.peak.simd_gt(0).select(costs, f32x8::splat(simd, FORBIDDEN)).to_array()
}

/// The noise whose power between lines is nearest to this part of a squared step.
fn noise_for(power: f32) -> NoiseFilling {
    let level = nearest(14.0 + 1.5 * log2(power + 1e-10)).clamp(1, 7) as u8;
    let amplitude = NoiseFilling { level, offset: 0 }.amplitude();
    NoiseFilling { level, offset: nearest(4.0 * log2(EMPTY_BAND_AMPLITUDE / amplitude)) as i8 }
}

/// Sums over a cell's quantised lines, from which the cost of any step size follows. Weights lack the gain.
#[derive(Default)]
struct Fit {
    /// Of the decoded lines at a step of 1: their energy, that with weights, and their match with the true lines.
    energy: f32,
    weighted_energy: f32,
    weighted_match: f32,
    /// Of the lines that are zero: their number, weight and error.
    zeros: f32,
    zeroed_weight: f32,
    zeroed_error: f32,
}

impl Fit {
    #[inline(always)]
    fn new(spectrum: &Spectrum, band: &Band, lines: &[i16; MAX_LINES]) -> Self {
        let (mut fit, expansions) = (Self::default(), expansions());
        for line in band.cell.line_runs().flatten() {
            let (size, weight) = (spectrum.lines[line].abs(), spectrum.weights[line / 4]);
            let (decoded, zero) =
                (expansions[usize::from(lines[line].unsigned_abs())], f32::from(lines[line] == 0));
            fit.energy += decoded * decoded;
            fit.weighted_energy += weight * decoded * decoded;
            fit.weighted_match += weight * decoded * size;
            fit.zeros += zero;
            fit.zeroed_weight += zero * weight;
            fit.zeroed_error += zero * weight * size * size;
        }
        fit
    }

    /// The cost of a step size, less a part that is the same for all.
    #[inline(always)]
    fn cost(&self, band: &Band, step: f32, noise: f32, gain: f32) -> f32 {
        let error = self.weighted_energy * (step - self.weighted_match / self.weighted_energy).powi(2);
        gain * error + band.level.cost(step * step * (self.energy + noise))
    }
}
