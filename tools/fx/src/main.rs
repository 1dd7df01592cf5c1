//! `aacord-fx`: stretches, transposes, extends and measures audio.

mod arguments;
mod curve;
mod pitch;

use std::process::ExitCode;

use aacord::Format;
use aacord::fx::{Extend, ExtendMethod, Extender, Gain, Processor, Stretch, Transpose};
use aacord_cli::{Failure, Input, Job, Report, Result, SampleFormat, WavWriter};

use crate::arguments::{Builder, Command, ExtendArguments, Files};

fn main() -> ExitCode {
    match aacord_cli::parse() {
        Command::Stretch(given) => {
            let stretch = Stretch::new(given.factor).frames(given.frames.frames());
            run(&given.files, given.factor, |format| stretch.start(format))
        }
        Command::Transpose(given) => {
            let transpose = Transpose::new(&given.order)
                .frames(given.frames.frames())
                .gain_rule(given.keep)
                .upsampling(given.upsample)
                .with(given.weights.as_deref(), Transpose::weights)
                .with(given.crossovers.as_deref(), Transpose::crossovers);
            run(&given.files, 1, |format| transpose.start(format))
        }
        Command::Extend(given) => extend(&given),
        Command::Gain(given) => match curve::read(&given.curve) {
            Ok(gain) => {
                let gain = gain.method(given.method).with(given.frame, Gain::frame);
                run(&given.files, 1, |format| gain.start(format))
            }
            Err(failure) => failure.exit(),
        },
        Command::Pitch(given) => pitch::run(&given),
    }
}

fn extend(given: &ExtendArguments) -> ExitCode {
    let has_harmonic_flags = given.vocoder.is_some() || given.attacks.is_some() || given.detector.is_some();
    if has_harmonic_flags && given.method != ExtendMethod::Harmonic {
        return Failure::usage("--vocoder, --attacks and --detector belong to --method harmonic").exit();
    }
    let extend = Extend::new()
        .method(given.method)
        .with(given.cutoff, Extend::cutoff)
        .with(given.sample_rate, Extend::sample_rate)
        .with(given.vocoder, Extend::vocoder)
        .with(given.attacks, Extend::attacks)
        .with(given.detector, Extend::detector);
    run(&given.files, 1, |format| extend.start(format))
}

/// What turns audio into audio.
trait Effect {
    fn format(&self) -> Format;
    fn process(&mut self, input: &[f32], output: &mut Vec<f32>) -> aacord::Result<()>;
    fn finish(self, output: &mut Vec<f32>, report: &Report);
}

impl Effect for Processor {
    fn format(&self) -> Format {
        self.format()
    }

    fn process(&mut self, input: &[f32], output: &mut Vec<f32>) -> aacord::Result<()> {
        self.process(input, output)
    }

    fn finish(self, output: &mut Vec<f32>, _: &Report) {
        self.finish(output);
    }
}

impl Effect for Extender {
    fn format(&self) -> Format {
        self.format()
    }

    fn process(&mut self, input: &[f32], output: &mut Vec<f32>) -> aacord::Result<()> {
        self.process(input, output)
    }

    fn finish(self, output: &mut Vec<f32>, report: &Report) {
        match self.finish(output) {
            Some(cutoff) => report.note(format_args!("extended from {cutoff:.0} Hz up")),
            None => report.note(
                "no cutoff was found, so nothing was added; --cutoff names one, and --sample-rate makes room",
            ),
        }
    }
}

/// Runs an effect that makes the audio `factor` times as long.
fn run<E: Effect>(
    files: &Files,
    factor: usize,
    start: impl Fn(Format) -> aacord::Result<E> + Sync,
) -> ExitCode {
    files.batch().run("wav", |job| {
        let input = Input::open(job.input)?;
        let effect = start(input.format())?;
        convert(job, input, effect, factor)
    })
}

fn convert(job: &Job, mut input: Input, mut effect: impl Effect, factor: usize) -> Result<()> {
    let format = effect.format();
    let length =
        |frames: u64| format.samples_in(input.format().duration_of(frames.saturating_mul(factor as u64)));
    let mut wav = WavWriter::new(
        job.create_output()?,
        format,
        SampleFormat::F32,
        input.frames().map(length),
        input.metadata(),
    )?;
    let mut output = Vec::new();
    while let Some(samples) = input.read()? {
        effect.process(samples, &mut output)?;
        wav.write(&output)?;
        output.clear();
        job.report.progress(input.progress());
    }
    effect.finish(&mut output, &job.report);
    wav.write(&output)?;
    wav.finish()?;
    input.warnings().iter().for_each(|warning| job.report.warn(warning));
    Ok(())
}
