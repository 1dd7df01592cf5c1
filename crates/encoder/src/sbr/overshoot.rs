//! Keeps the high band of a very loud source below the level at which a decoder suspects damage.
//!
//! The decoder scales the patch to an envelope's mean energy. Where the source is steady and the patch is silent but
//! for a click, as when a loud tone above the crossover ends, all of that energy lands in the click.

use std::ops::Range;

use aacord_dsp::subband::QMF_BANDS;

use super::Channel;
use super::levels::{BandMap, QUIETEST, Row, mean_row};

/// The most that the high band may have in a step: the energy of a full-scale square wave over all QMF bands.
const CEILING: f32 = QUIETEST * QMF_BANDS as f32 * 32768.0 * 32768.0;

/// The factor, at most 1, for the mean `energy` of an envelope over these steps.
pub(super) fn restraint(channel: &Channel, steps: Range<usize>, energy: &Row, bands: &BandMap) -> f32 {
    let wanted = || bands.high.iter().zip(energy).map(|(range, energy)| range.len() as f32 * energy);
    let patch = &channel.levels.patch[steps];
    if patch.len() as f32 * wanted().sum::<f32>() <= CEILING {
        return 1.0;
    }
    let shares = channel.noise.patch_shares(bands);
    let means = mean_row(patch);
    let played = |row: &Row| {
        let course = |band: usize| (row[band] + QUIETEST) / (means[band] + QUIETEST);
        wanted().enumerate().map(|(band, energy)| energy * (1.0 + shares[band] * (course(band) - 1.0))).sum()
    };
    CEILING / patch.iter().map(played).fold(CEILING, f32::max)
}
