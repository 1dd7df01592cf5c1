//! The band of the low-frequency effects channel, and its low-pass.
//!
//! An LFE element has only a few lines. Cutting the others off would leave their aliasing behind, so the channel is
//! filtered first.

use std::f64::consts::PI;

use aacord_dsp::fft::{Complex, RealFft};
use aacord_dsp::window::kaiser;

use crate::Profile;

/// The channel's band, with room for the filter's slope.
const BANDWIDTH_HZ: f32 = 240.0;
/// The lines of an LFE element in AAC-LC and in USAC. HE-AAC gets USAC's too, since at half the sample rate 12
/// would leave no room for a slope above 120 Hz.
const LC_LINES: f32 = 12.0;
const USAC_LINES: f32 = 24.0;

/// The filter's delay in samples, for which the other channels are held back.
pub(crate) const DELAY: usize = 1024;
const TAPS: usize = 2 * DELAY + 1;
/// Gives a stop band 45 dB down, and a slope of 60 Hz at 48 kHz.
const KAISER_BETA: f64 = 4.0;
/// The width of half the slope, as a part of the sample rate.
const HALF_SLOPE: f64 = 0.0006;

/// The highest frequency that is coded, in a stream with frames of so many output samples.
pub(crate) fn bandwidth_hz(profile: Profile, sample_rate: u32, frame_length: usize) -> f32 {
    let lines = if profile == Profile::Lc { LC_LINES } else { USAC_LINES };
    // Half a line less keeps rounding from adding one.
    BANDWIDTH_HZ.min((lines - 0.5) * sample_rate as f32 / (2 * frame_length) as f32)
}

/// A linear-phase low-pass by fast convolution.
pub(crate) struct LfeFilter {
    fft: RealFft,
    response: Vec<Complex>,
    bins: Vec<Complex>,
    /// The input that the taps still reach, then the newest frame.
    history: Vec<f32>,
    output: Vec<f32>,
}

impl LfeFilter {
    /// A filter whose stop band starts at `limit_hz`.
    pub fn new(limit_hz: f32, sample_rate: u32, frame_length: usize) -> Self {
        let length = TAPS - 1 + frame_length;
        let limit = f64::from(limit_hz) / f64::from(sample_rate);
        let cutoff = (limit - HALF_SLOPE).max(limit / 2.0);
        let tap = |(index, window): (usize, f64)| {
            let time = PI * (index as f64 - DELAY as f64);
            window * if index == DELAY { 2.0 * cutoff } else { (2.0 * cutoff * time).sin() / time }
        };
        let taps: Vec<_> = kaiser(TAPS, KAISER_BETA).into_iter().enumerate().map(tap).collect();
        let scale = 1.0 / (taps.iter().sum::<f64>() * length as f64);
        let mut output: Vec<_> = taps.iter().map(|tap| (scale * tap) as f32).collect();
        output.resize(length, 0.0);
        let mut fft = RealFft::new(length);
        let mut response = vec![Complex::default(); fft.bins()];
        fft.forward(&mut output, &mut response);
        Self { fft, bins: response.clone(), response, history: vec![0.0; length], output }
    }

    /// Filters one frame.
    pub fn process(&mut self, frame: &[f32]) -> &[f32] {
        self.history.copy_within(frame.len().., 0);
        self.history[TAPS - 1..].copy_from_slice(frame);
        self.output.copy_from_slice(&self.history);
        self.fft.forward(&mut self.output, &mut self.bins);
        self.bins.iter_mut().zip(&self.response).for_each(|(bin, response)| *bin *= response);
        self.fft.inverse(&mut self.bins, &mut self.output);
        &self.output[TAPS - 1..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bass_passes_on_time_and_the_rest_does_not() {
        for (hz, gain) in [(40.0, 1.0), (120.0, 1.0), (250.0, 0.0), (3000.0, 0.0)] {
            let tone: Vec<_> =
                (0..4096).map(|time| (2.0 * PI * hz * f64::from(time) / 48000.0).sin() as f32).collect();
            let mut filter = LfeFilter::new(240.0, 48000, 1024);
            let output: Vec<_> = tone.chunks(1024).flat_map(|frame| filter.process(frame).to_vec()).collect();
            let mut errors = (TAPS..4096).map(|time| output[time] - gain * tone[time - DELAY]);
            assert!(errors.all(|error| error.abs() < 0.01), "{hz} Hz");
        }
    }
}
