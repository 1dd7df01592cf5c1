//! FLAC. Symphonia decodes the audio; the metadata blocks are read here, so that their sizes are checked and a
//! damaged tag cannot cost the recording.

use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use aacord::Metadata;
use aacord_container::tags::{Gather, MAX_ENTRIES, id3, text, trailer};
use aacord_container::{Fields, Source};
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatOptions, FormatReader};
use symphonia::core::io::{MediaSourceStream, ReadOnlySource};
use symphonia::default::{codecs::FlacDecoder, formats::FlacReader};

use super::{Contents, stated_format};
use crate::{Failure, Result};

// Types of metadata block.
const STREAM_INFO: u8 = 0;
const COMMENTS: u8 = 4;
const PICTURE: u8 = 6;
const LAST_BLOCK: u8 = 0x80;

/// How far from the end tags are looked for.
const TRAILER_BYTES: usize = 1 << 16;
/// A longer gap is a break in the recording rather than damage: some seconds.
const MAX_LOST_SAMPLES: u64 = 1 << 18;

/// The frames without the ID3 or APE tags that some taggers append, for which Symphonia drops the last frame.
struct Frames {
    /// Symphonia wants a source that is `Sync`, though it never shares it.
    source: Mutex<Source<'static>>,
    /// `None` until the end is in sight.
    bytes_left: Option<usize>,
}

impl Read for Frames {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let source = self.source.get_mut().unwrap_or_else(PoisonError::into_inner);
        let wanted = bytes.len() + TRAILER_BYTES;
        let mut ahead = source.peek(wanted)?;
        if ahead.len() < wanted {
            self.bytes_left.get_or_insert_with(|| trailer::before_tags(ahead));
        }
        let count = Read::take(&mut ahead, self.bytes_left.unwrap_or(wanted) as u64).read(bytes)?;
        source.consume(count);
        self.bytes_left = self.bytes_left.map(|left| left - count);
        Ok(count)
    }
}

pub struct Samples {
    reader: Box<FlacReader<'static>>,
    decoder: Box<FlacDecoder>,
    channels: usize,
    /// The numbers of the samples in the latest frame.
    latest: Option<Range<u64>>,
    /// Samples of each channel in the frames that damage has taken.
    lost: u64,
}

fn damaged(error: Error) -> Failure {
    Failure::refused(format!("the FLAC stream cannot be read: {error}"))
}

pub fn open(mut source: Source<'static>) -> Result<(Contents, Samples)> {
    source.consume(4);
    let (mut stream_info, mut metadata) = (Vec::new(), Metadata::default());
    loop {
        let mut header = Fields::new(source.peek(4)?);
        let (kind, size) = (header.u8()?, header.uint(3)? as usize);
        let content = &source.peek(4 + size)?[4..];
        match kind & !LAST_BLOCK {
            STREAM_INFO => stream_info = content.into(),
            COMMENTS => drop(read_comments(Fields::little_endian(content), &mut metadata)),
            PICTURE => drop(read_picture(Fields::new(content), &mut metadata)),
            _ => {}
        }
        source.consume(4 + size);
        if kind & LAST_BLOCK != 0 {
            break;
        }
    }
    // After the block and frame sizes: 20 bits of rate, 3 of channels, 5 of sample width and 36 of length.
    let packed = Fields::new(stream_info.get(10..).unwrap_or_default()).uint(8)?;
    let (rate, channels, frames) =
        ((packed >> 44) as u32, (packed >> 41 & 7) as usize + 1, packed & ((1 << 36) - 1));
    let format = stated_format(rate, channels)?;
    let mask = metadata.remove_tag("WAVEFORMATEXTENSIBLE_CHANNEL_MASK");
    let mask = mask.and_then(|mask| u32::from_str_radix(mask.get(2..)?, 16).ok());
    let format = mask.and_then(|mask| format.with_channel_mask(mask).ok()).unwrap_or(format);
    join_totals(&mut metadata);

    let bare_header =
        [b"fLaC", &[LAST_BLOCK | STREAM_INFO, 0, 0, stream_info.len() as u8], &stream_info[..]].concat();
    let audio = Frames { source: Mutex::new(source), bytes_left: None };
    let stream = ReadOnlySource::new(Cursor::new(bare_header).chain(audio));
    let stream = MediaSourceStream::new(Box::new(stream), Default::default());
    let reader = Box::new(FlacReader::try_new(stream, FormatOptions::default()).map_err(damaged)?);
    let parameters = reader.tracks().first().and_then(|track| track.codec_params.as_ref()?.audio());
    let parameters = parameters.ok_or_else(|| Failure::refused("the FLAC stream has no audio"))?;
    let decoder =
        Box::new(FlacDecoder::try_new(parameters, &AudioDecoderOptions::default()).map_err(damaged)?);
    Ok((
        Contents { format, frames: (frames > 0).then_some(frames), metadata, warnings: Vec::new() },
        Samples { reader, decoder, channels, latest: None, lost: 0 },
    ))
}

fn read_comments(mut fields: Fields, metadata: &mut Metadata) -> Result<()> {
    let _vendor = fields.counted()?;
    for _ in 0..MAX_ENTRIES.min(fields.u32()? as usize) {
        if let Some((key, value)) = text::guess(fields.counted()?).split_once('=') {
            metadata.add_tag(key, value);
        }
    }
    Ok(())
}

fn read_picture(mut fields: Fields, metadata: &mut Metadata) -> Result<()> {
    let (kind, _media_type, _description, _dimensions) =
        (fields.u32()?, fields.counted()?, fields.counted()?, fields.take(16)?);
    metadata.offer_cover(fields.counted()?, kind == u32::from(id3::FRONT_COVER));
    Ok(())
}

/// Vorbis comments keep the number of tracks and discs apart from the position.
fn join_totals(metadata: &mut Metadata) {
    for (key, total) in
        [("track", "tracktotal"), ("track", "totaltracks"), ("disc", "disctotal"), ("disc", "totaldiscs")]
    {
        let Some(position) = metadata.tag(key).map(String::from) else { continue };
        if let Some(total) = metadata.remove_tag(total).filter(|_| !position.contains('/')) {
            metadata.set_tag(key, format!("{position}/{total}"));
        }
    }
}

impl Samples {
    /// Fills the empty `block`, which stays so at the end.
    pub fn read(&mut self, block: &mut Vec<f32>) -> Result<()> {
        let packet = match self.reader.next_packet() {
            Ok(Some(packet)) => packet,
            Ok(None) => return Ok(()),
            Err(Error::IoError(error)) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(()),
            Err(error) => return Err(damaged(error)),
        };
        self.decoder.decode(&packet).map_err(damaged)?.copy_to_vec_interleaved(block);

        // Symphonia passes over a damaged frame, which would move all that follows. A gap of less than a frame comes
        // from a header that misstates the block size.
        let start = packet.pts.get() as u64;
        if let Some(before) = self.latest.replace(start..start + packet.dur.get())
            && let Some(gap) = start.checked_sub(before.end).filter(|&gap| gap >= before.end - before.start)
        {
            self.lost = self.lost.saturating_add(gap);
            if gap <= MAX_LOST_SAMPLES {
                block.splice(..0, std::iter::repeat_n(0.0, gap as usize * self.channels));
            }
        }
        Ok(())
    }

    /// What damage has taken so far.
    pub fn warning(&self) -> Option<String> {
        (self.lost > 0).then(|| format!("the file is damaged: {} of its samples are lost", self.lost))
    }
}
