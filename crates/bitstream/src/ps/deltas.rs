//! Parameters as differences, across frequency or from the envelope before.

use super::{Header, Indices, MAX_BANDS, Mode, PHASE_STEPS, tables};
use crate::huffman::PrefixCode;
use crate::{BitCounter, BitReader, BitSink};

/// How one parameter of an envelope is coded.
pub(super) struct Coding {
    /// For differences across frequency, then across time.
    codes: &'static [PrefixCode; 2],
    bands: usize,
    /// The indices are angles.
    wraps: bool,
}

impl Coding {
    /// How levels, coherences, phases and overall phases are coded.
    pub fn all(header: &Header) -> [Self; 4] {
        let sent = |mode: Mode| if mode.enabled { mode.resolution.bands() } else { 0 };
        let level_codes = if header.level.alternative { &tables::FINE_LEVEL } else { &tables::LEVEL };
        let phase_bands = header.level.resolution.phase_bands();
        [
            Self { codes: level_codes, bands: sent(header.level), wraps: false },
            Self { codes: &tables::COHERENCE, bands: sent(header.coherence), wraps: false },
            Self { codes: &tables::PHASE, bands: phase_bands, wraps: true },
            Self { codes: &tables::OVERALL_PHASE, bands: phase_bands, wraps: true },
        ]
    }

    fn wrap(&self, index: i8) -> i8 {
        if self.wraps { index.rem_euclid(PHASE_STEPS) } else { index }
    }

    pub fn read(&self, reader: &mut BitReader, before: &Indices) -> Indices {
        let over_time = self.bands > 0 && reader.flag();
        let mut indices = [0; MAX_BANDS];
        let mut below = 0;
        for (index, &before) in indices[..self.bands].iter_mut().zip(before) {
            let difference = self.codes[usize::from(over_time)].read(reader) as i8;
            *index = self.wrap(difference.saturating_add(if over_time { before } else { below }));
            below = *index;
        }
        indices
    }

    /// Writes differences over time or frequency, as is shorter.
    pub fn write(&self, sink: &mut impl BitSink, indices: &Indices, before: Option<&Indices>) {
        let cost = |before| BitCounter::count(|counter| self.write_differences(counter, indices, before));
        if self.bands > 0 {
            self.write_differences(sink, indices, before.filter(|_| cost(before) < cost(None)));
        }
    }

    fn write_differences(&self, sink: &mut impl BitSink, indices: &Indices, before: Option<&Indices>) {
        sink.flag(before.is_some());
        let mut below = 0;
        for (band, &index) in indices[..self.bands].iter().enumerate() {
            let difference = self.wrap(index - before.map_or(below, |before| before[band]));
            self.codes[usize::from(before.is_some())].write(sink, difference.into());
            below = index;
        }
    }
}
