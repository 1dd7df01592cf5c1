//! Many files at once, with their jobs run side by side.

mod names;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering};
use std::thread;

use crate::report::say;
use crate::{Failure, Output, Report, Result};

/// The arguments that name a batch of files.
#[derive(Clone, Debug, clap::Args)]
pub struct Batch {
    /// Input files, or - for standard input
    #[arg(value_name = "IN", required = true)]
    pub inputs: Vec<PathBuf>,
    /// Output file or folder, or - for standard output [default: beside the input]
    #[arg(short, long, value_name = "OUT|DIR")]
    pub output: Option<PathBuf>,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Replace existing files
    #[arg(short, long)]
    pub force: bool,
    /// Show only errors and warnings
    #[arg(short, long)]
    pub quiet: bool,
}

/// The work on one file.
pub struct Job<'a> {
    /// The file to read, or `-`.
    pub input: &'a Path,
    /// The file to write, or `-`.
    pub output: &'a Path,
    /// How many threads this job may use.
    pub threads: usize,
    /// Where its messages go.
    pub report: Report,
    force: bool,
}

impl Job<'_> {
    /// Starts the output file.
    pub fn create_output(&self) -> Result<Output> {
        Output::create(self.output, self.force)
    }
}

impl Batch {
    /// A batch of one file, on one thread.
    pub fn single(input: PathBuf, output: PathBuf, force: bool, quiet: bool) -> Self {
        Self { inputs: vec![input], output: Some(output), threads: NonZeroUsize::new(1), force, quiet }
    }

    /// Runs `work` on every input, each with an output of this extension unless `-o` names the file. One
    /// failure does not stop the rest; the exit status is that of the worst.
    pub fn run(&self, extension: &str, work: impl Fn(&Job) -> Result<()> + Sync) -> ExitCode {
        let outputs = match self.outputs(extension) {
            Ok(outputs) => outputs,
            Err(failure) => return failure.exit(),
        };
        let threads =
            self.threads.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let workers = threads.min(self.inputs.len());
        let (next, failed, status) = (AtomicUsize::new(0), AtomicUsize::new(0), AtomicU8::new(0));
        let worker = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for (input, output) in indices.map_while(|index| self.inputs.get(index).zip(outputs.get(index))) {
                let report = || Report::new(input, self.quiet);
                let outcome = output.as_ref().map_err(Failure::clone).and_then(|output| {
                    work(&Job {
                        input,
                        output,
                        threads: threads / workers,
                        report: report(),
                        force: self.force,
                    })
                });
                if let Err(failure) = outcome {
                    report().error(&failure);
                    failed.fetch_add(1, Ordering::Relaxed);
                    status.fetch_max(failure.status(), Ordering::Relaxed);
                }
            }
        };
        thread::scope(|scope| {
            for _ in 1..workers {
                scope.spawn(worker);
            }
            worker();
        });
        let (failed, total) = (failed.into_inner(), self.inputs.len());
        if failed > 0 && total > 1 {
            say(&format!("{failed} of {total} files failed"));
        }
        status.into_inner().into()
    }
}
