//! Extension elements (`UsacExtElement`), and the one that makes an immediate playout frame (`AudioPreRoll`).

use arrayvec::ArrayVec;

use crate::config::{ElementConfig, ExtensionConfig, ExtensionKind, UsacConfig};
use crate::{BitReader, BitSink, Result, ensure};

/// A length of 255 or more is sent as 255 and then its excess over this.
const LONG_LENGTH_BASE: usize = 253;

/// The most bytes that one frame can give an extension element.
pub const MAX_PAYLOAD_BYTES: usize = LONG_LENGTH_BASE + 0xffff;

/// The most frames that a pre-roll may hold.
pub const MAX_PRE_ROLL_UNITS: usize = 3;

const CONFIG_LENGTH_WIDTHS: [u32; 3] = [4, 4, 8];
const UNIT_COUNT_WIDTHS: [u32; 3] = [2, 4, 0];
const UNIT_LENGTH_WIDTHS: [u32; 3] = [16, 16, 0];

/// One frame's share of an extension's payload.
#[derive(Clone, Debug)]
pub struct Fragment<'a> {
    /// Whole bytes, though they need not be aligned.
    pub content: BitReader<'a>,
    /// Whether the payload starts here.
    pub first: bool,
    /// Whether it ends here.
    pub last: bool,
}

impl<'a> Fragment<'a> {
    /// Reads an extension element, which may be absent from this frame.
    pub fn read(reader: &mut BitReader<'a>, config: &ExtensionConfig) -> Result<Option<Self>> {
        if !reader.flag() {
            return Ok(None);
        }
        let length = if reader.flag() {
            config.default_length
        } else {
            match reader.read_usize(8) {
                255 => LONG_LENGTH_BASE + reader.read_usize(16),
                length => length,
            }
        };
        if length == 0 {
            return Ok(None);
        }
        let [first, last] = [(); 2].map(|()| !config.fragmented || reader.flag());
        Ok(Some(Self { content: reader.take(8 * length)?, first, last }))
    }
}

/// Writes an extension element with a whole payload of at most [`MAX_PAYLOAD_BYTES`], or with none.
pub fn write_payload(sink: &mut impl BitSink, config: &ExtensionConfig, payload: Option<&[u8]>) {
    sink.flag(payload.is_some());
    let Some(payload) = payload else { return };
    // Some decoders refuse the default length unless the config gives one.
    let by_default = payload.len() == config.default_length && !payload.is_empty();
    sink.flag(by_default);
    if !by_default {
        sink.put(payload.len().min(255) as u32, 8);
        if payload.len() >= 255 {
            sink.put((payload.len() - LONG_LENGTH_BASE) as u32, 16);
        }
    }
    if config.fragmented && !payload.is_empty() {
        sink.put(0b11, 2);
    }
    sink.bytes(payload);
}

/// What lets a decoder start at a frame with no loss: the config, and the frames just before it.
#[derive(Clone, Debug)]
pub struct PreRoll<'a> {
    /// The `UsacConfig`, or nothing if it stays as it is.
    pub config: BitReader<'a>,
    /// Whether a decoder that changes its config here fades from the old sound to the new.
    pub crossfade: bool,
    /// The earlier frames, oldest first.
    pub units: ArrayVec<BitReader<'a>, MAX_PRE_ROLL_UNITS>,
}

impl<'a> PreRoll<'a> {
    /// The pre-roll of an access unit, if it is an immediate playout frame of a stream with this config.
    pub fn find(unit: &'a [u8], config: &UsacConfig) -> Result<Option<Self>> {
        let mut reader = BitReader::new(unit);
        match config.elements.first() {
            Some(ElementConfig::Extension(first))
                if first.kind == ExtensionKind::PRE_ROLL && reader.flag() =>
            {
                Fragment::read(&mut reader, first)?.map(|payload| Self::read(payload.content)).transpose()
            }
            _ => Ok(None),
        }
    }

    fn read(mut reader: BitReader<'a>) -> Result<Self> {
        let length = reader.escaped(CONFIG_LENGTH_WIDTHS) as usize;
        let config = reader.take(8 * length)?;
        let crossfade = reader.flag();
        reader.skip(1);
        let count = reader.escaped(UNIT_COUNT_WIDTHS) as usize;
        ensure!(count <= MAX_PRE_ROLL_UNITS, "a pre-roll has {count} frames, more than {MAX_PRE_ROLL_UNITS}");
        let unit = |_| {
            let length = reader.escaped(UNIT_LENGTH_WIDTHS) as usize;
            reader.take(8 * length)
        };
        Ok(Self { config, crossfade, units: (0..count).map(unit).collect::<Result<_>>()? })
    }

    /// Writes the payload, up to its last whole byte. `config` is [`UsacConfig::to_bytes`], or empty.
    pub fn write(sink: &mut impl BitSink, config: &[u8], crossfade: bool, units: &[impl AsRef<[u8]>]) {
        let start = sink.position();
        sink.escaped(config.len() as u32, CONFIG_LENGTH_WIDTHS);
        sink.bytes(config);
        sink.flag(crossfade);
        sink.flag(false);
        sink.escaped(units.len() as u32, UNIT_COUNT_WIDTHS);
        for unit in units {
            sink.escaped(unit.as_ref().len() as u32, UNIT_LENGTH_WIDTHS);
            sink.bytes(unit.as_ref());
        }
        sink.put(0, (start.wrapping_sub(sink.position()) % 8) as u32);
    }
}
