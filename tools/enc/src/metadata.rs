//! The tags, cover and chapters that the command line sets.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use aacord::{Chapter, Cover, Metadata};
use aacord_cli::{Failure, Report, Result, text};

use crate::arguments::Arguments;
use crate::chapters::parse_chapters;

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
