//! From QMF bands to SBR data and to the core's samples.

use aacord_bitstream::aac::fill;
use aacord_bitstream::sbr::{MAX_OVERHANG, SbrFormat};
use aacord_bitstream::{BitSink, BitWriter, Result};
use aacord_dsp::qmf::Synthesis;
use arrayvec::ArrayVec;

use super::Subbands;
use crate::delay::Delay;
use crate::fd::ElementKind;
use crate::pipeline::{Input, Parcel};
use crate::plan::{MAX_BITS_PER_CHANNEL, Plan, SbrPlan};
use crate::preset::StereoTool;
use crate::sbr::SbrEncoder;
use crate::schedule::Schedule;
use crate::workers::Stage;

/// The whole slots by which our synthesis and the decoder's analysis delay the core.
const RESAMPLING_SLOTS: usize = 9;
const EXTENSION_TYPE_BITS: u32 = 4;

/// One channel on its way to the core.
struct Downsampler {
    synthesis: Synthesis,
    delay: Delay,
}

impl Downsampler {
    /// The delay makes the core's way through the decoder's SBR a whole frame, so that frames here are frames there.
    fn new(format: &SbrFormat) -> Self {
        let (bands, slots) = (format.ratio.core_bands(), format.slots());
        let padding = slots - RESAMPLING_SLOTS - MAX_OVERHANG * format.ratio.slots_per_step();
        Self { synthesis: Synthesis::new(bands), delay: Delay::new(padding * bands, slots * bands) }
    }
}

/// One channel element.
struct Element {
    downsamplers: Vec<Downsampler>,
    /// An LFE has none.
    sbr: Option<SbrEncoder>,
}

/// Replaces the samples of each input by the core's, and writes the side information of the frame after.
pub(crate) struct Extractor {
    elements: Vec<Element>,
    schedule: Schedule,
    /// In AAC, the content of the fill element that carries the data. USAC needs none.
    payload: Option<BitWriter>,
}

impl Extractor {
    pub fn new(plan: &Plan, sbr: &SbrPlan, schedule: Schedule) -> Result<Self> {
        let format = sbr.format(1);
        let element = |kind: ElementKind| {
            let coded = if plan.stereo == StereoTool::Parametric { 1 } else { kind.channels() };
            let replicated = if plan.stereo == StereoTool::Discrete { kind.channels() } else { 1 };
            Ok(Element {
                downsamplers: (0..coded).map(|_| Downsampler::new(&format)).collect(),
                sbr: (kind != ElementKind::Lfe).then(|| SbrEncoder::new(sbr, replicated)).transpose()?,
            })
        };
        Ok(Self {
            elements: plan.layout.places.iter().map(|place| element(place.kind())).collect::<Result<_>>()?,
            schedule,
            payload: format.usac.is_none().then(|| BitWriter::with_capacity(MAX_BITS_PER_CHANNEL)),
        })
    }

    pub fn process(&mut self, input: &mut Input) {
        let independent = self.schedule.role(input.number + 1).independent;
        input.samples.clear();
        for (element, Subbands { slots, image, side }) in self.elements.iter_mut().zip(&mut input.subbands) {
            for (downsampler, slots) in element.downsamplers.iter_mut().zip(&*slots) {
                downsampler.synthesis.process(slots, downsampler.delay.advance());
                input.samples.extend_from_slice(downsampler.delay.output());
            }
            let Some(sbr) = &mut element.sbr else { continue };
            let core: ArrayVec<_, 2> = element.downsamplers.iter().map(|one| one.delay.output()).collect();
            sbr.push(slots, &core);
            if let Some(payload) = &mut self.payload {
                payload.clear();
                payload.put(fill::SBR_DATA, EXTENSION_TYPE_BITS);
                sbr.write(payload, independent, image.parametric.as_ref());
                fill::write(side, payload.finish());
            } else {
                sbr.write(side, independent, None);
                side.append(&image.surround);
            }
        }
    }
}

impl Stage for Extractor {
    type Job = Box<Parcel>;

    fn run(&mut self, parcel: &mut Self::Job) {
        parcel.inputs().iter_mut().for_each(|input| self.process(input));
    }
}
