//! WAV and its relatives: RF64, big-endian RIFX and Sony's Wave64.

use aacord_container::Fields;
use aacord_container::tags::{Gather, text};

use super::chunks::{Header, Style};
use super::layout::Layout;
use super::pcm::{Coding, Number};
use crate::{Failure, Result};

pub const RIFF: Style = Style {
    preamble: 12,
    form: (8, &[b"WAVE"]),
    id_width: 4,
    size_width: 4,
    size_includes_header: false,
    little_endian: true,
    alignment: 2,
    data_id: b"data",
    data_offset: |_| 0,
    read_chunk,
};
pub const RIFX: Style = Style { little_endian: false, ..RIFF };
pub const WAVE64: Style = Style {
    preamble: 40,
    form: (24, &[b"wave"]),
    id_width: 16,
    size_width: 8,
    size_includes_header: true,
    alignment: 8,
    ..RIFF
};

/// The entries of a `LIST INFO` chunk, with their keys.
pub const INFO_KEYS: [(&[u8; 4], &str); 8] = [
    (b"INAM", "title"),
    (b"IART", "artist"),
    (b"IPRD", "album"),
    (b"IGNR", "genre"),
    (b"ICRD", "date"),
    (b"ICMT", "comment"),
    (b"ICOP", "copyright"),
    (b"ITRK", "track"),
];

// Format tags.
pub const INTEGER: u16 = 1;
pub const FLOAT: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
pub const EXTENSIBLE: u16 = 0xfffe;

fn read_chunk(id: &[u8; 4], mut fields: Fields, header: &mut Header) -> Result<()> {
    match id {
        b"fmt " => read_format(fields, header)?,
        b"ds64" => header.wide_data_size = Some(fields.take(8).and_then(|_| fields.uint(8))?),
        b"LIST" if fields.take(4).is_ok_and(|kind| kind == b"INFO") => {
            while let (Ok(id), Ok(value)) = (fields.array(), fields.counted()) {
                // FFmpeg has a name of its own for the track number.
                let id = if &id == b"IPRT" { b"ITRK" } else { &id };
                if let Some((_, key)) = INFO_KEYS.iter().find(|(known, _)| *known == id) {
                    header.tags.add_tag(key, &text::guess(value));
                }
                fields.take(usize::from(fields.rest().starts_with(&[0])))?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn read_format(mut fields: Fields, header: &mut Header) -> Result<()> {
    let mut tag = fields.u16()?;
    header.channels = fields.u16()?.into();
    header.sample_rate = fields.u32()?;
    let (_byte_rate, block, bits) = (fields.u32()?, usize::from(fields.u16()?), usize::from(fields.u16()?));
    if tag == EXTENSIBLE {
        // Valid bits are left-aligned in their words, so their number does not matter.
        let _size_and_valid_bits = fields.take(4)?;
        header.layout = Layout::Mask(fields.u32()?);
        tag = fields.u32()? as u16;
    }
    // Some writers give a sample's width only in the block size, and others get the block size wrong.
    let by_block =
        block.checked_div(header.channels).filter(|&width| width * header.channels == block && width <= 8);
    let width = bits.div_ceil(8).max(by_block.unwrap_or(0));
    let number = match tag {
        INTEGER if width == 1 => Number::Unsigned,
        INTEGER => Number::Signed,
        FLOAT => Number::Float,
        A_LAW => Number::ALaw,
        MU_LAW => Number::MuLaw,
        _ => return Err(compressed(&format_name(tag))),
    };
    header.coding = Some(Coding::new(number, width, header.little_endian)?);
    Ok(())
}

fn format_name(tag: u16) -> String {
    match tag {
        0x02 => "Microsoft ADPCM".into(),
        0x11 => "IMA ADPCM".into(),
        0x31 => "GSM".into(),
        0x50 => "MP2".into(),
        0x55 => "MP3".into(),
        0x160..=0x163 => "WMA".into(),
        0x2000 => "AC-3".into(),
        _ => format!("format {tag:#06x}"),
    }
}

/// The refusal of audio that is not PCM.
pub fn compressed(name: &str) -> Failure {
    Failure::refused(format!("the audio is compressed as {name}; convert it to PCM or FLAC first"))
}
