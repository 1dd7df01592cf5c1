//! From weighted spectra to the syntax of a channel element, at the least cost in bits and errors together.

mod band;
mod candidates;
mod lines;
mod prices;
mod run;
mod scales;
mod sections;
mod stereo;
mod words;

use std::sync::Arc;

use aacord_bitstream::aac::{self, BandCoding, ElementSlot};
use aacord_bitstream::fd::{MAX_LINES, MidSide, PerBand};
use aacord_bitstream::usac::arithmetic::Context;
use aacord_bitstream::usac::{CoreData, CoreMode, Prediction, Stereo};
use aacord_decoder::usac::estimate_mdst;
use aacord_dsp::simd::Simd;
use aacord_dsp::vectorized;
use arrayvec::ArrayVec;

use self::band::{Measured, Tolerances};
use self::sections::Freedom;
use self::stereo::{Downmix, Joint, LOWEST_INTENSITY_HZ, Pair, Plan};
use super::setup::{ElementSetup, Setup};
use super::spectrum::{Analysis, Cell, MAX_CELLS, Spectrum, bands_below};
use super::{Effort, ElementKind, Syntax};

/// One frame of one element as plain syntax.
pub enum Quantised {
    Aac(Box<aac::Element>),
    Usac(Box<CoreData>),
}

impl Quantised {
    pub fn new(syntax: Syntax, element: &ElementSetup) -> Self {
        match syntax {
            Syntax::Aac => {
                Self::Aac(Box::new(aac::Element::new(ElementSlot { kind: element.kind, tag: element.tag })))
            }
            Syntax::Usac => Self::Usac(Box::default()),
        }
    }
}

/// What the arithmetic coder remembers of each channel of an element, if that is known.
pub type Contexts = [Option<Context>; 2];

/// One element's frame, and the gain that sets its quality.
#[derive(Clone, Copy)]
struct Order<'a> {
    element: &'a ElementSetup,
    analysis: &'a Analysis,
    gain: f32,
}

/// Quantises any element. It keeps nothing from frame to frame.
pub struct Quantiser {
    setup: Arc<Setup>,
    tolerances: Tolerances,
    cells: ArrayVec<Cell, MAX_CELLS>,
    plan: Plan,
    spectra: [Spectrum; 2],
    measured: Measured,
    sections: sections::Search,
    scales: scales::Search,
    lines: lines::Search,
}

impl Quantiser {
    pub fn new(setup: Arc<Setup>) -> Box<Self> {
        Box::new(Self {
            tolerances: Tolerances::new(&setup),
            setup,
            cells: ArrayVec::new(),
            plan: Plan::default(),
            spectra: Default::default(),
            measured: Measured::default(),
            sections: sections::Search::default(),
            scales: scales::Search::default(),
            lines: lines::Search::default(),
        })
    }

    /// Quantises the element at `index`, and moves `contexts` on past it.
    pub fn quantise(
        &mut self,
        index: usize,
        analysis: &Analysis,
        gain: f32,
        contexts: &mut Contexts,
        quantised: &mut Quantised,
    ) {
        let order = Order { element: &{ self.setup.elements[index] }, analysis, gain };
        let channels = order.element.channels();
        self.spectra[..channels].clone_from_slice(&order.analysis.spectra[..channels]);
        self.list_cells(order, 0);
        self.plan.joints.clear();
        if channels == 2 && !order.element.has_residual {
            vectorized!(self.join(order));
        }
        match quantised {
            Quantised::Aac(element) => self.quantise_aac(order, element),
            Quantised::Usac(data) => self.quantise_usac(order, contexts, data),
        }
    }

    fn list_cells(&mut self, Order { element, analysis, .. }: Order, channel: usize) {
        let window = &analysis.window;
        self.cells.clear();
        self.cells.extend(Cell::all(window, self.setup.layout.of(window), element.limit(channel, window)));
    }

    #[inline(always)]
    fn join(&mut self, Order { analysis, gain, .. }: Order) {
        let mut mdst = None;
        let mut pair = Pair::new(&self.spectra, &self.cells, self.tolerances.of(&analysis.window), gain);
        self.plan = match self.setup.settings.syntax {
            Syntax::Aac => {
                let line =
                    (LOWEST_INTENSITY_HZ / self.setup.line_hz()) as usize / analysis.window.window_count();
                stereo::plan_aac(&pair, bands_below(self.setup.layout.of(&analysis.window), line))
            }
            Syntax::Usac => {
                let downmix = pair.downmix();
                if self.setup.settings.complex_prediction {
                    mdst = Some(self.turned_downmix(analysis, downmix, &mut pair));
                }
                stereo::plan_usac(&pair, downmix)
            }
        };
        self.plan.apply(&self.cells, mdst.as_ref(), &mut self.spectra);
    }

    /// The downmix's MDST as the decoder estimates it from this frame alone, which `pair` may now predict from.
    fn turned_downmix(&self, analysis: &Analysis, downmix: Downmix, pair: &mut Pair) -> [f32; MAX_LINES] {
        let [left, right] = &self.spectra;
        let part = |part: usize| {
            std::array::from_fn(|line| downmix.split(left.lines[line], right.lines[line])[part])
        };
        let mut mdst = part(0);
        estimate_mdst(&mut mdst, &[], analysis.shape_before, &analysis.window, &self.setup.layout);
        pair.allow_complex(&mdst, &part(1));
        mdst
    }

    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, order: Order, channel: usize) {
        let tolerances = self.tolerances.of(&order.analysis.window);
        self.measured.measure(simd, &self.spectra[channel], &self.cells, tolerances, order.gain);
    }

    fn quantise_aac(&mut self, order: Order, element: &mut aac::Element) {
        let (mut window, channels) = (order.analysis.window, order.element.channels());
        for (index, channel) in element.channels[..channels].iter_mut().enumerate() {
            let freedom = |cell: usize| match (self.plan.joints.get(cell), index) {
                (None | Some(Joint::Apart), _) if order.element.kind != ElementKind::Lfe => Freedom::Any,
                (Some(&Joint::Intensity { position, inverted }), 1) => {
                    Freedom::Intensity { position, inverted }
                }
                _ => Freedom::Lines,
            };
            let freedoms: ArrayVec<_, MAX_CELLS> = (0..self.cells.len()).map(freedom).collect();
            vectorized!(simd => self.measure(simd, order, index));
            let (spectrum, bands) = (&self.spectra[index], self.setup.layout.of(&window));
            let task =
                sections::Task { window, spectrum, measured: &self.measured, freedoms: &freedoms, bands };
            let needed = vectorized!(simd => self.sections.run(simd, &task, channel));
            window.coded_bands = window.coded_bands.max(needed);
            if self.setup.settings.effort > Effort::Fast {
                vectorized!(words::refine(spectrum, &self.measured, channel));
            }
        }
        for channel in &mut element.channels[..channels] {
            channel.quantised.window = window;
            channel.quantised.tns.clone_from(&order.analysis.tns);
        }
        let is_coded = |at| element.channels.iter().any(|channel| channel.codings[at] != BandCoding::Zero);
        element.joint = (channels == 2).then(|| self.mid_side_mask(is_coded));
    }

    fn quantise_usac(&mut self, order: Order, contexts: &mut Contexts, data: &mut CoreData) {
        let (window, channels) = (order.analysis.window, order.element.channels());
        for (index, channel) in data.channels[..channels].iter_mut().enumerate() {
            channel.mode = CoreMode::Fd;
            let channel = &mut channel.fd;
            channel.warp = order.analysis.warp;
            channel.quantised.window = window;
            channel.quantised.tns.clone_from(&order.analysis.tns);
            if index == 1 && order.element.has_residual {
                self.list_cells(order, index);
            }
            vectorized!(simd => self.measure(simd, order, index));
            let bands = self.setup.layout.of(&window);
            let task = scales::Task { spectrum: &self.spectra[index], measured: &self.measured, bands };
            vectorized!(simd => self.scales.choose_steps(simd, &task, channel));
            if self.setup.settings.effort > Effort::Fast {
                let context = contexts[index].get_or_insert_with(|| {
                    // The frame before is on another thread. This one's first window is much like it.
                    let mut context = Context::default();
                    context.start(bands.lines(), true);
                    context.advance(&channel.quantised.lines[..bands.lines()]);
                    context
                });
                context.start(bands.lines(), false);
                self.lines.refine(&task, &mut channel.quantised, context);
            }
            vectorized!(simd => self.scales.choose_levels(simd, &task, channel));
        }
        (data.common_window, data.tns_on_lr) = (channels == 2, true);
        let coded_bands = data.stereo_window().coded_bands;
        data.stereo = match self.prediction() {
            Some(prediction) => Stereo::Prediction(prediction),
            None => Stereo::MidSide(self.mid_side_mask(|at| at.1 < coded_bands)),
        };
    }

    fn joints(&self) -> impl Iterator<Item = ((usize, usize), Joint)> {
        self.cells.iter().zip(&self.plan.joints).map(|(cell, &joint)| (cell.at, joint))
    }

    /// The shortest mask that is right for every cell that `matters`.
    fn mid_side_mask(&self, matters: impl Fn((usize, usize)) -> bool) -> MidSide {
        let (mut mask, mut found) = (PerBand::default(), [false; 2]);
        for (at, joint) in self.joints().filter(|&(at, _)| matters(at)) {
            mask[at] = joint == Joint::MID_SIDE;
            found[usize::from(mask[at])] = true;
        }
        match found {
            [_, false] => MidSide::Off,
            [false, true] => MidSide::All,
            [true, true] => MidSide::Bands(mask),
        }
    }

    /// The plan as prediction, unless plain mid and side can say it.
    fn prediction(&self) -> Option<Prediction> {
        let plain = self.plan.joints.iter().all(|joint| matches!(*joint, Joint::Apart | Joint::MID_SIDE));
        let from_side = self.plan.downmix == Downmix::Side;
        if self.plan.joints.is_empty() || plain && !from_side {
            return None;
        }
        let mut prediction = Prediction { from_side, ..Prediction::default() };
        for (at, joint) in self.joints() {
            if let Joint::Predicted(tenths) = joint {
                // The decoder takes the prediction off, so the coefficient has the other sign.
                (prediction.used[at], prediction.coefficients[at]) = (true, tenths.map(|part| -part));
                prediction.complex |= tenths[1] != 0;
            }
        }
        Some(prediction)
    }
}
