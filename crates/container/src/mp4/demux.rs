//! Reads the access units of an MP4 file in order, or from any point.

use aacord_bitstream::config::AudioSpecificConfig;
use aacord_bitstream::ensure;

use super::boxes::Located;
use super::fragment::Fragment;
use super::gapless::{Clock, Extent, Note, Span, Timeline, rescale};
use super::movie::Track;
use super::table::{Sample, SampleTable};
use super::{chapters, items};
use crate::{Error, Flaw, Metadata, Packet, Result, Source};

/// The movie box of 200 hours of audio, or of a long film, fits with room to spare.
const MAX_MOVIE_BYTES: u64 = 256 << 20;
const MAX_FRAGMENT_BYTES: u64 = 32 << 20;
/// Far above any legal access unit: a larger size is damage.
const MAX_UNIT_BYTES: u32 = 1 << 18;

/// Whether the stream starts like an MP4 or QuickTime file.
pub fn recognise(source: &mut Source) -> Result<bool> {
    const FIRST_BOXES: [&[u8]; 9] =
        [b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"styp", b"moof", b"sidx"];
    Ok(source.peek(8)?.get(4..).is_some_and(|kind| FIRST_BOXES.contains(&kind)))
}

/// Reads the first audio track that aacord can decode.
pub struct Demuxer {
    track: Track,
    timeline: Timeline,
    metadata: Metadata,
    /// Where the first movie box starts, and where the box after the last one that was read does.
    movie_start: u64,
    next_box: u64,
    /// A later movie box has replaced `track`, as when streaming segments of several rates are joined.
    track_replaced: bool,
    fragment: Fragment,
    /// The number of the first unit in `fragment`, and of the next to be read.
    fragment_start: u64,
    next_unit: u64,
    /// The media up to the end of the furthest fragment that has been read.
    seen: Extent,
    /// The sample description whose configuration the caller has.
    description: Option<usize>,
    /// The bytes of the units read since the last seek.
    delivered: u64,
}

impl Demuxer {
    /// Reads the header. A pipe must have it before the audio.
    pub fn open(source: &mut Source) -> Result<Self> {
        let located = find_movie(source)?;
        let moov = located.load(source, MAX_MOVIE_BYTES)?;
        let track = Track::choose(&moov)?;
        let mut metadata = items::read(&moov);
        let timeline = Timeline { note: Note::take(&mut metadata), ..track.timeline };
        chapters::read(&moov, track.chapter_track, source, &mut metadata)?;
        drop(moov);
        if timeline.edit.has_more {
            source.note(Flaw::EditsIgnored);
        }
        let mut demuxer = Self {
            fragment_start: track.table.len() as u64,
            seen: timeline.extent.unwrap_or_default(),
            track,
            timeline,
            metadata,
            movie_start: located.start,
            next_box: located.end,
            track_replaced: false,
            fragment: Fragment::default(),
            next_unit: 0,
            description: None,
            delivered: 0,
        };
        if demuxer.is_fragmented() {
            demuxer.timeline.await_fragments();
            if source.length().is_some() {
                while demuxer.next_fragment(source)? {}
                demuxer.seek(source, 0)?;
            } else if demuxer.fragment_start > 0 {
                demuxer.pass_data_header(source)?;
            }
        }
        Ok(demuxer)
    }

    /// Whether the header announces fragments.
    pub fn is_fragmented(&self) -> bool {
        self.track.fragment_defaults.is_some()
    }

    /// The configuration in the track's first sample description.
    pub fn first_config(&self) -> &AudioSpecificConfig {
        &self.track.configs[0]
    }

    /// Hands over the tags, cover and chapters.
    pub fn take_metadata(&mut self) -> Metadata {
        std::mem::take(&mut self.metadata)
    }

    /// Which decoded samples are the recording. In a pipe the end may be known only at the last unit.
    pub fn span(&self, clock: Clock) -> Span {
        self.timeline.span(clock)
    }

    /// The number of access units; in a fragmented pipe, known only at its end.
    pub fn units(&self) -> Option<u64> {
        self.timeline.extent.map(|extent| extent.units)
    }

    /// Makes `unit` the next to be read. Its packet carries the configuration.
    pub fn seek(&mut self, source: &mut Source, unit: u64) -> Result<()> {
        if unit < self.fragment_start && self.is_fragmented() {
            let lost = || Error::malformed("the file changed while it was being read");
            let located = Located::read(source, self.movie_start)?.ok_or_else(lost)?;
            if self.track_replaced {
                self.replace_track(source, located)?;
                self.track_replaced = false;
            }
            self.next_box = located.end;
            self.fragment.samples.clear();
            self.fragment_start = self.track.table.len() as u64;
        }
        self.next_unit = unit;
        self.description = None;
        self.delivered = 0;
        Ok(())
    }

    /// Fills `packet` with the next access unit. False means the end of the track.
    pub fn next(&mut self, source: &mut Source, packet: &mut Packet) -> Result<bool> {
        let Some(sample) = self.next_sample(source)? else { return Ok(false) };
        packet.data.clear();
        let is_behind = source.length().is_none() && sample.offset < source.position();
        packet.damaged = sample.size == 0 || sample.size > MAX_UNIT_BYTES || is_behind;
        let is_missing = !packet.damaged && !read_sample(source, sample, &mut packet.data)?;
        if is_missing {
            // Past the end of the file: either it is cut off, or this one entry of the table is wrong.
            let later = self.track.table.last_chunk_offset().zip(source.length());
            packet.damaged = later.is_some_and(|(chunk, length)| chunk < length && sample.offset >= length);
            if !packet.damaged {
                source.note(Flaw::CutShort);
                return Ok(false);
            }
        }
        self.delivered += packet.data.len().max(1) as u64;
        check_fits(self.delivered, source)?;

        let description = (sample.description.saturating_sub(1) as usize).min(self.track.configs.len() - 1);
        if self.description.replace(description) != Some(description) {
            packet.config = Some(self.track.configs[description].clone());
        }
        self.next_unit += 1;
        if self.timeline.extent.is_none() && self.fragment.ends_short && self.next_unit == self.fragment_end()
        {
            // The caller must learn now whether this unit is the last, in order to trim it.
            self.next_fragment(source)?;
        }
        Ok(true)
    }

    /// Takes the track from another movie box. The old table goes first, so that two never fill memory together.
    fn replace_track(&mut self, source: &mut Source, moov: Located) -> Result<()> {
        self.track.table = SampleTable::empty();
        self.track = Track::choose(&moov.load(source, MAX_MOVIE_BYTES)?)?;
        Ok(())
    }

    fn fragment_end(&self) -> u64 {
        self.fragment_start + self.fragment.samples.len() as u64
    }

    fn next_sample(&mut self, source: &mut Source) -> Result<Option<Sample>> {
        if self.next_unit < self.fragment_start {
            return Ok(self.track.table.sample(self.next_unit as usize));
        }
        while self.next_unit >= self.fragment_end() {
            if !self.is_fragmented() || !self.next_fragment(source)? {
                return Ok(None);
            }
        }
        Ok(Some(self.fragment.samples[(self.next_unit - self.fragment_start) as usize]))
    }

    /// Adds the present fragment to the extent, unless it has been read before.
    fn count_fragment(&mut self) {
        if self.fragment_end() > self.seen.units {
            let Fragment { ticks, first_duration, last_duration, .. } = self.fragment;
            let ticks = rescale(ticks, self.track.timeline.media_timescale, self.timeline.media_timescale);
            self.seen = Extent {
                units: self.fragment_end(),
                ticks: self.seen.ticks.saturating_add(ticks),
                first_duration: if self.seen.units == 0 { first_duration } else { self.seen.first_duration },
                last_duration,
            };
        }
    }

    /// Learns where the coming `mdat` box ends, since a pipe cannot return to its header after the samples.
    fn pass_data_header(&mut self, source: &mut Source) -> Result<()> {
        while source.length().is_none() && self.next_box >= source.position() && source.seek(self.next_box)? {
            if matches!(source.peek(8)?.get(4..), Some(b"moof" | b"moov")) {
                break;
            }
            let Some(located) = Located::read(source, self.next_box)? else { break };
            self.next_box = located.end;
            if &located.kind == b"mdat" {
                break;
            }
        }
        Ok(())
    }

    /// Moves to the next fragment that has audio. At the end it records the extent and returns false.
    fn next_fragment(&mut self, source: &mut Source) -> Result<bool> {
        self.fragment_start = self.fragment_end();
        self.fragment.samples.clear();
        while source.length().is_some() || self.next_box >= source.position() {
            let Some(located) = Located::read(source, self.next_box)? else { break };
            self.next_box = located.end;
            match &located.kind {
                b"moov" => {
                    (self.track_replaced, self.description) = (true, None);
                    self.replace_track(source, located)?;
                    self.track.fragment_defaults.get_or_insert_default();
                    self.timeline.has_several_configs = true;
                }
                b"moof" => {
                    let moof = located.load(source, MAX_FRAGMENT_BYTES)?;
                    let defaults = self.track.fragment_defaults.as_deref().unwrap_or_default();
                    if self.fragment.read(&moof, located.start, self.track.id, defaults).is_err() {
                        source.note(if source.position() < located.end {
                            Flaw::CutShort
                        } else {
                            Flaw::SkippedBytes
                        });
                    }
                    if source.length().is_some() {
                        // A file may be cut off in its last fragment, so that one is not counted.
                        check_fits(self.fragment_start, source)?;
                    }
                    self.count_fragment();
                    if !self.fragment.samples.is_empty() {
                        self.pass_data_header(source)?;
                        return Ok(true);
                    }
                }
                _ => {}
            }
        }
        if source.length().is_some_and(|length| self.next_box < length) {
            source.note(Flaw::SkippedBytes);
        }
        self.timeline.extent = Some(self.seen);
        Ok(false)
    }
}

/// Units that take more bytes than the stream has must overlap, which could make a small file endless.
fn check_fits(bytes: u64, source: &Source) -> Result<()> {
    ensure!(bytes <= source.length().unwrap_or(source.position()), "the file lists more audio than it holds");
    Ok(())
}

/// False means that the stream ends before the sample does.
fn read_sample(source: &mut Source, sample: Sample, data: &mut Vec<u8>) -> Result<bool> {
    Ok(source.seek(sample.offset)? && source.read_into(sample.size.into(), data)?)
}

fn find_movie(source: &mut Source) -> Result<Located> {
    let mut position = source.position();
    while let Some(located) = Located::read(source, position)? {
        match &located.kind {
            b"moov" => return Ok(located),
            b"moof" => {
                return Err(Error::malformed(
                    "this MP4 segment has no header; put its init segment before it",
                ));
            }
            b"mdat" if source.length().is_none() => {
                let cause = "this MP4 file has its header (moov) after the audio, so a pipe cannot play it; name the file";
                return Err(Error::unsupported(cause));
            }
            _ => position = located.end,
        }
    }
    Err(Error::malformed("the MP4 file has no header (moov); it was probably cut off or never finished"))
}
