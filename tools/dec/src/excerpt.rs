//! The part of a file that the command line asks for.

use std::path::Path;

use aacord::Reader;
use aacord_cli::{Failure, Report, Result, open_stream, time_text};

use crate::arguments::Arguments;

pub struct Excerpt {
    pub reader: Reader<'static>,
    /// In samples of one channel.
    start: u64,
    limit: Option<u64>,
}

impl Excerpt {
    pub fn open(path: &Path, arguments: &Arguments) -> Result<Self> {
        let mut reader = open_stream(path, &arguments.options())?;
        let format = reader.format();
        let start = arguments.start.map_or(0, |time| format.samples_in(time));
        if start > 0 {
            if let Some(length) = reader.length().filter(|&length| start >= length) {
                let end = time_text(format.duration_of(length));
                return Err(Failure::refused(format!(
                    "--start must be before the end of the audio, at {end}"
                )));
            }
            reader.seek(start)?;
        }
        Ok(Self { reader, start, limit: arguments.duration.map(|time| format.samples_in(time)) })
    }

    /// The number of samples in each channel, if the file tells.
    pub fn length(&self) -> Option<u64> {
        Some(self.reader.length()?.saturating_sub(self.start).min(self.limit.unwrap_or(u64::MAX)))
    }

    /// Hands all samples to `take`, and gives their number in each channel.
    pub fn play(&mut self, report: &Report, mut take: impl FnMut(&[f32]) -> Result<()>) -> Result<u64> {
        let (length, limit) = (self.length().or(self.limit), self.limit.unwrap_or(u64::MAX));
        let mut done = 0;
        while done < limit {
            let Some(frame) = self.reader.read()? else { break };
            let count = (limit - done).min(frame.length() as u64);
            take(&frame.samples()[..count as usize * frame.format().channels()])?;
            done += count;
            report.progress(length.map(|length| done as f64 / length as f64));
        }
        if done == 0 && limit > 0 && self.start > 0 {
            return Err(Failure::refused("--start must be before the end of the audio"));
        }
        Ok(done)
    }
}
