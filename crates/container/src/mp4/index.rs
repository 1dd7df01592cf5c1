//! Writes the header of a plain file, which comes first but is known last.

use std::time::Duration;

use super::boxes::Builder;
use super::chapters::TextTrack;
use super::entry::Rates;
use super::gapless::{self, Note};
use super::header::{self, Description, Movie};
use crate::{Error, Metadata, Result};

/// Units in a chunk: a second or so, which keeps the offset table small and a seek short.
const CHUNK_UNITS: usize = 48;
/// Keeps the movie box within what the reader accepts: 296 hours of AAC-LC at 48 kHz.
const MAX_UNITS: usize = 50_000_000;

/// Collects the sample table as the access units are made.
#[derive(Debug, Default)]
pub struct Index {
    sizes: Vec<u32>,
    /// Counted from 1.
    sync_units: Vec<u32>,
}

impl Index {
    /// Notes the next access unit. `is_playout_frame` matters for USAC only.
    pub fn push(&mut self, size: usize, is_playout_frame: bool) -> Result<()> {
        if self.sizes.len() == MAX_UNITS {
            return Err(Error::over_limit(format!(
                "an MP4 file holds {MAX_UNITS} frames; use fragmented MP4"
            )));
        }
        self.sizes.push(size as u32);
        if is_playout_frame {
            self.sync_units.push(self.sizes.len() as u32);
        }
        Ok(())
    }

    /// The size of each unit, and whether it is an immediate playout frame.
    pub fn units(&self) -> impl Iterator<Item = (usize, bool)> {
        let is_sync = |number| self.sync_units.binary_search(&number).is_ok();
        (1..).zip(&self.sizes).map(move |(number, &size)| (size as usize, is_sync(number)))
    }

    /// All that precedes the access units in a file whose recording has `length` samples.
    pub fn header(&self, track: &Description, length: u64, metadata: &Metadata) -> Vec<u8> {
        let units = self.sizes.len() as u64;
        let decoded = units * u64::from(track.unit_length);
        let last_duration = track.last_duration(units, length);
        let time = Duration::from_secs(length) / track.sample_rate;

        let mut metadata = metadata.clone();
        metadata.set_chapters(
            metadata.chapters().iter().filter(|chapter| chapter.start() < time).cloned().collect(),
        );
        metadata.remove_tag(gapless::TAG);
        if track.gapless_note {
            let padding = decoded.saturating_sub(u64::from(track.delay) + length);
            metadata.set_tag(gapless::TAG, Note::text(track.delay.into(), padding, length));
        }
        let text = TextTrack::new(metadata.chapters(), time);
        let data_size = text.data.len() as u64 + self.bytes();

        // The offsets depend on the header's size, which in turn grows once if they need 64 bits.
        let mut data_start = 0;
        loop {
            let table = self.table(track, last_duration, data_start + text.data.len() as u64);
            let mut out = Movie {
                track,
                metadata: &metadata,
                rates: self.rates(track),
                length,
                media_duration: (decoded + u64::from(last_duration)).saturating_sub(track.unit_length.into()),
                table: &table.bytes,
                chapters: (!text.data.is_empty()).then_some((&text, data_start as u32)),
                is_fragmented: false,
            }
            .build();
            match u32::try_from(data_size + 8) {
                Ok(size) => out.words([size]).raw(b"mdat"),
                Err(_) => out.words([1]).raw(b"mdat").uint(data_size + 16, 8),
            };
            if out.bytes.len() as u64 == data_start {
                out.raw(&text.data);
                return out.bytes;
            }
            data_start = out.bytes.len() as u64;
        }
    }

    fn bytes(&self) -> u64 {
        self.sizes.iter().copied().map(u64::from).sum()
    }

    fn rates(&self, track: &Description) -> Rates {
        let bits_per_second = |bytes: u64, units: usize| {
            let samples = units.max(1) as u128 * u128::from(track.unit_length);
            (u128::from(bytes) * 8 * u128::from(track.sample_rate) / samples) as u32
        };
        let second = track.sample_rate.div_ceil(track.unit_length) as usize;
        let (mut window, mut fullest) = (0, 0);
        for (index, &size) in self.sizes.iter().enumerate() {
            window = window + size - index.checked_sub(second).map_or(0, |old| self.sizes[old]);
            fullest = fullest.max(window);
        }
        let average = bits_per_second(self.bytes(), self.sizes.len());
        Rates {
            buffer_bytes: track.buffer_bytes(),
            peak_bits_per_second: bits_per_second(fullest.into(), second).max(average),
            average_bits_per_second: average,
        }
    }

    fn table(&self, track: &Description, last_duration: u32, first_offset: u64) -> Builder {
        fn table<const N: usize>(out: &mut Builder, kind: &[u8; 4], rows: &[[u32; N]]) {
            out.leaf(kind, [0, rows.len() as u32].into_iter().chain(rows.iter().flatten().copied()));
        }
        let mut out = Builder::default();
        let units = self.sizes.len() as u32;
        let short = u32::from(units > 0 && last_duration != track.unit_length);
        let mut durations = vec![[units - short, track.unit_length], [short, last_duration]];
        durations.retain(|&[count, _]| count > 0);
        table(&mut out, b"stts", &durations);

        let (full, rest) = (units / CHUNK_UNITS as u32, units % CHUNK_UNITS as u32);
        let runs =
            [(full > 0).then_some([1, CHUNK_UNITS as u32, 1]), (rest > 0).then_some([full + 1, rest, 1])];
        table(&mut out, b"stsc", &runs.into_iter().flatten().collect::<Vec<_>>());
        out.leaf(b"stsz", [0, 0, units].into_iter().chain(self.sizes.iter().copied()));

        let (kind, width) =
            if first_offset + self.bytes() > u32::MAX.into() { (b"co64", 8) } else { (b"stco", 4) };
        out.open(kind, |offsets| {
            offsets.words([0, full + u32::from(rest > 0)]);
            let mut offset = first_offset;
            for chunk in self.sizes.chunks(CHUNK_UNITS) {
                offsets.uint(offset, width);
                offset += u64::from(chunk.iter().sum::<u32>());
            }
            offsets
        });
        if track.roll_distance.is_some() {
            header::roll_members(&mut out, units);
        } else {
            table::<1>(&mut out, b"stss", self.sync_units.as_chunks().0);
        }
        out
    }
}
