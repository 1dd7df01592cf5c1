//! `aacord-enc`: encodes audio files to AAC-LC, HE-AAC and USAC.

mod arguments;
mod chapters;
mod metadata;

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use aacord::{
    Chapter, Container, EncodeOptions, Encoder, Loudness, LoudnessMeter, Metadata, Profile, Summary, Writer,
};
use aacord_cli::{Input, Job, MAX_LISTED_CHAPTERS, Report, Result, is_standard_stream, time_text};

use crate::arguments::Arguments;
use crate::metadata::Edits;

fn main() -> ExitCode {
    let arguments: Arguments = aacord_cli::parse();
    match Edits::new(&arguments) {
        Ok(edits) => arguments.batch.run(arguments.extension(), |job| encode(job, &arguments, &edits)),
        Err(failure) => failure.exit(),
    }
}

fn encode(job: &Job, arguments: &Arguments, edits: &Edits) -> Result<()> {
    let mut input = Input::open(job.input)?;
    let container = arguments.container();
    let mut options = arguments.options().threads(job.threads);
    let mut output = job.create_output()?;
    if container != Container::Mp4 {
        options = with_loudness(options, &input, job)?;
    }
    let metadata = edits.apply(input.metadata());
    let chapters = metadata.chapters().to_vec();
    let mut writer = Writer::with_metadata(&mut output, input.format(), &options, metadata)?;
    while let Some(samples) = input.read()? {
        writer.write(samples)?;
        job.report.progress(input.progress());
    }
    let summary = writer.finish()?;
    output.commit()?;

    input.warnings().iter().for_each(|warning| job.report.warn(warning));
    if summary.profile() == Profile::Usac && summary.format().channels() > 2 {
        job.report.warn("few players take USAC with more than two channels; --profile he or lc plays widely");
    }
    if summary.is_clipped() {
        job.report.warn("peaks more than 8 dB above full scale were clipped; lower the source's level");
    }
    warn_of_chapters(&chapters, container, &summary, &job.report);
    if !arguments.holds_metadata() && *input.metadata() != Metadata::default() {
        job.report.note(format_args!("{container} has no place for the source's tags; MP4 keeps them"));
    }
    job.report.note(closing_line(&summary, arguments, job.output));
    Ok(())
}

/// Tells of chapters that the file could not hold as they were.
fn warn_of_chapters(chapters: &[Chapter], container: Container, summary: &Summary, report: &Report) {
    let (Some(first), Some(last)) = (chapters.first(), chapters.last()) else { return };
    let end = summary.format().duration_of(summary.length());
    if container == Container::Mp4 {
        if (Duration::from_millis(1)..end).contains(&first.start()) {
            let time = time_text(first.start());
            report
                .warn(format_args!("the first chapter was moved from {time} to the start; add one at 0:00"));
        }
        if last.start() >= end {
            report.warn("chapters that start after the end of the audio were left out");
        }
    } else if container == Container::FragmentedMp4 && chapters.len() > MAX_LISTED_CHAPTERS {
        report.warn(format_args!(
            "the chapters were left out, since {container} holds {MAX_LISTED_CHAPTERS} at most; use --container mp4"
        ));
    }
}

/// A stream sends its configuration first, so USAC's loudness takes a pass of its own. A pipe allows none.
fn with_loudness(options: EncodeOptions, input: &Input, job: &Job) -> Result<EncodeOptions> {
    if Encoder::new(input.format(), &options)?.profile() != Profile::Usac {
        return Ok(options);
    }
    if is_standard_stream(job.input) || !job.input.is_file() {
        job.report
            .note("the stream states no loudness, since a pipe cannot be measured beforehand; name the file");
        return Ok(options);
    }
    Ok(options.loudness(measure(job.input)?))
}

fn measure(path: &Path) -> Result<Loudness> {
    let mut input = Input::open(path)?;
    let mut meter = LoudnessMeter::new(input.format())?;
    while let Some(samples) = input.read()? {
        meter.push(samples)?;
    }
    Ok(meter.finish())
}

/// What was chosen, the real bit rate, and what can play the result.
fn closing_line(summary: &Summary, arguments: &Arguments, output: &Path) -> String {
    let (profile, format) = (summary.profile(), summary.format());
    let tools = &arguments.rare_tools;
    let players = match profile {
        _ if arguments.container() == Container::Loas => {
            "plays in broadcast receivers and players that read LOAS"
        }
        Profile::Usac if format.channels() > 2 || tools.pvc || tools.inter_tes || tools.time_warp => {
            "plays in aacord and few other decoders"
        }
        Profile::Usac if summary.has_sbr() || tools.complex_prediction || arguments.allows_lpd(format) => {
            "plays in xHE-AAC decoders (Android 9, iOS 13, Windows 11 and later), but not reliably in FFmpeg"
        }
        Profile::Usac => "plays in xHE-AAC decoders (Android 9, iOS 13, Windows 11 and later) and FFmpeg 8",
        Profile::Lc => "plays everywhere",
        _ => "plays on phones, in browsers and in FFmpeg",
    };
    let sbr = if profile == Profile::Usac && summary.has_sbr() { " with SBR" } else { "" };
    let output = if is_standard_stream(output) { "standard output".into() } else { output.to_string_lossy() };
    format!("wrote {output}: {profile}{sbr}, {format}, {:.1} kb/s; {players}", summary.bit_rate() / 1000.0)
}
