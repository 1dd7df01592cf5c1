//! Which short windows share scale factors.

use aacord_bitstream::bands::Bands;
use aacord_bitstream::fd::{Grouping, SHORT_WINDOWS};

use super::envelope::Block;
use crate::fd::spectrum::Spectrum;
use crate::math::{cheapest, log2, sum};

/// Bits for the scale factor and the codebook of one band of one more group.
const CELL_BITS: f32 = 2.0;
/// How much a band that gets no bits still counts, since noise at one level would smear it over its group.
const LEAST_ACTIVITY: f32 = 0.2;

/// The cheapest grouping of the first `count` bands, and the bits that it costs beyond the lines themselves.
///
/// A group's windows all get the step that its most exposed one needs.
#[inline(always)]
pub fn choose(spectra: &[Spectrum], bands: &Bands, count: usize, gain: f32) -> (Grouping, f32) {
    // Indexed by the first window and the last.
    let mut losses = [[0.0; SHORT_WINDOWS]; SHORT_WINDOWS];
    let mut group_bits = 0.0;
    for spectrum in spectra {
        let (weights, activity) = summarise(spectrum, bands, count, gain);
        let mut stakes = [0.0; 16];
        for ((stake, lines), activity) in stakes.iter_mut().zip(bands.ranges(count)).zip(activity) {
            *stake = 0.5 * lines.len() as f32 * activity;
            group_bits += CELL_BITS * activity;
        }
        add_losses(&weights, &stakes, &mut losses);
    }

    let mut best = [(0, 0.0); SHORT_WINDOWS + 1];
    for last in 0..SHORT_WINDOWS {
        best[last + 1] = cheapest((0..=last).map(|first| best[first].1 + losses[first][last] + group_bits));
    }
    let (mut joined, mut end) = (0x7f, SHORT_WINDOWS);
    while end > 0 {
        end = best[end].0;
        joined &= !(0x80 >> end);
    }
    (Grouping(joined), best[SHORT_WINDOWS].1 - group_bits)
}

/// The weight of each band in each window, and from 0 to 1 how far each band is above the level that gets bits.
#[inline(always)]
fn summarise(spectrum: &Spectrum, bands: &Bands, count: usize, gain: f32) -> ([Block; SHORT_WINDOWS], Block) {
    let powers = spectrum.powers();
    let (mut weights, mut activity) = ([[1.0; 16]; SHORT_WINDOWS], [0.0; 16]);
    for (window, weights) in weights.iter_mut().enumerate() {
        for (band, lines) in bands.ranges(count).enumerate() {
            let quad = (window * bands.lines() + lines.start) / 4;
            weights[band] = spectrum.weights[quad];
            activity[band] += gain * spectrum.weights[quad] * powers[quad] / SHORT_WINDOWS as f32;
        }
    }
    (weights, activity.map(|audibility| (audibility / (1.0 + audibility)).max(LEAST_ACTIVITY)))
}

#[inline(always)]
fn add_losses(weights: &[Block; SHORT_WINDOWS], stakes: &Block, losses: &mut [[f32; SHORT_WINDOWS]]) {
    let mut logs = *weights;
    logs.as_flattened_mut().iter_mut().for_each(|weight| *weight = log2(*weight));
    for first in 0..SHORT_WINDOWS {
        let (mut total, mut total_log) = (weights[first], logs[first]);
        for last in first + 1..SHORT_WINDOWS {
            let length = (last + 1 - first) as f32;
            let mut loss = [0.0; 16];
            for band in 0..16 {
                total[band] += weights[last][band];
                total_log[band] += logs[last][band];
                loss[band] = stakes[band] * (length * log2(total[band] / length) - total_log[band]);
            }
            losses[first][last] += sum(&loss);
        }
    }
}
