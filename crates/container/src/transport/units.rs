//! The access units of one transport frame, waiting to be handed out.

use std::collections::VecDeque;
use std::ops::Range;

use aacord_bitstream::config::AudioSpecificConfig;

use crate::Packet;

#[derive(Clone, Debug, Default)]
pub struct Units {
    bytes: Vec<u8>,
    /// Where each unit lies in `bytes`; `None` for a damaged one.
    waiting: VecDeque<Option<Range<usize>>>,
    /// Units lost before these, which still belong to the old configuration.
    lost: usize,
    units_in_last_frame: usize,
    config: Option<AudioSpecificConfig>,
    next_config: Option<AudioSpecificConfig>,
}

impl Units {
    /// The configuration of the unit last handed out.
    pub fn config(&self) -> Option<&AudioSpecificConfig> {
        self.config.as_ref()
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Begins a frame that comes after some lost ones.
    pub fn start_frame(&mut self, lost_frames: usize) {
        self.lost = lost_frames * self.units_in_last_frame;
        self.bytes.clear();
    }

    /// States the configuration of this frame's units.
    pub fn configure(&mut self, config: AudioSpecificConfig) {
        self.next_config = Some(config).filter(|config| self.config() != Some(config));
    }

    pub fn push(&mut self, unit: impl IntoIterator<Item = u8>) {
        let start = self.bytes.len();
        self.bytes.extend(unit);
        self.push_entry(Some(start..self.bytes.len()));
    }

    pub fn push_damaged(&mut self) {
        self.push_entry(None);
    }

    fn push_entry(&mut self, entry: Option<Range<usize>>) {
        self.waiting.push_back(entry);
        self.units_in_last_frame = self.waiting.len();
    }

    /// Forgets the units that the end of the stream cut off.
    pub fn drop_damaged_tail(&mut self) {
        while self.waiting.back() == Some(&None) {
            self.waiting.pop_back();
        }
    }

    pub fn pop(&mut self, packet: &mut Packet) -> bool {
        let unit = if self.lost > 0 {
            self.lost -= 1;
            None
        } else if let Some(unit) = self.waiting.pop_front() {
            if let Some(config) = self.next_config.take() {
                packet.config = Some(self.config.insert(config).clone());
            }
            unit
        } else {
            return false;
        };
        packet.damaged = unit.is_none();
        packet.data.clear();
        packet.data.extend_from_slice(&self.bytes[unit.unwrap_or_default()]);
        true
    }
}
