//! `raw_data_block`: all the elements of one frame.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::{Coupling, DynamicRange, Element, ElementKind, ElementSlot, ProgramConfig, fill};
use crate::bands::BandLayout;
use crate::{BitReader, BitSink, Error, Result};

/// The most elements with output channels in a block: 16 tags of each kind.
const MAX_ELEMENTS: usize = 48;
/// The most coupling channels in a block, one for each tag.
const MAX_COUPLINGS: usize = 16;
/// Sets of dynamic range gains that are kept, enough for one for each channel of 7.1.
const MAX_DYNAMIC_RANGES: usize = 8;

/// Bits at the start of an element that the checksum of ADTS covers.
const PROTECTED_BITS: usize = 192;
/// The same for the second channel of a pair.
const PROTECTED_BITS_OF_SECOND: usize = 128;

/// An `id_syn_ele`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementId {
    /// A single channel.
    Single,
    /// A channel pair.
    Pair,
    /// A coupling channel.
    Coupling,
    /// A low-frequency effects channel.
    Lfe,
    /// Data that is not audio.
    Data,
    /// A program config.
    Program,
    /// Extensions or padding.
    Fill,
    /// The end of the block.
    End,
}

impl ElementId {
    /// The size of an identifier.
    pub const BITS: u32 = 3;

    /// Reads an identifier.
    pub fn read(reader: &mut BitReader) -> Self {
        use ElementId::*;
        [Single, Pair, Coupling, Lfe, Data, Program, Fill, End][reader.read_usize(Self::BITS)]
    }

    /// Writes the identifier.
    pub fn write(self, sink: &mut impl BitSink) {
        sink.put(self as u32, Self::BITS);
    }
}

/// Where an element's SBR data lies. Reading it takes the state of the frames before, so it is read later.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SbrPayload {
    /// The bits of the access unit that follow the extension type.
    pub bits: Range<usize>,
    /// Whether they start with a checksum.
    pub has_crc: bool,
}

impl SbrPayload {
    /// A reader for the payload within its access unit.
    pub fn reader<'a>(&self, unit: &'a [u8]) -> Result<BitReader<'a>> {
        let mut reader = BitReader::new(unit);
        reader.seek(self.bits.start);
        reader.take(self.bits.len())
    }
}

/// One frame. Reading reuses its memory.
#[derive(Clone, Debug, Default)]
pub struct Block {
    elements: Vec<Element>,
    element_count: usize,
    couplings: Vec<Coupling>,
    coupling_count: usize,
    /// The first program that the block carries.
    pub program: Option<ProgramConfig>,
    /// Dynamic range control.
    pub dynamic_ranges: ArrayVec<DynamicRange, MAX_DYNAMIC_RANGES>,
}

impl Block {
    /// The elements that give output channels, in the order of the stream.
    pub fn elements(&self) -> &[Element] {
        &self.elements[..self.element_count]
    }

    /// The coupling channels.
    pub fn couplings(&self) -> &[Coupling] {
        &self.couplings[..self.coupling_count]
    }

    /// Reads a block that starts on a byte, up to and with its end marker.
    pub fn read(&mut self, reader: &mut BitReader, layout: &BandLayout) -> Result<()> {
        self.read_protected(reader, layout, &mut |_, _| {})
    }

    /// Reads a block, and tells `protect` each run of bits that the checksum of ADTS covers, with the length to
    /// which that run is cut or padded with zeros.
    pub fn read_protected(
        &mut self,
        reader: &mut BitReader,
        layout: &BandLayout,
        protect: &mut dyn FnMut(Range<usize>, usize),
    ) -> Result<()> {
        (self.element_count, self.coupling_count, self.program) = (0, 0, None);
        self.dynamic_ranges.clear();
        let mut latest_audio = ElementId::End;
        loop {
            let id = ElementId::read(reader);
            reader.check()?;
            let start = reader.position();
            match id {
                ElementId::Single | ElementId::Pair | ElementId::Lfe => {
                    let second = self.read_element(reader, id, layout)?;
                    protect(start..reader.position(), PROTECTED_BITS);
                    if id == ElementId::Pair {
                        protect(second..reader.position(), PROTECTED_BITS_OF_SECOND);
                    }
                    latest_audio = id;
                }
                ElementId::Coupling => {
                    next_free(
                        &mut self.couplings,
                        &mut self.coupling_count,
                        MAX_COUPLINGS,
                        Coupling::default,
                    )?
                    .read(reader, layout)?;
                    protect(start..reader.position(), PROTECTED_BITS);
                    latest_audio = id;
                }
                ElementId::Data | ElementId::Program => {
                    if id == ElementId::Data {
                        skip_data(reader);
                    } else {
                        self.program.get_or_insert(ProgramConfig::read(reader, 0)?);
                    }
                    reader.check()?;
                    protect(start..reader.position(), reader.position() - start);
                }
                ElementId::Fill => self.read_fill(reader, latest_audio)?,
                ElementId::End => return Ok(()),
            }
        }
    }

    fn read_element(&mut self, reader: &mut BitReader, id: ElementId, layout: &BandLayout) -> Result<usize> {
        let kind = match id {
            ElementId::Pair => ElementKind::Pair,
            ElementId::Lfe => ElementKind::Lfe,
            _ => ElementKind::Single,
        };
        let new = || Element::new(ElementSlot { kind, tag: 0 });
        next_free(&mut self.elements, &mut self.element_count, MAX_ELEMENTS, new)?.read(reader, kind, layout)
    }

    fn read_fill(&mut self, reader: &mut BitReader, latest_audio: ElementId) -> Result<()> {
        let bytes = fill::read_byte_count(reader);
        let mut payload = reader.take(8 * bytes)?;
        while payload.remaining() > 0 {
            match payload.read(4) {
                fill::DYNAMIC_RANGE => {
                    let info = DynamicRange::read(&mut payload);
                    if payload.check().is_ok() && !self.dynamic_ranges.is_full() {
                        self.dynamic_ranges.push(info);
                    }
                }
                kind @ (fill::SBR_DATA | fill::SBR_DATA_WITH_CRC) => {
                    let bits = payload.position()..reader.position();
                    let sbr = Some(SbrPayload { bits, has_crc: kind == fill::SBR_DATA_WITH_CRC });
                    match latest_audio {
                        ElementId::Single | ElementId::Pair => {
                            self.elements[self.element_count - 1].sbr = sbr
                        }
                        ElementId::Coupling => self.couplings[self.coupling_count - 1].sbr = sbr,
                        _ => {}
                    }
                    break;
                }
                _ => break,
            }
        }
        Ok(())
    }
}

/// The first of `items` that is not among the `used` ones, which now include it.
fn next_free<'a, T>(
    items: &'a mut Vec<T>,
    used: &mut usize,
    most: usize,
    new: impl FnOnce() -> T,
) -> Result<&'a mut T> {
    if *used == most {
        return Err(Error::malformed("a frame has more elements than there are tags"));
    }
    if *used == items.len() {
        items.push(new());
    }
    *used += 1;
    Ok(&mut items[*used - 1])
}

fn skip_data(reader: &mut BitReader) {
    reader.skip(4);
    let aligned = reader.flag();
    let bytes = reader.escaped([8, 8, 0]) as usize;
    if aligned {
        reader.align();
    }
    reader.skip(8 * bytes);
}
