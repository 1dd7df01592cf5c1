//! The tags, cover and chapters that the command line sets.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use aacord::{Chapter, Cover, Metadata};
use aacord_cli::{Failure, MAX_CHAPTERS, Report, Result, parse_time, text};

use crate::arguments::Arguments;

/// More than a cover may have, so that a larger file is refused rather than cut.
const MAX_FILE_BYTES: u64 = 33 << 20;
/// The `media_type` that makes players remember the position.
const AUDIOBOOK: &str = "2";
/// Tags that describe how the source was coded, and would be false of the new file.
const STALE_TAGS: [&str; 3] = ["iTunSMPB", "Encoding Params", "encoder_options"];

/// Changes to each source's metadata.
pub struct Edits {
    tags: Vec<(String, String)>,
    cover: Option<Cover>,
    chapters: Option<Vec<Chapter>>,
}

fn read<T>(path: &Path, parse: impl FnOnce(Vec<u8>) -> std::result::Result<T, String>) -> Result<T> {
    let mut content = Vec::new();
    let outcome = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut content));
    let parsed = outcome.map_err(|error| error.to_string()).and_then(|_| parse(content));
    parsed.map_err(|cause| Failure::refused(format!("{}: {cause}", path.display())))
}

impl Edits {
    pub fn new(arguments: &Arguments) -> Result<Self> {
        let is_asked = !arguments.tag.is_empty() || arguments.cover.is_some() || arguments.chapters.is_some();
        if is_asked && !arguments.holds_metadata() {
            let container = arguments.container();
            return Err(Failure::usage(format!(
                "{container} has no place for tags, a cover or chapters; use MP4"
            )));
        }
        let mut tags = vec![("encoder".into(), concat!("aacord ", env!("CARGO_PKG_VERSION")).into())];
        if arguments.batch.output_extension().as_deref().unwrap_or(arguments.extension()) == "m4b" {
            tags.push(("media_type".into(), AUDIOBOOK.into()));
        }
        tags.extend(STALE_TAGS.map(|key| (key.into(), String::new())));
        tags.extend(arguments.tag.iter().cloned());

        let cover = |image| Cover::new(image).ok_or("a cover must be a JPEG or PNG of at most 32 MiB".into());
        Ok(Self {
            tags,
            cover: arguments.cover.as_deref().map(|path| read(path, cover)).transpose()?,
            chapters: arguments.chapters.as_deref().map(read_chapters).transpose()?,
        })
    }

    pub fn apply(&self, source: &Metadata) -> Metadata {
        let mut metadata = source.clone();
        for (key, value) in &self.tags {
            if value.is_empty() { drop(metadata.remove_tag(key)) } else { metadata.set_tag(key, value) }
        }
        if self.cover.is_some() {
            metadata.set_cover(self.cover.clone());
        }
        if let Some(chapters) = &self.chapters {
            metadata.set_chapters(chapters.clone());
        }
        metadata
    }
}

fn read_chapters(path: &Path) -> Result<Vec<Chapter>> {
    read(path, |bytes| {
        let chapters = parse_chapters(&text::guess(&bytes))?;
        if !text::is_unicode(&bytes) {
            Report::new(path, true).warn("read as Windows-1252; save it as UTF-8 if titles come out wrong");
        }
        Ok(chapters)
    })
}

/// Reads lines of a time and a title, or the `CHAPTER01=` and `CHAPTER01NAME=` pairs of Matroska's tools.
fn parse_chapters(text: &str) -> std::result::Result<Vec<Chapter>, String> {
    let mut chapters: Vec<Chapter> = Vec::new();
    let lines = text.lines().flat_map(|line| line.split('\r')).map(str::trim);
    for (number, line) in (1..).zip(lines).filter(|(_, line)| !line.is_empty() && !line.starts_with('#')) {
        let (time, title) =
            match (line.strip_prefix("CHAPTER").and_then(|pair| pair.split_once('=')), chapters.last_mut()) {
                (Some((key, title)), Some(last)) if key.ends_with("NAME") => {
                    *last = Chapter::new(last.start(), title);
                    continue;
                }
                (Some((_, time)), _) => (time, ""),
                (None, _) => line.split_once(char::is_whitespace).unwrap_or((line, "")),
            };
        let start = parse_time(time).map_err(|cause| format!("line {number}: {cause}"))?;
        if chapters.last().is_some_and(|last| last.start() >= start) {
            return Err(format!("line {number}: each chapter must start after the one before"));
        }
        if chapters.len() == MAX_CHAPTERS {
            return Err(format!("line {number}: there can be {MAX_CHAPTERS} chapters at most"));
        }
        let title = title.trim_start();
        chapters.push(Chapter::new(start, title.strip_prefix("- ").unwrap_or(title)));
    }
    if chapters.is_empty() {
        Err("there are no chapters; write a line such as '0:00 Opening' for each".into())
    } else {
        Ok(chapters)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn chapter_lists_are_read_as_people_write_them() {
        let expected =
            [Chapter::new(Duration::ZERO, "Start"), Chapter::new(Duration::from_millis(90_500), "Née 2")];
        for text in [
            "0:00 Start\n1:30.5 Née 2",
            "# book\r\n\r\n00:00:00.000\tStart\r\n 0:01:30,5 - Née 2 \r\n",
            "0 Start\r90.5  Née 2\r",
            "CHAPTER01=00:00:00.000\nCHAPTER01NAME=Start\nCHAPTER02=00:01:30.500\nCHAPTER02NAME=Née 2\n",
        ] {
            assert_eq!(parse_chapters(text).unwrap(), expected);
        }
        assert!(
            parse_chapters("0 One\r\n\r\nTwo 1:00").unwrap_err().starts_with("line 3: 'Two' is not a time")
        );
        assert!(parse_chapters("5 One\n4 Two").unwrap_err().starts_with("line 2"));
        assert!(parse_chapters("\n").is_err());
    }
}
