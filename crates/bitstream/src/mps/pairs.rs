//! Huffman codes for two differences at a time.

use arrayvec::ArrayVec;

use super::MAX_BANDS;
use crate::huffman::{PrefixCode, Word};
use crate::{BitReader, BitSink};

/// The symbol that says that a pair follows later, as plain numbers.
const ESCAPE: u8 = 0xff;

/// A prefix code for two small numbers, which a symbol holds in four bits each.
pub(super) struct PairCode {
    symbols: &'static [u8],
    pub code: PrefixCode,
}

impl PairCode {
    pub const fn new(symbols: &'static [u8], words: &'static [Word]) -> Self {
        assert!(symbols.len() == words.len());
        Self { symbols, code: PrefixCode::new(0, words) }
    }

    /// The next pair, unless it is escaped.
    pub fn read(&self, reader: &mut BitReader) -> Option<[i32; 2]> {
        let symbol = self.symbols[self.code.read(reader) as usize];
        (symbol != ESCAPE).then(|| [symbol >> 4, symbol & 15].map(i32::from))
    }

    /// Writes a pair of numbers below 15 if it has a word.
    pub fn write(&self, sink: &mut impl BitSink, [first, second]: [i32; 2]) -> Option<()> {
        let index = self.symbols.iter().position(|&symbol| i32::from(symbol) == first << 4 | second)?;
        self.code.write(sink, index as i32);
        Some(())
    }
}

/// A pair code put to use for differences. A symbol stands for a pair up to sign and order, which follow as bits
/// where they matter (`SymmetryData`).
pub(super) struct FoldedPairs {
    pub code: &'static PairCode,
    /// The largest difference (LAV).
    pub limit: i32,
    pub is_signed: bool,
}

impl FoldedPairs {
    /// Reads `count` symbols, and then the pairs that they escaped.
    pub fn read(&self, reader: &mut BitReader, count: usize) -> ArrayVec<[i32; 2], MAX_BANDS> {
        let coded: ArrayVec<_, MAX_BANDS> =
            (0..count).map(|_| self.code.read(reader).map(|symbol| self.unfold(reader, symbol))).collect();
        let escapes = coded.iter().filter(|pair| pair.is_none()).count();
        let mut escaped = read_grouped(reader, 2 * escapes, 2 * self.limit as u32 + 1).into_iter();
        let mut next_escaped = || escaped.next().map_or(0, |value| value as i32 - self.limit);
        coded.iter().map(|pair| pair.unwrap_or_else(|| [next_escaped(), next_escaped()])).collect()
    }

    fn unfold(&self, reader: &mut BitReader, [first, second]: [i32; 2]) -> [i32; 2] {
        let (sum, difference) = (first + second, first - second);
        let mut pair =
            if sum > self.limit { [2 * self.limit + 1 - sum, -difference] } else { [sum, difference] };
        if self.is_signed && pair[0] + pair[1] != 0 && reader.flag() {
            pair = pair.map(|value| -value);
        }
        if pair[0] != pair[1] && reader.flag() {
            pair.reverse();
        }
        pair
    }

    /// Writes one pair if it needs no escape.
    pub fn write(&self, sink: &mut impl BitSink, pair: [i32; 2]) -> Option<()> {
        let negated = pair[0] + pair[1] < 0;
        let [first, second] = if negated { pair.map(|value| -value) } else { pair };
        let (high, low) = (first.max(second), first.min(second));
        if high > self.limit {
            return None;
        }
        let (sum, difference) =
            if (high + low) % 2 == 0 { (high, low) } else { (2 * self.limit + 1 - high, -low) };
        self.code.write(sink, [(sum + difference) / 2, (sum - difference) / 2])?;
        if self.is_signed && high + low != 0 {
            sink.flag(negated);
        }
        if high != low {
            sink.flag(first < second);
        }
        Some(())
    }
}

/// The bits that tell `choices` apart.
pub(super) fn bits_for(choices: u32) -> u32 {
    choices.next_power_of_two().ilog2()
}

/// `GroupedPcmData`: a few values at a time are the digits of one number, which wastes less of a bit.
fn read_grouped(reader: &mut BitReader, count: usize, radix: u32) -> ArrayVec<u32, { 2 * MAX_BANDS }> {
    let group = match radix {
        3 => 5,
        7 => 6,
        11 => 2,
        19 => 4,
        _ => 1,
    };
    let mut values = ArrayVec::new();
    while values.len() < count {
        let digits = group.min(count - values.len()) as u32;
        let number = reader.read(bits_for(radix.pow(digits)));
        values.extend((0..digits).rev().map(|place| number / radix.pow(place) % radix));
    }
    values
}
