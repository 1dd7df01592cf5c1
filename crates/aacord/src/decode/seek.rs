//! Finds the access unit at which decoding must begin for a later one to sound right.
//!
//! The units themselves are examined, because a file's table of sync samples is often missing or wrong.

use aacord_bitstream::config::AudioSpecificConfig;
use aacord_container::Packet;

use super::entry::Entry;
use super::packets::Packets;
use crate::Result;

/// AAC-LC needs the unit before for its overlap, and that one's window shape comes from the one before it.
const CORE_RUN_UP: u64 = 2;
/// SBR and parametric stereo wait for a header, which encoders repeat about once a second at the least.
const SBR_RUN_UP: u64 = 48;
/// After an independent USAC frame, the predictors and the SBR delay lines settle within this many units.
const USAC_RUN_UP: u64 = 8;
/// How far back an immediate playout frame is preferred to a nearer independent one, since it alone restates
/// the configuration. The standard's profile has them at most a few seconds apart.
const PLAYOUT_REACH: u64 = 128;

/// The least number of units that are decoded before the wanted one.
pub(super) fn run_up(config: &AudioSpecificConfig, has_sbr: bool) -> u64 {
    match config {
        AudioSpecificConfig::Usac(_) => USAC_RUN_UP,
        AudioSpecificConfig::Aac(_) if has_sbr => SBR_RUN_UP,
        AudioSpecificConfig::Aac(_) => CORE_RUN_UP,
    }
}

/// The best unit to begin at among those up to `latest`. It leaves `packets` anywhere.
pub(super) fn entry_point(packets: &mut Packets, config: &AudioSpecificConfig, latest: u64) -> Result<u64> {
    let AudioSpecificConfig::Usac(config) = config else { return Ok(latest) };
    let mut packet = Packet::default();
    let (mut end, mut reach) = (latest + 1, PLAYOUT_REACH);
    while end > 0 {
        let start = end.saturating_sub(reach);
        let mut best = (Entry::Dependent, start);
        packets.seek(start)?;
        for unit in start..end {
            if !packets.next(&mut packet)? {
                break;
            }
            if !packet.damaged {
                best = best.max((Entry::of(&packet.data, config), unit));
            }
        }
        if let (Entry::Independent | Entry::Configured, unit) = best {
            return Ok(unit);
        }
        (end, reach) = (start, reach.saturating_mul(4));
    }
    Ok(0)
}
