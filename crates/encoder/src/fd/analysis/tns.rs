//! Temporal noise shaping: prediction across frequency, which makes the error follow the signal in time.

use std::array::from_fn;
use std::f32::consts::PI;
use std::ops::Range;

use aacord_bitstream::bands::Bands;
use aacord_bitstream::fd::{MAX_LINES, SHORT_WINDOWS, TnsFilter};

use crate::fd::setup::Setup;
use crate::fd::spectrum::{Spectrum, bands_below};
use crate::math::{dot, log2};

/// Below this frequency in Hz the ear resolves single partials, which the filter would smear.
const LOWEST_HZ: f32 = 2500.0;
/// The highest order that AAC-LC allows.
const ORDER: usize = 12;
/// The standard deviation of the Gaussian that smooths the envelope in time, in seconds.
const SMOOTHING_SECONDS: f32 = 0.0005;
/// Below this prediction gain the envelope is flat, and no filter is tried.
const LEAST_GAIN: f32 = 1.2;
/// Bits for one coefficient.
const COEFFICIENT_BITS: f32 = 4.0;
/// Points in time at which a filter's shape is found.
const POINTS: usize = 64;

/// Designs filters for long windows.
pub struct Designer {
    bands: Bands,
    first_band: usize,
    lag_window: [f32; ORDER + 1],
    /// The cosine and sine of each tap at each point in time.
    phasors: [[[f32; POINTS]; 2]; ORDER],
}

/// A filter, and what it does to the error.
pub struct Shaping {
    pub filter: TnsFilter,
    /// The lines that it covers.
    pub lines: Range<usize>,
    /// The decoder's gain in power on the error in each block between the window's borders.
    pub gains: [f32; SHORT_WINDOWS],
}

impl Shaping {
    /// The bits that the filter takes in the stream.
    pub fn bits(&self) -> f32 {
        16.0 + COEFFICIENT_BITS * self.filter.coefficients.len() as f32
    }

    /// Replaces the lines by what the filter cannot predict of them.
    #[inline(always)]
    pub fn apply(&self, lines: &mut [f32; MAX_LINES]) {
        let source = *lines;
        let (source, lines) = (&source[self.lines.clone()], &mut lines[self.lines.clone()]);
        for (lag, tap) in (1..lines.len()).zip(self.filter.polynomial()) {
            lines[lag..].iter_mut().zip(source).for_each(|(line, earlier)| *line += tap * earlier);
        }
    }
}

impl Designer {
    pub fn new(setup: &Setup) -> Self {
        let bands = setup.layout.long.clone();
        // Time runs backwards along the frequency axis of a filter over lines.
        let angle =
            |tap: usize, point: usize| (tap + 1) as f32 * PI * (1.0 - (point as f32 + 0.5) / POINTS as f32);
        let spread = PI * SMOOTHING_SECONDS / setup.frame_seconds();
        Self {
            first_band: bands_below(&bands, (LOWEST_HZ / setup.line_hz()) as usize),
            bands,
            lag_window: from_fn(|lag| (-0.5 * (spread * lag as f32).powi(2)).exp()),
            phasors: from_fn(|tap| [f32::cos, f32::sin].map(|part| from_fn(|point| part(angle(tap, point))))),
        }
    }

    /// One filter for all of `spectra`, so that joint stereo still works, unless they are flat in time.
    #[inline(always)]
    pub fn design(&self, spectra: &[Spectrum], limit: usize) -> Option<Shaping> {
        let lines = self.bands.edge(self.first_band)..limit.min(self.bands.edge(self.bands.tns_limit()));
        if lines.len() < 2 * ORDER {
            return None;
        }
        let mut correlation = [0.0; ORDER + 1];
        for spectrum in spectra {
            // Weighted, each part of the spectrum has the say that the ear gives it.
            let mut weighted = spectrum.lines;
            for (quad, weight) in weighted.as_chunks_mut::<4>().0.iter_mut().zip(&spectrum.weights) {
                *quad = quad.map(|line| line * weight.sqrt());
            }
            let weighted = &weighted[lines.clone()];
            for (lag, sum) in correlation.iter_mut().enumerate() {
                *sum += self.lag_window[lag] * dot(weighted, &weighted[lag..]);
            }
        }
        let mut filter = quantised_predictor(&correlation, lines.len() * spectra.len())?;
        filter.length = (self.bands.count() - self.first_band) as u8;
        Some(Shaping { gains: self.gains(&filter), filter, lines })
    }

    #[inline(always)]
    fn gains(&self, filter: &TnsFilter) -> [f32; SHORT_WINDOWS] {
        let (mut real, mut imaginary) = ([1.0; POINTS], [0.0; POINTS]);
        for (tap, [cosines, sines]) in filter.polynomial().into_iter().zip(&self.phasors) {
            real.iter_mut().zip(cosines).for_each(|(sum, cosine)| *sum += tap * cosine);
            imaginary.iter_mut().zip(sines).for_each(|(sum, sine)| *sum += tap * sine);
        }
        let gains: [f32; POINTS] = from_fn(|point| (real[point].powi(2) + imaginary[point].powi(2)).recip());
        const EACH: usize = POINTS / SHORT_WINDOWS;
        from_fn(|block| gains[block * EACH..][..EACH].iter().sum::<f32>() / EACH as f32)
    }
}

/// Levinson's recursion, cut at the order whose gain on `lines` lines best pays for its coefficients.
fn quantised_predictor(correlation: &[f32; ORDER + 1], lines: usize) -> Option<TnsFilter> {
    let energy = correlation[0] * 1.001 + 1e-12;
    let (mut taps, mut error) = ([0.0; ORDER], energy);
    let mut filter = TnsFilter { fine: true, ..TnsFilter::default() };
    let (mut best_order, mut best_saving) = (0, 0.0);
    for order in 0..ORDER {
        let predicted: f32 =
            taps[..order].iter().zip(correlation[1..=order].iter().rev()).map(|(a, r)| a * r).sum();
        let reflection = (-(correlation[order + 1] + predicted) / error).clamp(-0.99, 0.99);
        let lower = taps;
        (0..order).for_each(|tap| taps[tap] += reflection * lower[order - 1 - tap]);
        taps[order] = reflection;
        error *= 1.0 - reflection * reflection;
        let steps = if reflection < 0.0 { 8.5 } else { 7.5 };
        filter.coefficients.push((reflection.asin() * steps * 2.0 / PI).round().clamp(-8.0, 7.0) as i8);
        let saving = 0.25 * lines as f32 * log2(energy / error) - COEFFICIENT_BITS * (order + 1) as f32;
        if saving > best_saving && energy > LEAST_GAIN * error {
            (best_order, best_saving) = (order + 1, saving);
        }
    }
    filter.coefficients.truncate(best_order);
    (best_order > 0).then_some(filter)
}
