//! Names for files that hold something else.

use std::io;

use crate::{Error, Source};

/// Bytes that [`by_magic`] and [`by_sync_word`] look at.
pub const MAGIC_BYTES: usize = 8;

const MAGICS: [(&[u8], &str); 14] = [
    (b"RIFF", "a WAV or AVI file"),
    (b"RIFX", "a WAV file"),
    (b"RF64", "a WAV file"),
    (b"riff", "a Wave64 file"),
    (b"FORM", "an AIFF file"),
    (b"caff", "a CAF file"),
    (b"fLaC", "a FLAC file"),
    (b"OggS", "an Ogg file"),
    (b"\x1a\x45\xdf\xa3", "a Matroska or WebM file"),
    (b"FLV\x01", "a Flash video"),
    (b"\x30\x26\xb2\x75", "a Windows Media file"),
    (b"\0\0\x01\xba", "an MPEG program stream"),
    (b"#!AMR", "an AMR file"),
    (b"#EXTM3U", "a playlist"),
];

/// A format that its first bytes prove. Some of them can hold AAC frames, but between data of their own.
pub fn by_magic(head: &[u8]) -> Option<&'static str> {
    MAGICS.iter().find(|(magic, _)| head.starts_with(magic)).map(|&(_, name)| name)
}

/// A format that its first bytes suggest. A capture that starts within an AAC frame can look the same.
pub fn by_sync_word(head: &[u8]) -> Option<&'static str> {
    match *head {
        [0xff, second @ 0xe0..=0xff, ..] => {
            [None, Some("an MP3 file"), Some("an MP2 file"), Some("an MP1 file")]
                [usize::from(second >> 1 & 3)]
        }
        [0x0b, 0x77, ..] => Some("an AC-3 file"),
        [0x7f, 0xfe, 0x80, 0x01, ..] => Some("a DTS file"),
        _ => None,
    }
}

/// Whether the source starts with packets of an MPEG transport stream.
pub fn is_transport_stream(source: &mut Source) -> io::Result<bool> {
    const SYNC: u8 = 0x47;
    const PACKET_BYTES: usize = 188;
    const PACKETS: usize = 4;
    if source.peek(1)? != [SYNC] {
        return Ok(false);
    }
    let starts = source.peek(PACKETS * PACKET_BYTES)?.iter().step_by(PACKET_BYTES);
    Ok(starts.filter(|&&byte| byte == SYNC).count() == PACKETS)
}

pub fn refusal(name: Option<&str>) -> Error {
    const READ: &str = "AAC is read from MP4, ADTS, ADIF and LOAS";
    match name {
        Some(name) => Error::unsupported(format!("this is {name}; {READ}")),
        None => Error::malformed(format!("no AAC frames were found; {READ}")),
    }
}
