//! How a frame divides into envelopes. Borders count steps of two or four QMF slots.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::{AmplitudeStep, PVC_STEPS, Resolution};
use crate::{BitReader, BitSink, Result, ensure};

/// The most envelopes in a frame. HE-AAC allows five.
pub const MAX_ENVELOPES: usize = 8;
/// The most steps by which a frame's last envelope reaches into the next frame.
pub const MAX_OVERHANG: usize = 3;

/// The most envelopes whose lengths are sent from one end of the frame.
const MAX_CHAIN: usize = 3;

/// `bs_frame_class`: which ends of the frame are variable. Each such end has a chain of envelopes of stated length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Chains {
    leading: Option<usize>,
    trailing: Option<usize>,
}

/// `sbr_grid`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeGrid {
    borders: ArrayVec<u8, { MAX_ENVELOPES + 1 }>,
    resolutions: [Resolution; MAX_ENVELOPES],
    chains: Chains,
    /// `bs_pointer`, which places both the transient and the border between the noise floors.
    pointer: usize,
}

impl TimeGrid {
    /// 1, 2, 4 or 8 envelopes of equal length in a frame of `steps`.
    pub fn uniform(count: usize, resolution: Resolution, steps: usize) -> Self {
        let length = (steps + count / 2) / count;
        let borders =
            (0..count).map(|index| index * length).chain([steps]).map(|border| border as u8).collect();
        let resolutions =
            std::array::from_fn(|index| if index < count { resolution } else { Resolution::Low });
        Self { borders, resolutions, chains: Chains::default(), pointer: 0 }
    }

    /// The shortest syntax for these envelopes, if there is any.
    ///
    /// `transient` is the envelope that starts with an attack: from 1 up to their count, which stands for the next
    /// frame's first. The frame starts at 0 to 3 and ends 0 to 3 past `steps`. All envelopes but one have a length
    /// of 2, 4, 6 or 8, and at most three of them lie on either side of it.
    pub fn new(
        borders: &[u8],
        resolutions: &[Resolution],
        transient: Option<usize>,
        steps: usize,
    ) -> Option<Self> {
        let count = resolutions.len();
        let (start, end) = (usize::from(*borders.first()?), usize::from(*borders.last()?));
        let is_sound = borders.len() == count + 1
            && (1..=MAX_ENVELOPES).contains(&count)
            && borders.is_sorted_by(|earlier, later| earlier < later)
            && start <= MAX_OVERHANG
            && (steps..=steps + MAX_OVERHANG).contains(&end)
            && transient.is_none_or(|envelope| (1..=count).contains(&envelope));
        if !is_sound {
            return None;
        }
        let uniform = Self::uniform(count, resolutions[0], steps);
        if count.is_power_of_two()
            && transient.is_none()
            && uniform.borders() == borders
            && uniform.resolutions[..count] == *resolutions
        {
            return Some(uniform);
        }

        let fits_chain = |pair: &&[u8]| matches!(pair[1] - pair[0], 2 | 4 | 6 | 8);
        let leading = borders.windows(2).take_while(fits_chain).count().min(MAX_CHAIN).min(count - 1);
        let trailing = borders.windows(2).rev().take_while(fits_chain).count().min(MAX_CHAIN).min(count - 1);
        let from_end = transient.map_or(0, |envelope| count + 1 - envelope);
        let (leading, trailing, pointer) = if start == 0 && trailing == count - 1 {
            (None, Some(trailing), from_end)
        } else if end == steps && leading == count - 1 && transient != Some(count) {
            (Some(leading), None, transient.map_or(0, |envelope| envelope + 1))
        } else if leading + trailing >= count - 1 {
            (Some(leading), Some(count - 1 - leading), from_end)
        } else {
            return None;
        };
        Some(Self {
            borders: borders.iter().copied().collect(),
            resolutions: std::array::from_fn(|index| resolutions.get(index).copied().unwrap_or_default()),
            chains: Chains { leading, trailing },
            pointer,
        })
    }

    /// The grid of a PVC frame, whose "envelopes" are its one or two noise floors. `split` is 0 for one.
    pub fn predicted(start: u8, split: u8, overhang: u8) -> Self {
        let mut grid = Self::uniform(if split == 0 { 1 } else { 2 }, Resolution::Low, PVC_STEPS);
        let count = grid.envelopes();
        grid.borders[1] = split;
        grid.borders[0] = start;
        grid.borders[count] = PVC_STEPS as u8 + overhang;
        grid
    }

    /// The number of envelopes.
    pub fn envelopes(&self) -> usize {
        self.borders.len() - 1
    }

    /// Where each envelope starts, and where the last one ends.
    pub fn borders(&self) -> &[u8] {
        &self.borders
    }

    /// The steps of one envelope.
    pub fn span(&self, envelope: usize) -> Range<usize> {
        self.borders[envelope].into()..self.borders[envelope + 1].into()
    }

    /// The steps of all envelopes.
    pub fn extent(&self) -> Range<usize> {
        self.borders[0].into()..self.borders[self.envelopes()].into()
    }

    /// The band table of one envelope.
    pub fn resolution(&self, envelope: usize) -> Resolution {
        self.resolutions[envelope]
    }

    /// Whether the frame's class is any but `FIXFIX`.
    pub fn is_variable(&self) -> bool {
        self.chains != Chains::default()
    }

    /// The step that this frame's envelopes have: a single fixed envelope is always fine.
    pub fn amplitude_step(&self, stated: AmplitudeStep) -> AmplitudeStep {
        if self.envelopes() == 1 && !self.is_variable() { AmplitudeStep::Fine } else { stated }
    }

    /// `lA`: the envelope that starts with an attack. It gets no noise and no smoothing, and new sines start there.
    pub fn transient(&self) -> Option<usize> {
        match (self.chains.trailing, self.pointer) {
            (Some(_), 1..) => Some(self.envelopes() + 1 - self.pointer),
            (None, 2..) => Some(self.pointer - 1),
            _ => None,
        }
    }

    /// The number of noise floors: 1 or 2.
    pub fn noise_floors(&self) -> usize {
        self.envelopes().min(2)
    }

    /// The noise floor that an envelope lies in.
    pub fn noise_floor_of(&self, envelope: usize) -> usize {
        let count = self.envelopes();
        let second = match (self.chains.leading, self.chains.trailing, self.pointer) {
            (None, None, _) => count / 2,
            (_, None, 0) => 1,
            (_, _, 0 | 1) => count - 1,
            (_, None, pointer) => pointer - 1,
            (_, Some(_), pointer) => count + 1 - pointer,
        };
        usize::from(count > 1 && envelope >= second)
    }

    pub(super) fn read(reader: &mut BitReader, steps: usize) -> Result<Self> {
        let read_resolution =
            |reader: &mut BitReader| [Resolution::Low, Resolution::High][reader.read_usize(1)];
        let [has_start, has_end] = [reader.flag(), reader.flag()];
        if !has_start && !has_end {
            let count = 1 << reader.read(2);
            return Ok(Self::uniform(count, read_resolution(reader), steps));
        }
        let mut field = |is_present: bool| is_present.then(|| reader.read_usize(2));
        let (start, overhang) = (field(has_start).unwrap_or(0), field(has_end).unwrap_or(0));
        let chains = Chains { leading: field(has_start), trailing: field(has_end) };
        let (leading, trailing) = (chains.leading.unwrap_or(0), chains.trailing.unwrap_or(0));
        let count = leading + trailing + 1;

        let mut borders: ArrayVec<u8, _> = (0..=count).map(|_| start as u8).collect();
        borders[count] = (steps + overhang) as u8;
        for index in 0..leading {
            borders[index + 1] = borders[index] + 2 * reader.read_u8(2) + 2;
        }
        for index in (count - trailing..count).rev() {
            borders[index] = borders[index + 1].saturating_sub(2 * reader.read_u8(2) + 2);
        }
        ensure!(borders[leading] < borders[leading + 1], "SBR envelopes overlap");
        let pointer = reader.read_usize(pointer_bits(count));
        ensure!(pointer <= count + 1, "the SBR transient pointer is {pointer} with {count} envelopes");
        let mut resolutions = [Resolution::Low; MAX_ENVELOPES];
        for index in 0..count {
            resolutions[chains.resolution_order(index, count)] = read_resolution(reader);
        }
        Ok(Self { borders, resolutions, chains, pointer })
    }

    pub(super) fn write(&self, sink: &mut impl BitSink, steps: usize) {
        let (count, Chains { leading, trailing }) = (self.envelopes(), self.chains);
        sink.flag(leading.is_some());
        sink.flag(trailing.is_some());
        if !self.is_variable() {
            sink.put(count.ilog2(), 2);
            return sink.put(self.resolutions[0] as u32, 1);
        }
        let extent = self.extent();
        let fields =
            [leading.and(Some(extent.start)), trailing.and(Some(extent.end - steps)), leading, trailing];
        fields.into_iter().flatten().for_each(|field| sink.put(field as u32, 2));
        for envelope in (0..leading.unwrap_or(0)).chain((0..count).rev().take(trailing.unwrap_or(0))) {
            sink.put(self.span(envelope).len() as u32 / 2 - 1, 2);
        }
        sink.put(self.pointer as u32, pointer_bits(count));
        for index in 0..count {
            sink.put(self.resolutions[self.chains.resolution_order(index, count)] as u32, 1);
        }
    }

    /// Reads `bs_noise_position` and `bs_var_len_hf`. The frame starts where the one before ended.
    pub(super) fn read_predicted(reader: &mut BitReader, start: u8) -> Result<Self> {
        let split = reader.read_u8(4);
        let overhang = if reader.flag() { reader.read_u8(2) + 1 } else { 0 };
        ensure!(usize::from(overhang) <= MAX_OVERHANG, "a PVC frame has the reserved length");
        ensure!(split == 0 || split >= start, "a PVC frame's noise floors overlap");
        Ok(Self::predicted(start, split, overhang))
    }

    pub(super) fn write_predicted(&self, sink: &mut impl BitSink) {
        sink.put(if self.envelopes() == 1 { 0 } else { self.borders[1].into() }, 4);
        let overhang = (self.extent().end - PVC_STEPS) as u32;
        sink.flag(overhang > 0);
        if overhang > 0 {
            sink.put(overhang - 1, 2);
        }
    }
}

impl Chains {
    /// The envelope whose resolution comes at `index`: `FIXVAR` sends them last first.
    fn resolution_order(self, index: usize, count: usize) -> usize {
        if self.leading.is_none() { count - 1 - index } else { index }
    }
}

fn pointer_bits(envelopes: usize) -> u32 {
    envelopes.ilog2() + 1
}
