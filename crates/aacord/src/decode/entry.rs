//! What the first bits of a USAC frame tell about starting to decode at it.

use aacord_bitstream::BitReader;
use aacord_bitstream::config::{ElementConfig, ExtensionKind, UsacConfig};

/// How well a frame stands alone, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Entry {
    /// It cannot be parsed without the frame before.
    Dependent,
    /// It can be parsed, and the sound settles a few frames later.
    Independent,
    /// It is an immediate playout frame that restates the configuration.
    Configured,
}

impl Entry {
    pub fn of(unit: &[u8], config: &UsacConfig) -> Self {
        let mut reader = BitReader::new(unit);
        if !reader.flag() {
            return Self::Dependent;
        }
        let has_pre_roll = matches!(config.elements.first(), Some(ElementConfig::Extension(first)) if first.kind == ExtensionKind::PRE_ROLL);
        if !has_pre_roll || !reader.flag() {
            return Self::Independent;
        }
        // The payload's length is the default, or one byte, or that and two more. It starts with `configLen`.
        if !reader.flag() && reader.read(8) == 0xff {
            reader.skip(16);
        }
        if reader.read(4) > 0 { Self::Configured } else { Self::Independent }
    }
}
