//! The state that one element carries from frame to frame: its overlap, its SBR and its gains.

use aacord_bitstream::Result;
use aacord_bitstream::aac::{Channel, DynamicRange, SbrPayload};
use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::sbr::{SbrFormat, SbrReader};

use super::compression::{Compressor, scale_slot};
use super::extension::Extension;
use crate::fd::{FilterBank, LevelCheck, Spectrum, Synthesis};
use crate::sbr::{SbrDecoder, SbrOptions, Stereo};
use crate::stream::{Tool, Tools};

/// What the tracks of a stream use in turn.
pub struct Workshop {
    bank: FilterBank,
    /// The core's output on its way to SBR.
    core: [Vec<f32>; 2],
}

impl Workshop {
    pub fn new(frame_length: usize) -> Self {
        Self { bank: FilterBank::new(frame_length), core: [(); 2].map(|()| vec![0.0; frame_length]) }
    }
}

pub struct Track {
    /// The present frame of each coded channel, which [`render`](Self::render) uses up.
    pub spectra: Box<[Spectrum; 2]>,
    levels: [LevelCheck; 2],
    cores: Vec<Synthesis>,
    sbr: Option<Box<Sbr>>,
    /// One for each coded channel, if dynamic range control is on.
    compressors: Vec<Compressor>,
}

struct Sbr {
    reader: SbrReader,
    decoder: SbrDecoder,
    /// Until a frame has been read, a sound payload can fail for want of those before a jump or a capture.
    has_started: bool,
}

impl Track {
    pub fn new(channels: usize, extension: &Extension, compresses: bool) -> Result<Self> {
        let mut track = Self {
            spectra: Box::new([[0.0; MAX_LINES]; 2]),
            levels: Default::default(),
            cores: vec![Synthesis::new(); channels],
            sbr: None,
            compressors: (0..channels)
                .filter(|_| compresses)
                .map(|_| Compressor::new(extension.core_length))
                .collect(),
        };
        if extension.is_on() {
            track.extend(extension)?;
        }
        Ok(track)
    }

    /// Adds SBR.
    pub fn extend(&mut self, extension: &Extension) -> Result<()> {
        let format = SbrFormat::aac(extension.core_rate, extension.core_length, self.channels());
        let options = SbrOptions { downsampled: !extension.doubles(), ..SbrOptions::default() };
        self.sbr = Some(Box::new(Sbr {
            reader: SbrReader::new(format),
            decoder: SbrDecoder::new(format, options),
            has_started: false,
        }));
        Ok(())
    }

    /// The number of coded channels.
    pub fn channels(&self) -> usize {
        self.cores.len()
    }

    /// Whether parametric stereo data has ever come.
    pub fn has_stereo_data(&self) -> bool {
        self.sbr.as_ref().is_some_and(|sbr| sbr.reader.has_ps())
    }

    /// Takes gains for a track whose channels have numbers from `first_channel` on.
    pub fn take_gains(&mut self, info: &DynamicRange, first_channel: usize) {
        let numbered = self.compressors.iter_mut().zip(first_channel..);
        numbered
            .filter(|(_, channel)| info.applies_to(*channel))
            .for_each(|(compressor, _)| compressor.update(info));
    }

    /// Reads this frame's SBR data. If it is broken the core still plays, and only the high band is concealed.
    pub fn read_extension(&mut self, unit: &[u8], payload: Option<&SbrPayload>, tools: &mut Tools) {
        let Some(Sbr { reader, has_started, .. }) = self.sbr.as_deref_mut() else { return };
        reader.clear();
        if let Some(payload) = payload {
            let outcome =
                payload.reader(unit).and_then(|mut bits| reader.read_aac(&mut bits, payload.has_crc));
            tools.note(Tool::Concealment, outcome.is_err() && *has_started);
        }
        if let Some(frame) = reader.frame() {
            *has_started = true;
            *tools |= crate::sbr::tools(frame);
        }
        *tools |= reader.ps().map(crate::ps::tools).unwrap_or_default();
    }

    /// Fails if the [`spectra`](Self::spectra) of the coded channels are too loud to be true.
    pub fn check_levels(&mut self, channels: &[Channel], layout: &BandLayout) -> Result<()> {
        for ((channel, spectrum), level) in channels.iter().zip(&*self.spectra).zip(&mut self.levels) {
            level.check(&channel.quantised.window, layout, spectrum)?;
        }
        Ok(())
    }

    /// Turns the spectra of the coded channels into output. One channel into two outputs is parametric stereo.
    pub fn render(&mut self, workshop: &mut Workshop, channels: &[Channel], outputs: &mut [&mut [f32]]) {
        let Workshop { bank, core: between } = workshop;
        for (index, (core, spectrum)) in self.cores.iter_mut().zip(&mut *self.spectra).enumerate() {
            let window = &channels[index].quantised.window;
            match self.compressors.get_mut(index) {
                _ if self.sbr.is_some() => core.synthesise(bank, window, spectrum, &mut between[index]),
                Some(compressor) => compressor.synthesise(core, bank, window, spectrum, outputs[index]),
                None => core.synthesise(bank, window, spectrum, outputs[index]),
            }
        }
        self.run_sbr(between, outputs);
    }

    /// Makes up output for a lost frame.
    pub fn conceal(&mut self, Workshop { bank, core: between }: &mut Workshop, outputs: &mut [&mut [f32]]) {
        self.sbr.iter_mut().for_each(|sbr| sbr.reader.clear());
        self.compressors.iter_mut().for_each(Compressor::interrupt);
        for (index, core) in self.cores.iter_mut().enumerate() {
            core.conceal(bank, if self.sbr.is_some() { &mut between[index] } else { outputs[index] });
        }
        self.run_sbr(between, outputs);
    }

    pub fn reset(&mut self) {
        self.levels = Default::default();
        self.cores.iter_mut().for_each(Synthesis::reset);
        self.compressors.iter_mut().for_each(Compressor::reset);
        if let Some(sbr) = &mut self.sbr {
            sbr.reader.reset();
            sbr.decoder.reset();
            sbr.has_started = false;
        }
    }

    fn run_sbr(&mut self, core: &[Vec<f32>; 2], outputs: &mut [&mut [f32]]) {
        let Some(Sbr { reader, decoder, .. }) = self.sbr.as_deref_mut() else { return };
        let stereo =
            if outputs.len() > self.cores.len() { Stereo::Parametric(reader.ps()) } else { Stereo::None };
        decoder.decode(reader.frame(), stereo, &core.each_ref().map(Vec::as_slice)[..self.cores.len()]);
        let shared_by = outputs.len() / self.cores.len();
        for (index, (compressor, core)) in self.compressors.iter_mut().zip(&self.cores).enumerate() {
            for (slot, gains) in compressor.next_slots(core.was_short).enumerate() {
                (index..index + shared_by)
                    .for_each(|output| scale_slot(&mut decoder.subbands(output)[slot], &gains));
            }
        }
        outputs.iter_mut().enumerate().for_each(|(index, output)| decoder.synthesize(index, output));
    }
}
