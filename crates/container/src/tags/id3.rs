//! ID3v2 tags, versions 2.2 to 2.4, as they come before ADTS and inside WAV and AIFF.
//!
//! Compressed and encrypted frames are passed over, so what is read is never larger than twice the tag.

use std::borrow::Cow;
use std::time::Duration;

use super::{Gather, MAX_BLOCK_BYTES, MAX_CHAPTERS, MAX_ENTRIES, MAX_VALUES, genre_name, text};
use crate::{Chapter, Fields, Flaw, Metadata, Result, Source};

const HEADER_BYTES: usize = 10;
// Flags of the tag.
const UNSYNCHRONISED: u8 = 0x80;
const EXTENDED_HEADER: u8 = 0x40;
const FOOTER: u8 = 0x10;
/// The picture type of a front cover, here and in FLAC.
pub const FRONT_COVER: u8 = 3;

/// Each key with the frames that hold it. Version 2.2 has the names of three letters.
const TEXT_FRAMES: [(&str, &[&str]); 20] = [
    ("title", &["TIT2", "TT2"]),
    ("artist", &["TPE1", "TP1"]),
    ("album", &["TALB", "TAL"]),
    ("album_artist", &["TPE2", "TP2"]),
    ("composer", &["TCOM", "TCM"]),
    ("genre", &["TCON", "TCO"]),
    ("date", &["TDRC", "TYER", "TYE"]),
    ("grouping", &["TIT1", "TT1", "GRP1"]),
    ("copyright", &["TCOP", "TCR"]),
    ("encoder", &["TSSE", "TSS"]),
    ("sort_title", &["TSOT"]),
    ("sort_artist", &["TSOP"]),
    ("sort_album", &["TSOA"]),
    ("sort_album_artist", &["TSO2"]),
    ("sort_composer", &["TSOC"]),
    ("track", &["TRCK", "TRK"]),
    ("disc", &["TPOS", "TPA"]),
    ("bpm", &["TBPM", "TBP"]),
    ("compilation", &["TCMP", "TCP"]),
    ("ISRC", &["TSRC", "TRC"]),
];

/// A number with seven bits in each byte.
fn seven_bit(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |value, &byte| value << 7 | usize::from(byte & 0x7f))
}

/// The size of the whole tag that starts with these bytes, if one does.
pub fn tag_size(bytes: &[u8]) -> Option<usize> {
    let &[b'I', b'D', b'3', 2..=4, _, flags, ref size @ ..] = bytes.first_chunk::<HEADER_BYTES>()? else {
        return None;
    };
    let footer = if flags & FOOTER != 0 { HEADER_BYTES } else { 0 };
    size.is_ascii().then(|| HEADER_BYTES + seven_bit(size) + footer)
}

/// Consumes the tags at the source's position, if any, and adds what they hold to `metadata`.
pub fn take(source: &mut Source, metadata: &mut Metadata) -> Result<()> {
    while let Some(size) = tag_size(source.peek(HEADER_BYTES)?) {
        if size > MAX_BLOCK_BYTES {
            source.note(Flaw::UnreadableTags);
            source.skip(size as u64)?;
        } else {
            let mut tag = Vec::new();
            source.read_into(size as u64, &mut tag)?;
            read(&tag, metadata);
        }
    }
    Ok(())
}

/// Adds what is readable in a whole tag to `metadata`.
pub fn read(tag: &[u8], metadata: &mut Metadata) {
    let Some(size) = tag_size(tag) else { return };
    let (version, flags, body) = (tag[3], tag[5], &tag[HEADER_BYTES..size.min(tag.len())]);
    let body = if flags & UNSYNCHRONISED != 0 && version < 4 { resynchronise(body) } else { body.into() };
    let extension = match body.get(..4) {
        Some(size) if flags & EXTENDED_HEADER != 0 => seven_bit(size) + if version == 3 { 4 } else { 0 },
        _ => 0,
    };
    let mut chapters = Vec::new();
    for (name, content) in frames(body.get(extension..).unwrap_or_default(), version).take(MAX_ENTRIES) {
        if name != b"CHAP" {
            read_frame(name, &content, metadata);
        } else if chapters.len() < MAX_CHAPTERS {
            chapters.extend(read_chapter(&content, version));
        }
    }
    if !chapters.is_empty() {
        metadata.set_chapters(chapters);
    }
}

/// Removes the zero that was put after each 0xFF to keep MP3 decoders from finding a sync word.
fn resynchronise(bytes: &[u8]) -> Cow<'_, [u8]> {
    let mut previous = 0;
    bytes
        .iter()
        .copied()
        .filter(|&byte| (std::mem::replace(&mut previous, byte), byte) != (0xff, 0))
        .collect()
}

/// The name and content of each frame that is neither compressed nor encrypted.
fn frames(bytes: &[u8], version: u8) -> impl Iterator<Item = (&[u8], Cow<'_, [u8]>)> {
    let mut fields = Fields::new(bytes);
    let width = if version == 2 { 3 } else { 4 };
    let all = std::iter::from_fn(move || {
        let name = fields.take(width).ok().filter(|name| name[0] != 0)?;
        let size =
            if version == 4 { seven_bit(fields.take(4).ok()?) } else { fields.uint(width).ok()? as usize };
        let flags = if version == 2 { 0 } else { fields.u16().ok()? };
        Some((name, flags, fields.take(size).ok()?))
    });
    all.filter_map(move |(name, flags, content)| {
        let (opaque, grouped, sized, unsynchronised) =
            if version == 4 { (0xc, 0x40, 1, 2) } else { (0xc0, 0x20, 0, 0) };
        let content =
            content.get(usize::from(flags & grouped != 0) + 4 * usize::from(flags & sized != 0)..)?;
        let content = if flags & unsynchronised != 0 { resynchronise(content) } else { content.into() };
        (flags & opaque == 0).then_some((name, content))
    })
}

/// Splits off one zero-terminated string in the frame's encoding.
fn split_text(bytes: &[u8], encoding: u8) -> (String, &[u8]) {
    let width = if matches!(encoding, 1 | 2) { 2 } else { 1 };
    let end = bytes
        .chunks_exact(width)
        .position(|unit| unit == &[0; 2][..width])
        .map_or(bytes.len(), |at| at * width);
    let text = if width == 2 { text::utf16(&bytes[..end]) } else { text::guess(&bytes[..end]) };
    (text, bytes.get(end + width..).unwrap_or_default())
}

fn read_frame(name: &[u8], content: &[u8], metadata: &mut Metadata) -> Option<()> {
    let (&encoding, content) = content.split_first()?;
    let (key, mut values) = match name {
        b"APIC" | b"PIC" => {
            let after_format = if name == b"PIC" { content.get(3..)? } else { split_text(content, 0).1 };
            let (&picture_type, rest) = after_format.split_first()?;
            metadata.offer_cover(split_text(rest, encoding).1, picture_type == FRONT_COVER);
            return Some(());
        }
        b"TXXX" | b"TXX" => split_text(content, encoding),
        b"USLT" | b"ULT" => ("lyrics".into(), split_text(content.get(3..)?, encoding).1),
        b"COMM" | b"COM" => {
            let (description, value) = split_text(content.get(3..)?, encoding);
            (if description.is_empty() { "comment".into() } else { description }, value)
        }
        _ => {
            let holds = |frames: &[&str]| frames.iter().any(|frame| frame.as_bytes() == name);
            (TEXT_FRAMES.iter().find(|(_, frames)| holds(frames))?.0.into(), content)
        }
    };
    for _ in 0..MAX_VALUES {
        let value;
        (value, values) = split_text(values, encoding);
        let number = value.trim_start_matches('(').split(')').next().and_then(|number| number.parse().ok());
        metadata.add_tag(&key, number.filter(|_| key == "genre").and_then(genre_name).unwrap_or(&value));
    }
    Some(())
}

fn read_chapter(content: &[u8], version: u8) -> Option<Chapter> {
    let mut fields = Fields::new(split_text(content, 0).1);
    let start = Duration::from_millis(fields.uint(4).ok()?);
    let title = frames(fields.rest().get(12..)?, version).find(|(name, _)| name == b"TIT2");
    let title = title
        .and_then(|(_, title)| title.split_first().map(|(&encoding, text)| split_text(text, encoding).0));
    Some(Chapter::new(start, title.unwrap_or_default()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(name: &[u8], content: &[u8]) -> Vec<u8> {
        [name, &(content.len() as u32).to_be_bytes(), &[0, 0], content].concat()
    }

    fn tag() -> Vec<u8> {
        let chapter = [&b"c1\0\0\0\x05\xdc"[..], &[0; 12], &frame(b"TIT2", b"\0One")].concat();
        let body = [
            frame(b"TIT2", b"\x01\xff\xfeN\0\xe9\0\0\0"),
            frame(b"TPE1", b"\x03Ann\0Bo"),
            frame(b"TCON", b"\0(17)"),
            frame(b"TXXX", b"\0Mood\0calm"),
            frame(b"APIC", b"\0image/png\0\x03\0\x89PNG"),
            frame(b"CHAP", &chapter),
        ]
        .concat();
        [&b"ID3\x03\0\0\0\0"[..], &[(body.len() >> 7) as u8, body.len() as u8 & 0x7f], &body].concat()
    }

    #[test]
    fn reads_text_cover_and_chapters() {
        let mut metadata = Metadata::default();
        read(&tag(), &mut metadata);
        let expected = [("title", "Né"), ("artist", "Ann; Bo"), ("genre", "Rock"), ("Mood", "calm")];
        assert_eq!(metadata.tags().collect::<Vec<_>>(), expected);
        assert_eq!(metadata.cover().unwrap().data(), b"\x89PNG");
        assert_eq!(metadata.chapters(), [Chapter::new(Duration::from_millis(1500), "One")]);
    }

    #[test]
    fn damage_never_makes_more_tags_than_frames_could_hold() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..20_000 {
            let mut tag = tag();
            for _ in 0..3 {
                let at = random.usize(..tag.len());
                tag[at] = random.u8(..) >> random.u8(..8);
            }
            let mut metadata = Metadata::default();
            read(&tag, &mut metadata);
            assert!(metadata.tags().count() <= 6);
        }
    }
}
