//! `EcData`: one parameter through all sets of a frame, and the shortcuts that spare sending its values.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::entropy::{Quantiser, Values};
use super::{Indices, MAX_BANDS, MAX_SETS, MpsFrame, PHASE_STEPS, ParameterSet, tables};
use crate::{BitReader, BitSink, Result, ensure};

/// The most bands that share a value, by `bsFreqResStride`.
const STRIDES: [usize; 4] = [1, 2, 5, 28];
/// The level index that silences one channel.
const TOP_LEVEL: i8 = 15;

/// The runs of bands that share a value. Where the stride does not divide the bands, the lowest runs are shorter.
pub(super) fn band_groups(bands: usize, stride_index: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let groups = bands.div_ceil(STRIDES[stride_index]);
    let start = move |group: usize| group * (bands / groups) + group.saturating_sub(groups - bands % groups);
    (0..groups).map(move |group| start(group)..start(group + 1))
}

/// Where a set's values come from (`bsXXXDataMode`).
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Zero,
    Kept,
    Interpolated,
    Sent,
}

/// The parameters of a set.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Parameter {
    Level,
    Coherence,
    Phase,
}

impl Parameter {
    fn of(self, set: &ParameterSet) -> &Indices {
        [&set.level, &set.coherence, &set.phase][self as usize]
    }

    fn of_mut(self, set: &mut ParameterSet) -> &mut Indices {
        match self {
            Self::Level => &mut set.level,
            Self::Coherence => &mut set.coherence,
            Self::Phase => &mut set.phase,
        }
    }

    fn quantiser(self, coarse: bool) -> Quantiser {
        let (book, steps, offset) = match self {
            Self::Level => (&tables::LEVEL, 31, TOP_LEVEL),
            Self::Coherence => (&tables::COHERENCE, 8, 0),
            Self::Phase => (&tables::PHASE, PHASE_STEPS, 0),
        };
        Quantiser {
            book,
            steps: steps >> u8::from(coarse),
            offset: offset >> u8::from(coarse),
            wraps: self == Self::Phase,
        }
    }

    /// An index of the coarse scale, on the fine one.
    fn refine(self, index: i8) -> i8 {
        if self == Self::Level && index.abs() == TOP_LEVEL / 2 {
            TOP_LEVEL * index.signum()
        } else {
            2 * index
        }
    }

    pub fn read(
        self,
        reader: &mut BitReader,
        frame: &mut MpsFrame,
        bands: usize,
        independent: bool,
    ) -> Result<()> {
        use Source::*;
        let sources: ArrayVec<Source, MAX_SETS> =
            frame.sets.iter().map(|_| [Zero, Kept, Interpolated, Sent][reader.read_usize(2)]).collect();
        ensure!(
            sources.last() != Some(&Interpolated),
            "the last MPEG Surround parameter set is interpolated"
        );
        ensure!(
            !independent || matches!(sources[0], Zero | Sent),
            "an independent MPEG Surround frame refers to the one before"
        );
        let mut indices = *self.of(&frame.previous);
        let (mut coarse, mut second_of_pair) = (frame.previous.coarse_phases, None);
        for (at, (set, source)) in frame.sets.iter_mut().zip(&sources).enumerate() {
            match (source, second_of_pair) {
                (Zero, _) => indices = [0; MAX_BANDS],
                (Kept | Interpolated, _) => {}
                (Sent, Some(second)) => (indices, second_of_pair) = (second, None),
                (Sent, None) => {
                    let pair = reader.flag();
                    coarse = reader.flag();
                    let before = (at > 0 || !independent).then_some(&indices);
                    let [first, second] = self.read_sent(reader, bands, pair, coarse, before)?;
                    (indices, second_of_pair) = (first, pair.then_some(second));
                }
            }
            *self.of_mut(set) = indices;
            if self == Self::Phase {
                set.coarse_phases = coarse;
            }
        }
        ensure!(second_of_pair.is_none(), "a pair of MPEG Surround parameter sets lacks its second");
        self.interpolate(&mut frame.sets, &sources);
        Ok(())
    }

    fn read_sent(
        self,
        reader: &mut BitReader,
        bands: usize,
        pair: bool,
        coarse: bool,
        before: Option<&Indices>,
    ) -> Result<[Indices; 2]> {
        let groups = band_groups(bands, reader.read_usize(2));
        let before = before.map(|before| sample(before, groups.clone(), coarse));
        let sets = self.quantiser(coarse).read(reader, groups.clone().count(), pair, before.as_ref())?;
        Ok(sets.map(|values| {
            let mut indices = [0; MAX_BANDS];
            for (group, value) in groups.clone().zip(values) {
                indices[group].fill(if coarse { self.refine(value as i8) } else { value as i8 });
            }
            indices
        }))
    }

    /// Puts each interpolated set on the line between the nearest others.
    fn interpolate(self, sets: &mut [ParameterSet], sources: &[Source]) {
        let is_anchor = |&at: &usize| sources[at] != Source::Interpolated;
        for at in (0..sets.len()).filter(|at| !is_anchor(at)) {
            // With no anchor before it, the first set still holds the last frame's values, which count as slot 0's.
            let (start, from) =
                (0..at).rfind(is_anchor).map_or((1, sets[0]), |before| (sets[before].end, sets[before]));
            let to = sets[(at..sets.len()).find(is_anchor).unwrap_or(at)];
            let (done, whole) = ((sets[at].end - start) as i32, (to.end - start) as i32);
            for (band, index) in self.of_mut(&mut sets[at]).iter_mut().enumerate() {
                let (from, to) = (self.of(&from)[band], self.of(&to)[band]);
                let mut span = to - from;
                if self == Self::Phase && span.abs() > PHASE_STEPS / 2 {
                    span -= PHASE_STEPS * span.signum();
                }
                *index = from + (i32::from(span) * done / whole) as i8;
                if self == Self::Phase {
                    *index = index.rem_euclid(PHASE_STEPS);
                }
            }
        }
    }

    pub fn write(self, sink: &mut impl BitSink, frame: &MpsFrame, bands: usize, independent: bool) {
        let first_before = (!independent).then_some(&frame.previous);
        let befores = std::iter::once(first_before).chain(frame.sets.iter().map(Some));
        let steps = frame
            .sets
            .iter()
            .zip(befores)
            .map(|(set, before)| (self.of(set), before.map(|set| self.of(set))));
        let source = |(indices, before): (&Indices, Option<&Indices>)| match indices {
            _ if *indices == [0; MAX_BANDS] => Source::Zero,
            _ if Some(indices) == before => Source::Kept,
            _ => Source::Sent,
        };
        steps.clone().for_each(|step| sink.put(source(step) as u32, 2));
        for (indices, before) in steps.filter(|&step| source(step) == Source::Sent) {
            let coarse = indices.iter().all(|&index| self.refine(index / 2) == index);
            let is_even = |group: Range<usize>| {
                indices[group.clone()].iter().all(|&index| index == indices[group.start])
            };
            let stride =
                (0..STRIDES.len()).rfind(|&stride| band_groups(bands, stride).all(is_even)).unwrap_or(0);
            sink.flag(false);
            sink.flag(coarse);
            sink.put(stride as u32, 2);
            let values = |indices| sample(indices, band_groups(bands, stride), coarse);
            self.quantiser(coarse).write(sink, &values(indices), before.map(values).as_ref());
        }
    }
}

/// The first index of each group, on the coarse scale if asked.
fn sample(indices: &Indices, groups: impl Iterator<Item = Range<usize>>, coarse: bool) -> Values {
    groups.map(|group| i32::from(indices[group.start]) / if coarse { 2 } else { 1 }).collect()
}
