//! ADTS: a header before each frame of one to four raw data blocks, with optional checksums.

use std::ops::Range;

use aacord_bitstream::aac::{Block, ElementId, ProgramConfig};
use aacord_bitstream::bands::{BandLayout, Syntax};
use aacord_bitstream::config::rates::{AAC_RATES, aac_index};
use aacord_bitstream::config::{AacStreamConfig, AudioSpecificConfig};
use aacord_bitstream::{BitReader, BitSink, BitWriter};
use crc::{CRC_16_CMS, Crc};

use super::length_field;
use super::sync::{Frame, Mark};
use super::units::Units;
use crate::{Error, Result};

pub const HEADER_BYTES: usize = 7;
/// The fixed header, less the private, original and home bits, which mean nothing to a decoder.
pub const IDENTITY_MASK: u32 = 0xffff_fdc0;

const SYNC: u32 = 0xfff;
const CHECKSUM_BYTES: usize = 2;
const FRAME_LENGTH: usize = 1024;
const LOW_COMPLEXITY_PROFILE: u32 = 1;
/// The buffer fullness that stands for a variable bit rate.
const VARIABLE_RATE: u32 = 0x7ff;
/// When so many well-formed blocks fail their checksum before any passes, the muxer is at fault and not the audio.
const DISTRUST_AFTER: u32 = 3;

static CHECKSUM: Crc<u16> = Crc::<u16>::new(&CRC_16_CMS);

/// The framing that a header states, if `bytes` start with one.
pub fn mark(bytes: &[u8]) -> Option<Mark> {
    let &[0xff, second, third, fourth, ..] = bytes.first_chunk::<HEADER_BYTES>()? else { return None };
    if second & 0xf6 != 0xf0 {
        return None;
    }
    let header = Header::read(bytes);
    let identity = u32::from_be_bytes([0xff, second, third, fourth]) & IDENTITY_MASK;
    (header.rate_index < AAC_RATES.len() && header.length > HEADER_BYTES)
        .then_some(Mark { identity, length: header.length })
}

struct Header {
    is_protected: bool,
    object_type: u8,
    rate_index: usize,
    channel_configuration: u8,
    length: usize,
    blocks: usize,
}

impl Header {
    fn read(bytes: &[u8]) -> Self {
        let mut reader = BitReader::new(bytes);
        reader.skip(12 + 1 + 2); // The sync word, the MPEG version and the layer.
        let is_protected = !reader.flag();
        let object_type = reader.read_u8(2) + 1;
        let rate_index = reader.read_usize(4);
        reader.skip(1); // The private bit.
        let channel_configuration = reader.read_u8(3);
        reader.skip(4); // Original, home, and two bits of a copyright identifier.
        let length = reader.read_usize(13);
        reader.skip(11); // The buffer fullness.
        let blocks = reader.read_usize(2) + 1;
        Self { is_protected, object_type, rate_index, channel_configuration, length, blocks }
    }

    /// Bytes before the first block. A protected header lists where the later blocks start, then its checksum.
    fn size(&self) -> usize {
        HEADER_BYTES + if self.is_protected { CHECKSUM_BYTES * self.blocks } else { 0 }
    }
}

/// Takes frames apart.
#[derive(Clone, Debug, Default)]
pub struct Unpacker {
    /// The rate index and channel configuration in force, and their bands.
    stream: Option<((usize, u8), BandLayout)>,
    /// How many blocks the last frame had.
    blocks: Option<usize>,
    scratch: Scratch,
    has_matched: bool,
    mismatches: u32,
}

/// Memory for parsing blocks, which a clone need not copy.
#[derive(Debug, Default)]
pub struct Scratch {
    pub block: Block,
    protected: BitWriter,
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Unpacker {
    /// Queues the frame's blocks. Gives the bytes that they take, or `None` if one is broken.
    pub fn unpack(&mut self, frame: &Frame, units: &mut Units) -> Result<Option<usize>> {
        let header = Header::read(frame.bytes);
        AacStreamConfig::check_object_type(header.object_type)?;
        let body = frame.bytes.get(header.size()..).unwrap_or_default();
        self.follow_config(&header, body, units);
        let is_usual_count = self.blocks.replace(header.blocks).is_none_or(|last| last == header.blocks);
        if frame.is_regular && header.blocks == 1 && !header.is_protected {
            units.push(body.iter().copied());
            return Ok(Some(frame.bytes.len()));
        }
        let mut next = Some(header.size());
        for index in 0..header.blocks {
            let start = next.or_else(|| stated_start(&header, frame.bytes, index));
            let block = start.and_then(|start| self.check_block(&header, frame.bytes, start));
            match &block {
                Some((bytes, true)) => units.push(frame.bytes[bytes.clone()].iter().copied()),
                _ => units.push_damaged(),
            }
            let trailer = if header.is_protected && header.blocks > 1 { CHECKSUM_BYTES } else { 0 };
            next = block.filter(|(_, is_sound)| *is_sound).map(|(bytes, _)| bytes.end + trailer);
            if !is_usual_count && next.is_none_or(|end| end == frame.bytes.len()) {
                break; // The count of blocks may be what is damaged.
            }
        }
        Ok(next)
    }

    fn follow_config(&mut self, header: &Header, body: &[u8], units: &mut Units) {
        let key = (header.rate_index, header.channel_configuration);
        if self.stream.as_ref().is_some_and(|(known, _)| *known == key) {
            return;
        }
        let mut config = AacStreamConfig::new(AAC_RATES[header.rate_index], header.channel_configuration);
        let layout = BandLayout::new(Syntax::Aac, config.core_rate, FRAME_LENGTH);
        // The program may be sent only once, and is needed after a seek as well.
        let block = &mut self.scratch.block;
        if header.channel_configuration == 0 && block.read(&mut BitReader::new(body), &layout).is_ok() {
            config.core.program = block.program.take();
        }
        self.stream = Some((key, layout));
        units.configure(AudioSpecificConfig::Aac(config));
    }

    /// The bytes of the block at `start`, if it parses, and whether its checksum holds.
    fn check_block(&mut self, header: &Header, frame: &[u8], start: usize) -> Option<(Range<usize>, bool)> {
        let (Scratch { block, protected }, (_, layout)) = (&mut self.scratch, self.stream.as_ref()?);
        protected.clear();
        if header.blocks == 1 {
            protected.bytes(frame.get(..HEADER_BYTES)?);
        }
        let data = frame.get(start..)?;
        let mut reader = BitReader::new(data);
        block
            .read_protected(&mut reader, layout, &mut |bits, size| append(protected, data, bits, size))
            .ok()?;
        let bytes = start..start + reader.position().div_ceil(8);
        if !header.is_protected {
            return Some((bytes, true));
        }
        // A message followed by its own checksum leaves no remainder, however many zeros pad it to a byte.
        let checksum_at = if header.blocks == 1 { HEADER_BYTES } else { bytes.end };
        protected.bytes(frame.get(checksum_at..checksum_at + CHECKSUM_BYTES)?);
        let matches = CHECKSUM.checksum(protected.finish()) == 0;
        self.has_matched |= matches;
        self.mismatches = self.mismatches.saturating_add(u32::from(!matches));
        Some((bytes, matches || !self.has_matched && self.mismatches > DISTRUST_AFTER))
    }
}

/// Where a protected header says that a later block starts.
fn stated_start(header: &Header, frame: &[u8], index: usize) -> Option<usize> {
    let listed =
        frame.get(..header.size()).filter(|head| header.is_protected && CHECKSUM.checksum(head) == 0)?;
    let position = listed[HEADER_BYTES..].as_chunks().0.get(index.checked_sub(1)?)?;
    Some(header.size() + usize::from(u16::from_be_bytes(*position)))
}

/// Appends some `bits` of `data`, cut or padded with zeros to `size`.
fn append(sink: &mut BitWriter, data: &[u8], bits: Range<usize>, size: usize) {
    let kept = bits.len().min(size);
    sink.copy(data, bits.start..bits.start + kept);
    sink.copy(&[], kept..size);
}

/// Writes frames of one block, without checksums.
#[derive(Clone, Debug)]
pub struct Packer {
    rate_index: u8,
    channel_configuration: u8,
    /// A program element to start each block with, for a layout that the header's three bits cannot name.
    program: Vec<u8>,
    header: BitWriter,
}

impl Packer {
    pub fn new(config: &AudioSpecificConfig) -> Result<Self> {
        let refusal = |what: &str| Error::unsupported(format!("ADTS cannot carry {what}; use MP4 or LOAS"));
        let AudioSpecificConfig::Aac(config) = config else { return Err(refusal("USAC")) };
        if config.core.frame_length != FRAME_LENGTH {
            return Err(refusal("frames of 960 samples"));
        }
        let rate_index = aac_index(config.core_rate).ok_or_else(|| refusal("this sample rate"))?;
        let (mut channel_configuration, mut element) = (config.channel_configuration, BitWriter::new());
        if !matches!(channel_configuration, 1..=7) {
            let program =
                config.core.program.clone().or_else(|| ProgramConfig::standard(channel_configuration));
            let program = program.ok_or_else(|| refusal("this layout"))?;
            ElementId::Program.write(&mut element);
            ProgramConfig { rate_index, ..program }.write(&mut element, 0);
            channel_configuration = 0;
        }
        Ok(Self {
            rate_index,
            channel_configuration,
            program: element.into_bytes(),
            header: BitWriter::new(),
        })
    }

    pub fn pack(&mut self, unit: &[u8], out: &mut Vec<u8>) -> Result<()> {
        // FFmpeg drops a block with two programs.
        let has_program = ElementId::read(&mut BitReader::new(unit)) == ElementId::Program;
        let program = if has_program { &[] } else { &self.program[..] };
        let length = length_field(HEADER_BYTES + program.len() + unit.len())?;
        let header = &mut self.header;
        header.clear();
        header.put(SYNC, 12);
        header.put(0b0001, 4); // MPEG-4, layer 0, no checksum.
        header.put(LOW_COMPLEXITY_PROFILE, 2);
        header.put(self.rate_index.into(), 4);
        header.put(self.channel_configuration.into(), 1 + 3);
        header.put(length, 4 + 13);
        header.put(VARIABLE_RATE, 11);
        header.put(0, 2); // One block.
        [header.finish(), program, unit].iter().for_each(|part| out.extend_from_slice(part));
        Ok(())
    }
}
