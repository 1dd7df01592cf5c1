//! The 16-bit interval that the arithmetic encoder and decoder narrow in step.
//!
//! A model lists, for each symbol but the last, the summed frequency of the symbols after it. So the first symbol
//! takes the top of the interval.

use crate::{BitReader, BitSink};

/// Frequencies are fractions of 2 to this power.
pub const FREQUENCY_BITS: u32 = 14;

const PRECISION: u32 = 16;

/// The decoder has read this many bits that belong to what follows the code.
const LOOK_AHEAD: usize = 14;

#[derive(Clone, Copy)]
struct Interval {
    low: u32,
    range: u32,
}

impl Default for Interval {
    fn default() -> Self {
        Self { low: 0, range: 1 << PRECISION }
    }
}

impl Interval {
    /// Keeps a symbol's part, and returns by how much the low end rose.
    #[inline(always)]
    fn narrow<const N: usize>(&mut self, frequencies: &[u16; N], symbol: usize) -> u32 {
        let upper = frequencies.get(symbol.wrapping_sub(1)).map_or(1 << FREQUENCY_BITS, |&sum| sum.into());
        let lower = frequencies.get(symbol).map_or(0, |&sum| u32::from(sum));
        let rise = (self.range * lower) >> FREQUENCY_BITS;
        self.range = ((self.range * upper) >> FREQUENCY_BITS) - rise;
        self.low += rise;
        rise
    }

    /// How many top bits both ends share, and for how many more they straddle the middle as 01… and 10….
    #[inline(always)]
    fn spent_bits(&self) -> (u32, u32) {
        let (low, high) = (self.low << PRECISION, (self.low + self.range - 1) << PRECISION | 0xffff);
        let settled = (low ^ high).leading_zeros();
        (settled, ((low & !high) << 1 << settled).leading_ones())
    }

    #[inline(always)]
    fn widen(&mut self, bits: u32) {
        self.low = (self.low << bits) & 0x7fff;
        self.range <<= bits;
    }
}

pub struct Decoder<'a> {
    reader: BitReader<'a>,
    interval: Interval,
    /// The code's distance from the low end.
    offset: u32,
}

impl<'a> Decoder<'a> {
    #[inline(always)]
    pub fn new(reader: &BitReader<'a>) -> Self {
        let mut reader = reader.clone();
        Self { offset: reader.read(PRECISION), reader, interval: Interval::default() }
    }

    #[inline(always)]
    pub fn read<const N: usize>(&mut self, frequencies: &[u16; N]) -> usize {
        let threshold = ((((self.offset + 1) << FREQUENCY_BITS) - 1) / self.interval.range) as i16;
        let symbol = frequencies.iter().map(|&sum| u16::from(sum as i16 > threshold)).sum::<u16>().into();
        self.offset -= self.interval.narrow(frequencies, symbol);
        let (settled, straddling) = self.interval.spent_bits();
        self.interval.widen(settled + straddling);
        self.offset = self.offset << (settled + straddling) | self.reader.read(settled + straddling);
        symbol
    }

    /// The position of the first bit after the code.
    #[inline(always)]
    pub fn end(&self) -> usize {
        self.reader.position() - LOOK_AHEAD
    }
}

#[derive(Clone, Copy, Default)]
pub struct Encoder {
    interval: Interval,
    /// Bits that will be the opposite of the next settled one.
    undecided: u32,
}

impl Encoder {
    #[inline(always)]
    pub fn write<const N: usize>(&mut self, sink: &mut impl BitSink, frequencies: &[u16; N], symbol: usize) {
        self.interval.narrow(frequencies, symbol);
        let (settled, straddling) = self.interval.spent_bits();
        self.settle(sink, self.interval.low >> (PRECISION - settled), settled);
        self.undecided += straddling;
        self.interval.widen(settled + straddling);
    }

    /// Bits of the code that the sink has not seen yet.
    pub fn undecided_bits(&self) -> usize {
        self.undecided as usize
    }

    /// Writes two bits that keep the code inside the interval whatever follows them.
    pub fn finish(mut self, sink: &mut impl BitSink) {
        let quarter = if self.interval.low < 1 << (PRECISION - 2) { 0b01 } else { 0b10 };
        self.settle(sink, quarter, 2);
    }

    /// Writes `count` settled bits, with the undecided ones after the first of them.
    #[inline(always)]
    fn settle(&mut self, sink: &mut impl BitSink, bits: u32, count: u32) {
        if self.undecided > 15 && count > 0 {
            return self.settle_after_long_run(sink, bits, count);
        }
        // 0 becomes 011…1 and 1 becomes 100…0 when the same ones are added to either.
        let run = if count == 0 { 0 } else { self.undecided };
        sink.put(bits + (((1 << run) - 1) << count >> 1), count + run);
        self.undecided -= run;
    }

    #[cold]
    fn settle_after_long_run(&mut self, sink: &mut impl BitSink, bits: u32, count: u32) {
        let first = bits >> (count - 1) == 1;
        sink.flag(first);
        (0..std::mem::take(&mut self.undecided)).for_each(|_| sink.flag(!first));
        sink.put(bits & ((1 << (count - 1)) - 1), count - 1);
    }
}
