//! One frame through one choice of windows: its spectra, their weights, and what coding them will cost.

use std::array::from_fn;
use std::ops::Range;

use aacord_bitstream::bands::Bands;
use aacord_bitstream::fd::{SHORT_WINDOWS, WindowInfo, WindowSequence};
use aacord_dsp::vectorized;

use super::envelope::{self, Block, Exposure};
use super::masking::Mask;
use super::transform::{Border, FilterBank, Spectra};
use super::{grouping, tns};
use crate::fd::Syntax;
use crate::fd::setup::{ElementSetup, Setup};
use crate::fd::spectrum::{Analysis, Spectrum, bands_below};

/// The estimate leaves out that substituted noise follows the signal's envelope in short windows and not in long
/// ones. Their cost is taken at this factor for that.
const SHORT_DISCOUNT: f32 = 0.94;

/// What the model of hearing found in one channel of one frame.
#[derive(Default)]
pub struct Survey {
    pub lines: Spectra,
    pub mask: Mask,
    pub exposure: Exposure,
}

/// One frame of one element, ready for trials.
pub struct Subject<'a> {
    pub setup: &'a Setup,
    pub element: &'a ElementSetup,
    pub surveys: &'a [Survey],
    /// The two frames of samples that each channel's window spans.
    pub samples: [&'a [f32]; 2],
    /// The gain that the rate control expects.
    pub gain: f32,
}

/// The tools for trials, which all elements share.
pub struct Bench {
    pub bank: FilterBank,
    designer: tns::Designer,
    rival: Box<Analysis>,
}

impl Bench {
    pub fn new(setup: &Setup) -> Self {
        Self {
            bank: FilterBank::new(setup.frame_length()),
            designer: tns::Designer::new(setup),
            rival: Box::default(),
        }
    }

    /// Fills `analysis` with the best transform between these borders, and returns its cost.
    pub fn run(&mut self, subject: &Subject, borders: [Border; 2], analysis: &mut Box<Analysis>) -> f32 {
        if borders != [Border::Short; 2] {
            return self.long(subject, borders, analysis);
        }
        let has_stop_start = subject.setup.settings.syntax == Syntax::Usac;
        let long = if has_stop_start { self.long(subject, borders, analysis) } else { f32::INFINITY };
        let short = vectorized!(eight_short(subject, &mut self.rival));
        if short < long {
            std::mem::swap(analysis, &mut self.rival);
        }
        short.min(long)
    }

    fn long(&mut self, subject: &Subject, borders: [Border; 2], analysis: &mut Box<Analysis>) -> f32 {
        let sequence = match borders.map(Border::is_short) {
            [false, false] => WindowSequence::OnlyLong,
            [false, true] => WindowSequence::LongStart,
            [true, false] => WindowSequence::LongStop,
            [true, true] => WindowSequence::StopStart,
        };
        analysis.window = WindowInfo { sequence, shape: borders[1].shape(), ..WindowInfo::default() };
        analysis.tns.filters.clear();
        for (channel, (spectrum, survey)) in analysis.spectra.iter_mut().zip(subject.surveys).enumerate() {
            if borders == [Border::PLAIN; 2] {
                spectrum.lines = survey.lines.long;
            } else {
                self.bank.long(subject.samples[channel], borders, &mut spectrum.lines);
            }
            spectrum.lines[subject.element.limits[channel]..].fill(0.0);
        }
        vectorized!(self.weigh_long(subject, borders, analysis))
    }

    /// Sets the weights of a long transform, with TNS if that is cheaper.
    #[inline(always)]
    fn weigh_long(&mut self, subject: &Subject, borders: [Border; 2], analysis: &mut Box<Analysis>) -> f32 {
        let Subject { setup, element, surveys, gain, .. } = *subject;
        let (channels, slopes) = (surveys.len(), borders.map(|border| self.bank.slopes().of(border)));
        let mut folded = [[[0.0; 16]; SHORT_WINDOWS]; 2];
        for ((spectrum, survey), folded) in analysis.spectra.iter_mut().zip(surveys).zip(&mut folded) {
            *folded = envelope::fold(&survey.exposure, slopes, setup.frame_length());
            spectrum.cover = survey.mask.cover;
            let factors = mean_exposure(folded, [1.0; SHORT_WINDOWS]);
            set_long_weights(spectrum, &survey.mask, &factors, &setup.layout.short, 0..setup.frame_length());
        }
        let plain = analysis.cost(channels, gain);

        let Some(shaping) = self.designer.design(&analysis.spectra[..channels], element.limits[0]) else {
            return plain;
        };
        let shaped = &mut *self.rival;
        shaped.clone_from(analysis);
        let prediction_gain = shaping.gains.iter().sum::<f32>() / SHORT_WINDOWS as f32;
        for (channel, (spectrum, survey)) in shaped.spectra.iter_mut().zip(surveys).enumerate() {
            shaping.apply(&mut spectrum.lines);
            spectrum.lines[element.limits[channel]..].fill(0.0);
            let factors = mean_exposure(&folded[channel], shaping.gains);
            set_long_weights(spectrum, &survey.mask, &factors, &setup.layout.short, shaping.lines.clone());
            let quads = shaping.lines.start / 4..shaping.lines.end / 4;
            spectrum.cover[quads].iter_mut().for_each(|cover| *cover /= prediction_gain);
        }
        let cost = shaped.cost(channels, gain) + shaping.bits() * channels as f32;
        if cost < plain {
            shaped.tns.filters.push(shaping.filter);
            std::mem::swap(analysis, &mut self.rival);
        }
        cost.min(plain)
    }
}

/// The mean exposure of an error whose power in each block is `gains`.
#[inline(always)]
fn mean_exposure(folded: &[Block; SHORT_WINDOWS], gains: [f32; SHORT_WINDOWS]) -> Block {
    let mut mean = [0.0; 16];
    for (block, gain) in folded.iter().zip(gains) {
        mean = from_fn(|band| mean[band] + block[band] * (gain / SHORT_WINDOWS as f32));
    }
    mean
}

/// Scales the mask within `lines` by a factor for each band of a short window.
#[inline(always)]
fn set_long_weights(
    spectrum: &mut Spectrum,
    mask: &Mask,
    factors: &Block,
    short: &Bands,
    lines: Range<usize>,
) {
    for (band, factor) in short.ranges(short.count()).zip(factors) {
        let quad = |line: usize| (SHORT_WINDOWS * line).clamp(lines.start, lines.end) / 4;
        let quads = quad(band.start)..quad(band.end);
        let pairs = spectrum.weights[quads.clone()].iter_mut().zip(&mask.weights[quads]);
        pairs.for_each(|(weight, steady)| *weight = steady * factor);
    }
}

#[inline(always)]
fn eight_short(subject: &Subject, analysis: &mut Analysis) -> f32 {
    let Subject { setup, element, surveys, gain, .. } = *subject;
    let (bands, length) = (&setup.layout.short, setup.short_length());
    analysis.window = WindowInfo { sequence: WindowSequence::EightShort, ..WindowInfo::default() };
    analysis.tns.filters.clear();
    for (channel, (spectrum, survey)) in analysis.spectra.iter_mut().zip(surveys).enumerate() {
        spectrum.lines = survey.lines.short;
        let limit = element.limit(channel, &analysis.window);
        spectrum.lines.chunks_exact_mut(length).for_each(|window| window[limit..].fill(0.0));
        set_short_weights(spectrum, survey, bands);
    }
    let count = bands_below(bands, element.limit(0, &analysis.window));
    let (grouping, bits) = grouping::choose(&analysis.spectra[..surveys.len()], bands, count, gain);
    analysis.window.grouping = grouping;
    SHORT_DISCOUNT * analysis.cost(surveys.len(), gain) + bits
}

/// A short quad spans eight long ones, and its lines have an eighth of their power.
#[inline(always)]
fn set_short_weights(spectrum: &mut Spectrum, survey: &Survey, bands: &Bands) {
    const SCALE: f32 = SHORT_WINDOWS as f32;
    let weights = survey.mask.weights.as_chunks::<SHORT_WINDOWS>().0;
    let covers = survey.mask.cover.as_chunks::<SHORT_WINDOWS>().0;
    for (band, lines) in bands.ranges(bands.count()).enumerate() {
        for quad in lines.start / 4..lines.end / 4 {
            let weight: f32 = weights[quad].iter().sum();
            let cover = covers[quad].iter().sum::<f32>() / (SCALE * SCALE);
            for (window, exposure) in survey.exposure[SHORT_WINDOWS / 2..][..SHORT_WINDOWS].iter().enumerate()
            {
                let at = window * bands.lines() / 4 + quad;
                (spectrum.weights[at], spectrum.cover[at]) =
                    (weight * exposure[band], cover / exposure[band]);
            }
        }
    }
}
