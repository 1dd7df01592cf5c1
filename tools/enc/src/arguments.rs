//! The command line.

use std::path::PathBuf;

use aacord::{BitRate, Container, Core, Effort, EncodeOptions, Format, Patching, Profile, Sbr};
use aacord_cli::{Batch, is_standard_stream, one_of};

const PROFILES: &[(&str, Option<Profile>)] = &[
    ("auto", None),
    ("lc", Some(Profile::Lc)),
    ("he", Some(Profile::He)),
    ("hev2", Some(Profile::HeV2)),
    ("usac", Some(Profile::Usac)),
];
const CONTAINERS: &[(&str, Container)] = &[
    ("mp4", Container::Mp4),
    ("fmp4", Container::FragmentedMp4),
    ("adts", Container::Adts),
    ("loas", Container::Loas),
];
const EFFORTS: &[(&str, Effort)] =
    &[("fast", Effort::Fast), ("normal", Effort::Normal), ("best", Effort::Best)];
const CORES: &[(&str, Core)] = &[("auto", Core::Auto), ("fd", Core::Fd), ("lpd", Core::Lpd)];
const RATIOS: &[(&str, Sbr)] = &[
    ("auto", Sbr::Auto),
    ("off", Sbr::Off),
    ("2:1", Sbr::TwoToOne),
    ("8:3", Sbr::EightToThree),
    ("4:1", Sbr::FourToOne),
];
const PATCHINGS: &[(&str, Patching)] =
    &[("auto", Patching::Auto), ("harmonic", Patching::Harmonic), ("copy", Patching::Copy)];

const EXAMPLES: &str = "\
Examples:
  aacord-enc song.wav                       AAC-LC in song.m4a; plays everywhere
  aacord-enc song.wav --bitrate 48          USAC (xHE-AAC), for low rates
  aacord-enc *.flac -o phone/ --vbr 5       many files, with tags and covers";

/// Encodes WAV, AIFF, CAF and FLAC to AAC-LC, HE-AAC and USAC (xHE-AAC).
#[derive(Debug, clap::Parser)]
#[command(name = "aacord-enc", version, before_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    pub batch: Batch,
    /// auto, lc, he, hev2 or usac; auto goes by the bit rate
    #[arg(long, value_name = "NAME", value_parser = one_of(PROFILES), default_value = "auto")]
    profile: std::option::Option<Profile>,
    /// Average kb/s for all channels together
    #[arg(short, long, value_name = "KBPS", value_parser = parse_bit_rate)]
    bitrate: Option<u32>,
    /// Hold that rate within the decoder's buffer
    #[arg(long, requires = "bitrate")]
    cbr: bool,
    /// Constant quality, from 1 (small) to 9 (best)
    #[arg(long, value_name = "1..9", value_parser = clap::value_parser!(u8).range(1..=9), conflicts_with_all = ["bitrate", "cbr"])]
    vbr: Option<u8>,
    /// mp4, fmp4, adts or loas [default: by extension]
    #[arg(long, value_name = "NAME", value_parser = one_of(CONTAINERS))]
    container: Option<Container>,
    /// Highest frequency to keep
    #[arg(long, value_name = "HZ")]
    bandwidth: Option<u32>,
    /// Resample to this rate
    #[arg(long, value_name = "HZ")]
    sample_rate: Option<u32>,
    /// fast, normal or best
    #[arg(long, value_name = "NAME", value_parser = one_of(EFFORTS), default_value = "normal")]
    effort: Effort,
    /// Set a tag; an empty value removes it
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_tag)]
    pub tag: Vec<(String, String)>,
    /// Cover art, JPEG or PNG
    #[arg(long, value_name = "FILE")]
    pub cover: Option<PathBuf>,
    /// Chapters, one a line: H:MM:SS Title
    #[arg(long, value_name = "FILE")]
    pub chapters: Option<PathBuf>,
    #[command(flatten, next_help_heading = "USAC")]
    usac: Usac,
    #[command(flatten, next_help_heading = "USAC tools that are off because common decoders fail on them")]
    pub rare_tools: RareTools,
}

#[derive(Debug, clap::Args)]
struct Usac {
    /// auto, fd (music) or lpd (speech)
    #[arg(long, value_name = "NAME", value_parser = one_of(CORES), default_value = "auto")]
    core: Core,
    /// auto, off, 2:1, 8:3 or 4:1
    #[arg(long, value_name = "RATIO", value_parser = one_of(RATIOS), default_value = "auto")]
    sbr: Sbr,
    /// auto, harmonic or copy
    #[arg(long, value_name = "NAME", value_parser = one_of(PATCHINGS), default_value = "auto")]
    patching: Patching,
    /// The transposer's oversampling, in aacord's decoder
    #[arg(long, value_name = "F")]
    oversampling: Option<f32>,
    /// Highest order of harmonic patching
    #[arg(long, value_name = "T")]
    transposition_order: Option<u8>,
}

#[derive(Debug, clap::Args)]
pub struct RareTools {
    /// Predictive coding of SBR envelopes (Android fails)
    #[arg(long)]
    pub pvc: bool,
    /// Temporal shaping in SBR (Android fails)
    #[arg(long)]
    pub inter_tes: bool,
    /// Complex stereo prediction (FFmpeg fails)
    #[arg(long)]
    pub complex_prediction: bool,
    /// Time-warped MDCT (most decoders fail)
    #[arg(long)]
    pub time_warp: bool,
}

/// Reads kb/s, with or without the `k` that other encoders want, as bits a second.
fn parse_bit_rate(text: &str) -> Result<u32, String> {
    match text.trim_end_matches(['k', 'K']).parse::<f64>() {
        Ok(kbps) if kbps > 0.0 && kbps < 8000.0 => Ok((kbps * 1000.0).round() as u32),
        _ => Err("give the rate in kb/s, such as 48 or 128".into()),
    }
}

fn parse_tag(text: &str) -> Result<(String, String), String> {
    let (key, value) =
        text.split_once('=').filter(|(key, _)| !key.trim().is_empty()).ok_or("write it as title=Name")?;
    Ok((key.trim().into(), value.into()))
}

impl Arguments {
    pub fn container(&self) -> Container {
        self.container.unwrap_or(match self.batch.output_extension().as_deref() {
            Some("aac" | "adts") => Container::Adts,
            Some("loas" | "latm") => Container::Loas,
            Some("m4s" | "cmfa") => Container::FragmentedMp4,
            // A pipe's reader wants audio as it is made.
            _ if self.batch.output_file().is_some_and(is_standard_stream) => Container::FragmentedMp4,
            _ => Container::Mp4,
        })
    }

    pub fn holds_metadata(&self) -> bool {
        matches!(self.container(), Container::Mp4 | Container::FragmentedMp4)
    }

    /// Whether a USAC stream without SBR may have frames of the linear-prediction core.
    pub fn allows_lpd(&self, stream: Format) -> bool {
        const HIGHEST_RATE: u32 = 24_000;
        self.usac.core != Core::Fd && stream.sample_rate() <= HIGHEST_RATE
    }

    /// The extension of outputs that are named after their inputs.
    pub fn extension(&self) -> &'static str {
        match self.container() {
            Container::Adts => "aac",
            Container::Loas => "loas",
            _ if self.chapters.is_some() => "m4b",
            _ => "m4a",
        }
    }

    pub fn options(&self) -> EncodeOptions {
        /// Applies a setter if its flag was given.
        fn given<T>(
            options: EncodeOptions,
            value: Option<T>,
            set: fn(EncodeOptions, T) -> EncodeOptions,
        ) -> EncodeOptions {
            value.into_iter().fold(options, set)
        }
        let (usac, tools) = (&self.usac, &self.rare_tools);
        let mut options = EncodeOptions::new()
            .container(self.container())
            .effort(self.effort)
            .core(usac.core)
            .sbr(usac.sbr)
            .patching(usac.patching)
            .pvc(tools.pvc)
            .inter_tes(tools.inter_tes)
            .complex_prediction(tools.complex_prediction)
            .time_warp(tools.time_warp);
        let rate = self.bitrate.map(if self.cbr { BitRate::Constant } else { BitRate::Average });
        options = given(options, rate.or(self.vbr.map(BitRate::Quality)), EncodeOptions::bit_rate);
        options = given(options, self.profile, EncodeOptions::profile);
        options = given(options, self.bandwidth, EncodeOptions::bandwidth);
        options = given(options, self.sample_rate, EncodeOptions::sample_rate);
        options = given(options, usac.oversampling, EncodeOptions::oversampling);
        given(options, usac.transposition_order, EncodeOptions::transposition_order)
    }
}
