//! Turns stored samples into floats.

use aacord_container::{Fields, Source};

use super::chunks::{Style, starts_with_chunk};
use crate::{Failure, Result};

/// Samples a channel in one block.
const BLOCK_FRAMES: usize = 2048;
/// How far from the end of data without a size a trailing chunk is looked for.
const TRAILER_BYTES: usize = 4096;
/// Fewer stray bytes after the samples are not worth a warning.
const NOTICEABLE_BYTES: usize = 4096;

/// The kind of number that a sample is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Unsigned,
    Signed,
    Float,
    ALaw,
    MuLaw,
}

/// Appends the samples in some bytes to a block.
type Convert = fn(&[u8], &mut Vec<f32>);

/// How a sample is stored.
#[derive(Clone, Copy)]
pub struct Coding {
    /// In bytes.
    pub width: usize,
    convert: Convert,
}

fn each<const WIDTH: usize>(bytes: &[u8], block: &mut Vec<f32>, value: impl Fn([u8; WIDTH]) -> f32) {
    block.extend(bytes.as_chunks().0.iter().map(|&sample| value(sample)));
}

fn signed<const WIDTH: usize, const LITTLE_ENDIAN: bool>(bytes: &[u8], block: &mut Vec<f32>) {
    each(bytes, block, |sample: [u8; WIDTH]| {
        let byte = |rank: usize| {
            if rank >= WIDTH { 0 } else { sample[if LITTLE_ENDIAN { WIDTH - 1 - rank } else { rank }] }
        };
        i32::from_be_bytes([byte(0), byte(1), byte(2), byte(3)]) as f32 / 2_147_483_648.0
    });
}

/// ITU-T G.711: a sign, a segment of three bits and a step of four, with every other bit inverted.
fn a_law([byte]: [u8; 1]) -> f32 {
    let (segment, step) = ((byte ^ 0x55) >> 4 & 7, i32::from((byte ^ 0x55) & 15));
    let magnitude = if segment == 0 { 16 * step + 8 } else { (16 * step + 264) << (segment - 1) };
    (if byte >= 0x80 { magnitude } else { -magnitude }) as f32 / 32_768.0
}

/// ITU-T G.711: as A-law, with all bits inverted and a bias that makes the segments join.
fn mu_law([byte]: [u8; 1]) -> f32 {
    let magnitude = ((8 * i32::from(!byte & 15) + 132) << (!byte >> 4 & 7)) - 132;
    (if byte >= 0x80 { magnitude } else { -magnitude }) as f32 / 32_768.0
}

impl Coding {
    pub fn new(number: Number, width: usize, little_endian: bool) -> Result<Self> {
        let convert: Convert = match (number, width, little_endian) {
            (Number::Unsigned, 1, _) => {
                |bytes, block| each(bytes, block, |[byte]| f32::from(byte) / 128.0 - 1.0)
            }
            (Number::ALaw, 1, _) => |bytes, block| each(bytes, block, a_law),
            (Number::MuLaw, 1, _) => |bytes, block| each(bytes, block, mu_law),
            (Number::Signed, 1, _) => signed::<1, true>,
            (Number::Signed, 2, true) => {
                |bytes, block| each(bytes, block, |s| f32::from(i16::from_le_bytes(s)) / 32_768.0)
            }
            (Number::Signed, 2, false) => signed::<2, false>,
            (Number::Signed, 3, true) => signed::<3, true>,
            (Number::Signed, 3, false) => signed::<3, false>,
            (Number::Signed, 4, true) => signed::<4, true>,
            (Number::Signed, 4, false) => signed::<4, false>,
            (Number::Signed, 8, true) => signed::<8, true>,
            (Number::Signed, 8, false) => signed::<8, false>,
            (Number::Float, 4, true) => |bytes, block| each(bytes, block, f32::from_le_bytes),
            (Number::Float, 4, false) => |bytes, block| each(bytes, block, f32::from_be_bytes),
            (Number::Float, 8, true) => |bytes, block| each(bytes, block, |s| f64::from_le_bytes(s) as f32),
            (Number::Float, 8, false) => |bytes, block| each(bytes, block, |s| f64::from_be_bytes(s) as f32),
            _ => {
                let allowed = "integers have 8, 16, 24, 32 or 64, and floats 32 or 64";
                return Err(Failure::refused(format!(
                    "the samples have {} bits; {allowed}",
                    width.saturating_mul(8)
                )));
            }
        };
        Ok(Self { width, convert })
    }
}

/// The content of a data chunk.
pub struct Samples {
    pub source: Source<'static>,
    pub coding: Coding,
    pub channels: usize,
    /// `None` until the end is in sight, if the header gave no size.
    pub frames_left: Option<u64>,
    /// Where the header says that the next chunk starts, until that has been checked.
    pub chunk_end: Option<u64>,
    /// Which stored channel is each one in WAVE order; empty if they are the same.
    pub order: Vec<usize>,
}

impl Samples {
    /// Fills the empty `block`, which stays so at the end.
    pub fn read(&mut self, block: &mut Vec<f32>) -> Result<()> {
        let frame_size = self.coding.width * self.channels;
        if self.frames_left.is_none() {
            let wanted = BLOCK_FRAMES * frame_size + TRAILER_BYTES;
            let ahead = self.source.peek(wanted)?;
            self.frames_left = (ahead.len() < wanted).then(|| (before_trailer(ahead) / frame_size) as u64);
        }
        let frames = self.frames_left.unwrap_or(u64::MAX).min(BLOCK_FRAMES as u64) as usize;
        let bytes = self.source.peek(frames * frame_size)?;
        let frames = bytes.len() / frame_size;
        (self.coding.convert)(&bytes[..frames * frame_size], block);
        self.source.consume(frames * frame_size);
        self.frames_left = self.frames_left.map(|left| left - frames as u64);

        if !self.order.is_empty() {
            let mut stored = vec![0.0; self.channels];
            for frame in block.chunks_exact_mut(self.channels) {
                stored.copy_from_slice(frame);
                frame.iter_mut().zip(&self.order).for_each(|(sample, &channel)| *sample = stored[channel]);
            }
        }
        Ok(())
    }

    /// After the last sample: a warning if much follows that is no chunk, as when a header's size is stale.
    pub fn check_end(&mut self) -> Result<Option<String>> {
        let Some(end) = self.chunk_end.take() else { return Ok(None) };
        self.source.seek(end)?;
        let rest = self.source.peek(NOTICEABLE_BYTES)?;
        let name = rest.strip_prefix(&[0]).unwrap_or(rest);
        if name.get(..4).and_then(Style::of).is_some() {
            return Ok(Some("another file is joined to the end of this one, and was not read".into()));
        }
        let is_chunk = name.iter().take(3).all(|&letter| letter.is_ascii_alphanumeric() || letter == b'_');
        if is_chunk || rest.len() < NOTICEABLE_BYTES {
            return Ok(None);
        }
        Ok(Some(match self.source.length() {
            Some(length) => {
                format!(
                    "{} bytes follow the end that the header states, and were not read",
                    length.saturating_sub(end)
                )
            }
            None => "more follows the end that the header states, and was not read; \
                     if the file is over 4 GiB, name it instead of piping it"
                .into(),
        }))
    }
}

/// How many of a stream's last bytes come before a row of chunks that ends exactly where they do.
fn before_trailer(tail: &[u8]) -> usize {
    let is_trailer = |bytes: &[u8]| {
        let mut fields = Fields::little_endian(bytes);
        while fields.rest().len() > 1 {
            let Ok(content) = fields.take(4).and_then(|_| fields.counted()) else { return false };
            let _padding = fields.take(content.len() % 2);
        }
        true
    };
    (0..tail.len())
        .find(|&at| starts_with_chunk(&tail[at..]) && is_trailer(&tail[at..]))
        .unwrap_or(tail.len())
}
