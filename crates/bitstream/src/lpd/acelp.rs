//! One quarter of a frame coded by ACELP (`acelp_coding`).

use std::ops::RangeInclusive;

use arrayvec::ArrayVec;

use super::{ACELP_RATES, Codebook, Layout, Pulses};
use crate::{BitReader, BitSink, Result, ensure};

/// The samples of a subframe.
pub const SUBFRAME: usize = 64;

/// The longest whole lag, which the highest core rate has.
pub const MAX_LAG: usize = 411;

/// A pitch lag in quarters of a sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lag(pub u16);

impl Lag {
    /// The whole samples.
    pub fn whole(self) -> usize {
        usize::from(self.0 / 4)
    }

    /// The quarters beyond the whole samples.
    pub fn fraction(self) -> usize {
        usize::from(self.0 % 4)
    }

    /// The nearest whole lag; a half rounds down.
    pub fn rounded(self) -> usize {
        usize::from((self.0 + 1) / 4)
    }
}

/// The lags that a core rate can express.
///
/// An absolute lag has steps of a quarter sample, then a half, then a whole one as it grows. A relative lag has
/// quarter steps over 16 samples around the last absolute one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LagRange {
    shortest: u16,
    half_steps_from: u16,
    longest: u16,
}

impl LagRange {
    const WHOLE_STEPS_FROM: u16 = 160;
    const ABSOLUTE_BITS: u32 = 9;
    const RELATIVE_BITS: u32 = 6;

    /// The range is 34 to 231 samples at 12.8 kHz, and grows with the rate while it keeps 512 codes.
    pub(super) fn new(core_rate: u32) -> Self {
        let shortest = ((core_rate * 34 + 6400) / 12800) as u16;
        Self { shortest, half_steps_from: 162 - shortest, longest: 27 + 6 * shortest }
    }

    /// The shortest and the longest whole lag.
    pub fn whole_lags(&self) -> RangeInclusive<usize> {
        self.shortest.into()..=self.longest.into()
    }

    /// The longest absolute lag that is not above `lag`, or else the shortest.
    pub fn absolute_floor(&self, lag: Lag) -> Lag {
        self.absolute_lag(self.absolute_index(lag).min((1 << Self::ABSOLUTE_BITS) - 1))
    }

    /// The relative lags that may follow an absolute one.
    pub fn relative_lags(&self, anchor: Lag) -> RangeInclusive<u16> {
        let first = 4 * (anchor.0 / 4 - 8).clamp(self.shortest, self.longest - 15);
        first..=first + (1 << Self::RELATIVE_BITS) - 1
    }

    /// The first lag and the first index of the stretches with quarter, half and whole steps.
    fn stretches(&self) -> [(u16, u16); 3] {
        let halves = 4 * (self.half_steps_from - self.shortest);
        let wholes = halves + 2 * (Self::WHOLE_STEPS_FROM - self.half_steps_from);
        [(4 * self.shortest, 0), (4 * self.half_steps_from, halves), (4 * Self::WHOLE_STEPS_FROM, wholes)]
    }

    fn absolute_lag(&self, index: u16) -> Lag {
        let stretches = self.stretches();
        let stretch = stretches[1..].iter().filter(|&&(_, first)| index >= first).count();
        Lag(stretches[stretch].0 + ((index - stretches[stretch].1) << stretch))
    }

    fn absolute_index(&self, lag: Lag) -> u16 {
        let stretches = self.stretches();
        let stretch = stretches[1..].iter().filter(|&&(first, _)| lag.0 >= first).count();
        stretches[stretch].1 + (lag.0.saturating_sub(stretches[stretch].0) >> stretch)
    }
}

/// The excitation of one subframe.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Subframe {
    /// How far back the adaptive codebook reads.
    pub lag: Lag,
    /// Whether the adaptive codebook is low-passed (`ltp_filtering_flag` is 0).
    pub low_pass: bool,
    /// The innovation.
    pub pulses: Pulses,
    /// The index of the two gains, 0 to 127.
    pub gains: u8,
}

/// An ACELP quarter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Acelp {
    /// `mean_energy`, 0 to 3: the innovation's level is 18 dB plus 12 dB for each step.
    pub mean_energy: u8,
    /// Three or four subframes.
    pub subframes: ArrayVec<Subframe, 4>,
}

impl Acelp {
    /// The bits of a quarter, which do not depend on its values.
    pub fn bits(layout: &Layout, codebook: Codebook) -> usize {
        let lag_bits = |index| match layout.has_absolute_lag(index) {
            true => LagRange::ABSOLUTE_BITS,
            false => LagRange::RELATIVE_BITS,
        };
        2 + (0..layout.subframes())
            .map(|index| lag_bits(index) as usize + 1 + codebook.bits() + 7)
            .sum::<usize>()
    }

    pub(super) fn read(reader: &mut BitReader, layout: &Layout, codebook: Codebook) -> Result<Self> {
        let rate = layout.core_rate;
        ensure!(ACELP_RATES.contains(&rate), "ACELP at a core rate of {rate} Hz is outside {ACELP_RATES:?}");
        let mean_energy = reader.read_u8(2);
        let mut anchor = Lag::default();
        let subframes = (0..layout.subframes()).map(|index| {
            let lag = if layout.has_absolute_lag(index) {
                anchor = layout.lags.absolute_lag(reader.read(LagRange::ABSOLUTE_BITS) as u16);
                anchor
            } else {
                Lag(layout.lags.relative_lags(anchor).start() + reader.read(LagRange::RELATIVE_BITS) as u16)
            };
            Subframe {
                lag,
                low_pass: !reader.flag(),
                pulses: codebook.read_pulses(reader),
                gains: reader.read_u8(7),
            }
        });
        Ok(Self { mean_energy, subframes: subframes.collect() })
    }

    pub(super) fn write(&self, sink: &mut impl BitSink, layout: &Layout, codebook: Codebook) {
        sink.put(self.mean_energy.into(), 2);
        let mut anchor = Lag::default();
        for (index, subframe) in self.subframes.iter().enumerate() {
            if layout.has_absolute_lag(index) {
                anchor = subframe.lag;
                sink.put(layout.lags.absolute_index(anchor).into(), LagRange::ABSOLUTE_BITS);
            } else {
                let offset = subframe.lag.0 - layout.lags.relative_lags(anchor).start();
                sink.put(offset.into(), LagRange::RELATIVE_BITS);
            }
            sink.flag(!subframe.low_pass);
            codebook.write_pulses(sink, &subframe.pulses);
            sink.put(subframe.gains.into(), 7);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absolute_lags_span_the_range_of_each_rate() {
        for (rate, shortest, longest) in [(12800, 34, 231), (16000, 43, 285), (24000, 64, MAX_LAG)] {
            let range = LagRange::new(rate);
            assert_eq!(range.whole_lags(), shortest..=longest);
            assert_eq!((range.absolute_lag(0).whole(), range.absolute_lag(511).whole()), (shortest, longest));
            (0..512).for_each(|index| assert_eq!(range.absolute_index(range.absolute_lag(index)), index));
        }
    }
}
