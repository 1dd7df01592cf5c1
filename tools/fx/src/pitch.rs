//! The `pitch` command.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::process::ExitCode;

use aacord::fx::{Pitch, PitchTracker};
use aacord_cli::{Input, Report, Result, json_line};

use crate::arguments::PitchArguments;

/// One line of the output.
#[derive(serde::Serialize)]
struct Row {
    /// In seconds.
    time: f64,
    /// In Hz, and 0 where unvoiced.
    f0: f64,
    strength: f64,
}

impl Row {
    fn new(pitch: Pitch) -> Self {
        let round = |value: f64, scale: f64| (value * scale).round() / scale;
        Self {
            time: round(pitch.time.as_secs_f64(), 100.0),
            f0: round(pitch.frequency.unwrap_or(0.0).into(), 100.0),
            strength: round(pitch.strength.into(), 1000.0),
        }
    }
}

pub fn run(arguments: &PitchArguments) -> ExitCode {
    let report = Report::new(&arguments.input, arguments.quiet);
    match track(arguments, &report) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            report.error(&failure);
            failure.status().into()
        }
    }
}

fn track(arguments: &PitchArguments, report: &Report) -> Result<()> {
    let mut input = Input::open(&arguments.input)?;
    let mut tracker = PitchTracker::new(input.format(), arguments.min..=arguments.max)?;
    let mut table =
        Table { out: BufWriter::new(io::stdout().lock()), json: arguments.json, has_header: arguments.json };
    let (mut pitches, shows_progress) = (Vec::new(), !io::stdout().is_terminal());
    while let Some(samples) = input.read()? {
        tracker.process(samples, &mut pitches)?;
        if !is_read(table.print(&mut pitches))? {
            return Ok(());
        }
        if shows_progress {
            report.progress(input.progress());
        }
    }
    tracker.finish(&mut pitches);
    is_read(table.print(&mut pitches))?;
    input.warnings().iter().for_each(|warning| report.warn(warning));
    Ok(())
}

/// A reader that has seen enough, as `head` does, ends the work without an error.
fn is_read(written: io::Result<()>) -> io::Result<bool> {
    match written {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        written => written.map(|()| true),
    }
}

struct Table<W> {
    out: W,
    json: bool,
    has_header: bool,
}

impl<W: Write> Table<W> {
    fn print(&mut self, pitches: &mut Vec<Pitch>) -> io::Result<()> {
        if !std::mem::replace(&mut self.has_header, true) {
            writeln!(self.out, "time,f0,strength")?;
        }
        for row in pitches.drain(..).map(Row::new) {
            if self.json {
                self.out.write_all(json_line(&row).as_bytes())?;
            } else {
                writeln!(self.out, "{:.2},{},{:.3}", row.time, row.f0, row.strength)?;
            }
        }
        self.out.flush()
    }
}
