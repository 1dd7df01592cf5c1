//! The short-time spectrum at a border, and what follows from it: an LPC filter and the shape of tolerable noise.

use std::array::from_fn;
use std::f32::consts::PI;

use aacord_bitstream::lpd::Layout;
use aacord_decoder::lpd::synthesis::EMPHASIS;
use aacord_dsp::fft::{Complex, RealFft};
use aacord_dsp::lpc::{Autocorrelation, LineFrequencies, ORDER, ResponseGrid, dot, emphasise};
use aacord_dsp::window::sine_slope;

use crate::ear::filter_width_hz;

/// One value for each band of TCX's envelope.
pub type Bands = [f32; ResponseGrid::MAX_BANDS];

const BINS_PER_BAND: usize = 4;
const MAX_BINS: usize = BINS_PER_BAND * ResponseGrid::MAX_BANDS;

/// The spectrum is blurred by a Gaussian of this deviation in Hz, so that no pole locks on to one harmonic.
const BLUR_HZ: f32 = 60.0;

/// White noise, relative to the signal, that keeps the filter well conditioned.
const CONDITIONING: f32 = 1e-4;

/// The power of a noise that is taken to be always there: about that of rounding to 14 bits.
const NOISE_FLOOR: f32 = 2.0;

/// The filter's level above the bandwidth, relative to its level just below.
const OUT_OF_BAND_LEVEL: f32 = 0.45;

/// The noise tolerated above the bandwidth, relative to that just below. SBR replaces it.
const OUT_OF_BAND_TOLERANCE: f32 = 8.0;

/// How masking falls off above a masker, in dB for each critical band.
const UPWARD_SLOPE_DB: f32 = 9.0;

/// How masking falls off below a masker, in dB for each critical band.
const DOWNWARD_SLOPE_DB: f32 = 7.0;

/// Tolerable noise grows with this power of a critical band's energy, since loudness grows more slowly than it.
const SPECTRAL_EXPONENT: f32 = 0.75;

/// A wide critical band shares one tolerance among more lines, which raises it by this power of the width.
const WIDTH_EXPONENT: f32 = 0.85;

/// Where the deep bass and the bass end.
const BASS_HZ: [f32; 2] = [60.0, 350.0];

/// What is known of the signal around one border.
#[derive(Clone, Copy, Debug)]
pub struct Border {
    /// The LPC filter of the emphasised signal.
    pub lines: LineFrequencies,
    /// The power of tolerable noise in each band, with a geometric mean of 1.
    pub tolerance: Bands,
    /// The autocorrelation of that noise.
    pub tolerance_correlation: Autocorrelation,
    /// The power of the bass over that of the deep bass, which in a voice lies below the fundamental.
    pub bass_contrast: f32,
}

/// Analyses half a frame of signal at a time.
#[derive(Clone)]
pub struct BorderAnalyser {
    fft: RealFft,
    window: Vec<f32>,
    /// For each lag, its cosine at each bin, with the blur applied.
    bin_cosines: Vec<[f32; MAX_BINS]>,
    /// For each lag, its cosine in each band.
    band_cosines: Vec<Bands>,
    /// Undoes the emphasis in each band.
    de_emphasis: Bands,
    /// What is left of masking one band further up and down.
    spreading: [Bands; 2],
    width_factors: Bands,
    bands: usize,
    coded_bands: usize,
    /// Where the deep bass and the bass end.
    bass_bins: [usize; 2],
}

impl BorderAnalyser {
    /// `bandwidth` is the coded share of the spectrum.
    pub fn new(layout: &Layout, bandwidth: f32) -> Self {
        let (length, rate) = (layout.frame_length / 2, layout.core_rate as f32);
        let (slope, bins) = (sine_slope(length / 2), length / 2);
        let bands = bins / BINS_PER_BAND;
        let angle = |band: usize| PI * (band as f32 + 0.5) / bands as f32;
        let band_hz = rate / (2 * bands) as f32;
        let width = |band: usize| filter_width_hz((band as f32 + 0.5) * band_hz) / band_hz;
        let bin_cosines = |lag: usize| {
            let blur = (-0.5 * (2.0 * PI * BLUR_HZ * lag as f32 / rate).powi(2)).exp();
            from_fn(|bin| {
                blur * (PI * (lag * bin) as f32 / bins as f32).cos() * if bin == 0 { 0.5 } else { 1.0 }
            })
        };
        Self {
            fft: RealFft::new(length),
            window: slope
                .iter()
                .chain(slope.iter().rev())
                .map(|weight| weight / (bins as f32).sqrt())
                .collect(),
            bin_cosines: (0..=ORDER).map(bin_cosines).collect(),
            band_cosines: (0..=ORDER).map(|lag| from_fn(|band| (lag as f32 * angle(band)).cos())).collect(),
            de_emphasis: from_fn(|band| {
                1.0 / (1.0 + EMPHASIS * EMPHASIS - 2.0 * EMPHASIS * angle(band).cos())
            }),
            spreading: [UPWARD_SLOPE_DB, DOWNWARD_SLOPE_DB]
                .map(|slope| from_fn(|band| 10f32.powf(-0.1 * slope / width(band)))),
            width_factors: from_fn(|band| width(band).max(1.0).powf(WIDTH_EXPONENT)),
            bands,
            bass_bins: BASS_HZ.map(|hz| (hz * length as f32 / rate).ceil() as usize),
            coded_bands: (bandwidth * bands as f32).ceil() as usize,
        }
    }

    /// Analyses the signal around a place.
    pub fn analyse(&mut self, signal: &[f32], centre: usize) -> Border {
        let (mut samples, mut spectrum) = ([0.0; 2 * MAX_BINS], [Complex::ZERO; MAX_BINS + 1]);
        let (length, bins) = (self.window.len(), self.window.len() / 2);
        emphasise(&signal[centre - bins - 1..], EMPHASIS, &mut samples[..length]);
        samples.iter_mut().zip(&self.window).for_each(|(sample, weight)| *sample *= weight);
        self.fft.forward(&mut samples[..length], &mut spectrum[..=bins]);

        let mut power: [f32; MAX_BINS] = from_fn(|bin| spectrum[bin].norm_sqr() + NOISE_FLOOR);
        let (coded, above) = power[..bins].split_at_mut(self.coded_bands * BINS_PER_BAND);
        let edge = &coded[coded.len() - coded.len() / 8..];
        above.fill(OUT_OF_BAND_LEVEL * edge.iter().sum::<f32>() / edge.len() as f32);

        let [deep_bass, bass] = [0..self.bass_bins[0], self.bass_bins[0]..self.bass_bins[1]]
            .map(|bins| power[bins.clone()].iter().sum::<f32>() / bins.len() as f32);
        let (tolerance, bass_contrast) = (self.tolerance(&power), bass / deep_bass);
        let tolerance_correlation = from_fn(|lag| dot(&tolerance[..self.bands], &self.band_cosines[lag]));
        Border {
            lines: self.lines(&power[..bins]),
            bass_contrast,
            tolerance,
            tolerance_correlation: Autocorrelation(tolerance_correlation),
        }
    }

    fn lines(&self, power: &[f32]) -> LineFrequencies {
        let mut correlation = Autocorrelation(from_fn(|lag| dot(power, &self.bin_cosines[lag])));
        correlation.0[0] *= 1.0 + CONDITIONING;
        let filter = correlation.filter();
        // Lines too close to be found move apart when the peaks are widened.
        [1.0, 0.98, 0.9]
            .into_iter()
            .find_map(|gamma| LineFrequencies::of(&filter.widened(gamma)))
            .unwrap_or_default()
    }

    fn tolerance(&self, power: &[f32; MAX_BINS]) -> Bands {
        let groups = power.as_chunks::<BINS_PER_BAND>().0;
        let mut masking: Bands = from_fn(|band| groups[band].iter().sum::<f32>() * self.de_emphasis[band]);
        let [upward, downward] = &self.spreading;
        for band in 1..self.coded_bands {
            masking[band] += upward[band] * (masking[band - 1] - masking[band]);
        }
        for band in (0..self.coded_bands - 1).rev() {
            masking[band] += downward[band] * (masking[band + 1] - masking[band]);
        }

        let mut logs = [0.0; ResponseGrid::MAX_BANDS];
        for band in 0..self.coded_bands {
            logs[band] = SPECTRAL_EXPONENT * masking[band].ln() + self.width_factors[band].ln();
        }
        let above = logs[self.coded_bands - 1] + OUT_OF_BAND_TOLERANCE.ln();
        logs[self.coded_bands..self.bands].fill(above);
        let mean = logs.iter().sum::<f32>() / self.bands as f32;
        logs.map(|log| (log - mean).exp())
    }
}
