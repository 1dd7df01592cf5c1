//! Predictive vector coding, which sends the index of a predictor in place of an envelope.

use crate::{BitCounter, BitReader, BitSink, Result, ensure};

/// Steps in a PVC frame.
pub const PVC_STEPS: usize = 16;

const ID_BITS: u32 = 7;
/// A `divMode` below this counts borders at free places; from here on the frame has 2, 4, 8 or 16 equal parts.
const FIRST_REGULAR_DIVISION: u32 = 4;

/// `pvc_envelope` and `bs_sinusoidal_position`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PvcData {
    /// `pvcID`: the predictor of each step (0 to 127).
    pub ids: [u8; PVC_STEPS],
    /// `nsMode`: the low band's energies are smoothed over 3 or 4 steps, not 12 or 16.
    pub short_smoothing: bool,
    /// The step at which new sines start.
    pub sine_start: u8,
}

impl PvcData {
    /// The [`sine_start`](Self::sine_start) that leaves new sines to the next frame.
    pub const NEXT_FRAME: u8 = 31;

    /// Reads `pvc_envelope`. `last_id` is the predictor in use, unless the frame is independent.
    pub(super) fn read(reader: &mut BitReader, last_id: Option<u8>) -> Result<Self> {
        let (division, short_smoothing) = (reader.read(3), reader.flag());
        let mut ids = [0; PVC_STEPS];
        if division < FIRST_REGULAR_DIVISION {
            ids.fill(last_id.filter(|_| reader.flag()).unwrap_or_else(|| reader.read_u8(ID_BITS)));
            let mut step = 0;
            for _ in 0..division {
                step += reader.read_usize(length_bits(step)) + 1;
                ensure!(step < PVC_STEPS, "a PVC border lies outside the frame");
                ids[step..].fill(reader.read_u8(ID_BITS));
            }
        } else {
            let mut last_id = last_id;
            for part in ids.chunks_mut(part_length(division)) {
                part.fill(last_id.filter(|_| !reader.flag()).unwrap_or_else(|| reader.read_u8(ID_BITS)));
                last_id = Some(part[0]);
            }
        }
        Ok(Self { ids, short_smoothing, sine_start: Self::NEXT_FRAME })
    }

    /// Writes what [`read`](Self::read) reads, with the division that takes the fewest bits.
    pub(super) fn write(&self, sink: &mut impl BitSink, last_id: Option<u8>) {
        let fits = |&division: &u32| match division {
            ..FIRST_REGULAR_DIVISION => self.changes().count() == division as usize,
            _ => self.changes().all(|step| step % part_length(division) == 0),
        };
        let bits =
            |&division: &u32| BitCounter::count(|counter| self.write_divided(counter, division, last_id));
        self.write_divided(sink, (0..8).filter(fits).min_by_key(bits).unwrap_or(7), last_id);
    }

    fn changes(&self) -> impl Iterator<Item = usize> {
        (1..PVC_STEPS).filter(|&step| self.ids[step] != self.ids[step - 1])
    }

    fn write_divided(&self, sink: &mut impl BitSink, division: u32, mut last_id: Option<u8>) {
        let is_regular = division >= FIRST_REGULAR_DIVISION;
        sink.put(division, 3);
        sink.flag(self.short_smoothing);
        for &id in self.ids.iter().step_by(if is_regular { part_length(division) } else { PVC_STEPS }) {
            if let Some(last_id) = last_id {
                // `gridInfo` is set for a new predictor, but `reuse_pvcID` for the old one.
                sink.flag((id != last_id) == is_regular);
            }
            if last_id.replace(id) != Some(id) {
                sink.put(id.into(), ID_BITS);
            }
        }
        let mut start = 0;
        for step in self.changes().filter(|_| !is_regular) {
            sink.put((step - start - 1) as u32, length_bits(start));
            sink.put(self.ids[step].into(), ID_BITS);
            start = step;
        }
    }
}

fn part_length(division: u32) -> usize {
    PVC_STEPS >> (division + 1 - FIRST_REGULAR_DIVISION)
}

/// The width of the length of a part that starts at `step`.
fn length_bits(step: usize) -> u32 {
    match step {
        ..7 => 4,
        7..11 => 3,
        11..13 => 2,
        _ => 1,
    }
}
