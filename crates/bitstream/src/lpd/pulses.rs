//! ACELP's algebraic codebooks: a few signed unit pulses on four interleaved tracks of a subframe.

use arrayvec::ArrayVec;

use crate::{BitReader, BitSink};

/// Track `t` holds the positions `t`, `t + 4`, `t + 8` and so on.
pub const TRACKS: usize = 4;

/// The pulses of one subframe. Two in one place add up, and must have the same sign.
pub type Pulses = ArrayVec<Pulse, 16>;

/// A pulse of height one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pulse {
    /// The sample, 0 to 63.
    pub position: u8,
    /// Whether the pulse points down.
    pub negative: bool,
}

/// `acelp_core_mode`, named by the bits of one subframe's pulses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Codebook {
    /// Two pulses: one on an even track, one on an odd.
    #[default]
    Bits12,
    /// Three pulses, with one of the odd tracks left empty.
    Bits16,
    /// One pulse on each track.
    Bits20,
    /// Six pulses.
    Bits28,
    /// Two pulses on each track.
    Bits36,
    /// Ten pulses.
    Bits44,
    /// Three pulses on each track.
    Bits52,
    /// Four pulses on each track.
    Bits64,
}

impl Codebook {
    /// Every codebook, smallest first.
    pub const ALL: [Self; 8] = {
        use Codebook::*;
        [Bits12, Bits16, Bits20, Bits28, Bits36, Bits44, Bits52, Bits64]
    };

    /// The two smallest codebooks were added last, and have the highest mode numbers.
    const SMALLEST_MODE: usize = 6;

    pub(super) fn read(reader: &mut BitReader) -> Self {
        Self::ALL[(reader.read_usize(3) + 8 - Self::SMALLEST_MODE) % 8]
    }

    /// The value of `acelp_core_mode`.
    pub fn mode(self) -> u32 {
        ((self as usize + Self::SMALLEST_MODE) % 8) as u32
    }

    /// The bits of one subframe's pulses.
    pub fn bits(self) -> usize {
        [12, 16, 20, 28, 36, 44, 52, 64][self as usize]
    }

    /// The ways to share the pulses among the tracks.
    pub fn layouts(self) -> &'static [[u8; TRACKS]] {
        match self {
            Self::Bits12 => &[[1, 1, 0, 0], [1, 0, 0, 1], [0, 1, 1, 0], [0, 0, 1, 1]],
            Self::Bits16 => &[[1, 0, 1, 1], [1, 1, 1, 0]],
            Self::Bits20 => &[[1, 1, 1, 1]],
            Self::Bits28 => &[[2, 2, 1, 1]],
            Self::Bits36 => &[[2, 2, 2, 2]],
            Self::Bits44 => &[[3, 3, 2, 2]],
            Self::Bits52 => &[[3, 3, 3, 3]],
            Self::Bits64 => &[[4, 4, 4, 4]],
        }
    }

    pub(super) fn read_pulses(self, reader: &mut BitReader) -> Pulses {
        let mut pulses = Pulses::new();
        match self {
            Self::Bits12 => (0..2).for_each(|parity| {
                let track = parity + 2 * reader.read_u8(1);
                Section::track(track).unpack(1, reader.read(index_bits(1)), &mut pulses);
            }),
            Self::Bits64 => {
                let tops: [u32; TRACKS] = std::array::from_fn(|_| reader.read(2));
                for (track, top) in (0..).zip(tops) {
                    Section::track(track).unpack_by_halves(top, reader.read(14), &mut pulses);
                }
            }
            _ => {
                let layout = self.layouts()[reader.read_usize((self == Self::Bits16).into())];
                for (track, count) in (0..).zip(layout).filter(|&(_, count)| count > 0) {
                    Section::track(track).unpack(
                        count.into(),
                        reader.read(index_bits(count.into())),
                        &mut pulses,
                    );
                }
            }
        }
        pulses
    }

    /// Writes pulses that fit one of the [`layouts`](Self::layouts), in any order.
    pub(super) fn write_pulses(self, sink: &mut impl BitSink, pulses: &[Pulse]) {
        let tracks: [(Section, ArrayVec<Pulse, 4>); TRACKS] = std::array::from_fn(|track| {
            let mut own: ArrayVec<_, 4> = pulses
                .iter()
                .copied()
                .filter(|pulse| usize::from(pulse.position) % TRACKS == track)
                .collect();
            own.sort_unstable();
            (Section::track(track as u8), own)
        });
        let mut put_track = |(section, own): &(Section, ArrayVec<Pulse, 4>), choice: Option<bool>| {
            choice.into_iter().for_each(|flag| sink.flag(flag));
            if !own.is_empty() {
                sink.put(section.pack(own), index_bits(own.len()));
            }
        };
        match self {
            Self::Bits12 => (0..2).for_each(|parity| {
                let upper = tracks[parity].1.is_empty();
                put_track(&tracks[parity + 2 * usize::from(upper)], Some(upper));
            }),
            Self::Bits64 => {
                let indices = tracks.map(|(section, own)| section.pack_by_halves(&own));
                indices.iter().for_each(|&(top, _)| sink.put(top, 2));
                indices.iter().for_each(|&(_, rest)| sink.put(rest, 14));
            }
            _ => {
                put_track(&tracks[0], (self == Self::Bits16).then_some(tracks[3].1.is_empty()));
                tracks[1..].iter().for_each(|track| put_track(track, None));
            }
        }
    }
}

fn index_bits(count: usize) -> u32 {
    Section::track(0).index_bits(count)
}

/// A track, or a half or a quarter of one: `2^bits` positions from `start` on.
#[derive(Clone, Copy)]
struct Section {
    start: u8,
    bits: u32,
}

impl Section {
    fn track(track: u8) -> Self {
        Self { start: track, bits: 4 }
    }

    fn half(self, upper: bool) -> Self {
        let bits = self.bits - 1;
        Self { start: self.start + ((u8::from(upper) * TRACKS as u8) << bits), bits }
    }

    fn in_upper_half(self, pulse: Pulse) -> bool {
        pulse.position >= self.half(true).start
    }

    fn index_bits(self, count: usize) -> u32 {
        count as u32 * self.bits + 1
    }

    /// Appends `count` pulses (1 to 4) from the low [`index_bits`](Self::index_bits) of `index`.
    fn unpack(self, count: usize, index: u32, pulses: &mut Pulses) {
        let position = |field: u32| self.start + (field & ((1 << self.bits) - 1)) as u8 * TRACKS as u8;
        let negative = index >> (count as u32 * self.bits) & 1 == 1;
        match count {
            1 => pulses.push(Pulse { position: position(index), negative }),
            2 => {
                // The order of the positions stands in for the second sign.
                let (first, second) = (position(index >> self.bits), position(index));
                pulses.push(Pulse { position: first, negative });
                pulses.push(Pulse { position: second, negative: negative != (second < first) });
            }
            _ => {
                // Of three or more pulses, two share a half.
                self.half(index >> (2 * self.bits - 1) & 1 == 1).unpack(2, index, pulses);
                self.unpack(count - 2, index >> (2 * self.bits), pulses);
            }
        }
    }

    /// The index of 1 to 4 pulses, sorted by position.
    fn pack(self, pulses: &[Pulse]) -> u32 {
        let place = |pulse: Pulse| u32::from(pulse.position - self.start) / TRACKS as u32;
        let signed = |pulse: Pulse| u32::from(pulse.negative) << self.bits | place(pulse);
        match *pulses {
            [only] => signed(only),
            [low, high] if low.negative == high.negative => signed(low) << self.bits | place(high),
            [low, high] => signed(high) << self.bits | place(low),
            _ => {
                let upper = self.in_upper_half(pulses[1]);
                let (below, above) = pulses.split_at(if upper { pulses.len() - 2 } else { 2 });
                let (pair, rest) = if upper { (above, below) } else { (below, above) };
                (self.pack(rest) << 1 | u32::from(upper)) << (2 * self.bits - 1) | self.half(upper).pack(pair)
            }
        }
    }

    /// Appends four pulses, of which `lower` lie in the lower half; 0 means that all share a half.
    fn unpack_by_halves(self, lower: u32, index: u32, pulses: &mut Pulses) {
        let (low, high, lower) = (self.half(false), self.half(true), lower as usize);
        if lower == 0 {
            return self.half(index >> low.index_bits(4) == 1).unpack(4, index, pulses);
        }
        low.unpack(lower, index >> high.index_bits(4 - lower), pulses);
        high.unpack(4 - lower, index, pulses);
    }

    fn pack_by_halves(self, pulses: &[Pulse]) -> (u32, u32) {
        let (low, high) = (self.half(false), self.half(true));
        match pulses.split_at(pulses.partition_point(|&pulse| !self.in_upper_half(pulse))) {
            (all, []) => (0, low.pack(all)),
            ([], all) => (0, 1 << high.index_bits(4) | high.pack(all)),
            (below, above) => {
                (below.len() as u32, low.pack(below) << high.index_bits(above.len()) | high.pack(above))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitWriter;

    #[test]
    fn pulses_of_every_codebook_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for codebook in Codebook::ALL.into_iter().cycle().take(4000) {
            let signs = random.u64(..);
            let layout = random.choice(codebook.layouts()).unwrap();
            let tracks =
                (0..).zip(layout).flat_map(|(track, &count)| std::iter::repeat_n(track, count.into()));
            let positions = tracks.map(|track: u8| track + 4 * random.u8(..16));
            let mut pulses: Pulses =
                positions.map(|position| Pulse { position, negative: signs >> position & 1 == 1 }).collect();
            let mut writer = BitWriter::new();
            codebook.write_pulses(&mut writer, &pulses);
            assert_eq!(writer.position(), codebook.bits());
            let mut read = codebook.read_pulses(&mut BitReader::new(writer.finish()));
            pulses.sort();
            read.sort();
            assert_eq!(read, pulses);
        }
    }
}
