//! The 16-bit interval that the arithmetic encoder and decoder narrow in step.

use crate::{BitReader, BitSink};

/// Frequencies are fractions of 2 to this power.
const FREQUENCY_BITS: u32 = 14;

const PRECISION: u32 = 16;

/// The decoder has read this many bits that belong to what follows the code.
const LOOK_AHEAD: usize = 14;

/// How `EDGES − 1` symbols share the interval: symbol `s` lies between entry `s` and the lower entry `s + 1`.
#[derive(Clone, Copy)]
pub struct Distribution<const EDGES: usize>([u16; EDGES]);

impl<const EDGES: usize> Distribution<EDGES> {
    /// From the standard's list, which leaves out the top and the bottom.
    pub fn new(inner_edges: &[u16]) -> Self {
        let mut edges = [0; EDGES];
        edges[0] = 1 << FREQUENCY_BITS;
        edges[1..EDGES - 1].copy_from_slice(inner_edges);
        Self(edges)
    }

    /// The ideal length of a symbol in bits.
    pub fn bits(&self, symbol: usize) -> f32 {
        FREQUENCY_BITS as f32 - f32::from(self.0[symbol] - self.0[symbol + 1]).log2()
    }

    #[inline(always)]
    fn scaled_edge(&self, edge: usize, range: u32) -> u32 {
        (range * u32::from(self.0[edge])) >> FREQUENCY_BITS
    }

    /// The symbol whose part of `range` holds `offset`, which is the number of inner edges above that.
    #[inline(always)]
    fn find(&self, offset: u32, range: u32) -> usize {
        /// One in each of a word's four 16-bit fields.
        const ONES: u64 = 0x0001_0001_0001_0001;
        let (fours, rest) = self.0[1..EDGES - 1].as_chunks::<4>();
        if !rest.is_empty() {
            return (1..EDGES - 1).filter(|&edge| self.scaled_edge(edge, range) > offset).count();
        }
        // Four edges at a time: the headroom carries exactly those above the offset into bit 14.
        let level = (((offset + 1) << FREQUENCY_BITS) - 1) / range;
        let headroom = u64::from((1 << FREQUENCY_BITS) - 1 - level) * ONES;
        let word = |four: &[u16; 4]| four.iter().rfold(0, |word, &edge| word << 16 | u64::from(edge));
        let counts: u64 = fours.iter().map(|four| (word(four) + headroom) >> FREQUENCY_BITS & ONES).sum();
        (counts.wrapping_mul(ONES) >> 48) as usize
    }
}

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
    fn narrow<const EDGES: usize>(&mut self, distribution: &Distribution<EDGES>, symbol: usize) -> u32 {
        let rise = distribution.scaled_edge(symbol + 1, self.range);
        self.range =
            if symbol == 0 { self.range } else { distribution.scaled_edge(symbol, self.range) } - rise;
        self.low += rise;
        rise
    }

    /// The top bits that both ends share.
    #[inline(always)]
    fn settled_bits(&self) -> u32 {
        ((self.low ^ (self.low + self.range - 1)) << PRECISION | 0xffff).leading_zeros()
    }

    /// Doubles the interval for as long as it lies within two neighbouring quarters, and returns how often.
    #[inline(always)]
    fn widen(&mut self) -> u32 {
        // Doubling is certain until the range exceeds a quarter; whether once more depends on where it lies.
        // Counting in halves lets a range of one take part.
        let (first, last) = (2 * self.low, 2 * (self.low + self.range) - 1);
        let size = ((2 * self.range - 1) | 1).ilog2();
        let bits = PRECISION - size - u32::from((last >> size) - (first >> size) > 1);
        self.low = (self.low << bits) & 0x7fff;
        self.range <<= bits;
        bits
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
    pub fn read<const EDGES: usize>(&mut self, distribution: &Distribution<EDGES>) -> usize {
        self.consume(distribution, distribution.find(self.offset, self.interval.range))
    }

    /// Reads a symbol that is often 0. The branch lets the processor run ahead through silent lines.
    #[inline(always)]
    pub fn read_likely_zero<const EDGES: usize>(&mut self, distribution: &Distribution<EDGES>) -> usize {
        if distribution.scaled_edge(1, self.interval.range) <= self.offset {
            self.consume(distribution, 0)
        } else {
            self.read(distribution)
        }
    }

    #[inline(always)]
    fn consume<const EDGES: usize>(&mut self, distribution: &Distribution<EDGES>, symbol: usize) -> usize {
        let offset = self.offset - self.interval.narrow(distribution, symbol);
        let bits = self.interval.widen();
        self.offset = ((u64::from(offset) << 32 | self.reader.window() >> 32) << bits >> 32) as u32;
        self.reader.skip(bits as usize);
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
    pub fn write<const EDGES: usize>(
        &mut self,
        sink: &mut impl BitSink,
        distribution: &Distribution<EDGES>,
        symbol: usize,
    ) {
        self.interval.narrow(distribution, symbol);
        let settled = self.interval.settled_bits();
        self.settle(sink, self.interval.low >> (PRECISION - settled), settled);
        self.undecided += self.interval.widen() - settled;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widening_at_once_equals_doubling_step_by_step() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let range = (random.u32(..=1 << PRECISION) >> random.u32(..=PRECISION)).max(1);
            let mut interval = Interval { low: random.u32(..=(1 << PRECISION) - range), range };
            let (mut stepped, mut steps) = (interval, 0);
            let holds = |it: Interval, start: u32| start <= it.low && it.low + it.range <= start + 0x8000;
            while let Some(start) = [0, 0x8000, 0x4000].into_iter().find(|&start| holds(stepped, start)) {
                (stepped, steps) =
                    (Interval { low: 2 * (stepped.low - start), range: 2 * stepped.range }, steps + 1);
            }
            assert_eq!((interval.widen(), interval.low, interval.range), (steps, stepped.low, stepped.range));
        }
    }
}
