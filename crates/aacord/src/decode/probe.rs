//! Settles what an AAC configuration leaves open.
//!
//! ADTS and many MP4 files do not say whether SBR and parametric stereo are present, and a capture may start
//! before the header that shows them. Decoding a few units ahead finds the real format before any audio is given.

use aacord_bitstream::config::{AudioSpecificConfig, SbrSignal};

use super::packets::Packets;
use crate::{DecodeOptions, Decoder, Profile, Result};

/// Units searched for a sign of parametric stereo. Conformance streams hold back their SBR for over a hundred.
const MAX_UNITS: usize = 256;
/// Of those, the units with SBR data: more than lie between two headers.
const MAX_SBR_UNITS: u64 = 32;

/// The stream's first configuration, with the tools that its first units use stated in it.
pub(super) fn settle(stated: &AudioSpecificConfig, packets: &mut Packets) -> Result<AudioSpecificConfig> {
    let AudioSpecificConfig::Aac(config) = stated else { return Ok(stated.clone()) };
    let says_all =
        matches!(config.sbr, SbrSignal::Absent | SbrSignal::Present { parametric_stereo: Some(_), .. });
    if says_all {
        return Ok(stated.clone());
    }
    let mut decoder = Decoder::with_config(stated, &DecodeOptions::new())?;
    for index in 0..MAX_UNITS {
        let Some(packet) = packets.peek(index)?.filter(|packet| index == 0 || packet.config.is_none()) else {
            break;
        };
        let is_sound = !packet.damaged && decoder.decode(&packet.data).is_ok();
        let has_shown_all = decoder.tool_use().any(|(tool, units)| tool == "sbr" && units >= MAX_SBR_UNITS);
        let may_become_stereo =
            decoder.profile() == Profile::He && decoder.format().channels() == 1 && !has_shown_all;
        if is_sound && !may_become_stereo {
            break;
        }
    }
    let mut config = config.clone();
    if decoder.profile() != Profile::Lc {
        config.sbr = SbrSignal::Present {
            sample_rate: decoder.format().sample_rate(),
            parametric_stereo: (decoder.profile() == Profile::HeV2).then_some(true),
            backward_compatible: true,
        };
    }
    Ok(AudioSpecificConfig::Aac(config))
}
