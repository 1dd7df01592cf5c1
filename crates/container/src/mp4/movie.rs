//! The movie box: finding the audio track and what describes it.

use aacord_bitstream::config::AudioSpecificConfig;

use super::boxes::{self, Versioned};
use super::entry;
use super::fragment::Defaults;
use super::gapless::{Edit, Extent, Timeline};
use super::table::{self, SampleTable};
use crate::{Error, Result};

/// An audio track that aacord can decode.
pub struct Track {
    pub id: u32,
    pub configs: Vec<AudioSpecificConfig>,
    pub table: SampleTable,
    pub timeline: Timeline,
    /// The defaults of every track, if fragments may follow.
    pub fragment_defaults: Option<Vec<Defaults>>,
    pub chapter_track: Option<u32>,
}

/// Reads the word after the two dates that `mvhd`, `tkhd` and `mdhd` start with: a timescale or a track ID.
pub fn word_after_dates(parent: &[u8], path: &[&boxes::Kind]) -> Result<u32> {
    let mut header = Versioned::new(boxes::require(parent, path)?)?;
    header.fields.take(2 * header.time_width)?;
    header.fields.u32()
}

/// The sample table box of a track.
pub fn sample_table(trak: &[u8]) -> Result<&[u8]> {
    boxes::require(trak, &[b"mdia", b"minf", b"stbl"])
}

impl Track {
    /// The first audio track that can be decoded; failing that, why the first one cannot.
    pub fn choose(moov: &[u8]) -> Result<Self> {
        let is_audio = |trak: &&[u8]| {
            boxes::find(trak, &[b"mdia", b"hdlr"]).is_some_and(|hdlr| hdlr.get(8..12) == Some(b"soun"))
        };
        let mut refusal = None;
        for trak in boxes::all(moov, b"trak").filter(is_audio) {
            match Self::read(moov, trak) {
                Ok(track) => return Ok(track),
                Err(error) => refusal = refusal.or(Some(error)),
            }
        }
        Err(refusal.unwrap_or_else(|| Error::malformed("the MP4 file has no audio track")))
    }

    fn read(moov: &[u8], trak: &[u8]) -> Result<Self> {
        let stbl = sample_table(trak)?;
        let configs = entry::read_all(boxes::require(stbl, &[b"stsd"])?)?;
        let table = SampleTable::read(stbl)?;
        let ends = [table::durations(stbl).next(), table::durations(stbl).last()];
        let [first_duration, last_duration] = ends.map(|row| row.map_or(0, |[_, duration]| duration));
        let ticks = table::durations(stbl).map(|[count, duration]| u64::from(count) * u64::from(duration));
        let ticks = ticks.fold(0, u64::saturating_add);
        let edit = boxes::find(trak, &[b"edts", b"elst"]).and_then(|elst| Edit::read(elst).ok());
        let timeline = Timeline {
            movie_timescale: word_after_dates(moov, &[b"mvhd"]).unwrap_or(0),
            media_timescale: word_after_dates(trak, &[b"mdia", b"mdhd"]).unwrap_or(0),
            edit: edit.unwrap_or_default(),
            note: None,
            extent: Some(Extent { units: table.len() as u64, ticks, first_duration, last_duration }),
            may_reconfigure: matches!(configs[0], AudioSpecificConfig::Usac(_)),
            has_several_configs: configs.len() > 1,
        };
        let chapters = boxes::find(trak, &[b"tref", b"chap"]).and_then(<[u8]>::first_chunk);
        Ok(Self {
            id: word_after_dates(trak, &[b"tkhd"]).unwrap_or(1),
            configs,
            table,
            timeline,
            fragment_defaults: boxes::find(moov, &[b"mvex"]).map(Defaults::read_all),
            chapter_track: chapters.copied().map(u32::from_be_bytes),
        })
    }
}
