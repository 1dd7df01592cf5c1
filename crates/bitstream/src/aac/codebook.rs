//! Huffman coding of quantised spectra.

use std::sync::LazyLock;

use super::tables::SPECTRAL_WORDS;
use crate::fd::MAX_QUANTISED;
use crate::huffman::{PrefixCode, Word};
use crate::{BitCounter, BitReader, BitSink, Error, Result};

/// In the last codebook, this magnitude stands for a larger one that follows the word.
const ESCAPE: u16 = 16;

/// One of the spectral codebooks 1 to 11.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Codebook(u8);

impl Codebook {
    /// The only codebook that can code every magnitude.
    pub const ESCAPED: Self = Self(11);

    /// The codebook with this number, if there is one.
    pub const fn new(number: u8) -> Option<Self> {
        if matches!(number, 1..=11) { Some(Self(number)) } else { None }
    }

    /// All codebooks, by growing range.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..=11).map(Self)
    }

    /// Its `sect_cb`.
    pub const fn number(self) -> u8 {
        self.0
    }

    /// How many values a word codes: 4 or 2.
    pub const fn arity(self) -> usize {
        if self.0 <= 4 { 4 } else { 2 }
    }

    /// Whether the words code the signs. If not, a bit follows for each value that is not zero.
    pub const fn is_signed(self) -> bool {
        matches!(self.0, 1 | 2 | 5 | 6)
    }

    /// The largest magnitude that it can code.
    pub const fn max_magnitude(self) -> u16 {
        if self.0 == Self::ESCAPED.0 { MAX_QUANTISED as u16 } else { self.largest_digit() }
    }

    const fn largest_digit(self) -> u16 {
        [1, 2, 4, 7, 12, ESCAPE][(self.0 as usize - 1) / 2]
    }

    /// The lowest value in a word, and how many values there are.
    const fn digits(self) -> (i16, usize) {
        let largest = self.largest_digit();
        if self.is_signed() {
            (-(largest as i16), 2 * largest as usize + 1)
        } else {
            (0, largest as usize + 1)
        }
    }

    fn words(self) -> &'static [Word] {
        SPECTRAL_WORDS[usize::from(self.0) - 1]
    }

    /// The bits that [`write`](Self::write) takes, with signs and escapes.
    #[inline]
    pub fn bits(self, values: &[i16]) -> usize {
        BitCounter::count(|counter| self.write(counter, values))
    }

    /// Writes whole tuples of values, none above [`max_magnitude`](Self::max_magnitude).
    #[inline]
    pub fn write(self, sink: &mut impl BitSink, values: &[i16]) {
        debug_assert!(values.iter().all(|value| value.unsigned_abs() <= self.max_magnitude()));
        match (self.arity(), self.is_signed()) {
            (4, true) => self.write_signed::<4>(sink, values),
            (4, false) => self.write_unsigned::<4>(sink, values),
            (_, true) => self.write_signed::<2>(sink, values),
            (_, false) => self.write_unsigned::<2>(sink, values),
        }
    }

    #[inline]
    fn write_signed<const ARITY: usize>(self, sink: &mut impl BitSink, values: &[i16]) {
        let (words, (lowest, radix)) = (self.words(), self.digits());
        for tuple in values.as_chunks::<ARITY>().0 {
            let index = tuple.iter().fold(0, |index, &value| index * radix + (value - lowest) as usize);
            sink.put(words[index].0, words[index].1.into());
        }
    }

    #[inline]
    fn write_unsigned<const ARITY: usize>(self, sink: &mut impl BitSink, values: &[i16]) {
        let (words, (_, radix)) = (self.words(), self.digits());
        for tuple in values.as_chunks::<ARITY>().0 {
            let magnitudes = tuple.map(i16::unsigned_abs);
            let index =
                magnitudes.iter().fold(0, |index, &size| index * radix + usize::from(size.min(ESCAPE)));
            let (mut bits, mut length) = (words[index].0, u32::from(words[index].1));
            for &value in tuple {
                bits = bits << u32::from(value != 0) | u32::from(value < 0);
                length += u32::from(value != 0);
            }
            sink.put(bits, length);
            for magnitude in magnitudes.into_iter().filter(|&size| ARITY == 2 && size >= ESCAPE) {
                let width = magnitude.ilog2();
                sink.put((1 << (width - 3)) - 2, width - 3);
                sink.put(u32::from(magnitude) - (1 << width), width);
            }
        }
    }

    /// Reads values, whose number is a multiple of four.
    #[inline]
    pub fn read(self, reader: &mut BitReader, values: &mut [i16]) -> Result<()> {
        static QUADS: LazyLock<[Lookup<4>; 4]> = LazyLock::new(|| [1, 2, 3, 4].map(Lookup::new));
        static PAIRS: LazyLock<[Lookup<2>; 7]> = LazyLock::new(|| [5, 6, 7, 8, 9, 10, 11].map(Lookup::new));
        let number = usize::from(self.0);
        match number {
            1..=4 => QUADS[number - 1].read::<false>(reader, values),
            5..=10 => PAIRS[number - 5].read::<false>(reader, values),
            _ => PAIRS[number - 5].read::<true>(reader, values),
        }
    }
}

/// Index width of the decoding tables. Longer words are rare, and all tables together fit the nearest cache.
const LOOKUP_BITS: u32 = 10;

/// Decodes a word and its signs without a branch.
struct Lookup<const ARITY: usize> {
    entries: [Entry; 1 << LOOKUP_BITS],
    /// For each word, its values under every pattern of the bits that follow it.
    tuples: Vec<[i16; ARITY]>,
    /// Keeps those of the following bits that can be signs.
    sign_mask: usize,
    words: Vec<Entry>,
    long_words: PrefixCode,
}

#[derive(Clone, Copy, Default)]
#[repr(align(4))]
struct Entry {
    /// The length of the word and its signs; 0 if the word is too long for the table.
    length: u8,
    word_length: u8,
    first_tuple: u16,
}

impl<const ARITY: usize> Lookup<ARITY> {
    fn new(number: u8) -> Self {
        let book = Codebook(number);
        let (lowest, radix) = book.digits();
        let mut lookup = Self {
            entries: [Entry::default(); 1 << LOOKUP_BITS],
            tuples: Vec::new(),
            sign_mask: if book.is_signed() { 0 } else { (1 << ARITY) - 1 },
            words: Vec::new(),
            long_words: PrefixCode::new(0, book.words()),
        };
        for (index, &(bits, word_length)) in book.words().iter().enumerate() {
            let digit = |place: usize| index / radix.pow((ARITY - 1 - place) as u32) % radix;
            let tuple: [i16; ARITY] = std::array::from_fn(|place| lowest + digit(place) as i16);
            let signs = if book.is_signed() { 0 } else { tuple.iter().filter(|&&value| value != 0).count() };
            let first_tuple = lookup.tuples.len() as u16;
            let entry = Entry { length: word_length + signs as u8, word_length, first_tuple };
            lookup.words.push(entry);
            lookup.tuples.extend((0..=lookup.sign_mask).map(|pattern| Self::with_signs(tuple, pattern)));
            if let Some(spare) = LOOKUP_BITS.checked_sub(word_length.into()) {
                lookup.entries[(bits << spare) as usize..][..1 << spare].fill(entry);
            }
        }
        lookup
    }

    fn with_signs(mut tuple: [i16; ARITY], pattern: usize) -> [i16; ARITY] {
        for (value, bit) in tuple.iter_mut().filter(|value| **value != 0).zip((0..ARITY).rev()) {
            if pattern >> bit & 1 == 1 {
                *value = -*value;
            }
        }
        tuple
    }

    #[inline]
    fn read<const ESCAPES: bool>(&self, reader: &mut BitReader, values: &mut [i16]) -> Result<()> {
        // A copy whose address nobody takes stays in registers.
        let mut local = reader.clone();
        for four in values.as_chunks_mut::<4>().0 {
            let mut window = local.window();
            for tuple in four.as_chunks_mut::<ARITY>().0 {
                let mut entry = self.entries[(window >> (64 - LOOKUP_BITS)) as usize];
                if entry.length == 0 {
                    entry = self.long_word(window);
                }
                let signs = (window << entry.word_length >> (64 - ARITY)) as usize & self.sign_mask;
                *tuple = self.tuples[usize::from(entry.first_tuple) + signs];
                window <<= entry.length;
                local.skip(entry.length.into());
                if ESCAPES && tuple.iter().fold(0, |any, value| any | value.unsigned_abs()) >= ESCAPE {
                    for value in tuple.iter_mut().filter(|value| value.unsigned_abs() == ESCAPE) {
                        *value = value.signum() * read_escape(&mut local)?;
                    }
                    window = local.window();
                }
            }
        }
        reader.seek(local.position());
        Ok(())
    }

    #[cold]
    fn long_word(&self, window: u64) -> Entry {
        self.words[self.long_words.read(&mut BitReader::new(&window.to_be_bytes())) as usize]
    }
}

#[inline(always)]
fn read_escape(reader: &mut BitReader) -> Result<i16> {
    let window = reader.window();
    let ones = window.leading_ones();
    let width = ones + 4;
    if width > MAX_QUANTISED.ilog2() {
        return Err(Error::malformed("a spectral value is above 8191"));
    }
    reader.skip((ones + 1 + width) as usize);
    Ok(1 << width | (window << (ones + 1) >> (64 - width)) as i16)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitWriter;

    #[test]
    fn every_codebook_is_complete_and_returns_its_values() {
        let mut random = fastrand::Rng::with_seed(1);
        for book in Codebook::all() {
            assert!(PrefixCode::new(0, book.words()).is_complete());
            let largest = book.max_magnitude() as i16;
            let mut value = || random.i16(-largest..=largest) / (1 << random.u32(..=largest.ilog2()));
            let values: Vec<i16> = (0..8000).map(|_| value()).collect();
            let mut writer = BitWriter::new();
            book.write(&mut writer, &values);
            let mut reader = BitReader::new(writer.finish());
            let mut back = vec![0; values.len()];
            book.read(&mut reader, &mut back).unwrap();
            assert_eq!((back, reader.position()), (values.clone(), book.bits(&values)));
        }
    }

    #[test]
    fn an_escape_beyond_13_bits_is_refused() {
        assert_eq!(read_escape(&mut BitReader::new(&[0xff, 0x7f, 0xf8])), Ok(8191));
        assert!(read_escape(&mut BitReader::new(&[0xff, 0x80, 0, 0])).is_err());
    }
}
