//! The last stage: the core's samples and the side information in, access units out.

use std::sync::Arc;

use aacord_bitstream::config::AudioSpecificConfig;

use super::parcel::{Input, Parcel};
use crate::fd::{CoreEncoder, CoreSettings, FrameDemand};
use crate::mux::{Multiplexer, SideQueue};
use crate::schedule::Schedule;
use crate::workers::{Board, Stage};
use crate::{Plan, Profile};

/// The core and the multiplexer.
pub(super) struct Coder {
    plan: Plan,
    schedule: Schedule,
    core: CoreEncoder,
    /// SBR and stereo data, which waits here while the core looks ahead.
    side: SideQueue,
    /// The size of the latest, which belongs to the next frame to go into the core.
    payload_bits: usize,
    multiplexer: Multiplexer,
    /// The number of the next frame to come out of the core.
    next_out: i64,
}

impl Coder {
    pub fn new(
        plan: &Plan,
        config: &AudioSpecificConfig,
        schedule: Schedule,
        core: CoreSettings,
        board: &Arc<Board>,
    ) -> aacord_bitstream::Result<Self> {
        Ok(Self {
            plan: plan.clone(),
            schedule,
            core: CoreEncoder::new(core, board)?,
            side: SideQueue::new(),
            payload_bits: 0,
            multiplexer: Multiplexer::new(plan, config, schedule.pre_roll),
            next_out: schedule.first_frame(),
        })
    }

    /// Takes the side information that came with an input, which is that of the frame after.
    pub fn queue_side(&mut self, input: &mut Input) {
        self.payload_bits = input.subbands.iter_mut().map(|element| self.side.push(&mut element.side)).sum();
    }

    fn demand(&self, frame: i64) -> FrameDemand {
        let (plan, role) = (&self.plan, self.schedule.role(frame));
        let mut side_bits = self.payload_bits + self.multiplexer.framing_bits(role);
        // A playout frame and the frames in it share one access unit.
        let shares = if role.playout || role.repeated { self.schedule.pre_roll + 1 } else { 1 };
        let max_bits = (plan.max_unit_bits() / shares).saturating_sub(side_bits + Multiplexer::SLACK_BITS);
        let hidden = frame < 0;
        if hidden {
            // These frames take no time to play, so they must not earn bits for the others.
            let earned = plan.bit_rate * plan.frame_length() as f32 / plan.sample_rate as f32;
            side_bits = side_bits.max((earned as usize).min(max_bits) / 2);
        }
        FrameDemand { side_bits, independent: role.independent, repeated: role.repeated, max_bits }
    }
}

impl Stage for Coder {
    type Job = Box<Parcel>;

    fn run(&mut self, parcel: &mut Self::Job) {
        for input in parcel.inputs() {
            self.core.push(&input.samples, self.demand(input.number));
            self.queue_side(input);
        }
        if parcel.is_last {
            self.core.finish();
        }
        while let Some(frame) = self.core.pull() {
            let (role, hidden) = (self.schedule.role(self.next_out), self.next_out < 0);
            self.next_out += 1;
            self.multiplexer.assemble(frame, &mut self.side, role, hidden);
            if !hidden {
                parcel
                    .units
                    .push(self.multiplexer.unit(), role.playout || self.plan.profile != Profile::Usac);
            }
        }
    }
}
