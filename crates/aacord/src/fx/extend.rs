//! Blind bandwidth extension.

use std::fmt;

use aacord_dsp::extend::{self, CutoffFinder, Gap, HarmonicExtender, MdctExtender};
use aacord_dsp::gain::Method;

use super::processor::{check_samples, pick_channel};
use super::{Processor, within};
use crate::resample::Resampler;
use crate::{Error, Format, Result};

/// The seconds of sound from which the cutoff is found.
const LISTENING_SECONDS: usize = 10;
/// Fewer seconds are heard where they would take more samples than this.
const MOST_HELD_SAMPLES: usize = 1 << 22;
/// A start that stays under this level, −70 dB, tells nothing of the cutoff and is passed on.
const QUIET: f32 = 3e-4;
/// The lowest sample rate that leaves room above the lowest cutoff.
const LOWEST_RATE: u32 = 4000;

/// How the high band is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ExtendMethod {
    /// By transposition, which continues the series of partials.
    #[default]
    Harmonic,
    /// By copying MDCT lines, with a patch that changes from frame to frame and is free of aliasing.
    Mdct,
}

/// How [`ExtendMethod::Harmonic`] stretches. Above its highest order's reach the low band is repeated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Vocoder {
    /// On short-time spectra, with orders up to 8.
    #[default]
    Fft,
    /// The same, but every order starts at the cutoff, so that the partials lie closer.
    DenseFft,
    /// On a bank of 64 filters, with orders up to 4: cheaper and coarser.
    FilterBank,
    /// By filters of equal width that steer oscillators, with orders up to 8.
    Oscillators,
    /// The same with wavelets as the filters, whose width grows with their frequency.
    Wavelet,
    /// By repeating each pitch period, with orders up to 8. It suits one voice or instrument.
    Psola,
}

/// What [`ExtendMethod::Harmonic`] takes for an attack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Detector {
    /// A change of energy by more than half from one frame to the next.
    #[default]
    Energy,
    /// A change in how the energy is spread over frequency, as from a vowel to a sibilant.
    Spectrum,
}

/// What [`ExtendMethod::Harmonic`] does at attacks, which transposition would smear.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Attacks {
    /// Repeats the low band's top octave.
    #[default]
    Copy,
    /// Mirrors it at the cutoff.
    Mirror,
    /// Transposes all the same.
    Transpose,
}

/// Adds a high band, up to 20 kHz, to audio that has lost its own. The band below the cutoff is left as it was.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Extend {
    cutoff: Option<f32>,
    sample_rate: Option<u32>,
    method: ExtendMethod,
    vocoder: Vocoder,
    attacks: Attacks,
    detector: Detector,
}

impl Extend {
    /// Finds the cutoff, keeps the sample rate, and extends harmonically.
    pub fn new() -> Self {
        Self::default()
    }

    /// The upper edge of the input's band, from 1000 Hz up.
    ///
    /// Without it the first ten seconds of sound are held back and searched for a steep edge. Audio that has none
    /// comes back unchanged.
    pub fn cutoff(self, hertz: f32) -> Self {
        Self { cutoff: Some(hertz), ..self }
    }

    /// Raises the sample rate first, which telephone speech needs to have room for a high band.
    pub fn sample_rate(self, hertz: u32) -> Self {
        Self { sample_rate: Some(hertz), ..self }
    }

    /// How the high band is made.
    pub fn method(self, method: ExtendMethod) -> Self {
        Self { method, ..self }
    }

    /// How the low band is stretched.
    pub fn vocoder(self, vocoder: Vocoder) -> Self {
        Self { vocoder, ..self }
    }

    /// What happens at attacks.
    pub fn attacks(self, attacks: Attacks) -> Self {
        Self { attacks, ..self }
    }

    /// What counts as an attack.
    pub fn detector(self, detector: Detector) -> Self {
        Self { detector, ..self }
    }

    /// Checks the settings and starts a signal.
    pub fn start(&self, input: Format) -> Result<Extender> {
        let (from, to) = (input.sample_rate(), self.sample_rate.unwrap_or(input.sample_rate()));
        let format = input.with_sample_rate(within(
            "the output's sample rate",
            to,
            from.max(LOWEST_RATE)..=768_000,
        )?)?;
        let resampler = (from != to).then(|| Resampler::new(from, to, format.channels()));
        let mut extender = Extender {
            settings: *self,
            format,
            resampler,
            resampled: Vec::new(),
            state: State::Listening(Vec::new()),
        };
        if let Some(cutoff) = self.cutoff {
            if from == to && cutoff == from as f32 / 2.0 {
                return Err(Error::setting(format!(
                    "there is no room above {cutoff} Hz; raise the sample rate from {from} Hz"
                )));
            }
            let highest = (Gap::top(to) - 1.0).min(from as f32 / 2.0);
            extender.state =
                extender.extending(within("the cutoff in Hz", cutoff, Gap::LOWEST_CUTOFF..=highest)?);
        }
        Ok(extender)
    }
}

enum State {
    /// The samples that wait for the cutoff.
    Listening(Vec<f32>),
    Extending {
        cutoff: f32,
        processor: Processor,
    },
    FullBand,
}

/// A running [`Extend`].
pub struct Extender {
    settings: Extend,
    format: Format,
    resampler: Option<Resampler>,
    resampled: Vec<f32>,
    state: State,
}

impl Extender {
    /// The format of the output.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Takes interleaved samples, and appends to `output` all that they complete.
    ///
    /// Fails, and takes nothing, if a sample is not finite or the channels do not have equally many.
    pub fn process(&mut self, input: &[f32], output: &mut Vec<f32>) -> Result<()> {
        check_samples(input, self.format)?;
        let mut resampled = std::mem::take(&mut self.resampled);
        resampled.clear();
        match &mut self.resampler {
            Some(resampler) => {
                resampler.process(input, &mut resampled);
                self.take(&resampled, output);
            }
            None => self.take(input, output),
        }
        self.resampled = resampled;
        Ok(())
    }

    /// Ends the input and appends the rest of the output. Returns the cutoff in Hz, or `None` if nothing was added.
    pub fn finish(mut self, output: &mut Vec<f32>) -> Option<f32> {
        if let Some(resampler) = self.resampler.take() {
            let mut rest = Vec::new();
            resampler.finish(&mut rest);
            self.take(&rest, output);
        }
        self.decide(output);
        let State::Extending { cutoff, processor } = self.state else { return None };
        processor.finish(output);
        Some(cutoff)
    }

    fn take(&mut self, mut input: &[f32], output: &mut Vec<f32>) {
        let channels = self.format.channels();
        if let State::Listening(held) = &mut self.state {
            if held.is_empty() {
                let quiet = input.iter().position(|sample| sample.abs() > QUIET).unwrap_or(input.len());
                output.extend_from_slice(input.split_off(..quiet / channels * channels).unwrap_or_default());
            }
            let wanted = (LISTENING_SECONDS * self.format.sample_rate() as usize)
                .min(MOST_HELD_SAMPLES / channels)
                * channels;
            held.extend_from_slice(
                input.split_off(..input.len().min(wanted - held.len())).unwrap_or_default(),
            );
            if held.len() == wanted {
                self.decide(output);
            }
        }
        match &mut self.state {
            State::Extending { processor, .. } => processor.take(input, output),
            _ => output.extend_from_slice(input),
        }
    }

    /// Ends the listening, and sends on what was held.
    fn decide(&mut self, output: &mut Vec<f32>) {
        let State::Listening(held) = &mut self.state else { return };
        let held = std::mem::take(held);
        let (mut finder, mut samples) = (CutoffFinder::new(self.format.sample_rate()), Vec::new());
        for channel in 0..self.format.channels() {
            pick_channel(&held, channel, self.format.channels(), &mut samples);
            finder.add(&samples);
        }
        self.state = finder.cutoff().map_or(State::FullBand, |cutoff| self.extending(cutoff));
        self.take(&held, output);
    }

    fn extending(&self, cutoff: f32) -> State {
        let gap = Gap { sample_rate: self.format.sample_rate(), cutoff };
        let vocoder = match self.settings.vocoder {
            Vocoder::Fft => extend::Vocoder::Fft,
            Vocoder::DenseFft => extend::Vocoder::DenseFft,
            Vocoder::FilterBank => extend::Vocoder::FilterBank,
            Vocoder::Oscillators => extend::Vocoder::Oscillators,
            Vocoder::Wavelet => extend::Vocoder::Wavelet,
            Vocoder::Psola => extend::Vocoder::Psola,
        };
        let detector = match self.settings.detector {
            Detector::Energy => extend::Detector::Energy,
            Detector::Spectrum => extend::Detector::Spectrum,
        };
        let attacks = match self.settings.attacks {
            Attacks::Copy => extend::Attacks::Copy,
            Attacks::Mirror => extend::Attacks::Mirror,
            Attacks::Transpose => extend::Attacks::Transpose,
        };
        let processor = match self.settings.method {
            ExtendMethod::Harmonic => {
                Processor::new(self.format, || HarmonicExtender::new(gap, vocoder, attacks, detector))
            }
            ExtendMethod::Mdct => Processor::new(self.format, || MdctExtender::new(gap, Method::Cancel)),
        };
        State::Extending { cutoff, processor }
    }
}

impl fmt::Debug for Extender {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Extender").field("settings", &self.settings).finish_non_exhaustive()
    }
}
