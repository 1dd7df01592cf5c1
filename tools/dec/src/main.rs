//! `aacord-dec`: decodes AAC-LC, HE-AAC and USAC files to WAV.

mod arguments;
mod excerpt;
mod info;

use std::process::ExitCode;

use aacord::Drc;
use aacord_cli::{Job, Result, WavWriter};

use crate::arguments::Arguments;
use crate::excerpt::Excerpt;

fn main() -> ExitCode {
    let arguments: Arguments = aacord_cli::parse();
    if arguments.info {
        return info::run(&arguments);
    }
    arguments.batch.run("wav", |job| decode(job, &arguments))
}

fn decode(job: &Job, arguments: &Arguments) -> Result<()> {
    let mut excerpt = Excerpt::open(job.input, arguments)?;
    let (format, metadata) = (excerpt.reader.format(), excerpt.reader.metadata());
    let mut wav = WavWriter::new(job.create_output()?, format, arguments.format, excerpt.length(), metadata)?;
    if arguments.dither {
        wav.dither();
    }
    excerpt.play(&job.report, |samples| wav.write(samples))?;
    wav.finish()?;

    excerpt.reader.warnings().iter().for_each(|warning| job.report.warn(warning));
    let decoder = excerpt.reader.decoder();
    if arguments.loudness.is_some() && decoder.stated_loudness().is_none() {
        job.report.warn("the stream states no loudness, so --loudness had no effect");
    }
    if arguments.drc != Drc::Off && decoder.tool_use().all(|(tool, _)| tool != "drc") {
        job.report.warn("the stream has no gains for dynamic range control, so --drc had no effect");
    }
    Ok(())
}
