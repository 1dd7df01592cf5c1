//! What one cell's lines are like, and what their errors cost.

use aacord_bitstream::fd::{MAX_LINES, MAX_QUANTISED, UNITY_SCALE_FACTOR, WindowInfo};
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::{f32x4, prelude::*};
use arrayvec::ArrayVec;

use crate::ear::filter_width_hz;
use crate::fd::setup::Setup;
use crate::fd::spectrum::{Cell, MAX_CELLS, Spectrum};
use crate::math::{exp2, log2, nearest};

/// The cost of a wrong level against that of a wrong waveform, at 1 kHz.
const LEVEL_WEIGHT: f32 = 1.7;
/// It grows as the width of the ear's filter to this exponent: the more lines a filter sums, the more the ear
/// hears only their level.
const LEVEL_WIDTH_EXPONENT: f32 = 0.9;
/// And by this factor in short windows, where a wrong level is a wrong attack.
const SHORT_LEVEL_FACTOR: f32 = 1.4;
/// The cost of noise in place of noise-like lines at 1 kHz, against that of their whole power as error.
const SUBSTITUTION_ERROR: f32 = 0.95;
/// It falls as the width of the ear's filter to this exponent: one noise is much like another in a wide one.
const SUBSTITUTION_WIDTH_EXPONENT: f32 = -0.1;
/// What that cost grows by when all the power is in one line: a tone replaced by noise is plain to hear.
const TONAL_SUBSTITUTION_ERROR: f32 = 3.0;

/// No band can have a line for fewer bits than this.
const LEAST_CODED_BITS: f32 = 3.0;

/// Scale factors that are tried for each cell.
pub const CANDIDATES: usize = 8;
/// How many of them lie below the one that the weight asks for. A coarser step often happens to fit a band's few
/// lines as well, and a finer one seldom pays.
const FINER_CANDIDATES: f32 = 1.0;
/// All scale factors of a channel lie within this span, which is the largest step that can be coded.
const SCALE_FACTOR_SPAN: i32 = 60;
/// libxaac silences a band with a lower scale factor. This step's noise is far below that of 16 bits.
const FINEST: i32 = UNITY_SCALE_FACTOR as i32;

/// The step size of a scale factor.
#[inline(always)]
pub fn step(scale_factor: i32) -> f32 {
    exp2(0.25 * (scale_factor - i32::from(UNITY_SCALE_FACTOR)) as f32)
}

/// The factor that turns `|line|^¾` into steps of a scale factor.
#[inline(always)]
pub fn steps_per_unit(scale_factor: i32) -> f32 {
    // Exact, as an error here grows with the magnitude.
    static TABLE: std::sync::LazyLock<[f32; 256]> = std::sync::LazyLock::new(|| {
        std::array::from_fn(|index| (-0.1875 * (index as f32 - f32::from(UNITY_SCALE_FACTOR))).exp2())
    });
    TABLE[scale_factor as usize % 256]
}

/// The scale factor, not rounded, whose step has this square.
#[inline(always)]
pub fn scale_factor_of(square: f32) -> f32 {
    f32::from(UNITY_SCALE_FACTOR) + 2.0 * log2(square + 1e-20)
}

/// How the ear takes the errors that are not plain noise, in one band.
#[derive(Clone, Copy, Default)]
pub struct Tolerance {
    /// The cost of a wrong level against that of a wrong waveform.
    pub level_weight: f32,
    /// The cost of noise in place of noise-like lines, against that of their whole power as error.
    substitution: f32,
}

/// The tolerance of each band of a long and of a short window.
#[derive(Clone)]
pub struct Tolerances([[Tolerance; 64]; 2]);

impl Tolerances {
    pub fn new(setup: &Setup) -> Self {
        Self([&setup.layout.long, &setup.layout.short].map(|bands| {
            std::array::from_fn(|band| {
                let width = filter_width_hz(setup.band_hz(bands, band.min(bands.count() - 1)));
                let width = width / filter_width_hz(1000.0);
                let brevity = if bands == &setup.layout.short { SHORT_LEVEL_FACTOR } else { 1.0 };
                Tolerance {
                    level_weight: brevity * LEVEL_WEIGHT * width.powf(LEVEL_WIDTH_EXPONENT),
                    substitution: SUBSTITUTION_ERROR * width.powf(SUBSTITUTION_WIDTH_EXPONENT),
                }
            })
        }))
    }

    #[inline(always)]
    pub fn of(&self, window: &WindowInfo) -> &[Tolerance] {
        &self.0[usize::from(window.is_short())]
    }
}

/// The energy that some lines should keep.
#[derive(Clone, Copy, Debug, Default)]
pub struct Level {
    /// The root of their energy and cover.
    pub root: f32,
    /// The energy of the sound that hides a change.
    pub cover: f32,
    /// Bits for a unit of squared change in that root.
    pub weight: f32,
}

impl Level {
    #[inline(always)]
    pub fn new(energy: f32, cover: f32, weight: f32) -> Self {
        Self { root: (energy + cover).sqrt(), cover, weight }
    }

    /// The cost in bits of giving the lines this energy.
    #[inline(always)]
    pub fn cost(&self, energy: f32) -> f32 {
        self.weight * ((energy + self.cover).sqrt() - self.root).powi(2)
    }
}

/// One cell of one channel. Weights include the gain, so costs are in bits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Band {
    pub cell: Cell,
    pub energy: f32,
    /// The mean weight.
    pub weight: f32,
    pub level: Level,
    /// The error when all lines are zero.
    pub whole_error: f32,
    /// The error when noise of the same energy replaces them.
    pub substitution_error: f32,
    /// The lowest of the [`CANDIDATES`] scale factors.
    pub first_candidate: i32,
}

impl Band {
    /// The cost of leaving a hole.
    #[inline(always)]
    pub fn hole_cost(&self) -> f32 {
        self.whole_error + self.level.cost(0.0)
    }

    /// The cost of noise of this energy in place of the lines.
    #[inline(always)]
    pub fn noise_cost(&self, energy: f32) -> f32 {
        let share = (energy / (self.energy + 1e-20)).min(1.0);
        let error = self.whole_error + share * (self.substitution_error - self.whole_error);
        error + self.weight * (energy - self.energy).max(0.0) + self.level.cost(energy)
    }

    /// Whether lines that are not zero could pay for their bits.
    #[inline(always)]
    pub fn is_audible(&self) -> bool {
        self.hole_cost() > LEAST_CODED_BITS
    }
}

/// One channel, ready to be quantised.
pub struct Measured {
    pub bands: ArrayVec<Band, MAX_CELLS>,
    /// `|line|^¾`, which the quantiser rounds.
    pub companded: [f32; MAX_LINES],
    /// The rate control's factor on all weights.
    pub gain: f32,
    /// The scale factors that may be used.
    pub lowest: i32,
    pub highest: i32,
}

impl Default for Measured {
    fn default() -> Self {
        Self { bands: ArrayVec::new(), companded: [0.0; MAX_LINES], gain: 1.0, lowest: 0, highest: 0 }
    }
}

impl Measured {
    #[inline(always)]
    pub fn measure<S: Simd>(
        &mut self,
        simd: S,
        spectrum: &Spectrum,
        cells: &[Cell],
        tolerances: &[Tolerance],
        gain: f32,
    ) {
        self.gain = gain;
        self.bands.clear();
        for &cell in cells {
            let band = self.measure_band(simd, spectrum, cell, tolerances[cell.at.1]);
            self.bands.push(band);
        }
        // The room above the candidates is for noise, whose amplitude is a fraction of its step.
        let coarsest = self.bands.iter().map(|band| band.first_candidate).max().unwrap_or(0);
        self.highest = (coarsest + 2 * CANDIDATES as i32).clamp(FINEST + SCALE_FACTOR_SPAN, 255);
        self.lowest = self.highest - SCALE_FACTOR_SPAN;
        self.bands.iter_mut().for_each(|band| band.first_candidate = band.first_candidate.max(self.lowest));
    }

    #[inline(always)]
    fn measure_band<S: Simd>(
        &mut self,
        simd: S,
        spectrum: &Spectrum,
        cell: Cell,
        tolerance: Tolerance,
    ) -> Band {
        let Tolerance { level_weight, substitution } = tolerance;
        let [mut energy, mut error, mut sizes, mut roots, mut peak] = [f32x4::splat(simd, 0.0); 5];
        let (mut weight, mut cover) = (0.0, 0.0);
        for run in cell.runs() {
            for quad in run {
                let size = f32x4::load_array(simd, spectrum.quads()[quad]).abs();
                let root = size.sqrt();
                (root * root.sqrt()).store_array(&mut self.companded.as_chunks_mut().0[quad]);
                (energy, error) = (energy + size * size, error + size * size * spectrum.weights[quad]);
                (sizes, roots, peak) = (sizes + size, roots + root, peak.max(size));
                (weight, cover) = (weight + spectrum.weights[quad], cover + spectrum.cover[quad]);
            }
        }
        let (lines, energy, peak) = (cell.lines(), energy.reduce_sum(), peak.reduce_max());
        let (weight, whole_error) = (self.gain * 4.0 * weight / lines, self.gain * error.reduce_sum());
        // For Gaussian lines, the square of the mean magnitude is 2/π of the mean square.
        let flatness = sizes.reduce_sum().powi(2) / (lines * energy + 1e-20) * std::f32::consts::FRAC_PI_2;
        let tonality = (1.0 - flatness).max(0.0);
        Band {
            cell,
            energy,
            weight,
            level: Level::new(energy, 4.0 * cover, level_weight * weight),
            whole_error,
            substitution_error: whole_error * (substitution + TONAL_SUBSTITUTION_ERROR * tonality),
            first_candidate: first_candidate(weight, roots.reduce_sum() / lines, peak),
        }
    }
}

#[inline(always)]
fn first_candidate(weight: f32, mean_root: f32, peak: f32) -> i32 {
    // One more bit halves the error, so the two balance at an error of 1/(2·ln 2·weight) a line. The power law
    // gives an error of 4/27·step^1.5·√|line|.
    let balanced = f32::from(UNITY_SCALE_FACTOR) + 8.0 / 3.0 * log2(4.87 / (weight * mean_root + 1e-20));
    // The coarsest candidate still keeps the peak, and the finest can still code it.
    let coarsest = scale_factor_of(peak * peak) + 2.0;
    let finest = coarsest - 16.0 / 3.0 * log2(f32::from(MAX_QUANTISED));
    let first = (balanced - FINER_CANDIDATES).min(coarsest - (CANDIDATES - 1) as f32).max(finest);
    nearest(first).clamp(0, 255 - 2 * CANDIDATES as i32)
}
