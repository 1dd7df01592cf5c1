//! Scales of hearing.

/// The sound pressure level of a full-scale sine, in dB: a loud playback, at which 16 bits just reach silence.
const FULL_SCALE_DB: f32 = 96.0;

/// The threshold in quiet stops rising here, in dB, as young ears hear far higher than the mean curve says.
const HIGHEST_THRESHOLD_DB: f32 = 40.0;

/// The equivalent rectangular bandwidth (ERB) of the ear's filter at a frequency, after Glasberg and Moore.
pub fn filter_width_hz(hz: f32) -> f32 {
    24.7 + 0.108 * hz
}

/// The power of the faintest audible sound within one filter, for samples at a scale of 32768. Terhardt's curve.
pub fn threshold_in_quiet(hz: f32) -> f32 {
    let khz = hz / 1000.0;
    let db = 3.64 * khz.powf(-0.8) - 6.5 * (-0.6 * (khz - 3.3).powi(2)).exp() + 0.001 * khz.powi(4);
    0.5 * 32768.0 * 32768.0 * super::math::from_db(db.min(HIGHEST_THRESHOLD_DB) - FULL_SCALE_DB)
}
