//! Writes WAV, and RF64 where that is too small.

mod header;
mod samples;

use std::io::Write;

use aacord::{Format, Metadata};
use aacord_dsp::vectorized;

use self::header::Header;
use self::samples::Dither;
pub use self::samples::SampleFormat;
use crate::{Failure, Output, Result};

/// Bytes gathered for one write to a file: few system calls, and still inside the processor's cache. The system
/// is quickest when writes also start at multiples of it.
const FILE_BLOCK: usize = 1 << 18;
/// By how much resampled audio may exceed the length that was worked out for it beforehand.
const ROUNDING_BYTES: u64 = 4096;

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
        // A length that no disk holds is no statement of one.
        let expected = frames
            .map(|frames| frames.saturating_mul((format.channels() * samples.width()) as u64))
            .filter(|&size| size < 1 << 62);
        // Files that are far from the limit keep the plain header that the simplest readers expect.
        let may_grow = expected.map_or(output.is_file(), |size| size >= 1 << 31);
        let header = Header::new(format, samples, metadata, may_grow);
        let promised = expected.filter(|_| !output.is_file());
        let start = header.bytes(if output.is_file() { Some(0) } else { promised }).unwrap_or_default();
        output.write_all(&start)?;
        let (block, written) = (vec![0; FILE_BLOCK + samples.width()], start.len() as u64);
        Ok(Self { output, header, block, filled: 0, written, data_size: 0, promised, dither: None })
    }

    /// Dithers integer samples from now on. The noise is the same in every run.
    pub fn dither(&mut self) {
        self.dither = Dither::new(self.header.samples);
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
}
