//! Side information on its way to the multiplexer.

use std::collections::VecDeque;

use aacord_bitstream::{BitSink, BitWriter};

/// Room for the core's look-ahead at usual rates, so that the queue does not grow while a stream runs.
const RESERVED_BYTES: usize = 1 << 17;
const RESERVED_ENTRIES: usize = 1 << 12;

/// Strings of bits, first in, first out: one for each channel element of each frame.
pub(crate) struct SideQueue {
    bytes: VecDeque<u8>,
    lengths: VecDeque<usize>,
}

impl SideQueue {
    pub fn new() -> Self {
        Self {
            bytes: VecDeque::with_capacity(RESERVED_BYTES),
            lengths: VecDeque::with_capacity(RESERVED_ENTRIES),
        }
    }

    /// Takes all that a writer holds, and gives its length in bits.
    pub fn push(&mut self, writer: &mut BitWriter) -> usize {
        let bits = writer.position();
        self.lengths.push_back(bits);
        self.bytes.extend(writer.finish());
        writer.clear();
        bits
    }

    /// Writes out the oldest string, and gives its length.
    pub fn pop(&mut self, sink: &mut impl BitSink) -> usize {
        let bits = self.lengths.pop_front().unwrap_or(0);
        sink.copy(self.bytes.make_contiguous(), 0..bits);
        self.bytes.drain(..bits.div_ceil(8));
        bits
    }
}
