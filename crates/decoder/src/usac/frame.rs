//! The frames of one configuration: all elements are read, and then all are synthesised.

use aacord_bitstream::config::speakers::WaveLayout;
use aacord_bitstream::config::{ElementConfig, ExtensionConfig, UsacConfig};
use aacord_bitstream::usac::extension::Fragment;
use aacord_bitstream::{BitReader, Result, ensure};

use super::element::{ChannelElement, Source};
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
                Element::Extension(config) => drop(Fragment::read(reader, config)?),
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

    pub fn reset(&mut self) {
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
