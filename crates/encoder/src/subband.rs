//! The stages in the QMF domain: stereo downmix, SBR analysis, and the way down to the core's rate.
//!
//! ```text
//! input -> 64-band analysis -> stereo tool -+-> 32, 24 or 16-band synthesis -> delay -> core
//!                                           +-> SBR analysis -> side information
//! ```

mod stereo;

use aacord_bitstream::aac::fill;
use aacord_bitstream::mps::Mps212Config;
use aacord_bitstream::sbr::{MAX_OVERHANG, SbrFormat};
use aacord_bitstream::{BitSink, BitWriter, Result};
use aacord_dsp::qmf::{Analysis, Synthesis};
use aacord_dsp::subband::{QMF_BANDS, Slot};
use arrayvec::ArrayVec;

use self::stereo::StereoStage;
use crate::delay::Delay;
use crate::fd::ElementKind;
use crate::layout::MAX_CHANNELS;
use crate::mux::SideQueue;
use crate::pipeline::SILENCE;
use crate::plan::{Plan, SbrPlan};
use crate::preset::StereoTool;
use crate::sbr::SbrEncoder;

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
    analyses: Vec<Analysis>,
    stereo: Option<StereoStage>,
    downsamplers: Vec<Downsampler>,
    /// An LFE has none.
    sbr: Option<SbrEncoder>,
}

/// Turns frames of input into frames for the core, and into the side information of the frame after.
pub(crate) struct SubbandStage {
    elements: Vec<Element>,
    format: SbrFormat,
    band_hz: f32,
    /// The QMF bands within the bandwidth that was asked for. SBR's own range cannot end just anywhere.
    kept_bands: usize,
    slots: [Vec<Slot>; 2],
    payload: BitWriter,
    wrapped: BitWriter,
    side_bits: usize,
}

impl SubbandStage {
    pub fn new(plan: &Plan, sbr: &SbrPlan) -> Result<Self> {
        let format = sbr.format(1);
        let element = |kind: ElementKind| {
            let (inputs, joint) = (kind.channels(), plan.stereo != StereoTool::Discrete);
            let coded = if plan.stereo == StereoTool::Parametric { 1 } else { inputs };
            let has_sbr = kind != ElementKind::Lfe;
            Ok(Element {
                analyses: vec![Analysis::new(QMF_BANDS); inputs],
                stereo: joint.then(|| StereoStage::new(plan, sbr)),
                downsamplers: (0..coded).map(|_| Downsampler::new(&format)).collect(),
                sbr: has_sbr.then(|| SbrEncoder::new(sbr, if joint { 1 } else { inputs })).transpose()?,
            })
        };
        Ok(Self {
            elements: plan.layout.places.iter().map(|place| element(place.kind())).collect::<Result<_>>()?,
            format,
            band_hz: sbr.band_hz(),
            kept_bands: plan
                .settings
                .bandwidth_hz
                .map_or(QMF_BANDS, |hz| (hz as f32 / sbr.band_hz()).round() as usize),
            slots: [(); 2].map(|()| vec![Slot::ZERO; format.slots()]),
            payload: BitWriter::new(),
            wrapped: BitWriter::new(),
            side_bits: 0,
        })
    }

    fn stereo(&self) -> Option<&StereoStage> {
        self.elements[0].stereo.as_ref()
    }

    /// The frames by which the stereo tool delays the signal.
    pub fn stereo_frames(&self) -> usize {
        self.stereo().map_or(0, |_| crate::spatial::DELAY_FRAMES)
    }

    pub fn surround_config(&self) -> Option<&Mps212Config> {
        self.stereo()?.surround_config()
    }

    pub fn residual_hz(&self) -> f32 {
        self.stereo().map_or(0, StereoStage::residual_bands) as f32 * self.band_hz
    }

    /// Makes the first frame's side information from silence. `independent` is as for [`process`](Self::process).
    pub fn prime(&mut self, independent: impl Fn(i64) -> bool, side: &mut SideQueue) {
        if let Some(stereo) = &mut self.elements[0].stereo {
            let [left, right] = &mut self.slots;
            (0..SbrEncoder::lag(&self.format))
                .for_each(|ahead| stereo.process(left, right, independent(ahead as i64)));
        }
        self.process(&[&SILENCE[..self.format.slots() * QMF_BANDS]; MAX_CHANNELS], independent, side);
    }

    /// Takes a frame of each channel, in the order of the stream, and queues the next frame's side information.
    /// `independent` tells of that frame (0) and of later ones whether they must decode on their own.
    pub fn process(&mut self, channels: &[&[f32]], independent: impl Fn(i64) -> bool, side: &mut SideQueue) {
        let mut channels = channels.iter();
        self.side_bits = 0;
        for element in &mut self.elements {
            for ((analysis, slots), input) in
                element.analyses.iter_mut().zip(&mut self.slots).zip(&mut channels)
            {
                analysis.process(input, slots);
                for slot in slots {
                    slot.re[self.kept_bands..].fill(0.0);
                    slot.im[self.kept_bands..].fill(0.0);
                }
            }
            if let Some(stereo) = &mut element.stereo {
                let [left, right] = &mut self.slots;
                stereo.process(left, right, independent(SbrEncoder::lag(&self.format) as i64));
            }
            for (downsampler, slots) in element.downsamplers.iter_mut().zip(&self.slots) {
                downsampler.synthesis.process(slots, downsampler.delay.advance());
            }
            if let Some(sbr) = &mut element.sbr {
                let core: ArrayVec<_, 2> =
                    element.downsamplers.iter().map(|one| one.delay.output()).collect();
                sbr.push(&self.slots, &core);
                if self.format.usac.is_some() {
                    sbr.write(&mut self.wrapped, independent(0), None);
                    element.stereo.iter_mut().for_each(|stereo| stereo.write_surround(&mut self.wrapped));
                } else {
                    self.payload.clear();
                    self.payload.put(fill::SBR_DATA, EXTENSION_TYPE_BITS);
                    let image = element.stereo.as_mut().and_then(StereoStage::take_parametric);
                    sbr.write(&mut self.payload, independent(0), image.as_ref());
                    fill::write(&mut self.wrapped, self.payload.finish());
                }
            }
            self.side_bits += side.push(&mut self.wrapped);
        }
    }

    /// The size of the side information that was queued last.
    pub fn side_bits(&self) -> usize {
        self.side_bits
    }

    /// The latest frame of each of the core's channels.
    pub fn core_input(&self) -> impl Iterator<Item = &[f32]> {
        self.elements.iter().flat_map(|element| &element.downsamplers).map(|one| one.delay.output())
    }
}
