//! The decoder's input buffer at a constant bit rate.

use crate::Plan;

/// Tells how much a unit must hold for the buffer not to overflow. The core sees to it that it never runs dry.
///
/// Amounts are in bits times the sample rate, which makes a frame's share a whole number.
pub(super) struct Reservoir {
    sample_rate: u64,
    inflow: u64,
    capacity: u64,
    /// What the buffer holds when the next unit is due.
    level: u64,
}

impl Reservoir {
    pub fn new(plan: &Plan) -> Self {
        let sample_rate = u64::from(plan.sample_rate);
        let capacity = plan.max_unit_bits() as u64 * sample_rate;
        Self {
            sample_rate,
            inflow: plan.bit_rate as u64 * plan.frame_length() as u64,
            capacity,
            level: capacity,
        }
    }

    /// The least size of the next unit: whole bytes, in bits.
    pub fn least_bits(&self) -> usize {
        let excess = (self.level + self.inflow).saturating_sub(self.capacity).min(self.capacity);
        8 * excess.div_ceil(8 * self.sample_rate) as usize
    }

    pub fn spend(&mut self, bits: usize) {
        self.level = self.level.saturating_sub(bits as u64 * self.sample_rate) + self.inflow;
    }
}
