//! Writes a fragmented file as it goes.

use super::boxes::Builder;
use super::entry::Rates;
use super::fragment::Outline;
use super::gapless;
use super::header::{Description, Movie};
use crate::Metadata;

/// A fragment ends at the first sync sample after this many seconds.
const MIN_FRAGMENT_SECONDS: u32 = 1;

/// Gathers access units into fragments, each of which starts where playback can.
pub struct Fragmenter {
    track: Description,
    sizes: Vec<u32>,
    data: Vec<u8>,
    units_written: u64,
    fragments_written: u32,
}

impl Fragmenter {
    /// Appends the initialisation segment to `out`.
    pub fn new(track: Description, metadata: &Metadata, out: &mut Vec<u8>) -> Self {
        let mut metadata = metadata.clone();
        metadata.remove_tag(gapless::TAG);
        let mut table = Builder::default();
        table.leaf(b"stts", [0; 2]).leaf(b"stsc", [0; 2]).leaf(b"stsz", [0; 3]).leaf(b"stco", [0; 2]);
        if track.roll_distance.is_none() {
            table.leaf(b"stss", [0; 2]);
        }
        let movie = Movie {
            track: &track,
            metadata: &metadata,
            rates: Rates { buffer_bytes: track.buffer_bytes(), ..Rates::default() },
            length: 0,
            media_duration: 0,
            table: &table.bytes,
            chapters: None,
            is_fragmented: true,
        };
        out.append(&mut movie.build().bytes);
        Self { track, sizes: Vec::new(), data: Vec::new(), units_written: 0, fragments_written: 0 }
    }

    /// Takes the next access unit, and appends the fragment before it to `out` if this one starts another.
    pub fn push(&mut self, unit: &[u8], is_playout_frame: bool, out: &mut Vec<u8>) {
        let held = self.sizes.len() as u32 * self.track.unit_length;
        let is_long_enough = held >= MIN_FRAGMENT_SECONDS * self.track.sample_rate;
        if is_long_enough && (is_playout_frame || self.track.roll_distance.is_some()) {
            self.flush(self.track.unit_length, out);
        }
        self.sizes.push(unit.len() as u32);
        self.data.extend_from_slice(unit);
    }

    /// Appends the last fragment of a recording of `length` samples to `out`.
    pub fn finish(mut self, length: u64, out: &mut Vec<u8>) {
        if !self.sizes.is_empty() {
            self.flush(self.track.last_duration(self.units_written + self.sizes.len() as u64, length), out);
        }
    }

    fn flush(&mut self, last_duration: u32, out: &mut Vec<u8>) {
        self.fragments_written += 1;
        let mut boxes = Builder::default();
        let outline = Outline {
            sequence_number: self.fragments_written,
            start: self.units_written * u64::from(self.track.unit_length),
            sizes: &self.sizes,
            unit_length: self.track.unit_length,
            last_duration,
            needs_roll: self.track.roll_distance.is_some(),
        };
        outline.write(&mut boxes);
        out.append(&mut boxes.bytes);
        out.append(&mut self.data);
        self.units_written += self.sizes.len() as u64;
        self.sizes.clear();
    }
}
