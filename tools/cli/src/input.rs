//! Reads audio files of every kind that the tools accept, recognised by their content.
//!
//! The uncompressed formats are parsed here because no crate reads all that people save: RF64, Wave64, RIFX, and
//! headers whose sizes are placeholders or wrong.

mod apple;
mod chunks;
#[cfg(test)]
mod examples;
mod flac;
mod layout;
mod pcm;
pub(crate) mod wave;

use std::path::Path;

use aacord::{DecodeOptions, Format, Metadata, Reader};
use aacord_container::Source;
use aacord_container::tags::{Gather, id3};

use crate::{Failure, Result, standard};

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
    warnings: Vec<String>,
}

/// The format that a header states. One that is out of range is the file's fault, not the command line's.
fn stated_format(sample_rate: u32, channels: usize) -> Result<Format> {
    Format::new(sample_rate, channels).map_err(|error| Failure::refused(error.to_string()))
}

/// Adds to `metadata` what only `other` has. Files with two blocks of tags say most things twice, seldom alike.
fn fill_gaps(metadata: &mut Metadata, other: &Metadata) {
    for (key, value) in other.tags() {
        if metadata.tag(key).is_none() {
            metadata.add_tag(key, value);
        }
    }
    if metadata.cover().is_none() {
        metadata.set_cover(other.cover().cloned());
    }
    if metadata.chapters().is_empty() {
        metadata.set_chapters(other.chapters().into());
    }
}

/// Recognises the file and reads up to its first sample.
fn open(mut source: Source<'static>) -> Result<(Contents, Samples)> {
    let magic = source.peek(4)?;
    match (magic, chunks::Style::of(magic)) {
        (_, Some(style)) => {
            chunks::open(source, style).map(|(contents, samples)| (contents, Samples::Pcm(samples)))
        }
        (b"fLaC", _) => flac::open(source).map(|(contents, samples)| (contents, Samples::Flac(samples))),
        (b"OggS", _) => Err(Failure::refused("Ogg files are not read; convert to WAV or FLAC first")),
        ([], _) => Err(Failure::refused("the file is empty")),
        _ => open_coded(source),
    }
}

fn open_coded(source: Source<'static>) -> Result<(Contents, Samples)> {
    let reader = reader_of(source, &DecodeOptions::new().keep_first_format(true))
        .map_err(|error| Failure::refused(format!("{error} (inputs can be WAV, AIFF, CAF, FLAC or AAC)")))?;
    let (format, frames, metadata) = (reader.format(), reader.length(), reader.metadata().clone());
    Ok((Contents { format, frames, metadata, warnings: Vec::new() }, Samples::Coded(Box::new(reader))))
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

    /// Reads the file that `source` holds.
    pub fn new(mut source: Source<'static>) -> Result<Self> {
        // Some taggers put ID3 before any kind of file.
        let mut leading_tags = Metadata::default();
        id3::take(&mut source, &mut leading_tags)?;
        let (mut contents, samples) = open(source)?;
        fill_gaps(&mut contents.metadata, &leading_tags);
        Ok(Self { contents, samples, block: Vec::new(), frames_read: 0 })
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
            Samples::Pcm(samples) => {
                samples.read(&mut self.block)?;
                if self.block.is_empty() {
                    self.contents.warnings.extend(samples.check_end()?);
                }
            }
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
        let mut warnings = self.contents.warnings.clone();
        if let Samples::Flac(samples) = &self.samples {
            warnings.extend(samples.warning());
        }
        match (&self.samples, self.frames(), self.frames_read) {
            (Samples::Coded(reader), ..) => {
                warnings.extend(reader.warnings().iter().map(ToString::to_string))
            }
            (_, Some(stated), found) if found < stated => {
                warnings
                    .push(format!("the file is cut off or damaged: it has {found} of its {stated} samples"));
            }
            (_, Some(stated), found) if found > stated => warnings.push(format!(
                "the file has {found} samples but states {stated}; if it was joined from several, convert them apart"
            )),
            _ => {}
        }
        warnings
    }
}

#[cfg(test)]
mod tests;
