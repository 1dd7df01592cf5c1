//! What the stages hand to each other: a few frames, which come back as access units.

use super::Unit;
use crate::Plan;
use crate::fd::INTAKE_LENGTH;
use crate::subband::Subbands;

/// One frame of all channels on its way to the core.
pub(crate) struct Input {
    /// Its place in the stream.
    pub number: i64,
    /// Channel by channel, in the order of the stream: the source's samples, and after SBR the core's.
    pub samples: Vec<f32>,
    /// One for each element, or none without SBR.
    pub subbands: Vec<Subbands>,
}

impl Input {
    pub fn silent(plan: &Plan, number: i64) -> Self {
        let samples = vec![0.0; plan.layout.channels() * plan.frame_length()];
        Self { number, samples, subbands: Subbands::of_all_elements(plan) }
    }
}

/// Room for the units of two of the core's batches, so that a parcel does not grow while a stream runs.
const RESERVED_UNITS: usize = 16;

/// As many frames as the core takes in at once, so waiting for a full parcel delays no unit.
pub(crate) struct Parcel {
    inputs: [Input; INTAKE_LENGTH],
    count: usize,
    /// Whether the stream ends here.
    pub is_last: bool,
    pub units: Units,
}

impl Parcel {
    pub fn new(plan: &Plan) -> Box<Self> {
        let units = Units {
            bytes: Vec::with_capacity(RESERVED_UNITS * plan.max_unit_bits() / 8),
            ends: Vec::with_capacity(RESERVED_UNITS),
            taken: 0,
        };
        let inputs = std::array::from_fn(|_| Input::silent(plan, 0));
        Box::new(Self { inputs, count: 0, is_last: false, units })
    }

    /// The place of one more frame.
    pub fn add(&mut self) -> &mut Input {
        self.count += 1;
        &mut self.inputs[self.count - 1]
    }

    pub fn is_full(&self) -> bool {
        self.count == self.inputs.len()
    }

    pub fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs[..self.count]
    }

    /// Empties the parcel and keeps its memory.
    pub fn clear(&mut self) {
        (self.count, self.units.taken) = (0, 0);
        self.units.bytes.clear();
        self.units.ends.clear();
    }
}

/// Access units, first in, first out. Their frames went in some seconds before.
pub(crate) struct Units {
    bytes: Vec<u8>,
    /// Where each ends, and whether playback can start at it.
    ends: Vec<(usize, bool)>,
    taken: usize,
}

impl Units {
    pub fn push(&mut self, data: &[u8], sync: bool) {
        self.bytes.extend_from_slice(data);
        self.ends.push((self.bytes.len(), sync));
    }

    pub fn is_empty(&self) -> bool {
        self.taken == self.ends.len()
    }

    pub fn pop(&mut self) -> Option<Unit<'_>> {
        let start = self.ends[..self.taken].last().map_or(0, |&(end, _)| end);
        let &(end, sync) = self.ends.get(self.taken)?;
        self.taken += 1;
        Some(Unit { data: &self.bytes[start..end], sync })
    }
}
