//! Spectral band replication, and the stereo tools that work on its QMF samples.
//!
//! ```text
//! core -> QMF analysis -> low band ------------------------------+-> (PS | MPS) -> QMF synthesis
//!                            +-> copy-up or transposer -> inverse filter -> envelope adjuster
//! ```
//!
//! When MPEG Surround is followed by stereo SBR (`stereoConfigIndex` 3), it upmixes the low band first.

mod adjuster;
mod concealment;
pub mod envelope;
mod extender;
mod gains;
mod generator;
mod low_band;
pub mod pvc;
mod tables;
pub mod tes;

use aacord_bitstream::mps::{Mps212Config, MpsFrame};
use aacord_bitstream::ps::PsFrame;
use aacord_bitstream::sbr::{Patching, SbrFormat, SbrFrame};
use aacord_dsp::qmf::{Analysis, Synthesis};
use aacord_dsp::subband::{QMF_BANDS, Slot};

use self::concealment::Concealer;
use self::extender::Extender;
pub use self::generator::HfGenerator;
use self::low_band::LowBand;
use crate::harmonic::Method;
use crate::mps::MpsDecoder;
use crate::ps::PsDecoder;
use crate::stream::{Tool, Tools};

/// Slots that the hybrid filters of the stereo tools look ahead.
const STEREO_LOOK_AHEAD: usize = 6;

/// What a decoder is told besides the format.
#[derive(Clone, Debug, Default)]
pub struct SbrOptions {
    /// The output keeps the core's sample rate, and has only the lower 32 QMF bands.
    pub downsampled: bool,
    /// The element's MPEG Surround, if it has any.
    pub mps: Option<Mps212Config>,
    /// The transposer of harmonic patching.
    pub transposer: Method,
}

/// The stereo tool of a frame, with its data unless that was lost.
#[derive(Clone, Copy, Debug)]
pub enum Stereo<'a> {
    /// As many channels come out as go in.
    None,
    /// Parametric stereo.
    Parametric(Option<&'a PsFrame>),
    /// MPEG Surround 2-1-2.
    Surround(Option<&'a MpsFrame>),
}

/// Turns the core samples of one element into its output.
pub struct SbrDecoder {
    format: SbrFormat,
    options: SbrOptions,
    inputs: Vec<(Analysis, LowBand)>,
    extenders: Vec<Extender>,
    /// The low bands after MPEG Surround, if that comes first.
    upmixed: Vec<LowBand>,
    /// A frame of each output channel, then room for the slots by which its last envelope reaches into the next.
    subbands: [Vec<Slot>; 2],
    syntheses: [Synthesis; 2],
    concealer: Concealer,
    ps: Option<Box<PsDecoder>>,
    mps: Option<Box<MpsDecoder>>,
}

impl SbrDecoder {
    /// A decoder at the start of a stream.
    pub fn new(format: SbrFormat, options: SbrOptions) -> Self {
        let look_ahead = generator::look_ahead(&format);
        let upmixes_first = format.channels == 2 && options.mps.is_some();
        let has_residual = options.mps.as_ref().is_some_and(|mps| mps.residual.is_some());
        // The transposers take a frame longer than copying does, and all else waits for them.
        let delay = look_ahead + if format.options().harmonic { format.slots() } else { 0 };
        let input_delay = if upmixes_first { STEREO_LOOK_AHEAD } else { delay };
        let input = (Analysis::new(format.ratio.core_bands()), LowBand::new(format.slots(), input_delay));
        let bands = if options.downsampled { QMF_BANDS / 2 } else { QMF_BANDS };
        Self {
            inputs: vec![input; format.channels.max(1 + usize::from(has_residual))],
            extenders: (0..format.channels).map(|_| Extender::new(format, options.transposer)).collect(),
            upmixed: vec![LowBand::new(format.slots(), delay); if upmixes_first { 2 } else { 0 }],
            subbands: [(); 2].map(|()| vec![Slot::ZERO; format.slots() + look_ahead]),
            syntheses: [(); 2].map(|()| Synthesis::new(bands)),
            concealer: Concealer::default(),
            ps: None,
            mps: options.mps.as_ref().map(|config| Box::new(MpsDecoder::new(config))),
            format,
            options,
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        *self = Self::new(self.format, self.options.clone());
    }

    /// Samples that [`synthesize`](Self::synthesize) gives.
    pub fn frame_length(&self) -> usize {
        (self.format.slots() * QMF_BANDS) >> usize::from(self.options.downsampled)
    }

    /// Takes a frame of each core channel, and makes the output's [`subbands`](Self::subbands).
    ///
    /// Without `frame` the last high band fades out. Once that is over, or if there was none, the core is only upsampled.
    pub fn decode(&mut self, frame: Option<&SbrFrame>, stereo: Stereo, core: &[impl AsRef<[f32]>]) {
        for ((analysis, low), samples) in self.inputs.iter_mut().zip(core) {
            analysis.process(samples.as_ref(), low.advance());
        }
        let mps_frame = if let Stereo::Surround(mps_frame) = stereo { mps_frame } else { None };
        if let (Some(mps), [left, right]) = (&mut self.mps, &mut self.upmixed[..]) {
            let [left, right] = [left.advance(), right.advance()];
            left.copy_from_slice(self.inputs[0].1.frame());
            right.copy_from_slice(self.inputs[1].1.frame());
            mps.process(mps_frame, left, right, [self.inputs[0].1.ahead(), self.inputs[1].1.ahead()]);
        }

        let frame = self.concealer.pass(frame, self.format.steps);
        for (channel, (extender, slots)) in self.extenders.iter_mut().zip(&mut self.subbands).enumerate() {
            let low = self.upmixed.get_mut(channel).unwrap_or(&mut self.inputs[channel].1);
            extender.process(frame, channel, low, slots);
        }

        let [left, right] = self.subbands.each_mut().map(|slots| &mut slots[..self.format.slots()]);
        let (downmix, residual) = (&self.inputs[0].1, self.inputs.get(1).map(|(_, low)| low));
        if let Some(mps) = self.mps.as_mut().filter(|_| self.upmixed.is_empty()) {
            residual.inspect(|residual| right.copy_from_slice(residual.frame()));
            let silence = &[Slot::ZERO; STEREO_LOOK_AHEAD];
            mps.process(mps_frame, left, right, [downmix.ahead(), residual.map_or(silence, LowBand::ahead)]);
        } else if let Stereo::Parametric(ps_frame) = stereo {
            let ps = self.ps.get_or_insert_with(|| {
                // Up to now both channels were the same.
                self.syntheses[1] = self.syntheses[0].clone();
                Box::default()
            });
            let top = frame.map_or(self.format.ratio.core_bands(), |frame| frame.tables.top());
            ps.process(ps_frame, left, downmix.ahead(), right, top);
        }
    }

    /// The frame just decoded, for gains in the QMF domain.
    pub fn subbands(&mut self, channel: usize) -> &mut [Slot] {
        &mut self.subbands[channel][..self.format.slots()]
    }

    /// Gives one channel of the frame just decoded. Each channel must be taken once.
    pub fn synthesize(&mut self, channel: usize, output: &mut [f32]) {
        self.syntheses[channel].process(&self.subbands[channel][..self.format.slots()], output);
    }
}

/// The coding tools that a frame uses.
pub fn tools(frame: &SbrFrame) -> Tools {
    let mut tools = Tools::from(Tool::Sbr);
    tools.note(Tool::SbrCoupling, frame.coupled);
    tools.note(Tool::PreFlattening, frame.info.pre_flattening);
    for channel in &frame.channels {
        tools.note(Tool::AddedSines, channel.sines != 0);
        tools.note(Tool::Pvc, channel.pvc.is_some());
        tools.note(Tool::InterTes, channel.temporal_shapes.iter().any(|&shape| shape > 0));
        if let Patching::Harmonic { oversampling, pitch } = channel.patching {
            tools.note(Tool::HarmonicPatching, true);
            tools.note(Tool::Oversampling, oversampling);
            tools.note(Tool::CrossProducts, pitch > 0);
        }
    }
    tools
}

#[cfg(test)]
mod tests;
