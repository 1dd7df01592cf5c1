//! How audible noise is, at each time and frequency of a frame.
//!
//! Each subframe has a filter that whitens tolerable noise, and a weight for the energy that comes out of it.

use std::array::from_fn;
use std::ops::Range;

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{Layout, QUARTERS, SUBFRAME};
use aacord_decoder::lpd::synthesis::FRAME_START;
use aacord_dsp::lpc::{Autocorrelation, Filter, ORDER, energy};

use super::analysis::{Bands, Border};

/// The subframes before the frame, for the masking that they leave and for the pitch search.
const LEAD: usize = 5;

const SUBFRAMES: usize = LEAD + MAX_LINES / SUBFRAME;

/// The first place that has a weight.
pub const FIRST_PLACE: usize = FRAME_START - LEAD * SUBFRAME;

/// Noise is measured in runs of this many samples, which divides every overlap.
const RUN: usize = SUBFRAME / 2;

/// How fast masking dies away after a sound, in dB a millisecond.
const FORWARD_DECAY_DB: f32 = 0.55;

/// How fast masking builds up before a sound, in dB a millisecond.
const BACKWARD_DECAY_DB: f32 = 1.5;

/// Tolerable noise grows with this power of a subframe's energy.
const TEMPORAL_EXPONENT: f32 = 0.85;

/// The power of a sample below which a sound is too quiet to need less noise: −83 dB of full scale.
const QUIET_POWER: f32 = 5.0;

/// The corner of the shelf that guards the deep bass.
const SHELF_HZ: f32 = 45.0;

/// The shelf's height is the contrast of the bass to this power.
const SHELF_EXPONENT: f32 = 0.22;

/// The most that the shelf amplifies.
const HIGHEST_SHELF: f32 = 9.0;

/// The samples after which the shelf has forgotten its start.
pub const SHELF_MEMORY: usize = 2 * SUBFRAME;

/// Raises errors in the deep bass, which is too narrow for the weighting filter to see.
///
/// Below a voice's fundamental nothing masks them, and ACELP's pitch loop piles them up into a rumble.
#[derive(Clone, Copy, Default)]
pub struct Shelf {
    pole: f32,
    boost: f32,
}

impl Shelf {
    fn new(layout: &Layout, bass_contrast: f32) -> Self {
        let pole = (-std::f32::consts::TAU * SHELF_HZ / layout.core_rate as f32).exp();
        Self {
            pole,
            boost: (1.0 - pole) * (bass_contrast.powf(SHELF_EXPONENT).clamp(1.0, HIGHEST_SHELF) - 1.0),
        }
    }

    /// Filters from a state of rest.
    pub fn apply(&self, samples: &mut [f32]) {
        let mut sum = 0.0;
        for sample in samples {
            sum = self.pole * sum + *sample;
            *sample += self.boost * sum;
        }
    }
}

/// The weights of one frame.
#[derive(Clone)]
pub struct Weighting {
    filters: [Filter; SUBFRAMES],
    weights: [f32; SUBFRAMES],
    tolerances: [Bands; QUARTERS + 1],
    /// One for each quarter.
    pub shelves: [Shelf; QUARTERS],
    subframes_in_quarter: usize,
    /// The original through the filters, from [`FIRST_PLACE`] on.
    signal: [f32; SUBFRAMES * SUBFRAME],
}

impl Weighting {
    /// The weights for a signal, given the analysis at its borders.
    pub fn new(layout: &Layout, original: &[f32], borders: &[Border; QUARTERS + 1]) -> Self {
        let mut weighting = Self {
            filters: [borders[0].tolerance_correlation.filter(); SUBFRAMES],
            weights: [0.0; SUBFRAMES],
            tolerances: borders.each_ref().map(|border| border.tolerance),
            shelves: from_fn(|quarter| {
                Shelf::new(
                    layout,
                    (borders[quarter].bass_contrast * borders[quarter + 1].bass_contrast).sqrt(),
                )
            }),
            subframes_in_quarter: layout.subframes(),
            signal: [0.0; _],
        };
        let count = LEAD + QUARTERS * layout.subframes();
        for index in LEAD..count {
            let (quarter, share) = weighting.between_borders(index);
            let [start, end] = [quarter, quarter + 1].map(|border| borders[border].tolerance_correlation.0);
            let correlation = from_fn(|lag| start[lag] + share * (end[lag] - start[lag]));
            weighting.filters[index] = Autocorrelation(correlation).filter();
        }

        let mut masking = [0.0; SUBFRAMES];
        for (index, subframe) in weighting.signal.chunks_mut(SUBFRAME).enumerate().take(count) {
            weighting.filters[index].analyse(&original[FIRST_PLACE + index * SUBFRAME - ORDER..], subframe);
            masking[index] = energy(subframe) / SUBFRAME as f32;
        }
        let milliseconds = 1000.0 * SUBFRAME as f32 / layout.core_rate as f32;
        let [forward, backward] =
            [FORWARD_DECAY_DB, BACKWARD_DECAY_DB].map(|db| 10f32.powf(-0.1 * db * milliseconds));
        (1..count).for_each(|index| masking[index] += forward * (masking[index - 1] - masking[index]));
        (1..count)
            .rev()
            .for_each(|index| masking[index - 1] += backward * (masking[index] - masking[index - 1]));
        weighting.weights = masking.map(|power| (power + QUIET_POWER).powf(-TEMPORAL_EXPONENT));
        weighting
    }

    /// The quarter that a subframe lies in, and how far along it.
    fn between_borders(&self, index: usize) -> (usize, f32) {
        let (quarter, within) =
            ((index - LEAD) / self.subframes_in_quarter, (index - LEAD) % self.subframes_in_quarter);
        (quarter, (within as f32 + 0.5) / self.subframes_in_quarter as f32)
    }

    /// The filter and the weight at a place.
    pub fn at(&self, place: usize) -> (&Filter, f32) {
        let index = (place - FIRST_PLACE) / SUBFRAME;
        (&self.filters[index], self.weights[index])
    }

    /// The filtered original up to a place.
    pub fn signal_until(&self, place: usize) -> &[f32] {
        &self.signal[..place - FIRST_PLACE]
    }

    /// The weight in each band of a noise that is spread evenly over some quarters.
    pub fn band_weights(&self, quarters: &Range<usize>) -> Bands {
        let subframes = quarters.start * self.subframes_in_quarter..quarters.end * self.subframes_in_quarter;
        let mut sums = [0.0; _];
        for index in subframes.clone().map(|subframe| LEAD + subframe) {
            let (quarter, share) = self.between_borders(index);
            let (start, end) = (&self.tolerances[quarter], &self.tolerances[quarter + 1]);
            let weight = self.weights[index] / subframes.len() as f32;
            sums = from_fn(|band| sums[band] + weight / (start[band] + share * (end[band] - start[band])));
        }
        sums
    }

    /// The weighted energy of an error that starts at `place`, after [`ORDER`] earlier samples.
    pub fn noise(&self, error: &[f32], place: usize) -> f32 {
        let mut filtered = [0.0; RUN];
        let run = |start: usize| {
            let (filter, weight) = self.at(place + start);
            filter.analyse(&error[start..], &mut filtered);
            weight * energy(&filtered)
        };
        (0..error.len() - ORDER).step_by(RUN).map(run).sum()
    }
}
