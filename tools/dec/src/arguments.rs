//! The command line.

use std::time::Duration;

use aacord::{DecodeOptions, Drc, Transposer};
use aacord_cli::{Batch, SampleFormat, one_of, parse_time};

const FORMATS: &[(&str, SampleFormat)] =
    &[("s16", SampleFormat::S16), ("s24", SampleFormat::S24), ("f32", SampleFormat::F32)];
const TRANSPOSERS: &[(&str, Transposer)] =
    &[("auto", Transposer::Auto), ("qmf", Transposer::Qmf), ("dft", Transposer::Dft)];
const EFFECTS: &[(&str, Drc)] = &[
    ("off", Drc::Off),
    ("night", Drc::Night),
    ("noisy", Drc::Noisy),
    ("limited", Drc::Limited),
    ("low-level", Drc::LowLevel),
    ("dialog", Drc::Dialog),
    ("general", Drc::General),
];

const EXAMPLES: &str = "\
Examples:
  aacord-dec song.m4a                       writes song.wav
  aacord-dec book.m4b --start 1:30:00 --duration 60 -o part.wav
  aacord-dec song.m4a --info                what is in the file";

/// Decodes AAC-LC, HE-AAC and USAC (xHE-AAC) in MP4, ADTS, ADIF or LOAS to WAV.
#[derive(Debug, clap::Parser)]
#[command(name = "aacord-dec", version, before_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    pub batch: Batch,
    /// s16, s24, or f32 (which never clips)
    #[arg(long, value_name = "NAME", value_parser = one_of(FORMATS), default_value = "s16")]
    pub format: SampleFormat,
    /// Add triangular dither to s16 or s24
    #[arg(long)]
    pub dither: bool,
    /// Begin at this time: seconds or H:MM:SS
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub start: Option<Duration>,
    /// Decode no more than this
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub duration: Option<Duration>,
    /// off, or a target such as -16
    #[arg(long, value_name = "LKFS", value_parser = parse_loudness, default_value = "off", allow_negative_numbers = true)]
    pub loudness: std::option::Option<f32>,
    /// off, night, noisy, limited, low-level, dialog or general
    #[arg(long, value_name = "EFFECT", value_parser = one_of(EFFECTS), default_value = "off", hide_default_value = true)]
    pub drc: Drc,
    /// For harmonic SBR: auto, qmf or dft
    #[arg(long, value_name = "NAME", value_parser = one_of(TRANSPOSERS), default_value = "auto")]
    transposer: Transposer,
    /// Keep the encoder's priming and padding
    #[arg(long)]
    no_trim: bool,
    /// Fail on damage instead of concealing it
    #[arg(long)]
    strict: bool,
    /// Describe the file instead of writing audio
    #[arg(long, conflicts_with = "output")]
    pub info: bool,
    /// With --info: one line of JSON for each file
    #[arg(long, requires = "info")]
    pub json: bool,
}

fn parse_loudness(text: &str) -> Result<Option<f32>, String> {
    match text {
        "off" => Ok(None),
        _ => text.parse().map(Some).map_err(|_| "give off, or a loudness in LKFS such as -16".into()),
    }
}

impl Arguments {
    pub fn options(&self) -> DecodeOptions {
        let options = DecodeOptions::new().transposer(self.transposer).drc(self.drc);
        let options = options.trim(!self.no_trim).strict(self.strict).keep_first_format(true);
        self.loudness.into_iter().fold(options, DecodeOptions::loudness)
    }
}
