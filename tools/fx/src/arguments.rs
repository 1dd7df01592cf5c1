//! The command line.

use std::path::PathBuf;

use aacord::fx::{
    Attacks, Detector, ExtendMethod, Frames, GainMethod, GainRule, PitchTracker, Vocoder, Window,
};
use aacord_cli::{Batch, one_of};

const WINDOWS: &[(&str, Window)] = &[
    ("sine", Window::Sine),
    ("dual-zero", Window::DualZero),
    ("hann", Window::Hann),
    ("hamming", Window::Hamming),
    ("blackman", Window::Blackman),
    ("bartlett", Window::Bartlett),
    ("gaussian", Window::Gaussian),
    ("rectangular", Window::Rectangular),
];
const GAIN_RULES: &[(&str, GainRule)] =
    &[("energy", GainRule::Energy), ("density", GainRule::EnergyPerBandwidth)];
const EXTEND_METHODS: &[(&str, ExtendMethod)] =
    &[("harmonic", ExtendMethod::Harmonic), ("mdct", ExtendMethod::Mdct)];
const VOCODERS: &[(&str, Vocoder)] = &[
    ("fft", Vocoder::Fft),
    ("dense-fft", Vocoder::DenseFft),
    ("filter-bank", Vocoder::FilterBank),
    ("oscillators", Vocoder::Oscillators),
    ("wavelet", Vocoder::Wavelet),
    ("psola", Vocoder::Psola),
];
const DETECTORS: &[(&str, Detector)] = &[("energy", Detector::Energy), ("spectrum", Detector::Spectrum)];
const ATTACKS: &[(&str, Attacks)] =
    &[("copy", Attacks::Copy), ("mirror", Attacks::Mirror), ("transpose", Attacks::Transpose)];
const GAIN_METHODS: &[(&str, GainMethod)] =
    &[("cancel", GainMethod::Cancel), ("crossfade", GainMethod::Crossfade), ("plain", GainMethod::Plain)];

/// Stretches, transposes, extends and measures audio. Results are 32-bit float WAV, aligned with the input.
#[derive(clap::Parser)]
#[command(name = "aacord-fx", version)]
pub enum Command {
    /// Make audio a whole number of times as long, at the same pitch
    Stretch(StretchArguments),
    /// Multiply every frequency by a whole order, at the same duration
    Transpose(TransposeArguments),
    /// Add a high band to audio that has lost its own
    Extend(ExtendArguments),
    /// Apply gains that vary in time and frequency
    Gain(GainArguments),
    /// Print the fundamental every 10 ms as CSV: time,f0,strength, with f0 0 where unvoiced
    Pitch(PitchArguments),
}

#[derive(clap::Args)]
pub struct Files {
    /// Input file, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Output file, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Replace an existing file
    #[arg(short, long)]
    force: bool,
    /// Show only errors and warnings
    #[arg(short, long)]
    quiet: bool,
}

impl Files {
    pub fn batch(&self) -> Batch {
        Batch::single(self.input.clone(), self.output.clone(), self.force, self.quiet)
    }
}

#[derive(clap::Args)]
pub struct FrameArguments {
    /// Transform size over window length, 1 to 16 [default: (T+1)/2, which keeps echoes out]
    #[arg(long, value_name = "F")]
    oversampling: Option<f32>,
    /// Window shape; dual-zero is cleanest at even T
    #[arg(long, value_name = "SHAPE", default_value = "sine", value_parser = one_of(WINDOWS))]
    window: Window,
    /// Analysis window in samples [default: 1024]
    #[arg(long, value_name = "L")]
    frame: Option<usize>,
    /// Synthesis window in samples [default: L]
    #[arg(long, value_name = "L")]
    synthesis_frame: Option<usize>,
    /// Analysis stride in samples [default: L/8T up to T = 4, and L/4T above]
    #[arg(long, value_name = "N")]
    hop: Option<usize>,
}

impl FrameArguments {
    pub fn frames(&self) -> Frames {
        Frames::new()
            .window(self.window)
            .with(self.oversampling, Frames::oversampling)
            .with(self.frame, Frames::length)
            .with(self.synthesis_frame, Frames::synthesis_length)
            .with(self.hop, Frames::hop)
    }
}

#[derive(clap::Args)]
pub struct StretchArguments {
    /// How many times as long, 2 to 8
    #[arg(long, value_name = "T")]
    pub factor: usize,
    #[command(flatten)]
    pub frames: FrameArguments,
    #[command(flatten)]
    pub files: Files,
}

#[derive(clap::Args)]
pub struct TransposeArguments {
    /// The order, 2 to 8, or several to add up, such as 2,3,4
    #[arg(long, value_name = "T", required = true, value_delimiter = ',')]
    pub order: Vec<usize>,
    /// What each order keeps: its energy, or its energy per bandwidth (density)
    #[arg(long, value_name = "RULE", default_value = "energy", value_parser = one_of(GAIN_RULES))]
    pub keep: GainRule,
    /// An amplitude factor for each order, such as 1,0.5,0.25
    #[arg(long, value_name = "W", value_delimiter = ',')]
    pub weights: Option<Vec<f32>>,
    /// Where each order hands over to the next, such as 8000,12000
    #[arg(long, value_name = "HZ", value_delimiter = ',')]
    pub crossovers: Option<Vec<f32>>,
    /// Multiply the sample rate by 1 to 8, to make room for the new frequencies
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub upsample: usize,
    #[command(flatten)]
    pub frames: FrameArguments,
    #[command(flatten)]
    pub files: Files,
}

#[derive(clap::Args)]
pub struct ExtendArguments {
    /// The upper edge of the input's band [default: found in the first ten seconds of sound]
    #[arg(long, value_name = "HZ")]
    pub cutoff: Option<f32>,
    /// Raise the sample rate, to make room for the high band
    #[arg(long, value_name = "HZ")]
    pub sample_rate: Option<u32>,
    /// Transpose the low band, or copy its MDCT lines
    #[arg(long, default_value = "harmonic", value_parser = one_of(EXTEND_METHODS))]
    pub method: ExtendMethod,
    /// How the harmonic method stretches [default: fft]
    #[arg(long, value_parser = one_of(VOCODERS))]
    pub vocoder: Option<Vocoder>,
    /// What the harmonic method does at attacks [default: copy]
    #[arg(long, value_parser = one_of(ATTACKS))]
    pub attacks: Option<Attacks>,
    /// Whether a change of energy or of its spread over frequency is an attack [default: energy]
    #[arg(long, value_parser = one_of(DETECTORS))]
    pub detector: Option<Detector>,
    #[command(flatten)]
    pub files: Files,
}

#[derive(clap::Args)]
pub struct GainArguments {
    /// Columns time,gain_db and optionally low_hz,high_hz; a row holds until the next one for its band
    #[arg(long, value_name = "CSV")]
    pub curve: PathBuf,
    /// The cure for aliasing; plain has none, for comparison
    #[arg(long, default_value = "cancel", value_parser = one_of(GAIN_METHODS))]
    pub method: GainMethod,
    /// MDCT lines, and the samples that a change takes [default: 1024]
    #[arg(long, value_name = "N")]
    pub frame: Option<usize>,
    #[command(flatten)]
    pub files: Files,
}

#[derive(clap::Args)]
pub struct PitchArguments {
    /// Input file, or - for standard input
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The lowest fundamental
    #[arg(long, value_name = "HZ", default_value_t = *PitchTracker::VOICE.start())]
    pub min: f32,
    /// The highest fundamental
    #[arg(long, value_name = "HZ", default_value_t = *PitchTracker::VOICE.end())]
    pub max: f32,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// Show only errors and warnings
    #[arg(short, long)]
    pub quiet: bool,
}

/// Calls a builder's method only for a flag that was given.
pub trait Builder: Sized {
    fn with<T>(self, value: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl<B> Builder for B {}
