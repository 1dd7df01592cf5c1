//! What the start of a USAC frame tells about starting to decode at it.

use aacord_bitstream::BitReader;
use aacord_bitstream::config::UsacConfig;
use aacord_bitstream::usac::extension::PreRoll;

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
        let is_independent = BitReader::new(unit).flag();
        match PreRoll::find(unit, config) {
            Ok(Some(pre_roll)) if pre_roll.config.remaining() > 0 => Self::Configured,
            _ if is_independent => Self::Independent,
            _ => Self::Dependent,
        }
    }
}
