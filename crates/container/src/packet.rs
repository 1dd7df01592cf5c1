//! What every demuxer yields.

use aacord_bitstream::config::AudioSpecificConfig;

/// One access unit. The caller keeps one packet and has it filled again and again.
#[derive(Clone, Debug, Default)]
pub struct Packet {
    /// The access unit, without transport headers.
    pub data: Vec<u8>,
    /// Set on the first packet and wherever the configuration changes. The caller takes it.
    pub config: Option<AudioSpecificConfig>,
    /// The unit is lost or fails its checksum, and must be concealed to keep the timeline.
    pub damaged: bool,
}
