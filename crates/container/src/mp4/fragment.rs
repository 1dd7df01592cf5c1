//! Movie fragments: sample tables that arrive piece by piece.

use aacord_bitstream::ensure;

use super::boxes::{self, Builder, Versioned};
use super::table::Sample;
use crate::{Error, Result};

/// Samples of all tracks in one fragment: six hours of audio.
const MAX_SAMPLES: u64 = 1 << 20;
/// Tracks whose defaults are kept.
const MAX_TRACKS: usize = 256;

// Flags of `tfhd`.
const BASE_OFFSET: u32 = 0x1;
const DESCRIPTION: u32 = 0x2;
const DEFAULT_DURATION: u32 = 0x8;
const DEFAULT_SIZE: u32 = 0x10;
const BASE_IS_FRAGMENT: u32 = 0x2_0000;
// Flags of `trun`.
const DATA_OFFSET: u32 = 0x1;
const FIRST_SAMPLE_FLAGS: u32 = 0x4;
const SAMPLE_DURATION: u32 = 0x100;
const SAMPLE_SIZE: u32 = 0x200;
const SAMPLE_FLAGS: u32 = 0x400;
const COMPOSITION_OFFSET: u32 = 0x800;

/// The flags of a sample that playback can start at.
pub const SYNC_SAMPLE: u32 = 0x200_0000;
/// The flags of a sample that depends on those before.
pub const DEPENDENT_SAMPLE: u32 = 0x101_0000;

/// What holds for a track's samples unless a fragment says otherwise.
#[derive(Clone, Copy, Debug, Default)]
pub struct Defaults {
    track: u32,
    description: u32,
    duration: u32,
    size: u32,
}

impl Defaults {
    pub fn read_all(mvex: &[u8]) -> Vec<Self> {
        let read = |trex: &[u8]| {
            let words = trex.as_chunks::<4>().0.first_chunk::<5>()?;
            let [_, track, description, duration, size] = words.map(u32::from_be_bytes);
            Some(Self { track, description, duration, size })
        };
        boxes::all(mvex, b"trex").filter_map(read).take(MAX_TRACKS).collect()
    }
}

impl Versioned<'_> {
    /// Reads a word that is there only if `flag` is set.
    fn optional(&mut self, flag: u32) -> Result<Option<u32>> {
        (self.flags & flag != 0).then(|| self.fields.u32()).transpose()
    }
}

/// The samples that one fragment holds of one track.
#[derive(Debug, Default)]
pub struct Fragment {
    pub samples: Vec<Sample>,
    /// The duration of all of them, of the first and of the last.
    pub ticks: u64,
    pub first_duration: u32,
    pub last_duration: u32,
    /// The last sample is shorter than usual, as at the end of a stream.
    pub ends_short: bool,
}

impl Fragment {
    /// Reads the content of a `moof` box that starts at `position` in the stream.
    pub fn read(&mut self, moof: &[u8], position: u64, track: u32, defaults: &[Defaults]) -> Result<()> {
        self.samples.clear();
        self.ticks = 0;
        // Unless told otherwise, each run's data follows that of the run before, whichever track that was.
        let mut offset = position;
        let mut total = 0;
        for traf in boxes::all(moof, b"traf") {
            let mut header = Versioned::new(boxes::require(traf, &[b"tfhd"])?)?;
            let id = header.fields.u32()?;
            let defaults = defaults.iter().find(|defaults| defaults.track == id).copied().unwrap_or_default();
            if header.flags & BASE_OFFSET != 0 {
                offset = header.fields.uint(8)?;
            } else if header.flags & BASE_IS_FRAGMENT != 0 {
                offset = position;
            }
            let base = offset;
            let description = header.optional(DESCRIPTION)?.unwrap_or(defaults.description);
            let usual_duration = header.optional(DEFAULT_DURATION)?.unwrap_or(defaults.duration);
            let usual_size = header.optional(DEFAULT_SIZE)?.unwrap_or(defaults.size);

            for trun in boxes::all(traf, b"trun") {
                let mut run = Versioned::new(trun)?;
                let count = run.fields.u32()?;
                total += u64::from(count);
                if total > MAX_SAMPLES {
                    return Err(Error::over_limit(format!("a fragment has over {MAX_SAMPLES} samples")));
                }
                if let Some(relative) = run.optional(DATA_OFFSET)? {
                    offset = base.saturating_add_signed((relative as i32).into());
                }
                run.optional(FIRST_SAMPLE_FLAGS)?;
                ensure!(
                    count == 0 || usual_size > 0 || run.flags & SAMPLE_SIZE != 0,
                    "a fragment gives no sizes"
                );
                if id != track && run.flags & SAMPLE_SIZE == 0 {
                    offset = offset.saturating_add(u64::from(count) * u64::from(usual_size));
                    continue;
                }
                for _ in 0..count {
                    let duration = run.optional(SAMPLE_DURATION)?.unwrap_or(usual_duration);
                    let size = run.optional(SAMPLE_SIZE)?.unwrap_or(usual_size);
                    run.optional(SAMPLE_FLAGS)?;
                    run.optional(COMPOSITION_OFFSET)?;
                    if id == track {
                        if self.samples.is_empty() {
                            self.first_duration = duration;
                        }
                        self.samples.push(Sample { offset, size, description });
                        self.ends_short = duration < self.last_duration.max(defaults.duration);
                        self.last_duration = duration;
                        self.ticks += u64::from(duration);
                    }
                    offset = offset.saturating_add(size.into());
                }
            }
        }
        Ok(())
    }
}

/// A fragment to be written, of the track with ID 1. Its first sample is a sync sample.
pub struct Outline<'a> {
    pub sequence_number: u32,
    /// In media ticks.
    pub start: u64,
    pub sizes: &'a [u32],
    pub unit_length: u32,
    pub last_duration: u32,
    pub needs_roll: bool,
}

impl Outline<'_> {
    /// Writes the `moof` box and the header of the `mdat` box.
    pub fn write(&self, out: &mut Builder) {
        let count = self.sizes.len() as u32;
        let has_durations = self.last_duration != self.unit_length;
        let flags =
            DATA_OFFSET | FIRST_SAMPLE_FLAGS | SAMPLE_SIZE | if has_durations { SAMPLE_DURATION } else { 0 };
        let rows = (1..).zip(self.sizes).flat_map(|(number, &size)| {
            let duration = if number == count { self.last_duration } else { self.unit_length };
            has_durations.then_some(duration).into_iter().chain([size])
        });
        let moof = |out: &mut Builder, data_offset: u32| {
            out.open(b"moof", |moof| {
                moof.leaf(b"mfhd", [0, self.sequence_number]).open(b"traf", |traf| {
                    traf.leaf(b"tfhd", [BASE_IS_FRAGMENT | DEFAULT_DURATION, 1, self.unit_length]);
                    traf.open(b"tfdt", |tfdt| tfdt.words([1 << 24]).uint(self.start, 8));
                    traf.leaf(
                        b"trun",
                        [flags, count, data_offset, SYNC_SAMPLE].into_iter().chain(rows.clone()),
                    );
                    if self.needs_roll { super::header::roll_members(traf, count) } else { traf }
                })
            });
        };
        let mut trial = Builder::default();
        moof(&mut trial, 0);
        moof(out, trial.bytes.len() as u32 + 8);
        out.words([self.sizes.iter().sum::<u32>() + 8]).raw(b"mdat");
    }
}
