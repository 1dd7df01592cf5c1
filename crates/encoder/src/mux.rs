//! Puts the core's elements and the side information together as access units.

mod queue;
mod reservoir;
mod usac;

use aacord_bitstream::aac::{ElementId, ProgramConfig, fill};
use aacord_bitstream::config::AudioSpecificConfig;
use aacord_bitstream::{BitCounter, BitSink, BitWriter};

pub(crate) use self::queue::SideQueue;
use self::reservoir::Reservoir;
use self::usac::UsacFraming;
pub(crate) use self::usac::restate_config;
use crate::fd::CoreFrame;
use crate::schedule::Role;
use crate::{Plan, Rate};

const ELEMENT_ID_BITS: usize = 3;

enum Framing {
    /// ADTS has no other place for a program than the frames, and can be joined at any of them.
    Aac {
        program: Option<ProgramConfig>,
    },
    Usac(UsacFraming),
}

/// Writes the access units of one stream.
pub(crate) struct Multiplexer {
    framing: Framing,
    has_side_data: bool,
    reservoir: Option<Reservoir>,
    /// The channel elements with their side information.
    elements: BitWriter,
    unit: BitWriter,
}

impl Multiplexer {
    /// The most that alignment and the end of a unit take beyond [`framing_bits`](Self::framing_bits).
    pub const SLACK_BITS: usize = 24;

    pub fn new(plan: &Plan, config: &AudioSpecificConfig, pre_roll: usize) -> Self {
        let is_constant = matches!(plan.rate, Rate::Constant(_));
        let framing = match config {
            AudioSpecificConfig::Usac(config) => {
                Framing::Usac(UsacFraming::new(config, pre_roll, is_constant))
            }
            AudioSpecificConfig::Aac(config) => {
                Framing::Aac { program: config.core.program.clone().filter(|_| !plan.settings.carries_usac) }
            }
        };
        Self {
            framing,
            has_side_data: plan.sbr.is_some(),
            reservoir: is_constant.then(|| Reservoir::new(plan)),
            elements: BitWriter::with_capacity(plan.max_unit_bits()),
            unit: BitWriter::with_capacity(plan.max_unit_bits()),
        }
    }

    /// The bits of a unit that are neither the core's, side information, nor the copy of a frame.
    pub fn framing_bits(&self, role: Role) -> usize {
        match &self.framing {
            Framing::Aac { program } => {
                ELEMENT_ID_BITS + BitCounter::count(|counter| write_program(counter, program.as_ref()))
            }
            Framing::Usac(framing) => framing.bits(role),
        }
    }

    /// Makes the next [`unit`](Self::unit), which for a hidden frame is of no use.
    pub fn assemble(&mut self, frame: &CoreFrame, side: &mut SideQueue, role: Role, hidden: bool) {
        self.unit.clear();
        self.elements.clear();
        let sink = match &self.framing {
            Framing::Aac { program } => {
                write_program(&mut self.unit, program.as_ref());
                &mut self.unit
            }
            Framing::Usac(_) => &mut self.elements,
        };
        let mut side_bits = 0;
        for element in &frame.elements {
            sink.append(element);
            side_bits = if self.has_side_data { side.pop(sink) } else { 0 };
        }
        let reservoir = self.reservoir.as_mut().filter(|_| !hidden);
        let least_bits = reservoir.as_ref().map_or(0, |reservoir| reservoir.least_bits());
        match &mut self.framing {
            Framing::Aac { .. } => {
                let missing = least_bits.saturating_sub(self.unit.position() + ELEMENT_ID_BITS);
                fill::write_padding(&mut self.unit, missing);
                ElementId::End.write(&mut self.unit);
            }
            Framing::Usac(framing) => framing.write(
                &mut self.unit,
                &self.elements,
                frame.tail_bits().saturating_sub(side_bits),
                role,
                least_bits,
            ),
        }
        if let Some(reservoir) = reservoir {
            reservoir.spend(8 * self.unit.finish().len());
        }
    }

    pub fn unit(&mut self) -> &[u8] {
        self.unit.finish()
    }
}

fn write_program(sink: &mut impl BitSink, program: Option<&ProgramConfig>) {
    if let Some(program) = program {
        ElementId::Program.write(sink);
        program.write(sink, 0);
    }
}
