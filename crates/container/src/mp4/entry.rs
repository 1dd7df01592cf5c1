//! Sample descriptions: which codec a track holds, and its configuration.

use aacord_bitstream::config::AudioSpecificConfig;

use super::boxes::{self, Builder, Kind, Versioned};
use crate::{Error, Fields, Result};

// Descriptor tags of ISO/IEC 14496-1.
const ELEMENTARY_STREAM: u8 = 3;
const DECODER_CONFIG: u8 = 4;
const DECODER_SPECIFIC_INFO: u8 = 5;
const SYNC_LAYER_CONFIG: u8 = 6;

const MPEG4_AUDIO: u8 = 0x40;
/// Stream type 5 (audio), downstream, and a reserved one.
const AUDIO_STREAM: u8 = 0x15;
/// Descriptions kept for one track. Files that switch between rates have a handful.
const MAX_DESCRIPTIONS: usize = 256;

/// Reads the `stsd` box. An entry that cannot be used ends the list, unless it is the first.
pub fn read_all(stsd: &[u8]) -> Result<Vec<AudioSpecificConfig>> {
    let mut entries = boxes::children(stsd.get(8..).unwrap_or_default()).take(MAX_DESCRIPTIONS);
    let (kind, first) =
        entries.next().ok_or_else(|| Error::malformed("the audio track has no description"))?;
    let first = read(kind, first)?;
    Ok([first].into_iter().chain(entries.map_while(|(kind, entry)| read(kind, entry).ok())).collect())
}

fn read(kind: Kind, entry: &[u8]) -> Result<AudioSpecificConfig> {
    if &kind != b"mp4a" {
        return Err(other_codec(
            codec_name(&kind).map_or_else(|| format!("'{}'", kind.escape_ascii()), Into::into),
        ));
    }
    // QuickTime's sound descriptions of version 1 and 2 are longer, and wrap the descriptor in a box.
    let esds = [28, 44, 64].into_iter().find_map(|fixed_size| {
        let children = entry.get(fixed_size..)?;
        boxes::find(children, &[b"esds"]).or_else(|| boxes::find(children, &[b"wave", b"esds"]))
    });
    let esds = esds.ok_or_else(|| Error::malformed("the audio track has no esds box"))?;

    let mut stream = descriptor(Versioned::new(esds)?.fields, ELEMENTARY_STREAM)?;
    let flags = stream.array::<3>()?[2];
    stream.take(if flags & 0x80 != 0 { 2 } else { 0 })?; // The stream that this one depends on.
    let url_length = if flags & 0x40 != 0 { stream.u8()? } else { 0 };
    stream.take(usize::from(url_length) + if flags & 0x20 != 0 { 2 } else { 0 })?;

    let mut decoder = descriptor(stream, DECODER_CONFIG)?;
    match decoder.array::<13>()?[0] {
        MPEG4_AUDIO | 0x66..=0x68 => {}
        0x69 | 0x6b => return Err(other_codec("MP3".into())),
        0xa5 | 0xa6 => return Err(other_codec("AC-3".into())),
        0xa9 => return Err(other_codec("DTS".into())),
        0xdd => return Err(other_codec("Vorbis".into())),
        other => return Err(other_codec(format!("of object type {other:#04x}"))),
    }
    Ok(AudioSpecificConfig::from_bytes(descriptor(decoder, DECODER_SPECIFIC_INFO)?.rest())?)
}

fn other_codec(name: String) -> Error {
    Error::unsupported(format!("the audio is {name}; aacord decodes AAC-LC, HE-AAC and USAC"))
}

fn codec_name(kind: &Kind) -> Option<&'static str> {
    Some(match kind {
        b"alac" => "ALAC (Apple Lossless)",
        b"ac-3" => "AC-3",
        b"ec-3" => "E-AC-3",
        b"ac-4" => "AC-4",
        b"Opus" => "Opus",
        b"fLaC" => "FLAC",
        b".mp3" => "MP3",
        b"samr" | b"sawb" => "AMR",
        b"mha1" | b"mhm1" => "MPEG-H",
        b"dtsc" | b"dtsh" | b"dtsl" | b"dtse" => "DTS",
        b"lpcm" | b"ipcm" | b"fpcm" | b"sowt" | b"twos" | b"in24" | b"in32" | b"fl32" => "PCM",
        b"enca" | b"drms" | b"aavd" => "encrypted (DRM)",
        _ => return None,
    })
}

/// The content of the first descriptor with this tag. Writers often overstate the length.
fn descriptor(mut fields: Fields<'_>, tag: u8) -> Result<Fields<'_>> {
    while let Ok(found) = fields.u8() {
        let mut length = 0;
        for _ in 0..4 {
            let byte = fields.u8()?;
            length = length << 7 | usize::from(byte & 0x7f);
            if byte < 0x80 {
                break;
            }
        }
        let content = fields.take(length.min(fields.rest().len()))?;
        if found == tag {
            return Ok(Fields::new(content));
        }
    }
    Err(Error::malformed("the audio track has no decoder configuration"))
}

/// What the decoder configuration descriptor says of a stream's rate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rates {
    pub buffer_bytes: u32,
    pub peak_bits_per_second: u32,
    pub average_bits_per_second: u32,
}

/// Writes an `mp4a` entry.
pub fn write<'a>(out: &'a mut Builder, track: &super::Description, rates: Rates) -> &'a mut Builder {
    let wrap = |tag: u8, content: &[u8]| {
        let length =
            [21, 14, 7, 0].map(|shift| (content.len() >> shift) as u8 & 0x7f | u8::from(shift > 0) << 7);
        [&[tag], &length[..], content].concat()
    };
    let mut decoder = Builder::default();
    decoder.raw(&[MPEG4_AUDIO, AUDIO_STREAM]).uint(rates.buffer_bytes.into(), 3);
    decoder.words([rates.peak_bits_per_second, rates.average_bits_per_second]);
    decoder.raw(&wrap(DECODER_SPECIFIC_INFO, &track.config));
    let stream =
        [&[0; 3], &wrap(DECODER_CONFIG, &decoder.bytes)[..], &wrap(SYNC_LAYER_CONFIG, &[2])].concat();

    // The field has 16 bits before the point; the standard asks for a whole fraction of a rate that is higher.
    let rate = if track.sample_rate > 0xffff { track.sample_rate / 2 } else { track.sample_rate };
    out.open(b"mp4a", |entry| {
        entry.words([0, 1, 0, 0, track.channels << 16 | 16, 0, rate << 16]);
        entry.open(b"esds", |esds| esds.words([0]).raw(&wrap(ELEMENTARY_STREAM, &stream)))
    })
}
