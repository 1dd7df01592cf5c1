//! The energies that the decoder will play, and how far they are from the source's.

use std::ops::Range;

use aacord_bitstream::sbr::SbrFrame;
use aacord_decoder::sbr::envelope;
use aacord_dsp::hf::PerBand;

use super::levels::{BandMap, Levels, QUIETEST, Row};
use super::{HORIZON, MAX_BANDS};

/// The ear sums energy over some milliseconds: the weights of the step before, the step itself and the one after.
const EAR_WINDOW: [f32; 3] = [0.3, 0.4, 0.3];

/// One channel's energy by step and band.
#[derive(Clone)]
pub(super) struct Rendering(pub [Row; HORIZON]);

impl Rendering {
    pub const SILENT: Self = Self([[0.0; MAX_BANDS]; HORIZON]);

    /// What coded envelopes give: within each, the noise is steady and the rest keeps the patch's course.
    pub fn of_envelopes(frame: &SbrFrame, channel: usize, levels: &Levels, bands: &BandMap) -> Self {
        let (mut rendering, grid) = (Self::SILENT, &frame.channels[channel].grid);
        for index in 0..grid.envelopes() {
            let energies = by_band(&envelope::energies(frame, channel, index), bands);
            let ratios = by_band(&envelope::noise_ratios(frame, channel, grid.noise_floor_of(index)), bands);
            let patch = &levels.patch[grid.span(index)];
            for band in 0..bands.high.len() {
                let mean = patch.iter().map(|row| row[band]).sum::<f32>() / patch.len() as f32;
                for (row, patch) in rendering.0[grid.span(index)].iter_mut().zip(patch) {
                    let course = (patch[band] + QUIETEST) / (mean + QUIETEST);
                    row[band] = energies[band] * (course + ratios[band]) / (1.0 + ratios[band]);
                }
            }
        }
        rendering
    }

    /// The squared difference in log energy above the masking threshold, in the unit that bits are priced in.
    pub fn error(&self, steps: Range<usize>, levels: &Levels, bands: &BandMap) -> f32 {
        let error = |step: usize| {
            let [played, source] = [&self.0, &levels.source].map(|rows| heard(rows, step, &steps, levels));
            let band_error = |band: usize| bands.weights[band] * (played[band] / source[band]).log2().powi(2);
            (0..bands.high.len()).map(band_error).sum::<f32>()
        };
        steps.clone().map(error).sum()
    }
}

/// The energy of a step as the ear gets it, with the masking threshold. Only neighbours `within` a range count.
pub(super) fn heard(rows: &[Row; HORIZON], step: usize, within: &Range<usize>, levels: &Levels) -> Row {
    let neighbours = [step.saturating_sub(1).max(within.start), step, (step + 1).min(within.end - 1)];
    let mut sum = levels.mask[step];
    for (neighbour, weight) in neighbours.into_iter().zip(EAR_WINDOW) {
        sum.iter_mut().zip(&rows[neighbour]).for_each(|(sum, energy)| *sum += weight * energy);
    }
    sum
}

/// The mean of each band's QMF bands.
pub(super) fn by_band(values: &PerBand, bands: &BandMap) -> Row {
    let mut row = [0.0; MAX_BANDS];
    for (mean, range) in row.iter_mut().zip(&bands.high) {
        *mean = values[range.clone()].iter().sum::<f32>() / range.len() as f32;
    }
    row
}

#[cfg(test)]
mod tests;
