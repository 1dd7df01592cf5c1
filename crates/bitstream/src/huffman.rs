//! Prefix codes.

use std::sync::OnceLock;

use crate::{BitReader, BitSink};

/// A code word: its bits, and how many there are (1 to 32).
pub type Word = (u32, u8);

/// Index width of the first decoding table, which holds all words that occur often.
const FIRST_BITS: u32 = 9;
/// Index width of the further tables that longer words pass through.
const FURTHER_BITS: u32 = 4;

/// A prefix code for a run of consecutive integers, to be kept in a `static`.
#[derive(Debug)]
pub struct PrefixCode {
    words: &'static [Word],
    lowest: i32,
    steps: OnceLock<Box<[Step]>>,
}

/// What the bits that index a decoding table mean.
#[derive(Clone, Copy, Debug)]
enum Step {
    Word { index: u16, length: u8 },
    Table { start: u16 },
    Unused,
}

impl PrefixCode {
    /// The code in which `words[i]` stands for `lowest + i`.
    pub const fn new(lowest: i32, words: &'static [Word]) -> Self {
        Self { words, lowest, steps: OnceLock::new() }
    }

    /// The code for `-n..=n`, given its `2n + 1` words.
    pub const fn centred(words: &'static [Word]) -> Self {
        Self::new(-(words.len() as i32 / 2), words)
    }

    /// The values that have a word.
    pub fn range(&self) -> std::ops::RangeInclusive<i32> {
        self.lowest..=self.lowest + self.words.len() as i32 - 1
    }

    /// Reads one value. Bits that start no word exhaust the reader, so that its check fails.
    #[inline(always)]
    pub fn read(&self, reader: &mut BitReader) -> i32 {
        let steps = self.steps.get_or_init(|| self.build_steps());
        let window = reader.window();
        let mut step = steps[(window >> (64 - FIRST_BITS)) as usize];
        let mut rest = window << FIRST_BITS;
        loop {
            match step {
                Step::Word { index, length } => {
                    reader.skip(length.into());
                    return self.lowest + i32::from(index);
                }
                Step::Table { start } => {
                    step = steps[usize::from(start) + (rest >> (64 - FURTHER_BITS)) as usize];
                    rest <<= FURTHER_BITS;
                }
                Step::Unused => {
                    reader.skip(reader.remaining() + 1);
                    return self.lowest;
                }
            }
        }
    }

    /// Writes a value, which must be within [`range`](Self::range).
    #[inline]
    pub fn write(&self, sink: &mut impl BitSink, value: i32) {
        let (bits, length) = self.words[(value - self.lowest) as usize];
        sink.put(bits, length.into());
    }

    /// The bits that a value within [`range`](Self::range) costs.
    #[inline]
    pub fn length(&self, value: i32) -> u32 {
        self.words[(value - self.lowest) as usize].1.into()
    }

    /// Whether every string of bits starts with exactly one word. A mistake in a table breaks this.
    #[cfg(test)]
    pub fn is_complete(&self) -> bool {
        let span = |&(bits, length): &Word| (u64::from(bits) << (32 - length), 1 << (32 - length));
        let mut spans: Vec<(u64, u64)> = self.words.iter().map(span).collect();
        spans.sort_unstable();
        let end = spans.iter().try_fold(0, |next, &(start, size)| (start == next).then_some(start + size));
        end == Some(1 << 32)
    }

    fn build_steps(&self) -> Box<[Step]> {
        let mut steps = vec![Step::Unused; 1 << FIRST_BITS];
        for (index, &(bits, length)) in (0..).zip(self.words) {
            let (mut rest, mut left) = (u64::from(bits) << (64 - length), u32::from(length));
            let (mut slot, mut width) = ((rest >> (64 - FIRST_BITS)) as usize, FIRST_BITS);
            while left > width {
                let start = match steps[slot] {
                    Step::Table { start } => usize::from(start),
                    _ => steps.len(),
                };
                steps[slot] = Step::Table { start: start as u16 };
                steps.resize(steps.len().max(start + (1 << FURTHER_BITS)), Step::Unused);
                (rest, left, width) = (rest << width, left - width, FURTHER_BITS);
                slot = start + (rest >> (64 - width)) as usize;
            }
            steps[slot..][..1 << (width - left)].fill(Step::Word { index, length });
        }
        steps.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitWriter;
    use crate::aac::SCALE_FACTOR_CODE;

    #[test]
    fn words_of_1_to_19_bits_come_back() {
        let code = &SCALE_FACTOR_CODE;
        assert!(code.is_complete());
        let mut writer = BitWriter::new();
        code.range().for_each(|value| code.write(&mut writer, value));
        assert_eq!(writer.position() as u32, code.range().map(|value| code.length(value)).sum());
        let mut reader = BitReader::new(writer.finish());
        (-60..=60).for_each(|value| assert_eq!(code.read(&mut reader), value));
    }

    #[test]
    fn bits_that_start_no_word_fail_the_check() {
        let code = PrefixCode::new(0, &[(0b0, 1), (0b10, 2)]);
        assert!(!code.is_complete());
        let mut reader = BitReader::new(&[0b1011_0000]);
        assert_eq!(code.read(&mut reader), 1);
        code.read(&mut reader);
        assert!(reader.check().is_err());
    }
}
