//! `TempShapeData` and `TsdData`: what keeps the decorrelated signal from smearing attacks.

use super::tables::ENVELOPE_RUN;
use super::{MAX_SLOTS, TemporalShaping};
use crate::{BitReader, BitSink, Result, ensure};

/// A channel's level against the downmix, by slot, in steps of 3 dB from -6 dB (0) to 6 dB (4).
pub type GuidedEnvelope = [u8; MAX_SLOTS];

/// The longest run of equal steps that one word of a guided envelope holds.
const LONGEST_RUN: usize = 8;

/// A frame's data for the tool that [`TemporalShaping`] names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Shaping {
    /// The tool rests.
    #[default]
    Off,
    /// The channels whose decorrelated part follows the downmix's envelope.
    Subband([bool; 2]),
    /// The envelopes of the channels that have one.
    Guided([Option<GuidedEnvelope>; 2]),
    /// For each slot that holds a transient, the eighths of a turn that stand in for the decorrelator.
    /// At least one slot does, and at most half of them.
    Transients([Option<u8>; MAX_SLOTS]),
}

impl Shaping {
    pub(super) fn read(reader: &mut BitReader, tool: TemporalShaping, slots: usize) -> Result<Self> {
        if tool == TemporalShaping::Off || !reader.flag() {
            return Ok(Self::Off);
        }
        if tool == TemporalShaping::TransientSteering {
            return read_transients(reader, slots).map(Self::Transients);
        }
        let channels = [reader.flag(), reader.flag()];
        Ok(match tool {
            TemporalShaping::Guided => {
                Self::Guided(channels.map(|on| on.then(|| read_envelope(reader, slots))))
            }
            _ => Self::Subband(channels),
        })
    }

    pub(super) fn write(&self, sink: &mut impl BitSink, tool: TemporalShaping, slots: usize) {
        if tool != TemporalShaping::Off {
            sink.flag(*self != Self::Off);
        }
        match self {
            Self::Off => {}
            Self::Subband(channels) => channels.iter().for_each(|&on| sink.flag(on)),
            Self::Guided(envelopes) => {
                envelopes.iter().for_each(|envelope| sink.flag(envelope.is_some()));
                let runs = envelopes.iter().flatten().flat_map(|envelope| envelope[..slots].chunk_by(u8::eq));
                for run in runs.flat_map(|run| run.chunks(LONGEST_RUN)) {
                    ENVELOPE_RUN.write(sink, [run[0].into(), run.len() as i32 - 1]);
                }
            }
            Self::Transients(phases) => write_transients(sink, &phases[..slots]),
        }
    }
}

fn read_envelope(reader: &mut BitReader, slots: usize) -> GuidedEnvelope {
    let mut envelope = [0; MAX_SLOTS];
    let mut start = 0;
    while start < slots {
        let [step, further] = ENVELOPE_RUN.read(reader).unwrap_or_default();
        let end = slots.min(start + 1 + further as usize);
        envelope[start..end].fill(step as u8);
        start = end;
    }
    envelope
}

/// The ways to choose `chosen` of `slots`. For 64 slots it stays below 2^61.
fn combinations(slots: usize, chosen: usize) -> u64 {
    (0..chosen).fold(1, |ways: u128, done| ways * slots.saturating_sub(done) as u128 / (done as u128 + 1))
        as u64
}

/// The transients' slots come as their rank among all choices of that many slots.
fn read_transients(reader: &mut BitReader, slots: usize) -> Result<[Option<u8>; MAX_SLOTS]> {
    let mut left = reader.read_usize(slots.ilog2() - 1) + 1;
    let choices = combinations(slots, left);
    let mut rank =
        (0..choices.next_power_of_two().ilog2()).fold(0, |rank, _| rank << 1 | u64::from(reader.flag()));
    ensure!(rank < choices, "MPEG Surround transients are at impossible positions");
    let mut phases = [None; MAX_SLOTS];
    for slot in (0..slots).rev() {
        let all_earlier = combinations(slot, left);
        if left > 0 && rank >= all_earlier {
            (phases[slot], rank, left) = (Some(0), rank - all_earlier, left - 1);
        }
    }
    phases.iter_mut().flatten().for_each(|phase| *phase = reader.read_u8(3));
    Ok(phases)
}

fn write_transients(sink: &mut impl BitSink, phases: &[Option<u8>]) {
    let transients = (0..phases.len()).filter(|&slot| phases[slot].is_some());
    let count = transients.clone().count();
    sink.put(count as u32 - 1, phases.len().ilog2() - 1);
    let rank: u64 = transients.zip(1..).map(|(slot, number)| combinations(slot, number)).sum();
    let width = combinations(phases.len(), count).next_power_of_two().ilog2();
    (0..width).rev().for_each(|bit| sink.flag(rank >> bit & 1 == 1));
    phases.iter().flatten().for_each(|&phase| sink.put(phase.into(), 3));
}
