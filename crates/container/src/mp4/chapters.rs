//! Chapters, as a QuickTime text track (which Apple's players read) and as Nero's list (which others do).

use std::time::Duration;

use super::boxes::{self, Builder, Versioned};
use super::movie::{sample_table, word_after_dates};
use super::table::{self, SampleTable};
use crate::tags::{MAX_CHAPTERS, text};
use crate::{Chapter, Error, Flaw, Metadata, Result, Source};

/// Nero's times count in units of 100 ns.
const LIST_TICKS_PER_SECOND: u32 = 10_000_000;
/// Nero's list, which is all that a fragmented file has, counts its chapters in one byte.
pub const MAX_LISTED_CHAPTERS: usize = u8::MAX as usize;
/// The longest title that is read from a text track or written to one, in bytes.
const MAX_TITLE_BYTES: usize = 1024;

fn to_time(ticks: u64, timescale: u32) -> Duration {
    Duration::from_secs(ticks).checked_div(timescale).unwrap_or_default()
}

/// Adds the file's chapters to `metadata`. A pipe gives only the list, since the track's text lies among the audio.
pub fn read(moov: &[u8], track: Option<u32>, source: &mut Source, metadata: &mut Metadata) -> Result<()> {
    let trak = boxes::all(moov, b"trak")
        .find(|trak| track.is_some() && word_after_dates(trak, &[b"tkhd"]).ok() == track);
    let chapters = match (trak, boxes::find(moov, &[b"udta", b"chpl"])) {
        (Some(trak), _) if source.length().is_some() => read_track(trak, source),
        (_, Some(chpl)) => read_list(chpl),
        _ => return Ok(()),
    };
    match chapters {
        Ok(chapters) => metadata.set_chapters(chapters),
        Err(Error::Content(_)) => source.note(Flaw::UnreadableTags),
        Err(error) => return Err(error),
    }
    Ok(())
}

fn read_list(chpl: &[u8]) -> Result<Vec<Chapter>> {
    let Versioned { time_width, mut fields, .. } = Versioned::new(chpl)?;
    fields.take(time_width - 4)?; // Version 1 has a reserved word.
    (0..fields.u8()?)
        .map(|_| {
            let start = to_time(fields.uint(8)?, LIST_TICKS_PER_SECOND);
            let length = fields.u8()?;
            Ok(Chapter::new(start, text::guess(fields.take(length.into())?)))
        })
        .collect()
}

fn read_track(trak: &[u8], source: &mut Source) -> Result<Vec<Chapter>> {
    let (stbl, timescale) = (sample_table(trak)?, word_after_dates(trak, &[b"mdia", b"mdhd"])?);
    let mut table = SampleTable::read(stbl)?;
    let durations = table::durations(stbl).flat_map(|[count, duration]| (0..count).map(move |_| duration));
    let mut chapters = Vec::new();
    let mut start = 0;
    for (index, duration) in durations.take(MAX_CHAPTERS).enumerate() {
        let Some(sample) = table.sample(index) else { break };
        source.seek(sample.offset)?;
        let Some((&length, title)) =
            source.peek((2 + MAX_TITLE_BYTES).min(sample.size as usize))?.split_first_chunk()
        else {
            break;
        };
        let title = &title[..title.len().min(u16::from_be_bytes(length).into())];
        chapters.push(Chapter::new(to_time(start, timescale), text::guess(title)));
        start += u64::from(duration);
    }
    Ok(chapters)
}

/// The longest start of `title` that fits in `limit` bytes.
fn shortened(title: &str, limit: usize) -> &[u8] {
    let end = (0..=limit.min(title.len())).rfind(|&end| title.is_char_boundary(end));
    &title.as_bytes()[..end.unwrap_or(0)]
}

/// Writes the `chpl` box, if it can hold all the chapters.
pub fn write_list(out: &mut Builder, chapters: &[Chapter]) {
    let count @ 1..=MAX_LISTED_CHAPTERS = chapters.len() else { return };
    out.open(b"chpl", |chpl| {
        chpl.words([1 << 24, 0]).raw(&[count as u8]);
        for chapter in chapters {
            let title = shortened(chapter.title(), u8::MAX.into());
            chpl.uint((chapter.start().as_nanos() / 100) as u64, 8).raw(&[title.len() as u8]).raw(title);
        }
        chpl
    });
}

/// The samples of a chapter track.
#[derive(Default)]
pub struct TextTrack {
    pub data: Vec<u8>,
    sizes: Vec<u32>,
    durations: Vec<u32>,
}

impl TextTrack {
    /// Ticks in a second.
    pub const TIMESCALE: u32 = 1000;

    /// A track has no gaps, so the first chapter starts at zero.
    pub fn new(chapters: &[Chapter], length: Duration) -> Self {
        let ends = chapters.iter().skip(1).map(Chapter::start).chain([length]);
        let (mut data, mut sizes, mut durations) = (Builder::default(), Vec::new(), Vec::new());
        let mut start = 0;
        for (chapter, end) in chapters.iter().zip(ends) {
            let (title, before) = (shortened(chapter.title(), MAX_TITLE_BYTES), data.bytes.len());
            // The `encd` box says that the text is UTF-8.
            data.uint(title.len() as u64, 2).raw(title).leaf(b"encd", [0x100]);
            sizes.push((data.bytes.len() - before) as u32);
            let duration = end.as_millis().saturating_sub(start).clamp(1, i32::MAX as u128);
            durations.push(duration as u32);
            start += duration;
        }
        Self { data: data.bytes, sizes, durations }
    }

    /// In ticks.
    pub fn duration(&self) -> u64 {
        self.durations.iter().copied().map(u64::from).sum()
    }

    /// Writes the content of the `stbl` box, for data at `offset` in the file.
    pub fn write_table<'a>(&self, stbl: &'a mut Builder, offset: u32) -> &'a mut Builder {
        let count = self.sizes.len() as u32;
        stbl.open(b"stsd", |stsd| {
            // A timed text entry with no box, colour or style, and one font without a name.
            stsd.words([0, 1]).open(b"text", |entry| {
                entry.words([0, 1, 1]).raw(&[0; 18]).words([1 << 16, 0]);
                entry.open(b"ftab", |fonts| fonts.raw(&[0, 1, 0, 1, 0]))
            })
        });
        stbl.leaf(
            b"stts",
            [0, count].into_iter().chain(self.durations.iter().flat_map(|&duration| [1, duration])),
        );
        stbl.leaf(b"stsc", [0, 1, 1, count, 1]);
        stbl.leaf(b"stsz", [0, 0, count].into_iter().chain(self.sizes.iter().copied()));
        stbl.leaf(b"stco", [0, 1, offset])
    }
}
