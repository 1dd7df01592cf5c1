//! `program_config_element`: which elements a block holds, and where their loudspeakers stand.

use arrayvec::ArrayVec;

use crate::{BitReader, BitSink, Result};

/// The kinds of element that give output channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementKind {
    /// One channel.
    Single,
    /// Two channels.
    Pair,
    /// A low-frequency effects channel.
    Lfe,
}

impl ElementKind {
    /// How many channels the element codes.
    pub fn channels(self) -> usize {
        if self == Self::Pair { 2 } else { 1 }
    }
}

/// Names one element of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ElementSlot {
    /// Its kind.
    pub kind: ElementKind,
    /// Its `element_instance_tag`.
    pub tag: u8,
}

/// Names one coupling channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CouplingSlot {
    /// Whether it has its own windows, and so is added in the time domain.
    pub independent: bool,
    /// Its `element_instance_tag`.
    pub tag: u8,
}

/// Advice on mixing five channels down to two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MatrixMixdown {
    /// Selects the level of the surround channels.
    pub index: u8,
    /// Whether the surround channels go in out of phase.
    pub pseudo_surround: bool,
}

/// A program. Each group of loudspeakers is listed from the front to the back.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ProgramConfig {
    /// The `element_instance_tag`, which tells programs apart.
    pub tag: u8,
    /// The audio object type less one; 1 is LC.
    pub profile: u8,
    /// The index of the core's sample rate.
    pub rate_index: u8,
    /// Front elements.
    pub front: ArrayVec<ElementSlot, 15>,
    /// Side elements.
    pub side: ArrayVec<ElementSlot, 15>,
    /// Back elements.
    pub back: ArrayVec<ElementSlot, 15>,
    /// Low-frequency elements.
    pub lfe: ArrayVec<ElementSlot, 3>,
    /// Tags of the data elements.
    pub data: ArrayVec<u8, 7>,
    /// Coupling channels.
    pub coupling: ArrayVec<CouplingSlot, 15>,
    /// The tag of a single element that holds a mono mix.
    pub mono_mixdown: Option<u8>,
    /// The tag of a pair that holds a stereo mix.
    pub stereo_mixdown: Option<u8>,
    /// How to mix down when there is no such element.
    pub matrix_mixdown: Option<MatrixMixdown>,
}

impl ProgramConfig {
    /// The LC program that a channel configuration stands for, with tags counted up for each kind. A program
    /// cannot tell heights, so there is none for configurations 13 and 14.
    pub fn standard(channel_configuration: u8) -> Option<Self> {
        use ElementKind::{Lfe, Pair as P, Single as S};
        let (front, back, lfe): (&[_], &[_], &[_]) = match channel_configuration {
            1 => (&[S], &[], &[]),
            2 => (&[P], &[], &[]),
            3 => (&[S, P], &[], &[]),
            4 => (&[S, P], &[S], &[]),
            5 => (&[S, P], &[P], &[]),
            6 => (&[S, P], &[P], &[Lfe]),
            7 => (&[S, P, P], &[P], &[Lfe]),
            11 => (&[S, P], &[P, S], &[Lfe]),
            12 => (&[S, P], &[P, P], &[Lfe]),
            _ => return None,
        };
        let mut next_tags = [0; 3];
        let mut slot = |&kind: &ElementKind| {
            next_tags[kind as usize] += 1;
            ElementSlot { kind, tag: next_tags[kind as usize] - 1 }
        };
        Some(Self {
            profile: 1,
            front: front.iter().map(&mut slot).collect(),
            back: back.iter().map(&mut slot).collect(),
            lfe: lfe.iter().map(&mut slot).collect(),
            ..Self::default()
        })
    }

    /// Reads a program, whose comment is aligned to bytes counted from the position `origin`.
    pub fn read(reader: &mut BitReader, origin: usize) -> Result<Self> {
        let [tag, profile, rate_index] = [4, 2, 4].map(|width| reader.read_u8(width));
        let [front, side, back, lfe, data, coupling] = [4, 4, 4, 2, 3, 4].map(|width| reader.read(width));
        let [mono_mixdown, stereo_mixdown] = [(); 2].map(|()| reader.flag().then(|| reader.read_u8(4)));
        let matrix_mixdown =
            reader.flag().then(|| MatrixMixdown { index: reader.read_u8(2), pseudo_surround: reader.flag() });
        let [front, side, back] = [front, side, back].map(|count| {
            let slot = |_| {
                let kind = if reader.flag() { ElementKind::Pair } else { ElementKind::Single };
                ElementSlot { kind, tag: reader.read_u8(4) }
            };
            (0..count).map(slot).collect()
        });
        let program = Self {
            tag,
            profile,
            rate_index,
            front,
            side,
            back,
            lfe: (0..lfe).map(|_| ElementSlot { kind: ElementKind::Lfe, tag: reader.read_u8(4) }).collect(),
            data: (0..data).map(|_| reader.read_u8(4)).collect(),
            coupling: (0..coupling)
                .map(|_| CouplingSlot { independent: reader.flag(), tag: reader.read_u8(4) })
                .collect(),
            mono_mixdown,
            stereo_mixdown,
            matrix_mixdown,
        };
        reader.skip(origin.wrapping_sub(reader.position()) % 8);
        let comment_bytes = reader.read_usize(8);
        reader.skip(8 * comment_bytes);
        reader.check().map(|()| program)
    }

    /// Writes the program with an empty comment; see [`read`](Self::read).
    pub fn write(&self, sink: &mut impl BitSink, origin: usize) {
        sink.put(self.tag.into(), 4);
        sink.put(self.profile.into(), 2);
        sink.put(self.rate_index.into(), 4);
        for group in [&self.front, &self.side, &self.back] {
            sink.put(group.len() as u32, 4);
        }
        sink.put(self.lfe.len() as u32, 2);
        sink.put(self.data.len() as u32, 3);
        sink.put(self.coupling.len() as u32, 4);
        let matrix = self.matrix_mixdown.map(|mix| mix.index << 1 | u8::from(mix.pseudo_surround));
        for (field, width) in [(self.mono_mixdown, 4), (self.stereo_mixdown, 4), (matrix, 3)] {
            sink.flag(field.is_some());
            if let Some(value) = field {
                sink.put(value.into(), width);
            }
        }
        for slot in self.elements() {
            if slot.kind != ElementKind::Lfe {
                sink.flag(slot.kind == ElementKind::Pair);
            }
            sink.put(slot.tag.into(), 4);
        }
        self.data.iter().for_each(|&tag| sink.put(tag.into(), 4));
        for slot in &self.coupling {
            sink.flag(slot.independent);
            sink.put(slot.tag.into(), 4);
        }
        sink.put(0, (origin.wrapping_sub(sink.position()) % 8) as u32);
        sink.put(0, 8);
    }

    /// The elements that give output channels: front, side, back, low-frequency.
    pub fn elements(&self) -> impl Iterator<Item = ElementSlot> {
        self.front.iter().chain(&self.side).chain(&self.back).chain(&self.lfe).copied()
    }

    /// How many output channels the program has.
    pub fn channels(&self) -> usize {
        self.elements().map(|slot| slot.kind.channels()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitWriter;

    #[test]
    fn random_programs_come_back_at_every_alignment() {
        let mut random = fastrand::Rng::with_seed(1);
        for origin in 0..64 {
            let bytes: Vec<u8> = (0..400).map(|_| random.u8(..)).collect();
            let program = ProgramConfig::read(&mut BitReader::new(&bytes), 0).unwrap();
            let mut writer = BitWriter::new();
            program.write(&mut writer, origin);
            let end = writer.position();
            assert_eq!(end % 8, origin % 8);
            let mut reader = BitReader::new(writer.finish());
            assert_eq!(ProgramConfig::read(&mut reader, origin).unwrap(), program);
            assert_eq!(reader.position(), end);
        }
    }
}
