use fastrand::Rng;

use super::*;
use crate::BitWriter;
use crate::huffman::PrefixCode;

fn random_header(random: &mut Rng) -> Header {
    let mut mode = || Mode {
        enabled: true,
        resolution: [Resolution::Low, Resolution::Medium, Resolution::High][random.usize(..3)],
        alternative: random.bool(),
    };
    Header { level: mode(), coherence: mode(), extension: random.bool() }
}

/// A frame whose indices mostly repeat, so that both kinds of difference get chosen.
fn random_successor(frame: &PsFrame, random: &mut Rng) -> PsFrame {
    let mut next = frame.successor();
    next.states_header = frame.header.is_none() || random.u8(..4) == 0;
    if next.states_header {
        next.header = Some(random_header(random));
    }
    let header = next.header.unwrap();
    next.has_phases = header.extension;
    next.states_borders = random.bool();
    let count = if next.states_borders || next.states_header { 1 << random.usize(..3) } else { 0 };
    let top = header.levels_db().len() as i8 - 1;
    for number in 1..=count {
        let before = *next.last_image();
        let mut vary = |before: &Indices, bands: usize, lowest: i8, highest: i8| -> Indices {
            let mut pick = |old: i8| if random.u8(..4) == 0 { random.i8(lowest..=highest) } else { old };
            std::array::from_fn(
                |band| if band < bands { pick(before[band].clamp(lowest, highest)) } else { 0 },
            )
        };
        let phase_bands = if next.has_phases { header.level.resolution.phase_bands() } else { 0 };
        let image = Image {
            level: vary(&before.level, header.level.resolution.bands(), -top, top),
            coherence: vary(&before.coherence, header.coherence.resolution.bands(), 0, 7),
            phase: vary(&before.phase, phase_bands, 0, 7),
            overall_phase: vary(&before.overall_phase, phase_bands, 0, 7),
        };
        let early = if next.states_borders { random.usize(..4) } else { 0 };
        next.envelopes.push(Envelope { end: number * 30 / count - early, image });
    }
    next
}

#[test]
fn code_books_are_complete() {
    use tables::*;
    for codes in [&LEVEL, &FINE_LEVEL, &COHERENCE, &PHASE, &OVERALL_PHASE] {
        assert!(codes.iter().all(PrefixCode::is_complete));
    }
}

#[test]
fn frames_come_back() {
    let mut random = Rng::with_seed(1);
    let (mut written, mut read) = (PsFrame::default(), PsFrame::default());
    for _ in 0..500 {
        written = random_successor(&written, &mut random);
        let mut writer = BitWriter::new();
        written.write(&mut writer);
        let bits = writer.position();
        let mut reader = BitReader::new(writer.finish());
        read.read(&mut reader, 30).unwrap();
        assert_eq!(
            (reader.position(), read.header, &read.envelopes),
            (bits, written.header, &written.envelopes)
        );
    }
}

#[test]
fn a_bad_frame_changes_nothing() {
    let mut random = Rng::with_seed(2);
    let mut frame = PsFrame::default();
    let mut refused = 0;
    for _ in 0..2000 {
        let bytes: Vec<u8> = (0..random.usize(..80)).map(|_| random.u8(..) & random.u8(..)).collect();
        let before = frame.clone();
        if frame.read(&mut BitReader::new(&bytes), 32).is_err() {
            assert_eq!(frame, before);
            refused += 1;
        }
    }
    assert!((100..1900).contains(&refused), "{refused}");
}
