//! MPEG Surround 2-1-2: a downmix is mixed with its decorrelated copy or, in unified stereo, with a coded residual.

mod decorrelator;
mod guided;
mod subband;
pub mod upmix;

use aacord_bitstream::mps::{MAX_SLOTS, Mps212Config, MpsFrame, Shaping, TemporalShaping};
use aacord_dsp::hybrid::{self, BandMap, HybridAnalysis, HybridSlot, Split};
use aacord_dsp::subband::Slot;
use aacord_dsp::vectorized;
use arrayvec::ArrayVec;
pub use decorrelator::Decorrelator;
use guided::GuidedShaper;
use subband::SubbandShaper;
use upmix::{Glide, Upmix};

use crate::stream::{FULL_SCALE, Tool, Tools};

const SPLIT: Split = Split::Coarse;
const BANDS: usize = SPLIT.bands();
/// The energy below which the standard's ratios fade to 0: 90 dB under full scale.
const NEGLIGIBLE: f32 = 1e-9 * FULL_SCALE * FULL_SCALE;

/// Two signals of one frame.
type Pair = [Vec<HybridSlot>; 2];

/// A tool that needs the direct and the diffuse part of each channel apart.
enum Shaper {
    Subband(SubbandShaper),
    Guided(Box<GuidedShaper>),
}

/// Turns a downmix, and a residual if there is one, into stereo.
pub struct MpsDecoder {
    config: Mps212Config,
    analyses: [HybridAnalysis; 2],
    decorrelator: Decorrelator,
    upmix: Upmix,
    shaper: Option<Shaper>,
    /// Downmix and residual, which mixing turns into left and right.
    direct: Pair,
    /// The decorrelated signal, second, and with a shaper its shares in left and right.
    diffuse: Pair,
    glides: ArrayVec<Glide, { aacord_bitstream::mps::MAX_SETS + 1 }>,
}

impl MpsDecoder {
    /// A decoder at the start of a stream.
    pub fn new(config: &Mps212Config) -> Self {
        let pair = || [(); 2].map(|()| Vec::with_capacity(MAX_SLOTS));
        Self {
            config: *config,
            analyses: Default::default(),
            decorrelator: Decorrelator::new(config.decorrelator),
            upmix: Upmix::new(config),
            shaper: match config.shaping {
                TemporalShaping::Subband => Some(Shaper::Subband(SubbandShaper::new())),
                TemporalShaping::Guided => Some(Shaper::Guided(Box::new(GuidedShaper::new()))),
                TemporalShaping::Off | TemporalShaping::TransientSteering => None,
            },
            direct: pair(),
            diffuse: pair(),
            glides: ArrayVec::new(),
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        *self = Self::new(&self.config);
    }

    /// Upmixes one frame in place: the downmix comes in `left`, and the residual, if any, in `right`.
    /// `ahead` holds the low band of the next six slots of each. Without `frame` the last image is held.
    pub fn process(
        &mut self,
        frame: Option<&MpsFrame>,
        left: &mut [Slot],
        right: &mut [Slot],
        ahead: [&[Slot]; 2],
    ) {
        let shaping = frame.map_or(&Shaping::Off, |frame| &frame.shaping);
        self.analyse([left, right], ahead);
        self.decorrelator.process(&self.direct[0], &mut self.diffuse[1], shaping);
        self.glides.clear();
        self.upmix.plan(frame, left.len(), &mut self.glides);
        // A band has either a residual or a decorrelated signal, so one column of its matrix serves both.
        let bands = BandMap::with(self.config.bands);
        let residual_bands: ArrayVec<usize, BANDS> =
            (0..BANDS).filter(|&band| bands.of(band) < self.config.residual_bands()).collect();
        let seconds = self.direct[1].iter_mut().zip(&mut self.diffuse[1]);
        if let Some(shaper) = &mut self.shaper {
            for (residual, decorrelated) in seconds {
                let whole = std::mem::replace(residual, HybridSlot::ZERO);
                for &band in &residual_bands {
                    residual.set(band, whole.get(band));
                    decorrelated.silence(band..band + 1);
                }
            }
            if let Shaper::Guided(shaper) = shaper {
                shaper.follow_downmix(&self.direct[0]);
            }
            self.diffuse[0].fill(HybridSlot::ZERO);
            mix(bands, &self.glides, &mut self.direct);
            mix(bands, &self.glides, &mut self.diffuse);
            match shaper {
                Shaper::Subband(shaper) => shaper.process(&mut self.direct, &self.diffuse, shaping),
                Shaper::Guided(shaper) => shaper.process(&mut self.direct, &self.diffuse, shaping),
            }
        } else {
            for (residual, decorrelated) in seconds {
                residual_bands.iter().for_each(|&band| decorrelated.set(band, residual.get(band)));
            }
            std::mem::swap(&mut self.direct[1], &mut self.diffuse[1]);
            mix(bands, &self.glides, &mut self.direct);
        }
        SPLIT.synthesize(&self.direct[0], left);
        SPLIT.synthesize(&self.direct[1], right);
        // A damaged frame can overflow the filters, whose feedback would keep that for ever.
        if !self.direct.iter().flat_map(|signal| signal.last()).all(HybridSlot::is_finite) {
            self.reset();
        }
    }

    fn analyse(&mut self, inputs: [&[Slot]; 2], ahead: [&[Slot]; 2]) {
        self.direct
            .iter_mut()
            .chain(&mut self.diffuse)
            .for_each(|signal| signal.resize(inputs[0].len(), HybridSlot::ZERO));
        let gain = self.config.downmix_gain();
        for channel in 0..1 + usize::from(self.config.residual_bands() > 0) {
            let signal = &mut self.direct[channel];
            self.analyses[channel].process(SPLIT, inputs[channel], ahead[channel], signal);
            if gain != 1.0 {
                vectorized!(signal.iter_mut().for_each(|slot| scale(slot, 0, gain)));
            }
        }
    }
}

fn mix(bands: &BandMap, glides: &[Glide], signals: &mut Pair) {
    for glide in glides {
        let mut parts = signals.each_mut().map(|signal| &mut signal[glide.slots.clone()]);
        hybrid::mix(
            bands,
            &glide.from.matrices,
            &glide.to.matrices,
            parts.each_mut().map(|part| &mut **part),
        );
        for (channel, part) in parts.into_iter().enumerate() {
            hybrid::rotate(bands, &glide.from.angles[channel], &glide.to.angles[channel], part);
        }
    }
}

/// Scales a slot's bands from `first` up.
#[inline(always)]
fn scale(slot: &mut HybridSlot, first: usize, gain: f32) {
    slot.re[first..BANDS].iter_mut().for_each(|part| *part *= gain);
    slot.im[first..BANDS].iter_mut().for_each(|part| *part *= gain);
}

/// Adds a slot to another, with a gain for each band.
#[inline(always)]
fn add(sum: &mut HybridSlot, slot: &HybridSlot, gain: impl Fn(usize) -> f32) {
    for band in 0..BANDS {
        sum.re[band] += slot.re[band] * gain(band);
        sum.im[band] += slot.im[band] * gain(band);
    }
}

/// The coding tools of a frame.
pub fn tools(frame: &MpsFrame, config: &Mps212Config) -> Tools {
    let mut tools = Tools::from(Tool::Mps);
    tools.note(Tool::MpsResidual, config.residual_bands() > 0);
    tools.note(Tool::MpsPhases, frame.has_phases);
    tools.note(
        Tool::MpsSmoothing,
        frame.smooth_phases || frame.sets.iter().any(|set| set.smoothing.bands != 0),
    );
    tools.note(Tool::SubbandShaping, matches!(frame.shaping, Shaping::Subband(_)));
    tools.note(Tool::GuidedShaping, matches!(frame.shaping, Shaping::Guided(_)));
    tools.note(Tool::TransientSteering, matches!(frame.shaping, Shaping::Transients(_)));
    tools
}

/// Turns the core's pseudo left and right channels into downmix and residual.
pub fn undo_pseudo_lr(first: &mut [f32], second: &mut [f32]) {
    for (first, second) in first.iter_mut().zip(second) {
        let scale = std::f32::consts::FRAC_1_SQRT_2;
        (*first, *second) = ((*first + *second) * scale, (*first - *second) * scale);
    }
}

#[cfg(test)]
mod tests;
