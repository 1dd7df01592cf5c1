//! Apple's formats: AIFF, AIFF-C and CAF.

use aacord_container::Fields;
use aacord_container::tags::{Gather, text};

use super::chunks::{Header, Style};
use super::layout::Layout;
use super::pcm::{Coding, Number};
use super::wave;
use crate::Result;

pub const AIFF: Style = Style {
    form: (8, &[b"AIFF", b"AIFC"]),
    little_endian: false,
    data_id: b"SSND",
    data_offset: |mut fields| 8 + fields.uint(4).unwrap_or(0),
    read_chunk: read_aiff_chunk,
    ..wave::RIFF
};
pub const CAF: Style = Style {
    preamble: 8,
    form: (0, &[b"caff"]),
    size_width: 8,
    little_endian: false,
    alignment: 1,
    data_offset: |_| 4,
    read_chunk: read_caf_chunk,
    ..wave::RIFF
};

fn read_aiff_chunk(id: &[u8; 4], fields: Fields, header: &mut Header) -> Result<()> {
    let mut tag = |key| header.tags.add_tag(key, &text::guess(fields.rest()));
    match id {
        b"NAME" => tag("title"),
        b"AUTH" => tag("artist"),
        b"ANNO" => tag("comment"),
        b"(c) " => tag("copyright"),
        b"CHAN" => header.layout = Layout::read(fields),
        b"COMM" => read_common(fields, header)?,
        _ => {}
    }
    Ok(())
}

fn read_common(mut fields: Fields, header: &mut Header) -> Result<()> {
    header.channels = fields.u16()?.into();
    let (_frames, width) = (fields.u32()?, usize::from(fields.u16()?).div_ceil(8));
    // The rate is an 80-bit float: a biased exponent, then a mantissa with 63 bits after the point.
    let (exponent, mantissa) = (i32::from(fields.u16()?) - 16_383 - 63, fields.uint(8)? as f64);
    header.sample_rate = (mantissa * 2f64.powi(exponent)).round() as u32;
    let compression = fields.array().unwrap_or(*b"NONE").map(|letter: u8| letter.to_ascii_lowercase());
    header.coding = Some(match &compression {
        b"none" | b"twos" | b"in24" | b"in32" | [0, 0, 0, 0] => Coding::new(Number::Signed, width, false),
        b"sowt" | b"42ni" | b"23ni" => Coding::new(Number::Signed, width, true),
        b"raw " => Coding::new(Number::Unsigned, width, false),
        b"fl32" => Coding::new(Number::Float, 4, false),
        b"fl64" => Coding::new(Number::Float, 8, false),
        other => companded(other),
    }?);
    Ok(())
}

/// The two kinds of compression that are read.
fn companded(name: &[u8; 4]) -> Result<Coding> {
    match name {
        b"alaw" => Coding::new(Number::ALaw, 1, false),
        b"ulaw" => Coding::new(Number::MuLaw, 1, false),
        b"ima4" => Err(wave::compressed("IMA ADPCM")),
        _ => Err(wave::compressed(name.to_ascii_uppercase().escape_ascii().to_string().trim())),
    }
}

fn read_caf_chunk(id: &[u8; 4], mut fields: Fields, header: &mut Header) -> Result<()> {
    const IS_FLOAT: u32 = 1;
    const IS_LITTLE_ENDIAN: u32 = 2;
    match id {
        b"desc" => {
            header.sample_rate = f64::from_bits(fields.uint(8)?).round() as u32;
            let (codec, flags, packet_size, _frames) =
                (fields.array()?, fields.u32()?, fields.u32()?, fields.u32()?);
            header.channels = fields.u32()? as usize;
            let width = (packet_size as usize).checked_div(header.channels).unwrap_or(0);
            let number = if flags & IS_FLOAT != 0 { Number::Float } else { Number::Signed };
            let coding = if &codec == b"lpcm" {
                Coding::new(number, width, flags & IS_LITTLE_ENDIAN != 0)
            } else {
                companded(&codec)
            };
            header.coding = Some(coding?);
        }
        b"chan" => header.layout = Layout::read(fields),
        b"info" => {
            let mut strings =
                fields.rest().get(4..).unwrap_or_default().split(|&byte| byte == 0).map(text::guess);
            while let (Some(key), Some(value)) = (strings.next(), strings.next()) {
                header.tags.add_tag(&key, &value);
            }
        }
        _ => {}
    }
    Ok(())
}
