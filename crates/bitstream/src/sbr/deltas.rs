//! Envelopes and noise floors as differences, along frequency or from the row before in time.

use super::{AmplitudeStep, tables};
use crate::huffman::PrefixCode;
use crate::{BitReader, BitSink, Result, ensure};

/// The codes of one kind of row.
#[derive(Clone, Copy, Debug)]
pub struct DeltaCodes {
    /// The code of a difference from the row before.
    pub time: &'static PrefixCode,
    /// The code of a difference from the band below.
    pub frequency: &'static PrefixCode,
    /// The width of the first value of a row that is coded along frequency.
    pub start_bits: u32,
    /// What a coded 1 stands for: balances go in twos.
    pub unit: i32,
}

impl DeltaCodes {
    /// The codes of envelopes. `is_balance` holds for the second channel of a coupled pair.
    pub fn envelope(step: AmplitudeStep, is_balance: bool) -> Self {
        use tables::*;
        let (time, frequency, start_bits) = match (step, is_balance) {
            (AmplitudeStep::Fine, false) => (&FINE_LEVEL_IN_TIME, &FINE_LEVEL_IN_FREQUENCY, 7),
            (AmplitudeStep::Fine, true) => (&FINE_BALANCE_IN_TIME, &FINE_BALANCE_IN_FREQUENCY, 6),
            (AmplitudeStep::Coarse, false) => (&COARSE_LEVEL_IN_TIME, &COARSE_LEVEL_IN_FREQUENCY, 6),
            (AmplitudeStep::Coarse, true) => (&COARSE_BALANCE_IN_TIME, &COARSE_BALANCE_IN_FREQUENCY, 5),
        };
        Self { time, frequency, start_bits, unit: if is_balance { 2 } else { 1 } }
    }

    /// The codes of noise floors.
    pub fn noise(is_balance: bool) -> Self {
        let time = if is_balance { &tables::NOISE_BALANCE_IN_TIME } else { &tables::NOISE_LEVEL_IN_TIME };
        Self { time, start_bits: 5, ..Self::envelope(AmplitudeStep::Coarse, is_balance) }
    }

    /// Reads a row: in time if there is a row `before`, or else along frequency.
    pub(super) fn read(&self, reader: &mut BitReader, before: Option<&[u8]>, row: &mut [u8]) -> Result<()> {
        let (mut value, mut all_bits) = (0, 0);
        for (band, slot) in row.iter_mut().enumerate() {
            value = match before {
                Some(before) => i32::from(before[band]) + self.unit * self.time.read(reader),
                None if band == 0 => self.unit * reader.read(self.start_bits) as i32,
                None => value + self.unit * self.frequency.read(reader),
            };
            all_bits |= value;
            *slot = value as u8;
        }
        ensure!((0..128).contains(&all_bits), "an SBR envelope or noise floor is out of range");
        Ok(())
    }

    /// Writes what [`read`](Self::read) reads.
    pub(super) fn write(&self, sink: &mut impl BitSink, before: Option<&[u8]>, row: &[u8]) {
        let delta = |from: u8, to: u8| (i32::from(to) - i32::from(from)) / self.unit;
        if let Some(before) = before {
            return before.iter().zip(row).for_each(|(&from, &to)| self.time.write(sink, delta(from, to)));
        }
        sink.put(delta(0, row[0]) as u32, self.start_bits);
        row.windows(2).for_each(|pair| self.frequency.write(sink, delta(pair[0], pair[1])));
    }

    /// Whether a row can be coded in time, and is shorter that way.
    pub(super) fn prefers_time(&self, before: &[u8], row: &[u8]) -> bool {
        let bits = |before| crate::BitCounter::count(|counter| self.write(counter, before, row));
        let fits = |(&from, &to): (&u8, &u8)| {
            let delta = i32::from(to) - i32::from(from);
            delta % self.unit == 0 && self.time.range().contains(&(delta / self.unit))
        };
        before.iter().zip(row).all(fits) && bits(Some(before)) < bits(None)
    }

    /// Brings a row to where it can be coded along frequency: at most `highest`, and with no step too steep.
    pub(super) fn restrict(&self, row: &mut [u8], highest: u8) {
        let unit = self.unit as u8;
        let steepest = *self.frequency.range().end() as u8 * unit;
        row.iter_mut().for_each(|value| *value = (*value).min(highest) / unit * unit);
        // Raising the valleys keeps the peaks, which are what is heard.
        for band in 1..row.len() {
            row[band] = row[band].max(row[band - 1].saturating_sub(steepest));
        }
        for band in (1..row.len()).rev() {
            row[band - 1] = row[band - 1].max(row[band].saturating_sub(steepest));
        }
    }
}
