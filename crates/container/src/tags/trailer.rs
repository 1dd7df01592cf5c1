//! Tags that stand between frames or after them.

use std::io;

use super::{MAX_BLOCK_BYTES, id3};
use crate::Source;

/// Bytes that tell whether a tag starts.
const MAGIC_BYTES: usize = 3;
const APE_HEADER_BYTES: usize = 32;
/// The flag that tells an APE tag's header from its footer.
const APE_IS_HEADER: u32 = 1 << 29;
const ID3V1_BYTES: usize = 128;

/// Whether these bytes look like the start of a tag.
pub fn starts_tag(bytes: &[u8]) -> bool {
    matches!(bytes.first_chunk(), Some(b"ID3" | b"TAG" | b"APE"))
}

/// Moves past the tags at the source's position.
pub fn skip_tags(source: &mut Source) -> io::Result<()> {
    while starts_tag(source.peek(MAGIC_BYTES)?) {
        let Some(size) = tag_size(source.peek(ID3V1_BYTES + MAGIC_BYTES)?) else { break };
        source.skip(size as u64)?;
    }
    Ok(())
}

/// How many of a stream's last bytes come before a row of tags that ends exactly where they do.
pub fn before_tags(tail: &[u8]) -> usize {
    let is_all_tags = |bytes: &[u8]| {
        std::iter::successors(Some(bytes), |rest| rest.get(tag_size(rest)?..)).any(<[u8]>::is_empty)
    };
    (0..tail.len()).find(|&at| is_all_tags(&tail[at..])).unwrap_or(tail.len())
}

fn tag_size(bytes: &[u8]) -> Option<usize> {
    id3::tag_size(bytes).or_else(|| ape_size(bytes)).or_else(|| id3v1_size(bytes))
}

fn ape_size(bytes: &[u8]) -> Option<usize> {
    let header = bytes.first_chunk::<APE_HEADER_BYTES>().filter(|header| header.starts_with(b"APETAGEX"))?;
    let field = |index: usize| u32::from_le_bytes(header.as_chunks().0[index]);
    let rest = if field(5) & APE_IS_HEADER != 0 { field(3) as usize } else { 0 };
    (rest <= MAX_BLOCK_BYTES).then_some(APE_HEADER_BYTES + rest)
}

/// Three letters can occur by chance, so the tag must be followed by the end, a tag or a sync word.
fn id3v1_size(bytes: &[u8]) -> Option<usize> {
    let after = bytes.get(ID3V1_BYTES..).filter(|_| bytes.starts_with(b"TAG"))?;
    (matches!(after, [] | [0xff, 0xf0..=0xff, ..] | [0x56, 0xe0..=0xff, ..]) || starts_tag(after))
        .then_some(ID3V1_BYTES)
}
