//! Energies by step and band, and how audible an error in them is.

use std::ops::Range;

use aacord_bitstream::sbr::{FrequencyTables, Resolution};
use aacord_dsp::subband::{QMF_BANDS, Slot};
use aacord_dsp::vectorized;

use super::{HORIZON, MAX_BANDS, STEPS};
use crate::ear::filter_width_hz;
use crate::math::from_db;

/// One value for each band of the high resolution.
pub(super) type Row = [f32; MAX_BANDS];

/// The energy of a QMF sample of white noise at one 16-bit step, which is also the quietest envelope.
pub(super) const QUIETEST: f32 = 64.0;
/// The threshold in quiet up to 12 kHz, in dB over [`QUIETEST`].
const QUIET_DB: f32 = 3.0;
/// Its rise above that, in dB for each squared kHz.
const QUIET_RISE_DB: f32 = 0.5;
/// How far below the summed energy of all bands a band is masked.
const BROAD_MASKING_DB: f32 = 75.0;
/// How far below its neighbour a band is masked.
const SPREAD_DB: f32 = 20.0;
/// How far below a sound its after-masking starts, and how fast that fades.
const AFTER_MASKING_DB: f32 = 15.0;
const AFTER_MASKING_DB_PER_MS: f32 = 1.0;
/// Detail in the top octave counts for less: at this frequency, half.
const HALF_WEIGHT_HZ: f32 = 17000.0;

/// The bands of an envelope and the ear's view of them.
pub(super) struct BandMap {
    /// The QMF bands in each band of the high resolution.
    pub high: Vec<Range<usize>>,
    /// The bands of the high resolution in each band of the low.
    pub low: Vec<Range<usize>>,
    /// The noise band in which each band of the high resolution lies.
    pub noise: Vec<usize>,
    /// The width of each band in ERBs, less where hearing is poor; 0 past the last.
    pub weights: Row,
    pub slots_per_step: usize,
    quiet: Row,
    broad: f32,
    spread: f32,
    after: f32,
    fade: f32,
}

impl BandMap {
    pub fn new(tables: &FrequencyTables, band_hz: f32, slots_per_step: usize) -> Self {
        let borders = tables.bands(Resolution::High);
        let high: Vec<_> =
            borders.windows(2).map(|pair| usize::from(pair[0])..usize::from(pair[1])).collect();
        let index = |border: u8| borders.partition_point(|&listed| listed < border);
        let low =
            tables.bands(Resolution::Low).windows(2).map(|pair| index(pair[0])..index(pair[1])).collect();
        let noise_band = |range: &Range<usize>| {
            tables.noise_bands()[1..].partition_point(|&border| usize::from(border) <= range.start)
        };
        let noise = high.iter().map(noise_band).collect();
        let (mut weights, mut quiet) = ([0.0; MAX_BANDS], [QUIETEST; MAX_BANDS]);
        for (band, range) in high.iter().enumerate() {
            let hz = (range.start + range.end) as f32 / 2.0 * band_hz;
            let erbs = range.len() as f32 * band_hz / filter_width_hz(hz);
            weights[band] = erbs / (1.0 + (hz / HALF_WEIGHT_HZ).powi(4));
            quiet[band] *= from_db(QUIET_DB + QUIET_RISE_DB * (hz / 1000.0 - 12.0).max(0.0).powi(2));
        }
        let step_ms = 500.0 * slots_per_step as f32 / band_hz;
        Self {
            high,
            low,
            noise,
            weights,
            slots_per_step,
            quiet,
            broad: from_db(-BROAD_MASKING_DB),
            spread: from_db(-SPREAD_DB),
            after: from_db(-AFTER_MASKING_DB),
            fade: from_db(-AFTER_MASKING_DB_PER_MS * step_ms),
        }
    }

    /// The mean energy of a sample in each band and step, and the sum over all QMF bands in each step.
    fn energies(&self, slots: &[Slot], rows: &mut [Row; HORIZON]) -> [f32; HORIZON] {
        let mut subbands = [[0.0; QMF_BANDS]; HORIZON];
        let mut totals = [0.0; HORIZON];
        vectorized!(sum_steps(slots, self.slots_per_step, &mut subbands, &mut totals));
        for (band, range) in self.high.iter().enumerate() {
            let scale = 1.0 / range.len() as f32;
            for (row, subbands) in rows.iter_mut().zip(&subbands) {
                row[band] = subbands[range.clone()].iter().sum::<f32>() * scale;
            }
        }
        totals
    }

    /// Gives each band of the high resolution the mean of its band of the low.
    fn coarsen(&self, rows: &[Row; HORIZON], coarse: &mut [Row; HORIZON]) {
        for range in &self.low {
            let (first, last) = (range.start, range.end - 1);
            let [first_width, last_width] = [first, last].map(|band| self.high[band].len() as f32);
            let share = first_width / (first_width + last_width);
            for (row, coarse) in rows.iter().zip(coarse.iter_mut()) {
                let mean = share * row[first] + (1.0 - share) * row[last];
                (coarse[first], coarse[last]) = (mean, mean);
            }
        }
    }
}

#[inline(always)]
fn sum_steps(slots: &[Slot], per_step: usize, rows: &mut [[f32; QMF_BANDS]], totals: &mut [f32]) {
    let scale = 1.0 / per_step as f32;
    for ((step, row), total) in slots.chunks_exact(per_step).zip(rows).zip(totals) {
        for slot in step {
            row.iter_mut().enumerate().for_each(|(band, sum)| *sum += scale * slot.energy(band));
        }
        let quarters: [f32; 16] =
            std::array::from_fn(|at| row[at] + row[at + 16] + row[at + 32] + row[at + 48]);
        *total = quarters.iter().sum();
    }
}

/// Each band's mean over some steps.
pub(super) fn mean_row(rows: &[Row]) -> Row {
    let scale = 1.0 / rows.len() as f32;
    let add = |sum: Row, row: &Row| std::array::from_fn(|band| sum[band] + scale * row[band]);
    rows.iter().fold([0.0; MAX_BANDS], add)
}

/// One channel's frame and the steps after it.
#[derive(Clone, Default)]
pub(super) struct Levels {
    /// The source's energy.
    pub source: [Row; HORIZON],
    /// The same at the low resolution.
    pub coarse: [Row; HORIZON],
    /// The patch's energy.
    pub patch: [Row; HORIZON],
    /// The masking threshold.
    pub mask: [Row; HORIZON],
    /// The after-masking at the start of the frame.
    lingering: Row,
}

impl Levels {
    pub fn measure_source(&mut self, slots: &[Slot], bands: &BandMap) {
        let totals = bands.energies(slots, &mut self.source);
        bands.coarsen(&self.source, &mut self.coarse);
        vectorized!(self.spread(&totals, bands));
    }

    #[inline(always)]
    fn spread(&mut self, totals: &[f32; HORIZON], bands: &BandMap) {
        let mut lingering = self.lingering;
        for (step, (energy, mask)) in self.source.iter().zip(&mut self.mask).enumerate() {
            if step == STEPS {
                self.lingering = lingering;
            }
            let mut padded = [0.0; MAX_BANDS + 2];
            padded[1..=MAX_BANDS].copy_from_slice(energy);
            for band in 0..MAX_BANDS {
                let at_once =
                    bands.broad * totals[step] + bands.spread * (padded[band] + padded[band + 2]) / 2.0;
                mask[band] = bands.quiet[band] + at_once + lingering[band];
                // The floor keeps the fading value from becoming denormal.
                lingering[band] = (bands.fade * lingering[band]).max(bands.after * energy[band]).max(1.0);
            }
        }
    }

    pub fn measure_patch(&mut self, slots: &[Slot], bands: &BandMap) {
        bands.energies(slots, &mut self.patch);
    }

    /// The mean energy and the mean masking threshold of some steps.
    pub fn mean(&self, steps: Range<usize>) -> [Row; 2] {
        [&self.source, &self.mask].map(|rows| mean_row(&rows[steps.clone()]))
    }

    /// The audible energy of the whole high band in some steps.
    pub fn loudness(&self, steps: Range<usize>, bands: &BandMap) -> f32 {
        let [energy, mask] = self.mean(steps);
        (0..MAX_BANDS).map(|band| bands.weights[band] * (energy[band] + mask[band])).sum()
    }
}
