//! The frames of one configuration: all elements are read, and then all are synthesised.

use aacord_bitstream::config::speakers::WaveLayout;
use aacord_bitstream::config::{ElementConfig, ExtensionConfig, ExtensionKind, UsacConfig};
use aacord_bitstream::usac::extension::Fragment;
use aacord_bitstream::{BitReader, Result, ensure};

use super::element::{ChannelElement, Source};
use crate::drc::UniDrc;
use crate::fd::FilterBank;
use crate::stream::{Format, Options, Pcm, Profile, Tool, Tools};

enum Element {
    Channels(Box<ChannelElement>),
    Extension(ExtensionConfig),
}

pub struct FrameDecoder {
    format: Format,
    bank: FilterBank,
    elements: Vec<Element>,
    drc: Option<UniDrc>,
}

impl FrameDecoder {
    pub fn new(config: &UsacConfig, options: &Options) -> Result<Self> {
        let WaveLayout { places, mask } = WaveLayout::new(&config.channels.speakers());
        let channels = config.channel_count();
        ensure!(
            channels == places.len(),
            "the elements hold {channels} channels, the layout {}",
            places.len()
        );
        let mut places = places.into_iter();
        let element = |element: &ElementConfig| match element {
            ElementConfig::Extension(extension) => Ok(Element::Extension(extension.clone())),
            _ => {
                let places = places.by_ref().take(element.output_channels()).collect();
                Ok(Element::Channels(Box::new(ChannelElement::new(config, element, places, options)?)))
            }
        };
        Ok(Self {
            format: Format {
                profile: Profile::Usac,
                sample_rate: config.sample_rate,
                channels,
                channel_mask: mask,
                frame_length: config.layout.output_length(),
            },
            bank: FilterBank::new(config.layout.core_length()),
            elements: config.elements.iter().map(element).collect::<Result<_>>()?,
            drc: UniDrc::new(config, options.dynamics)?,
        })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// Decodes a frame whose independency flag has been read. An error leaves the signal as it was.
    pub fn decode(&mut self, reader: &mut BitReader, independent: bool, pcm: &mut Pcm) -> Result<Tools> {
        let mut tools = Tools::default();
        tools.note(Tool::Independent, independent);
        for element in &mut self.elements {
            match element {
                Element::Channels(element) => tools |= element.read(reader, independent)?,
                Element::Extension(config) => {
                    let gains = Fragment::read(reader, config)?.filter(|_| config.kind == ExtensionKind::DRC);
                    tools.note(Tool::Drc, gains.is_some());
                    if let Some((drc, gains)) = self.drc.as_mut().zip(gains) {
                        drc.receive(&gains);
                    }
                }
            }
        }
        check_end(reader)?;
        self.synthesise(Source::Frame, pcm);
        Ok(tools)
    }

    pub fn conceal(&mut self, pcm: &mut Pcm) {
        self.synthesise(Source::Concealment, pcm);
    }

    /// Gives what the frames so far have left in the filter banks.
    pub fn flush(&mut self, pcm: &mut Pcm) {
        self.synthesise(Source::Silence, pcm);
    }

    pub fn drc(&self) -> Option<&UniDrc> {
        self.drc.as_ref()
    }

    pub fn reset(&mut self) {
        self.drc.iter_mut().for_each(UniDrc::reset);
        for element in &mut self.elements {
            if let Element::Channels(element) = element {
                element.reset();
            }
        }
    }

    fn synthesise(&mut self, source: Source, pcm: &mut Pcm) {
        pcm.set_format(self.format);
        for element in &mut self.elements {
            if let Element::Channels(element) = element {
                element.synthesise(source, &mut self.bank, pcm);
            }
        }
        if let Some(drc) = &mut self.drc {
            drc.apply(pcm, !matches!(source, Source::Frame));
        }
    }
}

/// Arithmetic code has no invalid words, so ending in the wrong place is often the only sign of damage.
fn check_end(reader: &mut BitReader) -> Result<()> {
    reader.check()?;
    reader.skip(reader.remaining() % 8);
    let excess = reader.remaining() / 8;
    ensure!(
        reader.whole_bytes().all(|byte| byte == 0),
        "the frame has {excess} bytes after its last element"
    );
    Ok(())
}
