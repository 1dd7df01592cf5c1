//! SBR analysis: the parameters that make the decoder's high band sound like the source's.
//!
//! Each frame the encoder patches the low band as the decoder will, and measures what is left to correct: tonality
//! ([`noise`]), the course of energy in time ([`grid`]), and its level in each band ([`envelope`]). Bits and errors
//! are traded at one price, where an error is a squared difference in log energy above the masking threshold.

mod envelope;
mod grid;
mod levels;
mod noise;
mod overshoot;
mod patching;
mod pvc;
mod rendering;
mod tes;
#[cfg(test)]
mod tests;
mod tonality;

use aacord_bitstream::aac::fill;
use aacord_bitstream::ps::PsFrame;
use aacord_bitstream::sbr::{MAX_OVERHANG, SbrFormat, SbrFrame, SbrWriter};
use aacord_bitstream::{BitSink, Result};
use aacord_dsp::subband::Slot;
use arrayvec::ArrayVec;

use self::envelope::EnvelopeCoder;
use self::levels::{BandMap, Levels};
use self::noise::NoiseAnalysis;
use self::patching::{Candidate, PatchChooser};
use self::pvc::PvcChooser;
use self::tonality::Tonality;
use crate::plan::SbrPlan;

/// The most bands that an envelope may have here.
pub(crate) const MAX_BANDS: usize = 32;
/// Steps of the time grid in a frame.
const STEPS: usize = 16;
/// The steps that a frame's envelopes can reach.
const HORIZON: usize = STEPS + MAX_OVERHANG;
/// The slots before a frame that the inverse filter looks back on.
const LOOK_BACK: usize = 2;

/// The error that one bit must remove at 24 kb/s a channel, in squared octaves times ERBs times steps.
const BIT_PRICE: f32 = 0.35;
/// The price falls with this power of the bit rate, as the core's does.
const PRICE_EXPONENT: f32 = 1.2;
/// The largest share of a frame's mean bits that SBR may take, which keeps room for the core at any rate.
const MAX_SHARE: f32 = 0.6;

/// One channel's signal and what has been measured of it.
struct Channel {
    /// The slots from [`LOOK_BACK`] before the frame in hand up to the newest.
    history: Vec<Slot>,
    tonality: Tonality,
    levels: Levels,
    noise: NoiseAnalysis,
}

/// Makes the SBR data of one element.
pub(crate) struct SbrEncoder {
    format: SbrFormat,
    bands: BandMap,
    channels: ArrayVec<Channel, 2>,
    pvc: Option<PvcChooser>,
    patches: PatchChooser,
    envelopes: EnvelopeCoder,
    frame: SbrFrame,
    writer: SbrWriter,
    bit_price: f32,
    max_bits: usize,
}

impl SbrEncoder {
    /// The frames that analysis lags behind the input. The transposer needs one more to look ahead.
    pub fn lag(format: &SbrFormat) -> usize {
        1 + usize::from(format.options().harmonic)
    }

    pub fn new(plan: &SbrPlan, channels: usize) -> Result<Self> {
        let format = plan.format(channels);
        let frame = SbrFrame::new(&format, plan.config.default_header, plan.info)?;
        let channel = |_| Channel {
            history: vec![Slot::ZERO; LOOK_BACK + (Self::lag(&format) + 1) * format.slots()],
            tonality: Tonality::default(),
            levels: Levels::default(),
            noise: NoiseAnalysis::default(),
        };
        let mean_bits = 1000.0 * plan.kbps * channels as f32 * format.slots() as f32 / (2.0 * plan.band_hz());
        let step_scale = format.ratio.slots_per_step() as f32 / 2.0 * 375.0 / plan.band_hz();
        Ok(Self {
            bands: BandMap::new(&frame.tables, plan.band_hz(), format.ratio.slots_per_step()),
            channels: (0..channels).map(channel).collect(),
            pvc: PvcChooser::new(&format),
            patches: PatchChooser::new(plan, &format, &frame.tables),
            envelopes: EnvelopeCoder::default(),
            writer: SbrWriter::new(format),
            bit_price: BIT_PRICE * (24.0 / plan.kbps).powf(PRICE_EXPONENT) / step_scale,
            max_bits: ((MAX_SHARE * mean_bits) as usize).min(8 * (fill::MAX_PAYLOAD_BYTES - 1)),
            format,
            frame,
        })
    }

    /// Takes the newest frame of each channel, as subbands and as the core's samples.
    pub fn push(&mut self, slots: &[Vec<Slot>], core: &[&[f32]]) {
        for (channel, slots) in self.channels.iter_mut().zip(slots) {
            let kept = channel.history.len() - slots.len();
            channel.history.copy_within(slots.len().., 0);
            channel.history[kept..].copy_from_slice(slots);
        }
        self.patches.push_core(core);
    }

    /// Analyses and writes the frame that is due, [`lag`](Self::lag) frames before the newest.
    pub fn write(&mut self, sink: &mut impl BitSink, independent: bool, ps: Option<&PsFrame>) {
        self.analyse();
        if independent {
            self.envelopes.forget();
        }
        let mut price = self.bit_price;
        let mut coder = self.envelopes.code(&mut self.frame, &self.channels, &self.bands, price);
        // At a thousand times the price, envelopes are as small as they get.
        while price < 1000.0 * self.bit_price
            && self.writer.count(&self.frame, independent, ps) > self.max_bits
        {
            price *= 2.5;
            coder = self.envelopes.code(&mut self.frame, &self.channels, &self.bands, price);
        }
        if self.format.options().inter_tes {
            tes::choose(&mut self.frame, &self.channels, &self.bands, price);
        }
        let bits = |frame: &SbrFrame| self.writer.count(frame, independent, ps);
        let predicted = self
            .pvc
            .as_mut()
            .and_then(|pvc| pvc.propose(&self.frame, &self.channels[0], &self.bands, price, bits));
        self.envelopes = if predicted.is_some() { EnvelopeCoder::default() } else { coder };
        self.writer.write(sink, predicted.as_ref().unwrap_or(&self.frame), independent, ps);
    }

    /// Settles how the high band is patched, and measures the patch against the source.
    fn analyse(&mut self) {
        let (slots, top) = (self.format.slots(), self.frame.tables.top());
        for channel in &mut self.channels {
            channel.tonality.measure(&channel.history[LOOK_BACK..], slots, 0..top);
            channel.levels.measure_source(&channel.history[LOOK_BACK..], &self.bands);
        }
        let patched: &[Candidate] = self.patches.choose(&mut self.frame, &self.channels, &self.bands);
        for ((channel, patch), coded) in self.channels.iter_mut().zip(patched).zip(&mut self.frame.channels) {
            channel.levels.measure_patch(&patch.slots, &self.bands);
            channel.noise.update(&channel.tonality, &patch.tonality, &self.frame.tables);
            coded.sines = channel.noise.sines;
        }
    }
}
