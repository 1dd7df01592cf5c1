//! Time stretching and harmonic transposition by whole factors.

use std::ops::RangeInclusive;

use aacord_dsp::transpose::Voice;

use super::{Frames, Processor, within};
use crate::{Error, Format, Result};

const ORDERS: RangeInclusive<usize> = 2..=8;

/// Makes audio a whole number of times as long, at the same pitch.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Stretch {
    factor: usize,
    frames: Frames,
}

impl Stretch {
    /// By a factor from 2 to 8.
    pub fn new(factor: usize) -> Self {
        Self { factor, frames: Frames::new() }
    }

    /// The windows, stride and oversampling.
    pub fn frames(self, frames: Frames) -> Self {
        Self { frames, ..self }
    }

    /// Checks the settings and starts a signal.
    pub fn start(&self, format: Format) -> Result<Processor> {
        let factor = within("the factor", self.factor, ORDERS)?;
        let stretcher = self.frames.design(factor)?.stretch(factor);
        Ok(Processor::new(format, || stretcher.clone()))
    }
}

/// What an order keeps as it spreads a band over T times the width.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GainRule {
    /// The total energy: a sine keeps its level, and a broad spectrum sinks by a factor of T.
    #[default]
    Energy,
    /// The energy per bandwidth: a broad spectrum keeps its height, and a sine gains a factor of T in energy.
    EnergyPerBandwidth,
}

/// Multiplies every frequency by a whole order, at the same duration. What would pass half the rate is dropped.
///
/// Several orders share one analysis, and are aligned and added up.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Transpose {
    orders: Vec<usize>,
    frames: Frames,
    gain_rule: GainRule,
    weights: Option<Vec<f32>>,
    crossovers: Option<Vec<f32>>,
    upsampling: usize,
}

impl Transpose {
    /// By one or more different orders from 2 to 8.
    pub fn new(orders: &[usize]) -> Self {
        let (frames, gain_rule) = (Frames::new(), GainRule::Energy);
        Self { orders: orders.to_vec(), frames, gain_rule, weights: None, crossovers: None, upsampling: 1 }
    }

    /// The windows, stride and oversampling.
    pub fn frames(self, frames: Frames) -> Self {
        Self { frames, ..self }
    }

    /// What each order keeps.
    pub fn gain_rule(self, gain_rule: GainRule) -> Self {
        Self { gain_rule, ..self }
    }

    /// An amplitude factor for each order, from 0 to 100.
    pub fn weights(self, weights: &[f32]) -> Self {
        Self { weights: Some(weights.to_vec()), ..self }
    }

    /// The rising output frequencies, in Hz, at which each order hands over to the next.
    pub fn crossovers(self, frequencies: &[f32]) -> Self {
        Self { crossovers: Some(frequencies.to_vec()), ..self }
    }

    /// Multiplies the sample rate by 1 to 8, which makes room for the new frequencies.
    pub fn upsampling(self, factor: usize) -> Self {
        Self { upsampling: factor, ..self }
    }

    /// Checks the settings and starts a signal.
    pub fn start(&self, format: Format) -> Result<Processor> {
        let upsampling = within("the upsampling factor", self.upsampling, 1..=8)?;
        let format = format.with_sample_rate(format.sample_rate() * upsampling as u32)?;
        let voices = self.voices(format.sample_rate() as f32)?;
        let Some(highest) = self.orders.iter().max() else {
            return Err(Error::setting("there is no order; give one from 2 to 8"));
        };
        let transposer = self.frames.design(*highest)?.transpose(&voices, upsampling);
        Ok(Processor::new(format, || transposer.clone()))
    }

    fn voices(&self, sample_rate: f32) -> Result<Vec<Voice>> {
        let mut voices: Vec<Voice> = Vec::new();
        for &order in &self.orders {
            if voices.iter().any(|voice| voice.order == order) {
                return Err(Error::setting(format!("order {order} is given twice")));
            }
            let gain = if self.gain_rule == GainRule::Energy { 1.0 } else { (order as f32).sqrt() };
            voices.push(Voice { gain, ..Voice::new(within("the order", order, ORDERS)?) });
        }
        let counted = |name: &str, values: &Option<Vec<f32>>, wanted: usize| match values {
            Some(values) if values.len() != wanted => Err(Error::setting(format!(
                "the number of {name} is {}; these orders need {wanted}",
                values.len()
            ))),
            _ => Ok(values.clone().unwrap_or_default()),
        };
        for (index, weight) in counted("weights", &self.weights, voices.len())?.into_iter().enumerate() {
            voices[index].gain *= within("a weight", weight, 0.0..=100.0)?;
        }
        let mut lowest = 0.0;
        for (index, frequency) in
            counted("crossovers", &self.crossovers, voices.len().saturating_sub(1))?.into_iter().enumerate()
        {
            lowest = within("a crossover", frequency, lowest..=sample_rate / 2.0)?;
            voices[index].band.end = lowest / sample_rate;
            voices[index + 1].band.start = lowest / sample_rate;
        }
        Ok(voices)
    }
}
