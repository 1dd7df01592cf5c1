//! From samples to weighted spectra: the model of hearing, and the choice of windows by their cost.

mod envelope;
mod grouping;
mod masking;
mod tns;
mod transform;
mod trial;
mod warp;

use aacord_bitstream::fd::WindowShape;
use aacord_bitstream::usac::CoreMode;
use aacord_dsp::vectorized;
use arrayvec::ArrayVec;

use self::envelope::Envelope;
use self::masking::{Mask, Masking};
use self::transform::{Border, Spectra};
use self::trial::{Bench, Subject, Survey};
use self::warp::Warper;
use super::setup::{ElementSetup, Setup};
use super::spectrum::{Analysis, bands_below};
use super::switching::{LpdInput, Switch};
use super::{Effort, ElementKind};
use crate::math::cheapest;

/// Inputs that follow a frame's own before it is analysed: one for its envelope, one for the next frame's.
pub const LOOK_AHEAD: usize = 2;

/// Short borders are tried beside a frame whose long window loses more bits than this for each line.
const fn unsteady_bits(effort: Effort) -> f32 {
    match effort {
        Effort::Fast => 0.2,
        Effort::Normal => 0.05,
        Effort::Best => 0.02,
    }
}

/// What a short border is expected to cost the frame after it, as a part of the cost of the frame before.
const SHORT_BORDER_TOLL: f32 = 0.01;

/// Samples are limited to 9.5 dB above full scale. The decoder takes a frame that is much louder for damage.
const LOUDEST_SAMPLE: f32 = 3.0 * 32768.0;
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

/// One frame of one element, as analysis leaves it.
#[derive(Default)]
pub struct Settled {
    pub analysis: Box<Analysis>,
    pub lpd: LpdInput,
}

/// A frame whose borders are not both settled.
struct OpenFrame {
    surveys: Vec<Survey>,
    mode: CoreMode,
    /// Whether a short border may pay.
    unsteady: bool,
    /// The trials so far with their costs, and spare room for more.
    trials: Vec<(Option<[Border; 2]>, f32, Box<Analysis>)>,
}

impl OpenFrame {
    fn new(channels: usize) -> Self {
        Self {
            surveys: (0..channels).map(|_| Survey::default()).collect(),
            mode: CoreMode::Fd,
            unsteady: false,
            trials: (0..9).map(|_| (None, 0.0, Box::default())).collect(),
        }
    }
}

/// Analyses one element.
pub struct Analyser {
    element: ElementSetup,
    switch: Switch,
    /// Each channel's inputs: the four that the open frames span, and those that only a switch has seen.
    samples: Vec<Vec<f32>>,
    /// The inputs that are still to come before the first reaches the open frames.
    lead_in: usize,
    envelopes: Vec<Envelope>,
    /// The frame that is settled next, the one after it, and the latest, which lacks its exposure.
    frames: [OpenFrame; LOOK_AHEAD + 1],
    /// The left border of the first of those, and the core beyond it.
    border: Border,
    mode_before: CoreMode,
    warper: Option<Warper>,
}

/// What a step of the analysis needs besides the analyser.
struct Step<'a> {
    setup: &'a Setup,
    bench: &'a mut Bench,
    gain: f32,
}

impl Analyser {
    /// An analyser that holds its inputs back by `lag` more, which is at least the lag of its switch.
    pub fn new(setup: &Setup, element: ElementSetup, switch: Switch, lag: usize) -> Self {
        let channels = element.channels();
        Self {
            element,
            switch,
            samples: vec![vec![0.0; (LOOK_AHEAD + 2 + lag) * setup.frame_length()]; channels],
            lead_in: lag,
            envelopes: (0..channels).map(|_| Envelope::new(setup)).collect(),
            frames: std::array::from_fn(|_| OpenFrame::new(channels)),
            border: Border::PLAIN,
            mode_before: CoreMode::Fd,
            warper: setup.settings.time_warp.then(|| Warper::new(setup, &element)),
        }
    }

    /// Takes one input of each of the element's channels.
    pub fn push(&mut self, setup: &Setup, tools: &mut Tools, inputs: &[&[f32]]) {
        let length = setup.frame_length();
        for (samples, input) in self.samples.iter_mut().zip(inputs) {
            samples.copy_within(length.., 0);
            let latest = samples.len() - length;
            vectorized!(take_samples(input, &mut samples[latest..]));
        }
        let start = (LOOK_AHEAD + 1 + self.switch.lag()) * length;
        let inputs: ArrayVec<_, 2> = self.samples.iter().map(|samples| &samples[start..][..length]).collect();
        let mode = self.switch.push(&inputs);
        drop(inputs);
        match self.lead_in.checked_sub(1) {
            Some(fewer) => self.lead_in = fewer,
            None => self.open(setup, tools, mode),
        }
    }

    /// Opens a frame, which completes the envelope of the one before.
    fn open(&mut self, setup: &Setup, tools: &mut Tools, mode: CoreMode) {
        let length = setup.frame_length();
        self.frames.rotate_left(1);
        let [_, before, latest] = &mut self.frames;
        (latest.mode, latest.unsteady) = (mode, false);
        latest.trials.iter_mut().for_each(|trial| trial.0 = None);
        let (mut loss, mut lines) = (0.0, 0);
        for (channel, samples) in self.samples.iter().enumerate() {
            let (survey, envelope) = (&mut latest.surveys[channel], &mut self.envelopes[channel]);
            tools.bench.bank.survey(
                &samples[LOOK_AHEAD * length..][..2 * length],
                &mut survey.lines,
                &mut tools.powers,
            );
            let limit = self.element.limits[channel];
            let bands = bands_below(&setup.layout.short, limit / 8);
            loss += vectorized!({
                tools.masking.measure(&tools.powers.long, &mut survey.mask);
                envelope.push(&tools.powers.short);
                envelope.measure(bands, &mut before.surveys[channel].exposure)
            });
            lines += limit;
        }
        before.unsteady = loss > unsteady_bits(setup.settings.effort) * lines as f32;
        if let ([downmix, residual], true) = (&mut before.surveys[..], self.element.has_residual) {
            // The residual is only heard mixed into the downmix.
            (residual.mask, residual.exposure) = (Mask::clone(&downmix.mask), downmix.exposure);
        }
    }

    /// Settles the oldest open frame, for the gain that the rate control expects.
    pub fn settle(&mut self, setup: &Setup, tools: &mut Tools, gain: f32, settled: &mut Settled) {
        let step = &mut Step { setup, bench: &mut tools.bench, gain };
        let (left, modes) = (self.border, [self.mode_before, self.frames[0].mode, self.frames[1].mode]);
        let choices = self.borders_after(0, setup.settings.effort);
        self.border = if let [only] = choices[..] {
            only
        } else {
            let cost = |&right: &Border| self.cost(step, 0, [left, right]) + self.next_cost(step, right);
            choices[cheapest(choices.iter().map(cost)).0]
        };
        (self.mode_before, settled.lpd.modes) = (modes[1], modes);
        settled.lpd.samples.clear();
        if self.switch.may_take_lpd() {
            settled.lpd.samples.reserve(2 * setup.frame_length() * self.samples.len());
        }
        // A frame of the other core gets the bits that its plain spectrum would.
        let mut borders = [left, self.border];
        if settled.lpd.is_active() {
            borders = [Border::PLAIN; 2];
            self.samples
                .iter()
                .for_each(|samples| settled.lpd.samples.extend(&samples[..2 * setup.frame_length()]));
        }
        let trial = self.trial(step, 0, borders);
        std::mem::swap(&mut settled.analysis, &mut self.frames[0].trials[trial].2);
        settled.analysis.shape_before = left.shape();
    }

    /// Gives the frame just settled its time-warped lines, if the stream has those.
    pub fn warp(&mut self, setup: &Setup, keep_flat: bool, analysis: &mut Analysis) {
        if let Some(warper) = &mut self.warper {
            let keep_flat = keep_flat || self.element.kind == ElementKind::Lfe;
            warper.transform(setup, &self.element, &self.samples, keep_flat, analysis);
        }
    }

    /// The borders that are worth a trial after one of the open frames.
    fn borders_after(&self, frame: usize, effort: Effort) -> ArrayVec<Border, 3> {
        let beside = &self.frames[frame..frame + 2];
        let mut borders = ArrayVec::new();
        if beside.iter().any(|frame| frame.mode == CoreMode::Lpd) {
            borders.push(Border::Lpd);
            return borders;
        }
        borders.push(Border::PLAIN);
        if self.element.kind == ElementKind::Lfe {
            return borders;
        }
        if effort == Effort::Best {
            borders.push(Border::Long(WindowShape::KaiserBessel));
        }
        if beside.iter().any(|frame| frame.unsteady) {
            borders.push(Border::Short);
        }
        borders
    }

    /// The least that the next frame costs after this border.
    fn next_cost(&mut self, step: &mut Step, left: Border) -> f32 {
        let toll = |right: Border| if right == Border::Short { 1.0 + SHORT_BORDER_TOLL } else { 1.0 };
        let costs = self
            .borders_after(1, step.setup.settings.effort)
            .into_iter()
            .map(|right| toll(right) * self.cost(step, 1, [left, right]));
        cheapest(costs).1
    }

    fn cost(&mut self, step: &mut Step, frame: usize, borders: [Border; 2]) -> f32 {
        let trial = self.trial(step, frame, borders);
        self.frames[frame].trials[trial].1
    }

    /// The place of a frame's trial with these borders, which is run if it is new.
    fn trial(&mut self, step: &mut Step, frame: usize, borders: [Border; 2]) -> usize {
        let OpenFrame { surveys, trials, .. } = &mut self.frames[frame];
        let place = 3 * borders[0].index().min(2) + borders[1].index().min(2);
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
