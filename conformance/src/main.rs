//! `aacord-conformance`: decodes a folder of streams and holds each against its reference waveform.

mod case;
mod check;
mod measure;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use aacord::Transposer;
use aacord_cli::{Failure, Result, json_line, one_of, printable};
use serde::Serialize;

use crate::case::{Case, PairRules};
use crate::check::Verdict;

const TRANSPOSERS: &[(&str, Transposer)] = &[("qmf", Transposer::Qmf), ("dft", Transposer::Dft)];

const EXAMPLES: &str = "\
Examples:
  aacord-conformance suite/                 each stream against the WAV or FLAC of its name
  aacord-conformance vectors/ --only usac-fd --json";

/// Holds aacord's decoder against reference waveforms by MPEG's RMS/LSB criterion.
#[derive(clap::Parser)]
#[command(name = "aacord-conformance", version, before_help = EXAMPLES)]
struct Arguments {
    /// Folders with a MANIFEST.tsv, or with streams beside their references
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Check only these groups or files
    #[arg(long, value_name = "NAME", num_args = 1..)]
    only: Vec<String>,
    /// Without a manifest: the accuracy to reach
    #[arg(long, value_name = "K", default_value_t = 16, value_parser = clap::value_parser!(u8).range(1..=24))]
    bits: u8,
    /// Without a manifest: samples at the start that are not compared
    #[arg(long, value_name = "N", default_value_t = 0)]
    skip: usize,
    /// Without a manifest: qmf or dft, as the references were made
    #[arg(long, value_name = "NAME", value_parser = one_of(TRANSPOSERS), default_value = "qmf")]
    transposer: Transposer,
    /// Print one line of JSON for each stream
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Row<'a> {
    group: &'a str,
    file: &'a str,
    flags: &'a str,
    verdict: Verdict,
    bits: Option<f64>,
    detail: &'a str,
}

fn main() -> ExitCode {
    match run(&aacord_cli::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(failure) => failure.exit(),
    }
}

/// Whether every stream that could be checked has passed.
fn run(arguments: &Arguments) -> Result<bool> {
    let rules =
        PairRules { bits: arguments.bits.into(), skip: arguments.skip, transposer: arguments.transposer };
    let mut cases: Vec<Case> = Vec::new();
    for folder in &arguments.folders {
        cases.extend(case::in_folder(folder, rules)?);
    }
    if let Some(name) = arguments.only.iter().find(|name| !cases.iter().any(|case| case.is_named(name))) {
        return Err(Failure::usage(format!("there is no group or file '{name}'")));
    }
    cases.retain(|case| arguments.only.is_empty() || arguments.only.iter().any(|name| case.is_named(name)));

    let mut verdicts = Vec::new();
    for case in &cases {
        let check::Outcome { verdict, bits, detail } = check::check(case);
        let Case { group, file, flags, .. } = case;
        let line = if arguments.json {
            json_line(&Row { group, file, flags, verdict, bits, detail: &detail })
        } else {
            printable(&format!("{verdict:<5}{group:<15} {file:<42} {flags:<17}{detail}")) + "\n"
        };
        io::stdout().write_all(line.as_bytes())?;
        verdicts.push(verdict);
    }
    let [passed, failed, skipped] = [Verdict::Pass, Verdict::Fail, Verdict::Skip]
        .map(|kind| verdicts.iter().filter(|&&verdict| verdict == kind).count());
    if !arguments.json {
        writeln!(io::stdout(), "{passed} passed, {failed} failed, {skipped} skipped")?;
    }
    if passed + failed == 0 {
        return Err(Failure::refused("no stream has a reference: put NAME.wav or NAME.flac beside NAME.mp4"));
    }
    Ok(failed == 0)
}
