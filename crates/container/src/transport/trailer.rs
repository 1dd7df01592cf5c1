//! Tags that stand between frames or after them.

use std::io;

use crate::Source;
use crate::tags::{MAX_BLOCK_BYTES, id3};

/// Bytes that tell whether a tag starts.
pub const MAGIC_BYTES: usize = 3;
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
        let head = source.peek(ID3V1_BYTES + MAGIC_BYTES)?;
        let size = id3::tag_size(head).or_else(|| ape_size(head)).or_else(|| id3v1_size(head));
        let Some(size) = size else { break };
        source.skip(size as u64)?;
    }
    Ok(())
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
