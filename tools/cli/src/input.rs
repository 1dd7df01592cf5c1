//! Reads audio files of every kind that the tools accept, recognised by their content.
//!
//! The uncompressed formats are parsed here because no crate reads all that people save: RF64, Wave64, RIFX, and
//! headers whose sizes are placeholders or wrong.

mod apple;
mod chunks;
mod flac;
mod layout;
mod pcm;
mod wave;

use std::path::Path;

use aacord::{DecodeOptions, Format, Metadata, Reader};
use aacord_container::{Source, tags::id3};

use crate::{Failure, Result, standard};
pub(crate) use wave::INFO_KEYS;

/// Opens an AAC or USAC stream at `path`, or on standard input for `-`.
pub fn open_stream(path: &Path, options: &DecodeOptions) -> Result<Reader<'static>> {
    Ok(reader_of(Source::open(standard::open(path)?)?, options)?)
}

fn reader_of(source: Source<'static>, options: &DecodeOptions) -> aacord::Result<Reader<'static>> {
    if source.length().is_some() { Reader::new(source, options) } else { Reader::from_pipe(source, options) }
}

/// What a file says of its audio before the samples start.
struct Contents {
    format: Format,
    frames: Option<u64>,
    metadata: Metadata,
    /// What follows the stated end of the samples without being a chunk.
    stray_bytes: u64,
}

enum Samples {
    Pcm(pcm::Samples),
    Flac(flac::Samples),
    Coded(Box<Reader<'static>>),
}

/// An audio file being read: WAV, RF64, Wave64, AIFF, CAF, FLAC, or anything that aacord decodes.
pub struct Input {
    contents: Contents,
    samples: Samples,
    block: Vec<f32>,
    frames_read: u64,
}

impl Input {
    /// Opens the file at `path`, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(Source::open(standard::open(path)?)?)
    }

    fn new(mut source: Source<'static>) -> Result<Self> {
        let mut metadata = Metadata::default();
        id3::take(&mut source, &mut metadata)?;
        let style = match source.peek(4)? {
            b"RIFF" | b"RF64" | b"BW64" => &wave::RIFF,
            b"RIFX" => &wave::RIFX,
            b"riff" => &wave::WAVE64,
            b"FORM" => &apple::AIFF,
            b"caff" => &apple::CAF,
            b"fLaC" => {
                let (contents, samples) = flac::open(source, metadata)?;
                return Ok(Self::with(contents, Samples::Flac(samples)));
            }
            b"OggS" => return Err(Failure::refused("Ogg files are not read; convert to WAV or FLAC first")),
            [] => return Err(Failure::refused("the file is empty")),
            _ => return Self::coded(source, metadata),
        };
        let (contents, samples) = chunks::open(source, style, metadata)?;
        Ok(Self::with(contents, Samples::Pcm(samples)))
    }

    fn coded(source: Source<'static>, leading_tags: Metadata) -> Result<Self> {
        let reader = reader_of(source, &DecodeOptions::new().keep_first_format(true));
        let reader = reader.map_err(|error| {
            Failure::refused(format!("{error} (inputs can be WAV, AIFF, CAF, FLAC or AAC)"))
        })?;
        let metadata =
            if leading_tags == Metadata::default() { reader.metadata().clone() } else { leading_tags };
        let contents =
            Contents { format: reader.format(), frames: reader.length(), metadata, stray_bytes: 0 };
        Ok(Self::with(contents, Samples::Coded(Box::new(reader))))
    }

    fn with(contents: Contents, samples: Samples) -> Self {
        Self { contents, samples, block: Vec::new(), frames_read: 0 }
    }

    /// The sample rate and channels.
    pub fn format(&self) -> Format {
        self.contents.format
    }

    /// The number of samples in each channel, if the file says.
    pub fn frames(&self) -> Option<u64> {
        self.contents.frames
    }

    /// The file's tags, cover and chapters.
    pub fn metadata(&self) -> &Metadata {
        &self.contents.metadata
    }

    /// How much has been read, from 0 to 1, if the length is known.
    pub fn progress(&self) -> Option<f64> {
        self.frames().map(|frames| self.frames_read as f64 / frames.max(1) as f64)
    }

    /// The next samples, interleaved in WAVE order with full scale at 1; `None` at the end.
    pub fn read(&mut self) -> Result<Option<&[f32]>> {
        self.block.clear();
        match &mut self.samples {
            Samples::Pcm(samples) => samples.read(&mut self.block)?,
            Samples::Flac(samples) => samples.read(&mut self.block)?,
            Samples::Coded(reader) => {
                self.block.extend(reader.read()?.map_or(&[][..], |frame| frame.samples()))
            }
        }
        self.frames_read += (self.block.len() / self.format().channels()) as u64;
        Ok(Some(&self.block[..]).filter(|block| !block.is_empty()))
    }

    /// What was wrong with the file. Ask once it has been read to the end.
    pub fn warnings(&self) -> Vec<String> {
        match (&self.samples, self.frames()) {
            (Samples::Coded(reader), _) => reader.warnings().iter().map(ToString::to_string).collect(),
            (_, Some(frames)) if self.frames_read < frames => {
                vec![format!(
                    "the file is cut off or damaged: it has {} of its {frames} samples",
                    self.frames_read
                )]
            }
            _ if self.contents.stray_bytes > 0 => {
                vec![format!(
                    "{} bytes follow the end that the header states, and were not read",
                    self.contents.stray_bytes
                )]
            }
            _ => Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests;
