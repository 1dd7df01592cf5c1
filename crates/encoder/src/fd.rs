//! The core encoder: PCM at the core's rate in, coded channel elements out.

mod settings;

use aacord_bitstream::BitSink;

pub use settings::{CoreChoice, CoreRate, CoreSettings, Effort, ElementKind, FrameDemand, Syntax};

/// The bits of one channel element.
///
/// For AAC this is the whole element with its identifier and tag; for USAC it is `UsacCoreCoderData`, or the
/// LFE element.
#[derive(Clone, Debug, Default)]
pub struct CodedElement {
    bytes: Vec<u8>,
    bits: usize,
}

impl CodedElement {
    /// The length in bits.
    pub fn bits(&self) -> usize {
        self.bits
    }

    /// Appends the element to an access unit.
    pub fn write(&self, sink: &mut impl BitSink) {
        let (whole, rest) = (self.bits / 8, (self.bits % 8) as u32);
        let (words, bytes) = self.bytes[..whole].as_chunks();
        words.iter().for_each(|&word| sink.put(u32::from_be_bytes(word), 32));
        sink.bytes(bytes);
        if rest > 0 {
            sink.put(u32::from(self.bytes[whole]) >> (8 - rest), rest);
        }
    }
}

/// The core's part of one access unit.
#[derive(Clone, Debug, Default)]
pub struct CoreFrame {
    /// One entry for each of [`CoreSettings::elements`].
    pub elements: Vec<CodedElement>,
    /// Fill bits that the access unit needs to keep a constant rate.
    pub padding_bits: usize,
    /// Bits left in the reservoir after this frame, at a constant rate.
    pub reservoir_bits: usize,
}

/// Codes all channel elements of the core, and shares bits between them and over time.
///
/// Each [`push`](Self::push) yields one frame from [`pull`](Self::pull), some seconds later. The long window of
/// frame n spans inputs n - 1 and n, so decoding it gives input n - 1.
#[derive(Debug)]
pub struct CoreEncoder {}

impl CoreEncoder {
    /// Prepares an encoder for settings that the caller has checked.
    pub fn new(_settings: CoreSettings) -> aacord_bitstream::Result<Self> {
        Err(aacord_bitstream::Error::unsupported("core encoding"))
    }

    /// Takes one frame of each channel.
    pub fn push(&mut self, _channels: &[&[f32]], _demand: FrameDemand) {}

    /// Marks the end of the stream, after which [`pull`](Self::pull) gives all frames that are left.
    pub fn finish(&mut self) {}

    /// The next coded frame, if the look-ahead has passed it.
    pub fn pull(&mut self) -> Option<&CoreFrame> {
        None
    }
}
