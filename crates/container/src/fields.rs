//! Fixed-width fields of a header that is held in memory.

use crate::{Error, Result};

/// A cursor over bytes. Reading past their end is an error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fields<'a> {
    bytes: &'a [u8],
    little_endian: bool,
}

impl<'a> Fields<'a> {
    /// Reads big-endian numbers.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, little_endian: false }
    }

    /// Reads little-endian numbers.
    pub fn little_endian(bytes: &'a [u8]) -> Self {
        Self { bytes, little_endian: true }
    }

    /// All that has not been read.
    pub fn rest(&self) -> &'a [u8] {
        self.bytes
    }

    /// The next `count` bytes.
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.bytes.split_off(..count).ok_or_else(|| Error::malformed("a header ends before its last field"))
    }

    /// The next `N` bytes.
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N)?);
        Ok(array)
    }

    /// An unsigned number of up to eight bytes.
    pub fn uint(&mut self, width: usize) -> Result<u64> {
        let bytes = self.take(width)?.iter();
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        Ok(if self.little_endian { bytes.rev().fold(0, append) } else { bytes.fold(0, append) })
    }

    /// One byte.
    pub fn u8(&mut self) -> Result<u8> {
        Ok(self.uint(1)? as u8)
    }

    /// A number of two bytes.
    pub fn u16(&mut self) -> Result<u16> {
        Ok(self.uint(2)? as u16)
    }

    /// A number of four bytes.
    pub fn u32(&mut self) -> Result<u32> {
        Ok(self.uint(4)? as u32)
    }

    /// As many bytes as a four-byte number before them says.
    pub fn counted(&mut self) -> Result<&'a [u8]> {
        let count = self.u32()?;
        self.take(count as usize)
    }
}
