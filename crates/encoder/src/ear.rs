//! Scales of hearing.

use crate::math::from_db;

/// The sound pressure level of a full-scale sine, in dB: a quiet recording played loud.
const FULL_SCALE_DB: f32 = 106.0;

/// Keen young ears hear treble far below the mean curve: down to this level in dB, up to [`TREBLE_EDGE_KHZ`].
const TREBLE_THRESHOLD_DB: f32 = 14.0;
const TREBLE_EDGE_KHZ: f32 = 15.0;
/// Above that edge even their threshold rises, by so many dB for each kHz.
const TREBLE_RISE_DB: f32 = 6.0;

/// The equivalent rectangular bandwidth (ERB) of the ear's filter at a frequency, after Glasberg and Moore.
pub fn filter_width_hz(hz: f32) -> f32 {
    24.7 + 0.108 * hz
}

/// The power of the faintest audible sound within one filter, for samples at a scale of 32768. Terhardt's curve.
pub fn threshold_in_quiet(hz: f32) -> f32 {
    let khz = hz / 1000.0;
    let bass = 3.64 * khz.powf(-0.8);
    let resonance = -6.5 * (-0.6 * (khz - 3.3).powi(2)).exp();
    let treble = (0.001 * khz.powi(4)).min(TREBLE_THRESHOLD_DB);
    let beyond = TREBLE_RISE_DB * (khz - TREBLE_EDGE_KHZ).max(0.0);
    let db = (bass + resonance + treble + beyond).min(FULL_SCALE_DB - 30.0);
    0.5 * 32768.0 * 32768.0 * from_db(db - FULL_SCALE_DB)
}
