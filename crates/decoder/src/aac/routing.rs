//! Which element of a block feeds which loudspeakers.

use aacord_bitstream::aac::{Element, ElementKind, ElementSlot, ProgramConfig};
use aacord_bitstream::config::speakers::{self, Speaker};
use aacord_bitstream::{Error, Result};
use arrayvec::ArrayVec;

/// The most output channels.
const MAX_CHANNELS: usize = 64;

const CENTRE: Speaker = Speaker(2);
const LOW_FREQUENCY: Speaker = Speaker(3);
const REAR_CENTRE: Speaker = Speaker(10);
const NOWHERE: Speaker = Speaker(u8::MAX);
/// The left loudspeaker of each pair; the right one has the next number.
const FRONT_PAIR: u8 = 0;
const SURROUND_PAIR: u8 = 4;
const INNER_PAIR: u8 = 6;
const REAR_PAIR: u8 = 8;
const SIDE_PAIR: u8 = 13;

/// For each slot of a routing, the index of its element in a block.
pub type Assignment = ArrayVec<usize, MAX_CHANNELS>;

/// The elements that each block should hold, and their loudspeakers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Routing {
    pub slots: Vec<ElementSlot>,
    /// One for each channel of the slots.
    pub speakers: Vec<Speaker>,
    /// A program names its elements by tag, and may share its blocks with other programs.
    is_program: bool,
}

impl Routing {
    /// The routing of a `channelConfiguration`.
    pub fn of_configuration(index: u8) -> Option<Self> {
        use ElementKind::{Lfe as L, Pair as P, Single as S};
        let untagged =
            |kinds: &[ElementKind]| kinds.iter().map(|&kind| ElementSlot { kind, tag: 0 }).collect();
        let slots = match index {
            13 => untagged(&[S, P, P, P, P, S, L, L, S, P, P, S, P, S, S, P]),
            14 => untagged(&[S, P, P, L, P]),
            _ => ProgramConfig::standard(index)?.elements().collect(),
        };
        // Number 7 has five front channels on paper, but encoders use it for the ordinary 7.1 of number 12.
        let speakers = speakers::of_configuration(if index == 7 { 12 } else { index })?;
        Some(Self { slots, speakers, is_program: false })
    }

    /// The routing of a `program_config_element`.
    pub fn of_program(program: &ProgramConfig) -> Result<Self> {
        let pairs = |group: &[ElementSlot]| channel_count(group) / 2;
        let front: &[u8] = if pairs(&program.front) > 1 { &[INNER_PAIR, FRONT_PAIR] } else { &[FRONT_PAIR] };
        let is_beside = pairs(&program.side) > 0;
        let back: &[u8] = if is_beside { &[REAR_PAIR] } else { &[SURROUND_PAIR, REAR_PAIR] };
        // FFmpeg's encoder sends the low-frequency channel as a lone one at the side.
        let lone_side = if program.lfe.is_empty() { LOW_FREQUENCY } else { NOWHERE };
        let mut speakers = Vec::new();
        place_group(&program.front, front, CENTRE, &mut speakers);
        place_group(&program.side, &[SIDE_PAIR], lone_side, &mut speakers);
        place_group(&program.back, back, REAR_CENTRE, &mut speakers);
        speakers.extend(program.lfe.iter().map(|_| LOW_FREQUENCY));
        Self { slots: program.elements().collect(), speakers, is_program: true }.within_limit()
    }

    /// The likeliest routing for elements that nothing describes, or that belie their description.
    pub fn infer(elements: &[Element]) -> Result<Self> {
        let mut standard = (1..=14).filter_map(Self::of_configuration);
        if let Some(routing) = standard.find(|routing| routing.assign(elements).is_some()) {
            return Ok(routing);
        }
        let slots: Vec<_> = elements.iter().map(|element| element.slot).collect();
        let speakers = match channel_count(&slots) {
            2 => vec![Speaker(FRONT_PAIR), Speaker(FRONT_PAIR + 1)],
            count => vec![NOWHERE; count],
        };
        Self { slots, speakers, is_program: false }.within_limit()
    }

    fn within_limit(self) -> Result<Self> {
        match self.speakers.len() {
            ..=MAX_CHANNELS => Ok(self),
            count => Err(Error::over_limit(format!(
                "the stream has {count} channels, and the limit is {MAX_CHANNELS}"
            ))),
        }
    }

    /// Finds the element for each slot, unless the block does not fit.
    pub fn assign(&self, elements: &[Element]) -> Option<Assignment> {
        let by = |matches: fn(ElementSlot, ElementSlot) -> bool| {
            let mut assignment = Assignment::new();
            for &slot in &self.slots {
                let is_free = |index: &usize| !assignment.contains(index);
                let index =
                    (0..elements.len()).filter(is_free).find(|&at| matches(slot, elements[at].slot))?;
                assignment.push(index);
            }
            Some(assignment)
        };
        let by_tag =
            (self.is_program && !self.slots.is_empty()).then(|| by(|slot, found| slot == found)).flatten();
        if by_tag.is_some() || elements.len() != self.slots.len() {
            return by_tag;
        }
        // Encoders are careless with tags, and some send a single channel for a low-frequency one or the reverse.
        by(|slot, found| slot.kind == found.kind)
            .or_else(|| by(|slot, found| slot.kind.channels() == found.kind.channels()))
    }
}

fn channel_count(slots: &[ElementSlot]) -> usize {
    slots.iter().map(|slot| slot.kind.channels()).sum()
}

/// Gives a group's channels to `pairs` two by two. In a group with one to spare, that goes to `lone`.
fn place_group(group: &[ElementSlot], pairs: &[u8], lone: Speaker, speakers: &mut Vec<Speaker>) {
    // Groups are listed from the front to the back, so a centre is the first single channel there and the last here.
    let mut singles = (0..group.len()).filter(|&index| group[index].kind == ElementKind::Single);
    let spare = if lone == CENTRE { singles.next() } else { singles.next_back() };
    let spare = spare.filter(|_| channel_count(group) % 2 == 1);
    let mut paired = pairs.iter().flat_map(|&left| [left, left + 1]).map(Speaker);
    for (index, slot) in group.iter().enumerate() {
        for _ in 0..slot.kind.channels() {
            speakers.push(if spare == Some(index) { lone } else { paired.next().unwrap_or(NOWHERE) });
        }
    }
}

#[cfg(test)]
mod tests {
    use aacord_bitstream::config::speakers::WaveLayout;

    use super::*;

    fn elements(kinds: &[ElementKind]) -> Vec<Element> {
        kinds.iter().map(|&kind| Element::new(ElementSlot { kind, tag: 5 })).collect()
    }

    #[test]
    fn a_standard_program_has_the_loudspeakers_of_its_configuration() {
        for index in [1, 2, 3, 4, 5, 6, 11, 12] {
            let program = Routing::of_program(&ProgramConfig::standard(index).unwrap()).unwrap();
            assert_eq!(program.speakers, Routing::of_configuration(index).unwrap().speakers);
        }
        for routing in (0..16).filter_map(Routing::of_configuration) {
            assert_eq!(channel_count(&routing.slots), routing.speakers.len());
        }
    }

    #[test]
    fn careless_elements_find_their_places() {
        use ElementKind::*;
        let surround = Routing::of_configuration(6).unwrap();
        assert_eq!(surround.assign(&elements(&[Single, Lfe, Pair, Pair])).unwrap()[..], [0, 2, 3, 1]);
        assert_eq!(surround.assign(&elements(&[Single, Pair, Pair, Single])).unwrap()[..], [0, 1, 2, 3]);
        assert_eq!(surround.assign(&elements(&[Single, Pair, Pair])), None);
        let mask = |kinds| WaveLayout::new(&Routing::infer(&elements(kinds)).unwrap().speakers).mask;
        assert_eq!(
            [mask(&[Single, Single]), mask(&[Single, Pair, Pair, Lfe]), mask(&[Pair, Pair])],
            [3, 0x3f, 0]
        );
    }
}
