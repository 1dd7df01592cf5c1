//! `--info`: what a file holds, for people and for programs.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use aacord::{Container, Profile};
use aacord_cli::{Report, Result, json_line, printable, time_text};
use serde::Serialize;

use crate::arguments::Arguments;
use crate::excerpt::Excerpt;

/// The names of the fields are those of the JSON, which only ever gains fields.
#[derive(Serialize)]
struct Info {
    file: String,
    container: &'static str,
    profile: &'static str,
    sample_rate: u32,
    core_sample_rate: u32,
    channels: usize,
    channel_mask: u32,
    frame_length: usize,
    config: String,
    samples: u64,
    seconds: f64,
    bit_rate: Option<u32>,
    loudness_lkfs: Option<f32>,
    peak_dbfs: Option<f32>,
    tags: BTreeMap<String, String>,
    cover: Option<Cover>,
    chapters: Vec<Chapter>,
    frames: u64,
    tools: BTreeMap<&'static str, u64>,
    warnings: Vec<String>,
    /// The container, profile and format in words.
    #[serde(skip)]
    summary: String,
}

#[derive(Serialize)]
struct Cover {
    media_type: &'static str,
    bytes: usize,
}

#[derive(Serialize)]
struct Chapter {
    seconds: f64,
    title: String,
}

pub fn run(arguments: &Arguments) -> ExitCode {
    let mut status = 0;
    for path in &arguments.batch.inputs {
        let report = Report::new(path, arguments.batch.quiet);
        let info = Info::gather(path, arguments, &report);
        report.end_progress();
        let text = info.map(|info| if arguments.json { json_line(&info) } else { info.text() });
        match text.map(|text| io::stdout().write_all(text.as_bytes())) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => {
                report.error(format_args!("cannot write standard output: {error}"));
                return ExitCode::FAILURE;
            }
            Err(failure) => {
                report.error(&failure);
                status = status.max(failure.status());
            }
        }
    }
    status.into()
}

impl Info {
    /// Decodes the file, since only its frames tell which tools it uses.
    fn gather(path: &Path, arguments: &Arguments, report: &Report) -> Result<Self> {
        let mut excerpt = Excerpt::open(path, arguments)?;
        let first = excerpt.reader.decoder();
        let (profile, core_sample_rate, frame_length) =
            (first.profile(), first.core_sample_rate(), first.frame_length());
        let config = first.config().iter().map(|byte| format!("{byte:02x}")).collect();
        let played = excerpt.play(report, |_| Ok(()))?;

        let reader = &excerpt.reader;
        let (decoder, format, metadata) = (reader.decoder(), reader.format(), reader.metadata());
        let is_excerpt = arguments.start.is_some() || arguments.duration.is_some();
        let samples = if is_excerpt { reader.length().unwrap_or(reader.position()) } else { played };
        let chapter = |chapter: &aacord::Chapter| Chapter {
            seconds: chapter.start().as_secs_f64(),
            title: chapter.title().into(),
        };
        Ok(Self {
            file: path.to_string_lossy().into(),
            container: container_name(reader.container()),
            profile: profile_name(profile),
            sample_rate: format.sample_rate(),
            core_sample_rate,
            channels: format.channels(),
            channel_mask: format.channel_mask(),
            frame_length,
            config,
            samples,
            seconds: samples as f64 / f64::from(format.sample_rate()),
            bit_rate: reader.bit_rate().map(|rate| rate.round() as u32),
            loudness_lkfs: decoder.stated_loudness(),
            peak_dbfs: decoder.stated_peak(),
            tags: metadata.tags().map(|(key, value)| (key.into(), value.into())).collect(),
            cover: metadata
                .cover()
                .map(|cover| Cover { media_type: cover.media_type(), bytes: cover.data().len() }),
            chapters: metadata.chapters().iter().map(chapter).collect(),
            frames: decoder.frames(),
            tools: decoder.tool_use().collect(),
            warnings: reader.warnings().iter().map(ToString::to_string).collect(),
            summary: format!("{profile} in {}, {format}", reader.container()),
        })
    }

    fn text(&self) -> String {
        let time = |seconds| time_text(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        let row = |label: &str, value: String| format!("  {label:<10} {value}");
        let mut lines = vec![
            self.file.clone(),
            row("stream", self.summary.clone()),
            row(
                "config",
                format!(
                    "{} (core at {} Hz, {} samples a frame)",
                    self.config, self.core_sample_rate, self.frame_length
                ),
            ),
            row("duration", format!("{} ({} samples)", time(self.seconds), self.samples)),
        ];
        lines.extend(
            self.bit_rate.map(|rate| row("bit rate", format!("{:.1} kb/s", f64::from(rate) / 1000.0))),
        );
        lines.extend(self.loudness_lkfs.map(|lkfs| row("loudness", format!("{lkfs:.2} LKFS"))));
        lines.extend(self.peak_dbfs.map(|peak| row("peak", format!("{peak:.2} dBFS"))));
        lines.extend(self.tags.iter().map(|(key, value)| row("tag", format!("{key}={value}"))));
        lines.extend(
            self.cover
                .iter()
                .map(|cover| row("cover", format!("{}, {} bytes", cover.media_type, cover.bytes))),
        );
        lines.extend(
            self.chapters
                .iter()
                .map(|chapter| row("chapter", format!("{} {}", time(chapter.seconds), chapter.title))),
        );
        lines.push(row("frames", self.frames.to_string()));
        lines.extend(self.tools.iter().map(|(tool, frames)| format!("    {tool:<20}{frames:>8}")));
        lines.extend(self.warnings.iter().map(|warning| row("warning", warning.clone())));
        lines.iter().map(|line| printable(line) + "\n").collect()
    }
}

/// The words of `aacord-enc --container`.
fn container_name(container: Container) -> &'static str {
    match container {
        Container::Mp4 => "mp4",
        Container::FragmentedMp4 => "fmp4",
        Container::Adts => "adts",
        Container::Adif => "adif",
        Container::Loas => "loas",
        _ => "other",
    }
}

/// The words of `aacord-enc --profile`.
fn profile_name(profile: Profile) -> &'static str {
    match profile {
        Profile::Lc => "lc",
        Profile::He => "he",
        Profile::HeV2 => "hev2",
        Profile::Usac => "usac",
        _ => "other",
    }
}
