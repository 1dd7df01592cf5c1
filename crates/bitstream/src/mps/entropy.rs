//! `EcDataPair`: the values of one parameter set, or of two, as plain numbers or as Huffman-coded differences.

use arrayvec::ArrayVec;

use super::MAX_BANDS;
use super::pairs::{FoldedPairs, PairCode, bits_for};
use super::tables::PAIR_CODE_CHOICE;
use crate::huffman::PrefixCode;
use crate::{BitCounter, BitReader, BitSink, Result, ensure};

/// One value for each group of bands.
pub(super) type Values = ArrayVec<i32, MAX_BANDS>;

/// The codes of one parameter. The outer arrays hold those for differences across frequency, then across time.
pub(super) struct Codebook {
    /// For the lowest band, which has none below it to differ from.
    pub first: PrefixCode,
    /// For the size of one difference.
    pub single: [PrefixCode; 2],
    /// The largest difference that each of the four pair codes holds (LAV).
    pub pair_limits: [i32; 4],
    /// For neighbouring bands of a set.
    pub band_pairs: &'static [[PairCode; 4]; 2],
    /// For the same band of two sets.
    pub set_pairs: &'static [[PairCode; 4]; 2],
}

/// The scale that values are on, and their codes.
pub(super) struct Quantiser {
    pub book: &'static Codebook,
    /// How many values there are.
    pub steps: i8,
    /// What makes the lowest 0.
    pub offset: i8,
    /// The values are angles, so differences wrap and need no sign.
    pub wraps: bool,
}

impl Quantiser {
    /// Angles are Huffman coded in this many steps, and a finer one adds a plain bit.
    const CODED_ANGLES: i32 = 8;

    fn plain_bits(&self) -> u32 {
        u32::from(self.wraps && i32::from(self.steps) > Self::CODED_ANGLES)
    }

    /// One of the four pair codes of a kind.
    fn pairs(&self, codes: &'static [PairCode; 4], choice: usize) -> FoldedPairs {
        FoldedPairs { code: &codes[choice], limit: self.book.pair_limits[choice], is_signed: !self.wraps }
    }

    /// The part of each value that is coded by differences.
    fn coded_part(&self, values: &Values) -> Values {
        values.iter().map(|value| (value + i32::from(self.offset)) >> self.plain_bits()).collect()
    }

    /// Reads `count` values for one set or a `pair`. `before` is the set before, if it may be referred to.
    pub fn read(
        &self,
        reader: &mut BitReader,
        count: usize,
        pair: bool,
        before: Option<&Values>,
    ) -> Result<[Values; 2]> {
        let mut both = [Values::new(), Values::new()];
        let sets = &mut both[..1 + usize::from(pair)];
        if reader.flag() {
            let width = bits_for(self.steps as u32);
            (0..count).for_each(|_| sets.iter_mut().for_each(|set| set.push(reader.read(width) as i32)));
        } else {
            self.read_differential(reader, count, sets, before.map(|before| self.coded_part(before)));
            for value in sets.iter_mut().flatten().filter(|_| self.wraps) {
                *value = value.rem_euclid(Self::CODED_ANGLES) << self.plain_bits()
                    | reader.read(self.plain_bits()) as i32;
            }
        }
        for value in sets.iter_mut().flatten() {
            ensure!((0..self.steps.into()).contains(value), "an MPEG Surround parameter is out of range");
            *value -= i32::from(self.offset);
        }
        Ok(both)
    }

    fn read_differential(
        &self,
        reader: &mut BitReader,
        count: usize,
        sets: &mut [Values],
        before: Option<Values>,
    ) {
        let pair = sets.len() == 2;
        let mut over_time = [(pair || before.is_some()) && reader.flag(), false];
        over_time[1] = pair && (!over_time[0] || before.is_some()) && reader.flag();
        let in_pairs = reader.flag();
        let across_sets = in_pairs && pair && reader.flag();
        if across_sets {
            self.read_set_pairs(reader, count, over_time, sets);
        } else {
            for (set, over_time) in sets.iter_mut().zip(over_time) {
                *set = self.read_differences(reader, count, over_time, in_pairs);
            }
        }
        // Coded across sets beside differences over frequency, the lowest band is no difference in either set.
        let whole = usize::from(across_sets && over_time[0] != over_time[1]);
        let refers_ahead = pair && over_time == [true, false] && (before.is_none() || reader.flag());
        let mut reference = before.unwrap_or_default();
        for step in 0..sets.len() {
            let (at, sign) = if refers_ahead { (1 - step, -1) } else { (step, 1) };
            let set = &mut sets[at];
            if over_time[at] {
                set.iter_mut()
                    .zip(&reference)
                    .skip(whole)
                    .for_each(|(value, other)| *value = other + sign * *value);
            } else {
                (1..count).for_each(|band| set[band] += set[band - 1]);
            }
            reference.clone_from(set);
        }
    }

    /// `HuffData1D`, or `HuffData2DFreqPair` with a single difference for a band that is left over.
    fn read_differences(
        &self,
        reader: &mut BitReader,
        count: usize,
        over_time: bool,
        in_pairs: bool,
    ) -> Values {
        let choice = in_pairs.then(|| PAIR_CODE_CHOICE.read(reader) as usize);
        let mut values = Values::new();
        if !over_time && count > 0 {
            values.push(self.book.first.read(reader));
        }
        if let Some(choice) = choice {
            let code = self.pairs(&self.book.band_pairs[usize::from(over_time)], choice);
            values.extend(code.read(reader, (count - values.len()) / 2).into_iter().flatten());
        }
        while values.len() < count {
            let size = self.book.single[usize::from(over_time)].read(reader);
            values.push(if !self.wraps && size != 0 && reader.flag() { -size } else { size });
        }
        values
    }

    /// `HuffData2DTimePair`.
    fn read_set_pairs(
        &self,
        reader: &mut BitReader,
        count: usize,
        over_time: [bool; 2],
        sets: &mut [Values],
    ) {
        let choice = PAIR_CODE_CHOICE.read(reader) as usize;
        if over_time != [true; 2] && count > 0 {
            sets.iter_mut().for_each(|set| set.push(self.book.first.read(reader)));
        }
        let code = self.pairs(&self.book.set_pairs[usize::from(over_time != [false; 2])], choice);
        for pair in code.read(reader, count - sets[0].len()) {
            sets.iter_mut().zip(pair).for_each(|(set, value)| set.push(value));
        }
    }

    /// Writes one set in the shortest way.
    pub fn write(&self, sink: &mut impl BitSink, values: &Values, before: Option<&Values>) {
        let (coded, before) = (self.coded_part(values), before.map(|before| self.coded_part(before)));
        let references = [Some(None), before.as_ref().map(Some)].into_iter().flatten();
        let ways = references.flat_map(|reference| {
            [None, Some(0), Some(1), Some(2), Some(3)].map(|choice| (reference, choice))
        });
        let cost = |(reference, choice)| {
            let mut counter = BitCounter::default();
            self.write_differences(&mut counter, &coded, reference, choice)?;
            Some(
                usize::from(before.is_some())
                    + counter.position()
                    + values.len() * self.plain_bits() as usize,
            )
        };
        let width = bits_for(self.steps as u32);
        let best = ways.filter_map(|way| Some((cost(way)?, way))).min_by_key(|&(bits, _)| bits);
        let Some((_, (reference, choice))) = best.filter(|&(bits, _)| bits < values.len() * width as usize)
        else {
            sink.flag(true);
            return values.iter().for_each(|value| sink.put((value + i32::from(self.offset)) as u32, width));
        };
        sink.flag(false);
        if before.is_some() {
            sink.flag(reference.is_some());
        }
        self.write_differences(sink, &coded, reference, choice);
        values.iter().filter(|_| self.plain_bits() > 0).for_each(|value| sink.flag(value & 1 == 1));
    }

    /// Gives up, part of the way, if the chosen pair code lacks a word.
    fn write_differences(
        &self,
        sink: &mut impl BitSink,
        values: &Values,
        before: Option<&Values>,
        choice: Option<usize>,
    ) -> Option<()> {
        let wrap =
            |difference: i32| if self.wraps { difference.rem_euclid(Self::CODED_ANGLES) } else { difference };
        let differences: Values = match before {
            Some(before) => values.iter().zip(before).map(|(value, before)| wrap(value - before)).collect(),
            None => values.windows(2).map(|pair| wrap(pair[1] - pair[0])).collect(),
        };
        let over_time = usize::from(before.is_some());
        sink.flag(choice.is_some());
        if let Some(choice) = choice {
            PAIR_CODE_CHOICE.write(sink, choice as i32);
        }
        if before.is_none() {
            self.book.first.write(sink, *values.first()?);
        }
        let mut singles = &differences[..];
        if let Some(choice) = choice {
            let pairs;
            (pairs, singles) = differences.as_chunks();
            let code = self.pairs(&self.book.band_pairs[over_time], choice);
            pairs.iter().try_for_each(|&pair| code.write(sink, pair))?;
        }
        for difference in singles {
            self.book.single[over_time].write(sink, difference.abs());
            if !self.wraps && *difference != 0 {
                sink.flag(*difference < 0);
            }
        }
        Some(())
    }
}
