//! The one or two core channels of an element, from their syntax to samples at the core's rate.

use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::config::{ElementConfig, UsacConfig};
use aacord_bitstream::fd::{MAX_LINES, MidSide, WindowInfo, WindowSequence};
use aacord_bitstream::usac::{CoreCoder, CoreData, CoreMode, FdChannel, Stereo};
use aacord_bitstream::{BitReader, Result};

use super::channel::Channel;
use super::element::Source;
use super::noise_filling::fill_noise;
use super::prediction::Predictor;
use crate::fd::{self, FilterBank, LevelCheck, NoiseSigns, Spectrum};
use crate::stream::{Tool, Tools};

pub struct CoreChannels {
    coder: CoreCoder,
    data: CoreData,
    noise_filling: bool,
    spectra: [Spectrum; 2],
    levels: [LevelCheck; 2],
    predictor: Predictor,
    channels: Vec<Channel>,
}

impl CoreChannels {
    pub fn new(config: &UsacConfig, element: &ElementConfig) -> Self {
        let signs = &NoiseSigns::INITIAL[..element.core_channels()];
        Self {
            coder: CoreCoder::new(config.core_rate(), config.layout.core_length(), element),
            data: CoreData::default(),
            noise_filling: element.core().noise_filling,
            spectra: [[0.0; MAX_LINES]; 2],
            levels: Default::default(),
            predictor: Predictor::default(),
            channels: signs.iter().map(|&signs| Channel::new(config, signs)).collect(),
        }
    }

    /// Reads a frame and makes its spectra, which leaves the filter banks as they are.
    pub fn read(&mut self, reader: &mut BitReader, independent: bool) -> Result<Tools> {
        self.coder.read(reader, independent, &mut self.data)?;
        let mut tools = Tools::default();
        for (channel, frame) in self.channels.iter().zip(&self.data.channels) {
            tools |= channel.check(frame)?;
        }
        match &self.data.stereo {
            Stereo::MidSide(mask) => tools.note(Tool::MidSide, *mask != MidSide::Off),
            Stereo::Prediction(all) if all.complex => tools |= Tool::ComplexPrediction.into(),
            Stereo::Prediction(_) => tools |= Tool::RealPrediction.into(),
        }
        self.make_spectra().map(|()| tools)
    }

    /// Writes a frame of each channel to `outs`.
    pub fn synthesise(&mut self, source: Source, bank: &mut FilterBank, outs: &mut [&mut [f32]]) {
        match source {
            Source::Frame => {}
            Source::Silence => self.make_silence(),
            Source::Concealment => {
                self.predictor.reset();
                return self.channels.iter_mut().zip(outs).for_each(|(it, out)| it.conceal(bank, out));
            }
        }
        let frames = self.data.channels.iter().zip(&mut self.spectra);
        for ((channel, out), (frame, spectrum)) in self.channels.iter_mut().zip(outs).zip(frames) {
            channel.synthesise(frame, bank, spectrum, out);
        }
    }

    pub fn reset(&mut self) {
        self.coder.reset();
        self.levels = Default::default();
        self.predictor.reset();
        self.channels.iter_mut().zip(NoiseSigns::INITIAL).for_each(|(channel, signs)| channel.reset(signs));
    }

    /// Makes the spectra of the FD channels, ready for the filter bank.
    fn make_spectra(&mut self) -> Result<()> {
        let Self { coder, data, noise_filling, spectra, levels, predictor, channels } = self;
        let layout = coder.layout();
        let coded = &data.channels[..channels.len()];
        let frames = || {
            let frames = coded.iter().enumerate();
            frames.filter(|(_, frame)| frame.mode == CoreMode::Fd).map(|(index, frame)| (index, &frame.fd))
        };
        for (index, frame) in frames() {
            fd::dequantise(&frame.quantised, layout, &mut spectra[index]);
            if *noise_filling {
                fill_noise(frame, layout, &mut channels[index].signs, &mut spectra[index]);
            }
        }
        let shape_noise = |spectra: &mut [Spectrum; 2]| {
            for (index, FdChannel { quantised, .. }) in frames() {
                fd::apply_tns(&quantised.tns, &quantised.window, layout, &mut spectra[index]);
            }
        };
        if !data.tns_on_lr {
            shape_noise(spectra);
        }
        match &data.stereo {
            Stereo::MidSide(mask) => undo_mid_side(mask, &data.stereo_window(), layout, spectra),
            Stereo::Prediction(all) => predictor.undo(all, &data.stereo_window(), layout, spectra),
        }
        if data.tns_on_lr {
            shape_noise(spectra);
        }
        if frames().count() == 2 {
            predictor.remember(&data.channels[0].fd.quantised.window, layout, spectra);
        } else {
            predictor.reset();
        }
        frames().try_for_each(|(index, frame)| {
            levels[index].check(&frame.quantised.window, layout, &spectra[index])
        })
    }

    fn make_silence(&mut self) {
        self.spectra = [[0.0; MAX_LINES]; 2];
        for channel in &mut self.data.channels {
            let ended_short =
                channel.mode == CoreMode::Lpd || channel.fd.quantised.window.sequence.ends_short();
            (channel.mode, channel.fd) = Default::default();
            if ended_short {
                channel.fd.quantised.window.sequence = WindowSequence::LongStop;
            }
        }
    }
}

fn undo_mid_side(mask: &MidSide, window: &WindowInfo, layout: &BandLayout, [mid, side]: &mut [Spectrum; 2]) {
    if *mask != MidSide::Off {
        layout.for_each_band(window, |(group, band), lines| {
            if mask.is_used(group, band) {
                fd::mid_side(&mut mid[lines.clone()], &mut side[lines]);
            }
        });
    }
}
