//! The SBR and MPEG Surround above an element's core.

use aacord_bitstream::config::{ElementConfig, ExtensionKind, UsacConfig};
use aacord_bitstream::mps::{Mps212Config, MpsFrame};
use aacord_bitstream::sbr::{SbrFormat, SbrReader};
use aacord_bitstream::transposer::{EXTENSION_TYPE, TransposerConfig};
use aacord_bitstream::{BitReader, Result};

use crate::harmonic::Method;
use crate::mps::undo_pseudo_lr;
use crate::sbr::{self, SbrDecoder, SbrOptions, Stereo};
use crate::stream::{Options, Tools, Transposer};

pub struct Replication {
    /// An LFE element has no SBR data, and is only upsampled and delayed like the others.
    reader: Option<SbrReader>,
    mps: Option<(Mps212Config, MpsFrame)>,
    slots: usize,
    decoder: SbrDecoder,
    cores: Vec<Vec<f32>>,
}

impl Replication {
    /// The stages of an element, if the stream has SBR.
    pub fn new(config: &UsacConfig, element: &ElementConfig, options: &Options) -> Result<Option<Self>> {
        let Some(ratio) = config.layout.sbr_ratio() else { return Ok(None) };
        let (own, mps) = (element.sbr(), element.mps().copied());
        let sbr = own.or_else(|| config.elements.iter().find_map(ElementConfig::sbr));
        let sbr = sbr.map(|(sbr, _)| *sbr).unwrap_or_default();
        let sbr_channels = own.map_or(1, |(_, channels)| channels);
        let format = SbrFormat::usac(sbr, ratio, config.sample_rate, sbr_channels);
        let transposer = if sbr.harmonic { transposer(config, options.transposer)? } else { Method::Qmf };
        Ok(Some(Self {
            reader: own.map(|_| SbrReader::new(format)),
            slots: format.slots(),
            decoder: SbrDecoder::new(format, SbrOptions { downsampled: false, mps, transposer }),
            mps: mps.map(|config| (config, MpsFrame::default())),
            cores: vec![vec![0.0; config.layout.core_length()]; element.core_channels()],
        }))
    }

    /// Reads `UsacSbrData` and `Mps212Data`.
    pub fn read(&mut self, reader: &mut BitReader, independent: bool) -> Result<Tools> {
        let mut tools = Tools::default();
        if let Some(sbr) = &mut self.reader {
            sbr.read_usac(reader, independent)?;
            tools = sbr.frame().map(sbr::tools).unwrap_or_default();
        }
        if let Some((config, frame)) = &mut self.mps {
            frame.read(reader, config, self.slots, independent)?;
            tools |= crate::mps::tools(frame, config);
        }
        Ok(tools)
    }

    /// Has `make_core` fill the core channels, and turns those into `outputs`: with the data just read, or without.
    pub fn synthesise(
        &mut self,
        has_data: bool,
        outputs: &mut [&mut [f32]],
        make_core: impl FnOnce(&mut [&mut [f32]]),
    ) {
        let mut cores: arrayvec::ArrayVec<_, 2> = self.cores.iter_mut().map(Vec::as_mut_slice).collect();
        make_core(&mut cores);
        let mps = self.mps.as_ref();
        if let ([first, second], Some((config, _))) = (&mut cores[..], mps)
            && config.residual.as_ref().is_some_and(|residual| residual.pseudo_lr)
        {
            undo_pseudo_lr(first, second);
        }
        let stereo = mps.map_or(Stereo::None, |(_, frame)| Stereo::Surround(has_data.then_some(frame)));
        let frame = self.reader.as_ref().and_then(SbrReader::frame).filter(|_| has_data);
        self.decoder.decode(frame, stereo, &cores);
        outputs.iter_mut().enumerate().for_each(|(channel, output)| self.decoder.synthesize(channel, output));
    }

    pub fn reset(&mut self) {
        self.reader.iter_mut().for_each(SbrReader::reset);
        self.mps.iter_mut().for_each(|(_, frame)| *frame = MpsFrame::default());
        self.decoder.reset();
    }
}

/// The listener's choice of transposer, with the settings that the stream may state for the DFT one.
fn transposer(config: &UsacConfig, choice: Transposer) -> Result<Method> {
    let element = config.extension(ExtensionKind(EXTENSION_TYPE)).filter(|_| choice != Transposer::Qmf);
    Ok(match element.map(|element| TransposerConfig::from_bytes(&element.config)).transpose()?.flatten() {
        Some(stated) => Method::Extended(stated),
        None if choice == Transposer::Dft => Method::Dft,
        None => Method::Qmf,
    })
}
