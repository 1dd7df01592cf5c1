//! The box structure: finding boxes in a stream or in memory, and building them.

use crate::{Error, Fields, Result, Source};

/// The four characters that name a box.
pub type Kind = [u8; 4];

/// Where a top-level box lies in the stream.
#[derive(Clone, Copy, Debug)]
pub struct Located {
    pub kind: Kind,
    pub start: u64,
    /// `u64::MAX` for a box that runs to the end of the stream.
    pub end: u64,
}

/// Reads a box header: the kind, and the size with the header unless the box is open-ended.
fn read_header(fields: &mut Fields) -> Option<(Kind, Option<u64>)> {
    let (size, kind) = (fields.u32().ok()?, fields.array().ok()?);
    match size {
        0 => Some((kind, None)),
        1 => fields.uint(8).ok().filter(|&size| size >= 16).map(|size| (kind, Some(size))),
        2..8 => None,
        _ => Some((kind, Some(size.into()))),
    }
}

impl Located {
    /// Reads the header at `start` and leaves the source at the box's content. `None` if there is no box.
    pub fn read(source: &mut Source, start: u64) -> Result<Option<Self>> {
        if !source.seek(start)? {
            return Ok(None);
        }
        let header_size = if source.peek(4)? == 1u32.to_be_bytes() { 16 } else { 8 };
        let Some((kind, size)) = read_header(&mut Fields::new(source.peek(header_size)?)) else {
            return Ok(None);
        };
        source.consume(header_size);
        Ok(Some(Self { kind, start, end: size.map_or(u64::MAX, |size| start.saturating_add(size)) }))
    }

    /// Reads as much of the content as the stream has.
    pub fn load(&self, source: &mut Source, limit: u64) -> Result<Vec<u8>> {
        let size = self.end.min(source.length().unwrap_or(u64::MAX)).saturating_sub(source.position());
        if size > limit {
            let (kind, limit) = (self.kind.escape_ascii(), limit >> 20);
            return Err(Error::over_limit(format!(
                "the {kind} box has {size} bytes; the limit is {limit} MiB"
            )));
        }
        let mut content = Vec::with_capacity(source.length().map_or(0, |_| size as usize));
        source.read_into(size, &mut content)?;
        Ok(content)
    }
}

/// The boxes side by side in `bytes`, each with its content. One that claims too much gets what there is.
pub fn children(mut bytes: &[u8]) -> impl Iterator<Item = (Kind, &[u8])> {
    std::iter::from_fn(move || {
        let mut fields = Fields::new(bytes);
        let (kind, size) = read_header(&mut fields)?;
        let header_size = bytes.len() - fields.rest().len();
        let (whole, rest) = bytes.split_at(size.unwrap_or(u64::MAX).min(bytes.len() as u64) as usize);
        bytes = rest;
        Some((kind, &whole[header_size..]))
    })
}

/// The content of each child of one kind.
pub fn all<'a>(bytes: &'a [u8], wanted: &Kind) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let wanted = *wanted;
    children(bytes).filter(move |(kind, _)| *kind == wanted).map(|(_, content)| content)
}

/// The content of the first box at the end of a path of nested boxes.
pub fn find<'a>(bytes: &'a [u8], path: &[&Kind]) -> Option<&'a [u8]> {
    path.iter().try_fold(bytes, |bytes, kind| all(bytes, kind).next())
}

/// Like [`find`], for a box that the file cannot do without.
pub fn require<'a>(bytes: &'a [u8], path: &[&Kind]) -> Result<&'a [u8]> {
    path.iter().try_fold(bytes, |bytes, kind| {
        let missing = || Error::malformed(format!("the MP4 header has no {} box", kind.escape_ascii()));
        all(bytes, kind).next().ok_or_else(missing)
    })
}

/// The content of a box that starts with a version and flags.
pub struct Versioned<'a> {
    /// Bytes in a time field: version 1 widens them from four to eight.
    pub time_width: usize,
    pub flags: u32,
    pub fields: Fields<'a>,
}

impl<'a> Versioned<'a> {
    pub fn new(content: &'a [u8]) -> Result<Self> {
        let mut fields = Fields::new(content);
        let word = fields.u32()?;
        Ok(Self { time_width: if word >> 24 == 1 { 8 } else { 4 }, flags: word & 0xff_ffff, fields })
    }
}

/// Builds nested boxes in memory.
#[derive(Default)]
pub struct Builder {
    pub bytes: Vec<u8>,
}

impl Builder {
    /// Appends a box whose content `fill` writes.
    pub fn open(&mut self, kind: &Kind, fill: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        let start = self.bytes.len();
        fill(self.words([0]).raw(kind));
        let size = (self.bytes.len() - start) as u32;
        self.bytes[start..start + 4].copy_from_slice(&size.to_be_bytes());
        self
    }

    /// Appends a box that holds nothing but 32-bit words.
    pub fn leaf(&mut self, kind: &Kind, words: impl IntoIterator<Item = u32>) -> &mut Self {
        self.open(kind, |content| content.words(words))
    }

    pub fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(bytes);
        self
    }

    pub fn words(&mut self, words: impl IntoIterator<Item = u32>) -> &mut Self {
        self.bytes.extend(words.into_iter().flat_map(u32::to_be_bytes));
        self
    }

    /// Appends the low `width` bytes of a number.
    pub fn uint(&mut self, value: u64, width: usize) -> &mut Self {
        self.raw(&value.to_be_bytes()[8 - width..])
    }
}
