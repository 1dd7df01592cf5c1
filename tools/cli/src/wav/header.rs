//! The chunks before a WAV or RF64 file's samples.

use aacord::{Format, Metadata};

use super::SampleFormat;
use crate::input::wave::{EXTENSIBLE, FLOAT, INFO_KEYS, INTEGER};

/// The size that a header gives when the true one is unknown or in the `ds64` chunk.
const UNKNOWN_SIZE: u32 = u32::MAX;
/// The GUID of a sample format, after its first two bytes.
const FORMAT_GUID: &[u8] = b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";

fn chunk(id: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [id, &(content.len() as u32).to_le_bytes(), content, &[0][..content.len() % 2]].concat()
}

/// All that decides a header apart from the amount of audio.
pub struct Header {
    format: Format,
    pub samples: SampleFormat,
    /// The `LIST` chunk, or nothing.
    tags: Vec<u8>,
    /// Whether there is a placeholder that can become the `ds64` chunk.
    may_grow: bool,
}

impl Header {
    /// Keeps those tags that WAV has a place for.
    pub fn new(format: Format, samples: SampleFormat, metadata: &Metadata, may_grow: bool) -> Self {
        let entry =
            |(id, key): &(&[u8; 4], &str)| Some(chunk(id, &[metadata.tag(key)?.as_bytes(), &[0]].concat()));
        let entries: Vec<u8> = INFO_KEYS.iter().filter_map(entry).flatten().collect();
        let tags =
            if entries.is_empty() { entries } else { chunk(b"LIST", &[b"INFO", &entries[..]].concat()) };
        Self { format, samples, tags, may_grow }
    }

    fn format_chunk(&self) -> Vec<u8> {
        let (channels, rate, width) =
            (self.format.channels(), self.format.sample_rate(), self.samples.width());
        let is_float = self.samples == SampleFormat::F32;
        let (tag, bits) = (if is_float { FLOAT } else { INTEGER }, 8 * width as u16);
        let is_plain = channels <= 2
            && self.samples != SampleFormat::S24
            && Format::new(rate, channels).ok() == Some(self.format);
        let block = (channels * width) as u16;
        let mut content =
            [if is_plain { tag } else { EXTENSIBLE }, channels as u16].map(u16::to_le_bytes).concat();
        content.extend([rate, rate.saturating_mul(block.into())].map(u32::to_le_bytes).concat());
        content.extend([block, bits].map(u16::to_le_bytes).concat());
        // All but plain integers go on with the size of an extension.
        if !is_plain {
            content.extend([22, bits].map(u16::to_le_bytes).concat());
            content.extend(self.format.channel_mask().to_le_bytes());
            content.extend(tag.to_le_bytes().iter().chain(FORMAT_GUID));
        } else if is_float {
            content.extend([0, 0]);
        }
        chunk(b"fmt ", &content)
    }

    /// The header for `data_size` bytes of audio. `None` if that needs RF64 and there is no room for it.
    pub fn bytes(&self, data_size: Option<u64>) -> Option<Vec<u8>> {
        let frames = data_size.unwrap_or(0) / (self.format.channels() * self.samples.width()) as u64;
        let mut chunks = self.format_chunk();
        if self.samples == SampleFormat::F32 && data_size.is_some() {
            chunks.extend(chunk(b"fact", &u32::try_from(frames).unwrap_or(UNKNOWN_SIZE).to_le_bytes()));
        }
        chunks.extend(&self.tags);
        let placeholder = if self.may_grow { chunk(b"JUNK", &[0; 28]) } else { Vec::new() };
        let overhead = (12 + placeholder.len() + chunks.len()) as u64;
        let (id, first_chunk, [riff_size, data_size]) =
            match data_size.map(|size| [overhead + size + size % 2, size]) {
                None => (b"RIFF", placeholder, [UNKNOWN_SIZE; 2]),
                Some(sizes) if sizes[0] < UNKNOWN_SIZE.into() => {
                    (b"RIFF", placeholder, sizes.map(|size| size as u32))
                }
                Some([riff, data]) if self.may_grow => (
                    b"RF64",
                    chunk(b"ds64", &[riff, data, frames, 0].map(u64::to_le_bytes).concat()[..28]),
                    [UNKNOWN_SIZE; 2],
                ),
                Some(_) => return None,
            };
        Some(
            [
                id,
                &riff_size.to_le_bytes(),
                b"WAVE",
                &first_chunk[..],
                &chunks,
                b"data",
                &data_size.to_le_bytes(),
            ]
            .concat(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beyond_4_gib_the_header_turns_into_rf64_of_the_same_size() {
        let format = Format::new(48_000, 2).unwrap();
        let header = Header::new(format, SampleFormat::S16, &Metadata::default(), true);
        let (small, large) = (header.bytes(Some(400)).unwrap(), header.bytes(Some(5 << 30)).unwrap());
        assert_eq!((&small[..4], &large[..4], &large[12..16]), (&b"RIFF"[..], &b"RF64"[..], &b"ds64"[..]));
        assert_eq!(small.len(), large.len());
        assert_eq!(large[20..44], [(5 << 30) + 72, 5 << 30, 5 << 28].map(u64::to_le_bytes).concat());
    }
}
