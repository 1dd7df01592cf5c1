//! From samples to weighted spectra: the model of hearing, and the choice of windows by their cost.

mod envelope;
mod grouping;
mod masking;
mod tns;
mod transform;
mod trial;

use aacord_dsp::vectorized;

use self::envelope::Envelope;
use self::masking::{Mask, Masking};
use self::transform::{Border, Spectra};
use self::trial::{Bench, Subject, Survey};
use super::math::cheapest;
use super::setup::{ElementSetup, Setup};
use super::spectrum::{Analysis, bands_below};
use super::{Effort, ElementKind};

/// Inputs that follow a frame's own before it is analysed: one for its envelope, one for the next frame's.
pub const LOOK_AHEAD: usize = 2;

/// Short borders are tried beside a frame whose long window loses more bits than this for each line.
const UNSTEADY_BITS: f32 = 0.1;
/// The same when speed comes first.
const FAST_UNSTEADY_BITS: f32 = 0.3;
/// What a short border is expected to cost the frame after it, as a part of the cost of the frame before.
const SHORT_BORDER_TOLL: f32 = 0.02;

/// Samples are limited to 36 dB above full scale, which keeps every power far within the range of a float.
const LOUDEST_SAMPLE: f32 = 64.0 * 32768.0;
/// Samples below this, 190 dB under full scale, count as zero, so that no power is denormal.
const FAINTEST_SAMPLE: f32 = 1e-5;

/// The tables and scratch space that the analysers of all elements share.
pub struct Tools {
    masking: Masking,
    bench: Bench,
    powers: Box<Spectra>,
}

impl Tools {
    pub fn new(setup: &Setup) -> Self {
        Self { masking: Masking::new(setup), bench: Bench::new(setup), powers: Box::default() }
    }
}

/// A frame whose borders are not both settled.
struct OpenFrame {
    surveys: Vec<Survey>,
    /// Whether a short border may pay.
    unsteady: bool,
    /// The trials so far with their costs, and spare room for more.
    trials: Vec<(Option<[Border; 2]>, f32, Box<Analysis>)>,
}

impl OpenFrame {
    fn new(channels: usize) -> Self {
        Self {
            surveys: (0..channels).map(|_| Survey::default()).collect(),
            unsteady: false,
            trials: (0..4).map(|_| (None, 0.0, Box::default())).collect(),
        }
    }
}

/// Analyses one element.
pub struct Analyser {
    element: ElementSetup,
    /// The last four inputs of each channel.
    samples: Vec<Vec<f32>>,
    envelopes: Vec<Envelope>,
    /// The frame that is settled next, the one after it, and the latest, which lacks its exposure.
    frames: [OpenFrame; LOOK_AHEAD + 1],
    /// The left border of the first of those.
    border: Border,
}

/// What a step of the analysis needs besides the analyser.
struct Step<'a> {
    setup: &'a Setup,
    bench: &'a mut Bench,
    gain: f32,
}

impl Analyser {
    pub fn new(setup: &Setup, element: ElementSetup) -> Self {
        let channels = element.channels();
        Self {
            element,
            samples: vec![vec![0.0; (LOOK_AHEAD + 2) * setup.frame_length()]; channels],
            envelopes: (0..channels).map(|_| Envelope::new(setup)).collect(),
            frames: std::array::from_fn(|_| OpenFrame::new(channels)),
            border: Border::PLAIN,
        }
    }

    /// Takes one input of each of the element's channels.
    pub fn push(&mut self, setup: &Setup, tools: &mut Tools, inputs: &[&[f32]]) {
        let length = setup.frame_length();
        self.frames.rotate_left(1);
        let [_, before, latest] = &mut self.frames;
        latest.trials.iter_mut().for_each(|trial| trial.0 = None);
        let (mut loss, mut lines) = (0.0, 0);
        for (channel, (samples, input)) in self.samples.iter_mut().zip(inputs).enumerate() {
            samples.copy_within(length.., 0);
            vectorized!(take_samples(input, &mut samples[(LOOK_AHEAD + 1) * length..]));
            let (survey, envelope) = (&mut latest.surveys[channel], &mut self.envelopes[channel]);
            tools.bench.bank.survey(&samples[LOOK_AHEAD * length..], &mut survey.lines, &mut tools.powers);
            let limit = self.element.limits[channel];
            let bands = bands_below(&setup.layout.short, limit / 8);
            loss += vectorized!({
                tools.masking.measure(&tools.powers.long, &mut survey.mask);
                envelope.push(&tools.powers.short);
                envelope.measure(bands, &mut before.surveys[channel].exposure)
            });
            lines += limit;
        }
        let bar = if setup.settings.effort == Effort::Fast { FAST_UNSTEADY_BITS } else { UNSTEADY_BITS };
        before.unsteady = self.element.kind != ElementKind::Lfe && loss > bar * lines as f32;
        if let ([downmix, residual], true) = (&mut before.surveys[..], self.element.has_residual) {
            // The residual is only heard mixed into the downmix.
            (residual.mask, residual.exposure) = (Mask::clone(&downmix.mask), downmix.exposure);
        }
    }

    /// Settles the frame [`LOOK_AHEAD`] inputs back, for the gain that the rate control expects.
    pub fn settle(&mut self, setup: &Setup, tools: &mut Tools, gain: f32, analysis: &mut Box<Analysis>) {
        let step = &mut Step { setup, bench: &mut tools.bench, gain };
        let left = self.border;
        self.border = if self.frames[0].unsteady || self.frames[1].unsteady {
            const CHOICES: [Border; 2] = [Border::PLAIN, Border::Short];
            let costs = CHOICES.map(|right| self.cost(step, 0, [left, right]) + self.next_cost(step, right));
            CHOICES[cheapest(costs).0]
        } else {
            Border::PLAIN
        };
        let trial = self.trial(step, 0, [left, self.border]);
        std::mem::swap(analysis, &mut self.frames[0].trials[trial].2);
    }

    /// The least that the next frame costs after this border.
    fn next_cost(&mut self, step: &mut Step, left: Border) -> f32 {
        let long = self.cost(step, 1, [left, Border::PLAIN]);
        if !self.frames[1].unsteady {
            return long;
        }
        long.min((1.0 + SHORT_BORDER_TOLL) * self.cost(step, 1, [left, Border::Short]))
    }

    fn cost(&mut self, step: &mut Step, frame: usize, borders: [Border; 2]) -> f32 {
        let trial = self.trial(step, frame, borders);
        self.frames[frame].trials[trial].1
    }

    /// The place of a frame's trial with these borders, which is run if it is new.
    fn trial(&mut self, step: &mut Step, frame: usize, borders: [Border; 2]) -> usize {
        let OpenFrame { surveys, trials, .. } = &mut self.frames[frame];
        let place = 2 * usize::from(borders[0].is_short()) + usize::from(borders[1].is_short());
        let (tried, cost, analysis) = &mut trials[place];
        if tried.replace(borders) != Some(borders) {
            let span = |channel: usize| &self.samples[channel][frame * step.setup.frame_length()..];
            let samples = [span(0), span(surveys.len() - 1)];
            let subject =
                Subject { setup: step.setup, element: &self.element, surveys, samples, gain: step.gain };
            *cost = step.bench.run(&subject, borders, analysis);
        }
        place
    }
}

#[inline(always)]
fn take_samples(input: &[f32], samples: &mut [f32]) {
    for (to, &from) in samples.iter_mut().zip(input) {
        *to = if from.abs() > FAINTEST_SAMPLE { from.clamp(-LOUDEST_SAMPLE, LOUDEST_SAMPLE) } else { 0.0 };
    }
}
