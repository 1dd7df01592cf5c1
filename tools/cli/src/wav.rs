//! Writes WAV, and RF64 where that is too small.

use std::io::Write;

use aacord::{Format, Metadata};
use aacord_dsp::vectorized;

use crate::input::wave::{EXTENSIBLE, FLOAT, INFO_KEYS, INTEGER};
use crate::{Failure, Output, Result};

/// Bytes gathered for one write to a file: few system calls, and still inside the processor's cache. The system
/// is quickest when writes also start at multiples of it.
const FILE_BLOCK: usize = 1 << 18;
/// The size that a header gives when the true one is unknown or in the `ds64` chunk.
const UNKNOWN_SIZE: u32 = u32::MAX;
/// By how much resampled audio may exceed the length that was worked out for it beforehand.
const ROUNDING_BYTES: u64 = 4096;
/// The GUID of a sample format, after its first two bytes.
const FORMAT_GUID: &[u8] = b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";

/// How samples are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SampleFormat {
    /// 16-bit integers.
    S16,
    /// 24-bit integers.
    S24,
    /// 32-bit floating point, which keeps peaks above full scale.
    F32,
}

impl SampleFormat {
    fn width(self) -> usize {
        match self {
            Self::S16 => 2,
            Self::S24 => 3,
            Self::F32 => 4,
        }
    }

    /// Fills `bytes`, rounding to the nearest value and clipping.
    #[inline(always)]
    fn store(self, samples: &[f32], bytes: &mut [u8]) {
        // Adding 1.5 * 2^n, where n is the width of the mantissa, leaves the rounded integer in its low bits.
        // Unlike a cast, that vectorises on every processor.
        match self {
            Self::S16 => fill(samples, bytes, |sample| {
                let rounded = (sample * 32_768.0).clamp(-32_768.0, 32_767.0) + 1.5 * (1 << 23) as f32;
                (rounded.to_bits() as u16).to_le_bytes()
            }),
            Self::S24 => fill(samples, bytes, |sample| {
                let rounded = f64::from((sample * 8_388_608.0).clamp(-8_388_608.0, 8_388_607.0))
                    + 1.5 * (1u64 << 52) as f64;
                let [low, middle, high, ..] = rounded.to_le_bytes();
                [low, middle, high]
            }),
            Self::F32 => fill(samples, bytes, f32::to_le_bytes),
        }
    }
}

#[inline(always)]
fn fill<const WIDTH: usize>(samples: &[f32], bytes: &mut [u8], convert: impl Fn(f32) -> [u8; WIDTH]) {
    for (bytes, &sample) in bytes.as_chunks_mut().0.iter_mut().zip(samples) {
        *bytes = convert(sample);
    }
}

fn chunk(id: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [id, &(content.len() as u32).to_le_bytes(), content, &[0][..content.len() % 2]].concat()
}

/// All that decides a header apart from the amount of audio.
struct Header {
    format: Format,
    samples: SampleFormat,
    /// The `LIST` chunk, or nothing.
    tags: Vec<u8>,
    /// Whether there is a placeholder that can become the `ds64` chunk.
    may_grow: bool,
}

impl Header {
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
    fn bytes(&self, data_size: Option<u64>) -> Option<Vec<u8>> {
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

/// Writes interleaved samples, with full scale at 1, as a WAV file.
pub struct WavWriter {
    output: Output,
    header: Header,
    block: Vec<u8>,
    filled: usize,
    /// Bytes that have gone to the output, with the header.
    written: u64,
    data_size: u64,
    /// The data size in the header that a pipe got.
    promised: Option<u64>,
    dither: Option<Dither>,
}

/// Triangular noise of one step either way, which makes the rounding error independent of the signal.
struct Dither {
    random: fastrand::Rng,
    step: f32,
    samples: Vec<f32>,
}

impl Dither {
    fn add_to(&mut self, samples: &[f32]) -> &[f32] {
        self.samples.clear();
        self.samples.extend(
            samples.iter().map(|sample| sample + self.step * (self.random.f32() - self.random.f32())),
        );
        &self.samples
    }
}

impl WavWriter {
    /// Starts a file with those tags that WAV has a place for. `frames` is the number of samples a channel that the
    /// source states: a file's header is corrected at the end, but a pipe's must go by it.
    pub fn new(
        mut output: Output,
        format: Format,
        samples: SampleFormat,
        frames: Option<u64>,
        metadata: &Metadata,
    ) -> Result<Self> {
        let entry =
            |(id, key): &(&[u8; 4], &str)| Some(chunk(id, &[metadata.tag(key)?.as_bytes(), &[0]].concat()));
        let entries: Vec<u8> = INFO_KEYS.iter().filter_map(entry).flatten().collect();
        let tags =
            if entries.is_empty() { entries } else { chunk(b"LIST", &[b"INFO", &entries[..]].concat()) };
        // A length that no disk holds is no statement of one.
        let expected = frames
            .map(|frames| frames.saturating_mul((format.channels() * samples.width()) as u64))
            .filter(|&size| size < 1 << 62);
        // Files that are far from the limit keep the plain header that the simplest readers expect.
        let may_grow = expected.map_or(output.is_file(), |size| size >= 1 << 31);
        let header = Header { format, samples, tags, may_grow };
        let promised = expected.filter(|_| !output.is_file());
        let start = header.bytes(if output.is_file() { Some(0) } else { promised }).unwrap_or_default();
        output.write_all(&start)?;
        let (block, written) = (vec![0; FILE_BLOCK + samples.width()], start.len() as u64);
        Ok(Self { output, header, block, filled: 0, written, data_size: 0, promised, dither: None })
    }

    /// Dithers integer samples from now on. The noise is the same in every run.
    pub fn dither(&mut self) {
        let step = 0.5f32.powi(8 * self.header.samples.width() as i32 - 1);
        let dither = Dither { random: fastrand::Rng::with_seed(1), step, samples: Vec::new() };
        self.dither = Some(dither).filter(|_| self.header.samples != SampleFormat::F32);
    }

    /// Appends samples. A pipe gets them at once.
    pub fn write(&mut self, mut samples: &[f32]) -> Result<()> {
        let (format, width) = (self.header.samples, self.header.samples.width());
        self.data_size += (samples.len() * width) as u64;
        while !samples.is_empty() {
            let due = FILE_BLOCK - (self.written % FILE_BLOCK as u64) as usize;
            let now;
            (now, samples) = samples.split_at(samples.len().min((due - self.filled).div_ceil(width)));
            let now = self.dither.as_mut().map_or(now, |dither| dither.add_to(now));
            vectorized!(format.store(now, &mut self.block[self.filled..]));
            self.filled += now.len() * width;
            if self.filled >= due {
                self.send(due)?;
            }
        }
        if self.output.is_file() { Ok(()) } else { self.send(self.filled) }
    }

    /// Writes the first `count` bytes of the block.
    fn send(&mut self, count: usize) -> Result<()> {
        self.output.write_all(&self.block[..count])?;
        self.block.copy_within(count..self.filled, 0);
        self.filled -= count;
        self.written += count as u64;
        Ok(())
    }

    /// Completes the header and gives the file its name.
    pub fn finish(mut self) -> Result<()> {
        self.send(self.filled)?;
        if self.output.is_file() || self.promised == Some(self.data_size) {
            self.output.write_all(&[0][..(self.data_size % 2) as usize])?;
        }
        if self.output.is_file() {
            let too_long =
                || Failure::refused("the audio is far longer than its header said, and too long for WAV");
            self.output.rewrite_start(&self.header.bytes(Some(self.data_size)).ok_or_else(too_long)?)?;
        } else if self.promised.is_some_and(|promised| self.data_size > promised + ROUNDING_BYTES) {
            return Err(Failure::refused("the audio is longer than its header said; write it to a file"));
        }
        self.output.commit()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_rounded_and_clipped() {
        let mut random = fastrand::Rng::with_seed(2);
        let samples: Vec<f32> = (0..9999).map(|_| 2.2 * random.f32() - 1.1).chain([1.0, -1.0, 0.0]).collect();
        for (format, scale) in [(SampleFormat::S16, 32_768.0), (SampleFormat::S24, 8_388_608.0)] {
            let mut bytes = vec![0; samples.len() * format.width()];
            format.store(&samples, &mut bytes);
            for (bytes, sample) in bytes.chunks(format.width()).zip(&samples) {
                let expected = (sample * scale).round_ties_even().clamp(-scale, scale - 1.0) as i32;
                assert_eq!(bytes, &expected.to_le_bytes()[..format.width()]);
            }
        }
    }

    #[test]
    fn samples_that_straddle_blocks_are_whole_in_the_file() {
        let (folder, format) = (tempfile::tempdir().unwrap(), Format::new(8000, 1).unwrap());
        let path = folder.path().join("out.wav");
        let samples: Vec<f32> = (0..200_001).map(|index| index as f32 / 8_388_608.0).collect();
        let output = Output::create(&path, false).unwrap();
        let mut wav = WavWriter::new(output, format, SampleFormat::S24, None, &Metadata::default()).unwrap();
        samples.chunks(7001).for_each(|block| wav.write(block).unwrap());
        wav.finish().unwrap();

        let (mut input, mut read) = (crate::Input::open(&path).unwrap(), Vec::new());
        while let Some(block) = input.read().unwrap() {
            read.extend_from_slice(block);
        }
        assert!(read == samples);
    }

    #[test]
    fn beyond_4_gib_the_header_turns_into_rf64_of_the_same_size() {
        let format = Format::new(48_000, 2).unwrap();
        let header = Header { format, samples: SampleFormat::S16, tags: Vec::new(), may_grow: true };
        let (small, large) = (header.bytes(Some(400)).unwrap(), header.bytes(Some(5 << 30)).unwrap());
        assert_eq!((&small[..4], &large[..4], &large[12..16]), (&b"RIFF"[..], &b"RF64"[..], &b"ds64"[..]));
        assert_eq!(small.len(), large.len());
        assert_eq!(large[20..44], [(5 << 30) + 72, 5 << 30, 5 << 28].map(u64::to_le_bytes).concat());
    }
}
