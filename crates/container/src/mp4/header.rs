//! Builds the boxes that come before the audio, for plain and for fragmented files.

use super::boxes::{Builder, Kind};
use super::chapters::{self, TextTrack};
use super::entry::{self, Rates};
use super::{fragment, items};
use crate::Metadata;

const AUDIO_TRACK: u32 = 1;
const CHAPTER_TRACK: u32 = 2;
/// The identity, in the fixed-point form of a header's transformation matrix.
const MATRIX: [u32; 9] = [1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30];
/// "und", the undetermined language, in three letters of five bits.
const LANGUAGE: u32 = 0x55c4;
/// Flags of a track that is enabled and part of the movie.
const PLAYED: u32 = 3;

/// The audio track to be written. Its sample rate is the timescale of both media and movie, so times are exact.
#[derive(Clone, Debug)]
pub struct Description {
    /// The AudioSpecificConfig.
    pub config: Vec<u8>,
    /// The rate of the decoder's output, in Hz.
    pub sample_rate: u32,
    /// The number of output channels.
    pub channels: u32,
    /// Output samples for each access unit.
    pub unit_length: u32,
    /// Output samples before the recording starts.
    pub delay: u32,
    /// For AAC, how many units must be decoded before one that is to sound right. `None` for USAC, whose
    /// sync samples carry their own pre-roll.
    pub roll_distance: Option<u16>,
    /// Whether to repeat the edit list as `iTunSMPB`. Players agree on its meaning for AAC-LC only.
    pub gapless_note: bool,
}

impl Description {
    /// How much of the last of `units` belongs to a recording of `length` samples.
    pub(super) fn last_duration(&self, units: u64, length: u64) -> u32 {
        let before = units.saturating_sub(1) * u64::from(self.unit_length);
        (u64::from(self.delay) + length).saturating_sub(before).clamp(1, self.unit_length.into()) as u32
    }

    /// The decoder buffer of ISO/IEC 14496-3: 6144 bits a channel.
    pub(super) fn buffer_bytes(&self) -> u32 {
        768 * self.channels
    }
}

/// One movie box. A fragmented file has zero for both durations and an empty table.
pub struct Movie<'a> {
    pub track: &'a Description,
    pub metadata: &'a Metadata,
    pub rates: Rates,
    /// Samples of the recording, and of all the media.
    pub length: u64,
    pub media_duration: u64,
    /// The sample table's boxes, apart from the description.
    pub table: &'a [u8],
    /// The chapter track and the offset of its data.
    pub chapters: Option<(&'a TextTrack, u32)>,
    pub is_fragmented: bool,
}

/// The version bits and the width of a time field for a box that must hold `time`.
fn version_for(time: u64) -> (u32, usize) {
    if time > i32::MAX as u64 { (1 << 24, 8) } else { (0, 4) }
}

/// Starts a header box: version, flags, no dates (so that output is reproducible), `words`, and the duration.
fn dated<'a>(out: &'a mut Builder, flags: u32, words: &[u32], duration: u64) -> &'a mut Builder {
    let (version, width) = version_for(duration);
    out.words([version | flags])
        .uint(0, width)
        .uint(0, width)
        .words(words.iter().copied())
        .uint(duration, width)
}

fn track_header(trak: &mut Builder, id: u32, duration: u64) -> &mut Builder {
    let (flags, volume) = if id == AUDIO_TRACK { (PLAYED, 1 << 24) } else { (0, 0) };
    trak.open(b"tkhd", |tkhd| {
        dated(tkhd, flags, &[id, 0], duration).words([0, 0, 0, volume]).words(MATRIX).words([0, 0])
    })
}

fn media<'a>(
    trak: &'a mut Builder,
    handler: &Kind,
    (timescale, duration): (u32, u64),
    table: impl FnOnce(&mut Builder) -> &mut Builder,
) -> &'a mut Builder {
    trak.open(b"mdia", |mdia| {
        mdia.open(b"mdhd", |mdhd| dated(mdhd, 0, &[timescale], duration).words([LANGUAGE << 16]));
        mdia.open(b"hdlr", |hdlr| hdlr.words([0, 0]).raw(handler).raw(&[0; 13]));
        mdia.open(b"minf", |minf| {
            if handler == b"soun" {
                minf.leaf(b"smhd", [0, 0]);
            } else {
                minf.open(b"gmhd", |gmhd| {
                    gmhd.leaf(b"gmin", [0, 0x40_8000, 0x8000_8000, 0]).leaf(b"text", MATRIX)
                });
            }
            minf.open(b"dinf", |dinf| dinf.open(b"dref", |dref| dref.words([0, 1]).leaf(b"url ", [1])));
            minf.open(b"stbl", table)
        })
    })
}

/// Puts `count` samples into the roll group that the movie box describes.
pub fn roll_members(out: &mut Builder, count: u32) -> &mut Builder {
    out.open(b"sbgp", |sbgp| sbgp.words([0]).raw(b"roll").words([1, count, 1]))
}

impl Movie<'_> {
    /// The `ftyp` and `moov` boxes.
    pub fn build(&self) -> Builder {
        let is_audiobook = self.metadata.tag("media_type") == Some("2");
        let brands: &[u8] = match (self.is_fragmented, is_audiobook) {
            (true, _) => b"iso6\0\0\0\0iso6mp42",
            (false, true) => b"M4B \0\0\0\0M4B M4A mp42isomiso2",
            (false, false) => b"M4A \0\0\0\0M4A mp42isomiso2",
        };
        let mut out = Builder::default();
        out.open(b"ftyp", |ftyp| ftyp.raw(brands)).open(b"moov", |moov| {
            moov.open(b"mvhd", |mvhd| {
                dated(mvhd, 0, &[self.track.sample_rate], self.length).words([1 << 16, 1 << 24, 0, 0]);
                mvhd.words(MATRIX).words([0; 6]).words([CHAPTER_TRACK + 1])
            });
            moov.open(b"trak", |trak| self.audio_track(trak));
            if let Some((text, offset)) = self.chapters {
                moov.open(b"trak", |trak| {
                    track_header(trak, CHAPTER_TRACK, self.length);
                    media(trak, b"text", (TextTrack::TIMESCALE, text.duration()), |stbl| {
                        text.write_table(stbl, offset)
                    })
                });
            }
            if self.is_fragmented {
                let flags =
                    self.track.roll_distance.map_or(fragment::DEPENDENT_SAMPLE, |_| fragment::SYNC_SAMPLE);
                moov.open(b"mvex", |mvex| {
                    mvex.leaf(b"trex", [0, AUDIO_TRACK, 1, self.track.unit_length, 0, flags])
                });
            }
            moov.open(b"udta", |udta| {
                chapters::write_list(udta, self.metadata.chapters());
                items::write(udta, self.metadata)
            })
        });
        out
    }

    fn audio_track<'a>(&self, trak: &'a mut Builder) -> &'a mut Builder {
        track_header(trak, AUDIO_TRACK, self.length).open(b"edts", |edts| {
            let (version, width) = version_for(self.length);
            edts.open(b"elst", |elst| {
                elst.words([version, 1])
                    .uint(self.length, width)
                    .uint(self.track.delay.into(), width)
                    .words([1 << 16])
            })
        });
        if self.chapters.is_some() {
            trak.open(b"tref", |tref| tref.leaf(b"chap", [CHAPTER_TRACK]));
        }
        media(trak, b"soun", (self.track.sample_rate, self.media_duration), |stbl| {
            stbl.open(b"stsd", |stsd| entry::write(stsd.words([0, 1]), self.track, self.rates))
                .raw(self.table);
            if let Some(distance) = self.track.roll_distance {
                let backwards = distance.wrapping_neg().to_be_bytes();
                stbl.open(b"sgpd", |sgpd| sgpd.words([1 << 24]).raw(b"roll").words([2, 1]).raw(&backwards));
            }
            stbl
        })
    }
}
