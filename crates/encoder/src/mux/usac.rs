//! What surrounds the channel elements in a `UsacFrame`: the pre-roll before them and the fill element after.

use std::collections::VecDeque;

use aacord_bitstream::config::{ElementConfig, ExtensionConfig, ExtensionKind, UsacConfig};
use aacord_bitstream::usac::extension::{self, PreRoll};
use aacord_bitstream::{BitCounter, BitSink, BitWriter};

use crate::plan::MAX_BITS_PER_CHANNEL;
use crate::schedule::Role;

/// The fields that a fill element has beyond its flag, with a length below 255 and from there up.
const FILL_HEADER_BITS: [usize; 2] = [9, 25];
static FILL_BYTES: [u8; MAX_BITS_PER_CHANNEL] = [0b1010_0101; MAX_BITS_PER_CHANNEL];

pub(super) struct UsacFraming {
    /// The `UsacConfig` that playout frames carry.
    config: Vec<u8>,
    /// Extension elements between the channels and the fill element; they have no payload.
    idle_extensions: u32,
    /// The bits that are set aside in each frame for the look-ahead of the arithmetic decoder.
    guard_bits: usize,
    /// The last repeated frames, without pre-roll or padding of their own.
    copies: VecDeque<Vec<u8>>,
    scratch: BitWriter,
}

impl UsacFraming {
    pub fn new(config: &UsacConfig, pre_roll: usize, is_constant: bool) -> Self {
        let extensions =
            config.elements.iter().filter(|element| matches!(element, ElementConfig::Extension(_)));
        let ends_with_core =
            config.layout.sbr_ratio().is_none() || config.elements.contains(&ElementConfig::Lfe);
        // Every other frame needs the guard, but a constant rate must count on the worst.
        let guard_bits = FILL_HEADER_BITS[0] / if is_constant { 1 } else { 2 };
        Self {
            config: config.to_bytes(),
            idle_extensions: extensions.count() as u32 - 2,
            guard_bits: if ends_with_core { guard_bits } else { 0 },
            copies: (0..pre_roll)
                .map(|_| Vec::with_capacity(config.channel_count() * MAX_BITS_PER_CHANNEL / 8))
                .collect(),
            scratch: BitWriter::with_capacity(config.channel_count() * MAX_BITS_PER_CHANNEL),
        }
    }

    /// The bits that [`write`](Self::write) adds to the elements, apart from copies and padding.
    pub fn bits(&self, role: Role) -> usize {
        let flags = 3 + self.idle_extensions as usize;
        let empty = &[[0; 0]; extension::MAX_PRE_ROLL_UNITS][..self.copies.len()];
        let pre_roll = || BitCounter::count(|counter| PreRoll::write(counter, &self.config, true, empty));
        flags + self.guard_bits + if role.playout { FILL_HEADER_BITS[1] + pre_roll() } else { 0 }
    }

    /// Writes a frame of at least `least_bits` around `elements`, which `tail_bits` more must follow.
    pub fn write(
        &mut self,
        unit: &mut BitWriter,
        elements: &BitWriter,
        tail_bits: usize,
        role: Role,
        least_bits: usize,
    ) {
        let idle_extensions = self.idle_extensions;
        let write_frame = |sink: &mut BitWriter, pre_roll: Option<&[u8]>, least_bits: usize| {
            sink.flag(role.independent);
            extension::write_payload(sink, &ExtensionConfig::new(ExtensionKind::PRE_ROLL), pre_roll);
            sink.append(elements);
            let readable = sink.position() + tail_bits;
            sink.put(0, idle_extensions);
            write_fill(sink, least_bits.max(readable));
        };
        self.scratch.clear();
        if role.playout {
            PreRoll::write(&mut self.scratch, &self.config, true, self.copies.make_contiguous());
        }
        write_frame(unit, role.playout.then(|| self.scratch.finish()), least_bits);
        if role.repeated
            && let Some(mut copy) = self.copies.pop_front()
        {
            self.scratch.clear();
            write_frame(&mut self.scratch, None, 0);
            self.scratch.finish().clone_into(&mut copy);
            self.copies.push_back(copy);
        }
    }
}

/// Overwrites the config in a playout frame with one of the same size, given parsed and as bytes.
pub(crate) fn restate_config(unit: &mut [u8], parsed: &UsacConfig, bytes: &[u8]) {
    let Ok(Some(PreRoll { config, .. })) = PreRoll::find(unit, parsed) else { return };
    let (start, shift) = (config.position() / 8, config.position() % 8);
    if config.remaining() != 8 * bytes.len() {
        return;
    }
    for (at, &byte) in (start..).zip(bytes) {
        let old = u16::from_be_bytes([unit[at], unit[at + 1]]);
        let new = old & !(0xff00 >> shift) | u16::from(byte) << (8 - shift);
        unit[at..at + 2].copy_from_slice(&new.to_be_bytes());
    }
}

/// Ends a frame with a fill element that brings it to `least_bits` once it is aligned.
fn write_fill(sink: &mut BitWriter, least_bits: usize) {
    let size_with = |header: usize| (sink.position() + 1 + header).div_ceil(8);
    let wanted = least_bits.div_ceil(8);
    let [short, long] = FILL_HEADER_BITS.map(|header| wanted.saturating_sub(size_with(header)));
    let bytes = if short < 255 { short } else { long.max(255) };
    let payload = (size_with(0) < wanted).then(|| &FILL_BYTES[..bytes]);
    extension::write_payload(sink, &ExtensionConfig::new(ExtensionKind::FILL), payload);
}
