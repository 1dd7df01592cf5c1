//! Finds where a signal was low-passed, from its long-term spectrum.

use super::{Gap, frame_length};
use crate::fft::{Complex, RealFft};
use crate::window::kaiser;

/// Side lobes 100 dB down, so that the low band does not leak into the gap.
const KAISER_BETA: f64 = 13.0;
/// A filter has done its work by this multiple of its cutoff.
const TRANSITION: f32 = 1.25;
/// Everything above a cutoff's transition lies this far under the band just below it, in dB. Natural spectra fall
/// less, even past a singer's last formant.
const CLIFF_DB: f32 = 27.0;
/// The edge is the last bin that is within this many dB of its lower neighbours.
const EDGE_DB: f32 = 6.0;
/// A signal that reaches this share of the extension's top counts as full-band.
const FULL_BAND: f32 = 0.9;

/// The long-term power spectrum of any number of channels.
pub struct CutoffFinder {
    sample_rate: u32,
    fft: RealFft,
    window: Vec<f32>,
    samples: Vec<f32>,
    bins: Vec<Complex>,
    powers: Vec<f32>,
}

impl CutoffFinder {
    /// Starts with an empty spectrum.
    pub fn new(sample_rate: u32) -> Self {
        let fft = RealFft::new(frame_length(sample_rate));
        Self {
            sample_rate,
            window: kaiser(fft.length(), KAISER_BETA).into_iter().map(|weight| weight as f32).collect(),
            samples: vec![0.0; fft.length()],
            bins: vec![Complex::ZERO; fft.bins()],
            powers: vec![0.0; fft.bins()],
            fft,
        }
    }

    /// Adds the whole frames of a stretch of one channel.
    pub fn add(&mut self, samples: &[f32]) {
        for frame in samples.windows(self.window.len()).step_by(self.window.len() / 2) {
            for (windowed, (sample, weight)) in self.samples.iter_mut().zip(frame.iter().zip(&self.window)) {
                *windowed = sample * weight;
            }
            self.fft.forward(&mut self.samples, &mut self.bins);
            self.powers.iter_mut().zip(&self.bins).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
    }

    /// The cutoff in Hz, or `None` for a full-band signal and for silence.
    pub fn cutoff(&self) -> Option<f32> {
        let levels: Vec<f32> =
            self.powers.iter().map(|power| 10.0 * (power + f32::MIN_POSITIVE).log10()).collect();
        let bin_width = self.sample_rate as f32 / self.window.len() as f32;
        let mean_below = |bin: usize, ratio: f32| {
            let below = &levels[(bin as f32 / ratio) as usize..bin];
            below.iter().sum::<f32>() / below.len() as f32
        };
        let past_transition = |bin: usize| ((bin as f32 * TRANSITION) as usize).min(levels.len() * 49 / 50);
        let is_cliff = |&bin: &usize| {
            let ceiling = mean_below(bin, TRANSITION) - CLIFF_DB;
            levels[past_transition(bin)..].iter().all(|&level| level < ceiling)
        };
        let lowest = (Gap::LOWEST_CUTOFF / bin_width).ceil() as usize;
        let highest = (FULL_BAND * Gap::top(self.sample_rate) / bin_width) as usize;
        let cliff = (lowest..highest).find(is_cliff)?;
        let floor = mean_below(cliff, TRANSITION) - CLIFF_DB;
        let is_edge = |&bin: &usize| levels[bin] > floor.max(mean_below(bin, TRANSITION.sqrt()) - EDGE_DB);
        let edge = (cliff..past_transition(cliff)).rfind(is_edge).unwrap_or(cliff);
        (edge < highest).then_some(edge as f32 * bin_width)
    }
}
