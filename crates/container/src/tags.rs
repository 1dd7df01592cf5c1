//! Tags, cover art and chapters, apart from how any one file format stores them.

mod genres;
pub mod id3;
pub mod text;
pub mod trailer;

use std::time::Duration;

pub(crate) use genres::genre_name;

/// Tags kept from one file.
const MAX_TAGS: usize = 1024;
/// The longest tag kept from a file, in bytes: a libretto fits.
const MAX_TAG_BYTES: usize = 1 << 20;
/// The longest key, and the most text in all tags together, in bytes.
const MAX_KEY_BYTES: usize = 256;
const MAX_TEXT_BYTES: usize = 16 << 20;
/// Entries of one tag block that are looked at, and values of one entry.
pub const MAX_ENTRIES: usize = 1 << 15;
pub(crate) const MAX_VALUES: usize = 32;
/// Chapters kept from one file.
pub const MAX_CHAPTERS: usize = 10_000;
/// The most that is read into memory as one tag block or picture.
pub const MAX_BLOCK_BYTES: usize = 32 << 20;

/// The keys that mean the same in every format, each with its other spellings in Vorbis comments and CAF.
const STANDARD_KEYS: [(&str, &[&str]); 23] = [
    ("title", &[]),
    ("artist", &[]),
    ("album", &[]),
    ("album_artist", &["albumartist", "album artist"]),
    ("composer", &[]),
    ("genre", &[]),
    ("date", &["year", "recorded date"]),
    ("comment", &["comments"]),
    ("description", &[]),
    ("lyrics", &["unsyncedlyrics"]),
    ("grouping", &[]),
    ("copyright", &[]),
    ("encoder", &["encoding application"]),
    ("sort_title", &["titlesort"]),
    ("sort_artist", &["artistsort"]),
    ("sort_album", &["albumsort"]),
    ("sort_album_artist", &["albumartistsort"]),
    ("sort_composer", &["composersort"]),
    ("track", &["tracknumber", "track number"]),
    ("disc", &["discnumber"]),
    ("bpm", &["tempo"]),
    ("compilation", &[]),
    ("media_type", &[]),
];

fn standard_key(key: &str) -> &str {
    let matches = |name: &&str| name.eq_ignore_ascii_case(key);
    STANDARD_KEYS
        .iter()
        .find(|(name, others)| matches(name) || others.iter().any(matches))
        .map_or(key, |(name, _)| name)
}

/// Tags, cover art and chapters.
///
/// Letter case does not matter in keys. These mean the same in every file format: `title`, `artist`, `album`,
/// `album_artist`, `composer`, `genre`, `date`, `comment`, `description`, `lyrics`, `grouping`, `copyright`,
/// `encoder`, `track` and `disc` (`3` or `3/12`), `bpm`, `compilation` (`1`), `media_type` (`2` for an
/// audiobook), and `sort_` before any of the first five. Other keys are stored as they are spelled.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metadata {
    tags: Vec<(String, String)>,
    cover: Option<Cover>,
    chapters: Vec<Chapter>,
}

impl Metadata {
    /// Every key with its value.
    pub fn tags(&self) -> impl Iterator<Item = (&str, &str)> {
        self.tags.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// The value of one tag. Several values in a file are joined by `"; "`.
    pub fn tag(&self, key: &str) -> Option<&str> {
        self.position(key).map(|index| self.tags[index].1.as_str())
    }

    /// Sets a tag, replacing any value that it had.
    pub fn set_tag(&mut self, key: &str, value: impl Into<String>) {
        match self.position(key) {
            Some(index) => self.tags[index].1 = value.into(),
            None => self.tags.push((standard_key(key).into(), value.into())),
        }
    }

    /// Removes a tag and returns its value.
    pub fn remove_tag(&mut self, key: &str) -> Option<String> {
        self.position(key).map(|index| self.tags.remove(index).1)
    }

    /// The cover art.
    pub fn cover(&self) -> Option<&Cover> {
        self.cover.as_ref()
    }

    /// Sets or removes the cover art.
    pub fn set_cover(&mut self, cover: Option<Cover>) {
        self.cover = cover;
    }

    /// The chapters, in order of time.
    pub fn chapters(&self) -> &[Chapter] {
        &self.chapters
    }

    /// Replaces the chapters.
    pub fn set_chapters(&mut self, mut chapters: Vec<Chapter>) {
        chapters.sort_by_key(Chapter::start);
        self.chapters = chapters;
    }

    fn position(&self, key: &str) -> Option<usize> {
        let key = standard_key(key);
        self.tags.iter().position(|(known, _)| known.eq_ignore_ascii_case(key))
    }
}

/// Gathers metadata from a file, within the limits on its size.
pub trait Gather {
    /// Adds a value to a tag, unless it is empty or already there.
    fn add_tag(&mut self, key: &str, value: &str);
    /// Keeps a picture as the cover if it is the first, or the front.
    fn offer_cover(&mut self, image: &[u8], is_front: bool);
}

impl Gather for Metadata {
    fn add_tag(&mut self, key: &str, value: &str) {
        /// Values are compared with all before them, so their number must be bounded too.
        const MAX_JOINED_BYTES: usize = 4096;
        if key.is_empty()
            || value.trim().is_empty()
            || key.len() > MAX_KEY_BYTES
            || value.len() > MAX_TAG_BYTES
        {
            return;
        }
        if self.tags().map(|(_, known)| known.len()).sum::<usize>() + value.len() > MAX_TEXT_BYTES {
            return;
        }
        match self.position(key) {
            None if self.tags.len() < MAX_TAGS => self.set_tag(key, value),
            None => {}
            Some(index) => {
                let known = &mut self.tags[index].1;
                if known.len() < MAX_JOINED_BYTES
                    && known.split("; ").all(|part| part != value)
                    && known != value
                {
                    known.extend(["; ", value]);
                }
            }
        }
    }

    fn offer_cover(&mut self, image: &[u8], is_front: bool) {
        if (is_front || self.cover.is_none()) && image.len() <= MAX_BLOCK_BYTES {
            self.cover = Cover::new(image.to_vec()).or(self.cover.take());
        }
    }
}

/// A JPEG or PNG picture, the two kinds that MP4 players show.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cover {
    data: Vec<u8>,
    media_type: &'static str,
}

impl Cover {
    /// Takes the content of an image file. `None` unless it is a JPEG or PNG of at most 32 MiB.
    pub fn new(data: Vec<u8>) -> Option<Self> {
        let media_type = match data[..] {
            [0xff, 0xd8, 0xff, ..] => "image/jpeg",
            [0x89, b'P', b'N', b'G', ..] => "image/png",
            _ => return None,
        };
        (data.len() <= MAX_BLOCK_BYTES).then_some(Self { data, media_type })
    }

    /// The content of the image file.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// `image/jpeg` or `image/png`.
    pub fn media_type(&self) -> &'static str {
        self.media_type
    }
}

/// A named point in a recording. It lasts until the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chapter {
    start: Duration,
    title: String,
}

impl Chapter {
    /// A chapter that begins at `start`.
    pub fn new(start: Duration, title: impl Into<String>) -> Self {
        Self { start, title: title.into() }
    }

    /// The time from the start of the recording.
    pub fn start(&self) -> Duration {
        self.start
    }

    /// The chapter's name.
    pub fn title(&self) -> &str {
        &self.title
    }
}
