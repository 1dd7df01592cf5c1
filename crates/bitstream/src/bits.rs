//! Bit I/O, most significant bit first.
//!
//! The entropy decoders look ahead past the end of their data and step back, which a streaming reader cannot do.

use std::ops::Range;

use crate::{Error, Result};

/// Reads bits from a slice. Past the end it yields zeros, and [`check`](Self::check) then fails.
#[derive(Clone, Debug)]
pub struct BitReader<'a> {
    data: &'a [u8],
    position: usize,
    end: usize,
}

impl<'a> BitReader<'a> {
    /// Starts at the first bit of `data`.
    pub fn new(data: &'a [u8]) -> Self {
        Self { data, position: 0, end: data.len() * 8 }
    }

    /// The next 57 bits or more, aligned to the top of the word.
    #[inline(always)]
    pub fn window(&self) -> u64 {
        let word = match self.data.get(self.position / 8..).and_then(<[u8]>::first_chunk) {
            Some(bytes) => u64::from_be_bytes(*bytes),
            None => self.last_word(),
        };
        word << (self.position % 8)
    }

    #[cold]
    fn last_word(&self) -> u64 {
        let rest = self.data.get(self.position / 8..).unwrap_or_default();
        let mut bytes = [0; 8];
        bytes[..rest.len()].copy_from_slice(rest);
        u64::from_be_bytes(bytes)
    }

    /// The next `count` bits (0 to 32), left unread.
    #[inline(always)]
    pub fn peek(&self, count: u32) -> u32 {
        // Two shifts, because a count of 0 would need one of 64.
        (self.window() >> 32 >> (32 - count)) as u32
    }

    /// Reads `count` bits (0 to 32).
    #[inline(always)]
    pub fn read(&mut self, count: u32) -> u32 {
        let value = self.peek(count);
        self.position += count as usize;
        value
    }

    /// Reads `count` bits (0 to 8).
    #[inline(always)]
    pub fn read_u8(&mut self, count: u32) -> u8 {
        self.read(count) as u8
    }

    /// Reads `count` bits (0 to 32) as a length or an index.
    #[inline(always)]
    pub fn read_usize(&mut self, count: u32) -> usize {
        self.read(count) as usize
    }

    /// Reads one bit.
    #[inline(always)]
    pub fn flag(&mut self) -> bool {
        self.read(1) == 1
    }

    /// Reads an `escapedValue`: each field that is all ones is followed by the next, and they add up.
    pub fn escaped(&mut self, widths: [u32; 3]) -> u32 {
        let mut value = 0;
        for width in widths {
            let part = self.read(width);
            value += part;
            if part != (1 << width) - 1 {
                break;
            }
        }
        value
    }

    /// Passes over `count` bits.
    #[inline(always)]
    pub fn skip(&mut self, count: usize) {
        self.position += count;
    }

    /// Moves to a position, in bits from the start of the data.
    #[inline(always)]
    pub fn seek(&mut self, position: usize) {
        self.position = position;
    }

    /// Moves on to the next whole byte.
    pub fn align(&mut self) {
        self.position = self.position.next_multiple_of(8);
    }

    /// Splits off the next `count` bits as a reader whose [`check`](Self::check) ends with them.
    pub fn take(&mut self, count: usize) -> Result<Self> {
        let part = Self { data: self.data, position: self.position, end: self.position + count };
        self.skip(count);
        self.check().map(|()| part)
    }

    /// Bits from the start of the data.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.position
    }

    /// Bits not yet read.
    pub fn remaining(&self) -> usize {
        self.end.saturating_sub(self.position)
    }

    /// The bits not yet read, eight at a time. They stay unread.
    pub fn whole_bytes(&self) -> impl ExactSizeIterator<Item = u8> + use<'a> {
        let mut rest = self.clone();
        (0..self.remaining() / 8).map(move |_| rest.read_u8(8))
    }

    /// Fails if more was read than there is.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.position > self.end { Err(Error::malformed("the data ends too early")) } else { Ok(()) }
    }
}

/// Takes bits. Each syntax element has one `write`, which counts when given a [`BitCounter`].
pub trait BitSink {
    /// Appends the low `count` bits (0 to 32) of `value`, which must have no others.
    fn put(&mut self, value: u32, count: u32);

    /// Bits taken so far.
    fn position(&self) -> usize;

    /// Appends one bit.
    #[inline]
    fn flag(&mut self, value: bool) {
        self.put(value.into(), 1);
    }

    /// Appends an `escapedValue`; see [`BitReader::escaped`].
    fn escaped(&mut self, mut value: u32, widths: [u32; 3]) {
        for width in widths {
            let escape = (1 << width) - 1;
            self.put(value.min(escape), width);
            if value < escape {
                break;
            }
            value -= escape;
        }
    }

    /// Appends bytes, aligned or not.
    fn bytes(&mut self, bytes: &[u8]) {
        self.copy(bytes, 0..8 * bytes.len());
    }

    /// Appends a range of the bits of `data`, which are zeros past its end.
    fn copy(&mut self, data: &[u8], bits: Range<usize>) {
        let mut reader = BitReader::new(data);
        reader.seek(bits.start);
        (0..bits.len() / 32).for_each(|_| self.put(reader.read(32), 32));
        let rest = (bits.len() % 32) as u32;
        self.put(reader.read(rest), rest);
    }

    /// Appends all that a writer holds, without padding.
    fn append(&mut self, writer: &BitWriter) {
        self.bytes(&writer.bytes);
        self.put((writer.pending & ((1 << writer.pending_bits) - 1)) as u32, writer.pending_bits);
    }

    /// Pads with zeros to a whole byte.
    fn align(&mut self) {
        self.put(0, (self.position().wrapping_neg() % 8) as u32);
    }
}

/// Collects bits into bytes.
#[derive(Clone, Debug, Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// An empty writer.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty writer with room for so many bits.
    pub fn with_capacity(bits: usize) -> Self {
        Self { bytes: Vec::with_capacity(bits.div_ceil(8)), ..Self::default() }
    }

    /// Empties the writer and keeps its memory.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.pending_bits = 0;
    }

    /// Pads to a whole byte and shows all that was written.
    pub fn finish(&mut self) -> &[u8] {
        self.align();
        while self.pending_bits > 0 {
            self.pending_bits -= 8;
            self.bytes.push((self.pending >> self.pending_bits) as u8);
        }
        &self.bytes
    }

    /// Pads to a whole byte and gives up the bytes.
    pub fn into_bytes(mut self) -> Vec<u8> {
        self.finish();
        self.bytes
    }
}

impl BitSink for BitWriter {
    #[inline]
    fn put(&mut self, value: u32, count: u32) {
        debug_assert!(u64::from(value) >> count == 0, "{value} does not fit {count} bits");
        self.pending = self.pending << count | u64::from(value);
        self.pending_bits += count;
        if self.pending_bits >= 32 {
            self.pending_bits -= 32;
            self.bytes.extend_from_slice(&((self.pending >> self.pending_bits) as u32).to_be_bytes());
        }
    }

    fn position(&self) -> usize {
        self.bytes.len() * 8 + self.pending_bits as usize
    }
}

/// Counts bits and stores none.
#[derive(Clone, Copy, Debug, Default)]
pub struct BitCounter(usize);

impl BitCounter {
    /// How many bits `write` produces.
    #[inline]
    pub fn count(write: impl FnOnce(&mut Self)) -> usize {
        let mut counter = Self(0);
        write(&mut counter);
        counter.0
    }
}

impl BitSink for BitCounter {
    #[inline(always)]
    fn put(&mut self, _value: u32, count: u32) {
        self.0 += count as usize;
    }

    fn position(&self) -> usize {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_of_every_width_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let widths = (0..500).map(|index| index % 33);
        let fields: Vec<_> = widths.map(|width| (random.u64(..1 << width) as u32, width)).collect();
        let mut writer = BitWriter::new();
        fields.iter().for_each(|&(value, width)| writer.put(value, width));
        let mut reader = BitReader::new(writer.finish());
        fields.iter().for_each(|&(value, width)| assert_eq!(reader.read(width), value));
        assert!(reader.check().is_ok());
    }

    #[test]
    fn any_range_of_bits_is_copied_to_any_position() {
        let mut random = fastrand::Rng::with_seed(1);
        let data: [u8; 16] = std::array::from_fn(|_| random.u8(..));
        for _ in 0..200 {
            let (lead, start) = (random.u32(..=32), random.usize(..=128));
            let bits = start..random.usize(start..=128);
            let [mut expected, mut part, mut whole] = [(); 3].map(|()| BitWriter::new());
            expected.put(0, lead);
            bits.clone().for_each(|bit| expected.flag(data[bit / 8] << (bit % 8) >= 0x80));
            part.copy(&data, bits);
            whole.put(0, lead);
            whole.append(&part);
            assert_eq!((whole.position(), whole.finish()), (expected.position(), expected.finish()));
        }
    }

    #[test]
    fn escaped_values_come_back() {
        for value in [0, 14, 15, 16, 269, 270, 271, 65805] {
            let mut writer = BitWriter::new();
            writer.escaped(value, [4, 8, 16]);
            assert_eq!(BitReader::new(writer.finish()).escaped([4, 8, 16]), value);
        }
    }

    #[test]
    fn reading_past_the_end_gives_zeros_and_fails_the_check() {
        let mut reader = BitReader::new(&[0xff]);
        assert_eq!(reader.read(12), 0xff0);
        assert!(reader.check().is_err());
    }
}
