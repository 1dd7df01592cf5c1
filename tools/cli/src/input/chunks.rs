//! What WAV, AIFF and CAF have in common: a row of named chunks, one of which holds the samples.

use aacord::Metadata;
use aacord_container::tags::{MAX_BLOCK_BYTES, id3};
use aacord_container::{Fields, Source};

use super::layout::Layout;
use super::pcm::{Coding, Samples};
use super::{Contents, apple, fill_gaps, stated_format, wave};
use crate::{Failure, Result};

/// How one family of files lays out its chunks.
pub struct Style {
    /// Bytes before the first chunk.
    pub preamble: usize,
    /// Where in the preamble the file says that it is audio, and the words for that.
    pub form: (usize, &'static [&'static [u8; 4]]),
    /// Bytes in a chunk's name, of which the first four tell chunks apart.
    pub id_width: usize,
    pub size_width: usize,
    pub size_includes_header: bool,
    pub little_endian: bool,
    /// Chunks start at multiples of this.
    pub alignment: u64,
    pub data_id: &'static [u8; 4],
    /// Bytes in the data chunk before the samples, given its first eight.
    pub data_offset: fn(Fields) -> u64,
    /// Reads any other chunk.
    pub read_chunk: fn(&[u8; 4], Fields, &mut Header) -> Result<()>,
}

/// What the chunks have said so far.
#[derive(Clone, Default)]
pub struct Header {
    pub little_endian: bool,
    pub sample_rate: u32,
    pub channels: usize,
    pub coding: Option<Coding>,
    pub layout: Layout,
    /// RF64's size of the data chunk.
    pub wide_data_size: Option<u64>,
    /// The tags in the format's own chunks.
    pub tags: Metadata,
    /// Those of an ID3 chunk, which outrank them: they are in Unicode, and say more.
    id3: Metadata,
}

impl Style {
    /// The style of a file that starts with these four bytes.
    pub fn of(magic: &[u8]) -> Option<&'static Self> {
        Some(match magic {
            b"RIFF" | b"RF64" | b"BW64" => &wave::RIFF,
            b"RIFX" => &wave::RIFX,
            b"riff" => &wave::WAVE64,
            b"FORM" => &apple::AIFF,
            b"caff" => &apple::CAF,
            _ => return None,
        })
    }

    fn fields<'a>(&self, bytes: &'a [u8]) -> Fields<'a> {
        if self.little_endian { Fields::little_endian(bytes) } else { Fields::new(bytes) }
    }

    /// Reads a chunk's name and the size of its content.
    fn next_chunk(&self, source: &mut Source) -> Result<Option<([u8; 4], u64)>> {
        // Some writers leave out the padding after a chunk of odd size.
        if self.alignment == 2 && source.peek(1)? == [0] {
            source.consume(1);
        }
        let header_size = self.id_width + self.size_width;
        let Some((&id, rest)) = source.peek(header_size)?.split_first_chunk::<4>() else { return Ok(None) };
        let Ok(size) = self.fields(rest.get(self.id_width - 4..).unwrap_or_default()).uint(self.size_width)
        else {
            return Ok(None);
        };
        source.consume(header_size);
        Ok(Some((id, size.saturating_sub(if self.size_includes_header { header_size as u64 } else { 0 }))))
    }

    /// The size with the padding that can be relied on. A single byte of it may be missing.
    fn padded(&self, size: u64) -> u64 {
        size.saturating_add(if self.alignment == 2 { 0 } else { size.wrapping_neg() % self.alignment })
    }

    fn skip_chunk(&self, source: &mut Source, size: u64) -> Result<()> {
        source.skip(self.padded(size))?;
        // Padding should be zero but need not be; a chunk's name starts with a letter.
        if self.alignment == 2
            && size % 2 == 1
            && source.peek(1)?.first().is_some_and(|byte| !byte.is_ascii_alphabetic())
        {
            source.consume(1);
        }
        Ok(())
    }

    /// Reads chunks up to the next data chunk, and gives its size.
    fn read_to_data(&self, source: &mut Source, header: &mut Header) -> Result<Option<u64>> {
        while let Some((id, size)) = self.next_chunk(source)? {
            if &id == self.data_id {
                return Ok(Some(size));
            }
            if size <= MAX_BLOCK_BYTES as u64 {
                let content = source.peek(size as usize)?;
                if id.eq_ignore_ascii_case(b"id3 ") {
                    id3::read(content, &mut header.id3);
                } else {
                    (self.read_chunk)(&id, self.fields(content), header)?;
                }
            }
            self.skip_chunk(source, size)?;
        }
        Ok(None)
    }

    /// Tags, and now and then the format, come after the samples. What else is there need not make sense.
    fn read_after_data(&self, source: &mut Source, header: Header) -> Result<Header> {
        let mut later = header.clone();
        let outcome = self.read_to_data(source, &mut later);
        match header.coding {
            Some(_) => Ok(Header { tags: later.tags, id3: later.id3, ..header }),
            None => outcome.map(|_| later),
        }
    }

    /// The true size of the data chunk that starts here, or `None` if it runs to the end of the stream.
    fn true_size(&self, stated: u64, header: &Header, source: &mut Source) -> Result<Option<u64>> {
        let (size, is_narrow) = match header.wide_data_size {
            Some(wide) if stated == u64::from(u32::MAX) => (wide, false),
            _ => (stated, self.size_width == 4),
        };
        let available = source.length().map_or(0, |length| length.saturating_sub(source.position()));
        let fits_file = available.checked_sub(size).is_some_and(|rest| rest <= MAX_BLOCK_BYTES as u64);
        // Programs that write to a pipe put zero, or a number near the largest that fits.
        let is_placeholder = match size {
            0 => !starts_with_chunk(source.peek(4)?),
            0x7f00_0000..=0x7f00_0008 | 0x7ffe_0000..=0x8000_0000 | 0xffff_0000.. if is_narrow => !fits_file,
            _ => size >= 1 << 62,
        };
        // Others let a 32-bit size wrap round when a file passes 4 GiB.
        let wraps = if is_narrow { available.saturating_sub(size) >> 32 } else { 0 };
        Ok((!is_placeholder).then(|| size + (wraps << 32)))
    }
}

/// Whether these bytes start with the name of a chunk that writers put after the samples.
pub fn starts_with_chunk(bytes: &[u8]) -> bool {
    const NAMES: [&[u8]; 12] = [
        b"LIST", b"id3 ", b"ID3 ", b"cue ", b"bext", b"iXML", b"JUNK", b"smpl", b"acid", b"PEAK", b"_PMX",
        b"axml",
    ];
    NAMES.iter().any(|name| bytes.starts_with(name))
}

/// Reads a file's chunks and leaves the source at its first sample.
pub fn open(mut source: Source<'static>, style: &Style) -> Result<(Contents, Samples)> {
    let (form_at, forms) = style.form;
    let form = source.peek(form_at + 4)?.get(form_at..).unwrap_or_default();
    if form.len() == 4 && !forms.iter().any(|known| *known == form) {
        return Err(Failure::refused(format!(
            "this is not an audio file: its form is '{}'",
            form.escape_ascii()
        )));
    }
    source.skip(style.preamble as u64)?;
    let mut header = Header { little_endian: style.little_endian, ..Header::default() };
    let stated = style.read_to_data(&mut source, &mut header)?;
    let stated = stated.ok_or_else(|| Failure::refused("the file ends before its audio data starts"))?;

    let size = style.true_size(stated, &header, &mut source)?;
    let chunk_start = source.position();
    let offset = (style.data_offset)(style.fields(source.peek(8)?));
    if let (Some(size), Some(_)) = (size, source.length()) {
        style.skip_chunk(&mut source, size)?;
        header = style.read_after_data(&mut source, header)?;
    }
    source.seek(chunk_start + offset)?;

    let Header { sample_rate, channels, coding, layout, tags, id3: mut metadata, .. } = header;
    let coding =
        coding.ok_or_else(|| Failure::refused("the file does not give its format before its data"))?;
    let format = stated_format(sample_rate, channels)?;
    let mut warnings = Vec::new();
    if layout == Layout::Unknown && channels > 2 {
        warnings
            .push("the channel layout is not known, so the channels are taken to be in WAVE order".into());
    }
    let (mask, order) = layout.arrange(channels);
    let format = format.with_channel_mask(mask).unwrap_or(format);
    fill_gaps(&mut metadata, &tags);

    let frames = size.map(|size| size.saturating_sub(offset) / (coding.width * channels) as u64);
    let chunk_end = size.map(|size| chunk_start.saturating_add(style.padded(size)));
    let samples = Samples { source, coding, channels, frames_left: frames, chunk_end, order };
    Ok((Contents { format, frames, metadata, warnings }, samples))
}
