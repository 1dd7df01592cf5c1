use fastrand::Rng;

use super::*;
use crate::BitWriter;

fn random_config(random: &mut Rng) -> Mps212Config {
    use TemporalShaping::*;
    let bands = BAND_COUNTS[random.usize(..7)];
    Mps212Config {
        bands,
        downmix_gain_index: random.u8(..8),
        shaping: [Off, Subband, Guided, TransientSteering][random.usize(..4)],
        decorrelator: random.u8(..3),
        high_rate: random.bool(),
        phase_coding: random.bool(),
        stated_phase_bands: random.bool().then(|| random.usize(..=bands)),
        residual: random
            .bool()
            .then(|| ResidualConfig { bands: random.usize(..=bands), pseudo_lr: random.bool() }),
    }
}

/// Indices of the kinds that the different codings are for.
fn random_indices(random: &mut Rng, before: &Indices, bands: usize, lowest: i8, highest: i8) -> Indices {
    let (kind, spread, common) = (random.u8(..6), random.i8(0..5), random.i8(lowest..=highest));
    let mut indices = [0; MAX_BANDS];
    for (index, before) in indices[..bands].iter_mut().zip(before) {
        let near =
            |centre: i8, random: &mut Rng| (centre + random.i8(-spread..=spread)).clamp(lowest, highest);
        *index = match kind {
            0 => 0,
            1 | 2 => near(*before, random),
            3 => near(common, random),
            4 => near(common, random) / 2 * 2,
            _ => random.i8(lowest..=highest),
        };
    }
    indices
}

fn random_shaping(random: &mut Rng, tool: TemporalShaping, slots: usize) -> Shaping {
    let mut envelope = || std::array::from_fn(|slot| if slot < slots { random.u8(..20).min(4) } else { 0 });
    let envelopes = [Some(envelope()), Some(envelope())];
    match tool {
        TemporalShaping::Off => Shaping::Off,
        TemporalShaping::Subband => Shaping::Subband([random.bool(), random.bool()]),
        TemporalShaping::Guided => {
            Shaping::Guided(envelopes.map(|envelope| envelope.filter(|_| random.bool())))
        }
        TemporalShaping::TransientSteering => {
            let mut phases = [None; MAX_SLOTS];
            (0..random.usize(1..=slots / 2))
                .for_each(|_| phases[random.usize(..slots)] = Some(random.u8(..8)));
            Shaping::Transients(phases)
        }
    }
}

fn random_successor(frame: &MpsFrame, random: &mut Rng, config: &Mps212Config, slots: usize) -> MpsFrame {
    let mut next = frame.successor();
    next.has_phases = config.phase_coding && random.bool();
    next.smooth_phases = next.has_phases && random.bool();
    next.shaping = random_shaping(random, config.shaping, slots);
    let count = if config.high_rate { random.usize(1..=MAX_SETS) } else { 1 };
    for number in 1..=count {
        let before = *next.last_set();
        let phase_bands = if next.has_phases { config.phase_bands() } else { 0 };
        let smoothed = config.high_rate && random.bool();
        next.sets.push(ParameterSet {
            end: number * slots / count - usize::from(config.high_rate && random.u8(..8) == 0),
            level: random_indices(random, &before.level, config.bands, -15, 15),
            coherence: random_indices(random, &before.coherence, config.bands, 0, 7),
            phase: random_indices(random, &before.phase, phase_bands, 0, 15),
            coarse_phases: false,
            smoothing: match smoothed {
                true => Smoothing { bands: random.u32(1..1 << config.bands), time_index: random.u8(..4) },
                false => Smoothing::default(),
            },
        });
    }
    next
}

/// Reads a frame of four bands from bits written as text, after one with levels 1 2 3 4.
fn read_bits(bits: &str) -> Result<MpsFrame> {
    let config = Mps212Config::read(&mut BitReader::new(&[0b1110_0000, 0b0010_0000]), 1)?;
    let mut writer = BitWriter::new();
    bits.chars().filter(char::is_ascii_digit).for_each(|bit| writer.flag(bit == '1'));
    let mut frame = MpsFrame::default();
    frame.previous.level[..4].copy_from_slice(&[1, 2, 3, 4]);
    frame.read(&mut BitReader::new(writer.finish()), &config, 32, false).map(|()| frame)
}

fn levels(frame: &MpsFrame) -> Vec<&[i8]> {
    frame.sets.iter().map(|set| &set.level[..4]).collect()
}

#[test]
fn code_books_are_complete() {
    for book in [&tables::LEVEL, &tables::COHERENCE, &tables::PHASE] {
        assert!(book.single.iter().chain([&book.first]).all(|code| code.is_complete()));
        assert!(book.band_pairs.iter().chain(book.set_pairs).flatten().all(|pairs| pairs.code.is_complete()));
    }
    assert!(tables::ENVELOPE_RUN.code.is_complete());
}

#[test]
fn the_lowest_groups_are_the_short_ones() {
    assert_eq!(band_groups(7, 1).collect::<Vec<_>>(), [0..1, 1..3, 3..5, 5..7]);
    assert_eq!(band_groups(7, 2).collect::<Vec<_>>(), [0..3, 3..7]);
    assert_eq!(band_groups(28, 2).map(|group| group.len()).collect::<Vec<_>>(), [4, 4, 5, 5, 5, 5]);
}

#[test]
fn configurations_and_frames_come_back() {
    let mut random = Rng::with_seed(1);
    for _ in 0..150 {
        let (config, slots) = (random_config(&mut random), 32 << random.usize(..2));
        let mut writer = BitWriter::new();
        config.write(&mut writer);
        let index = 1 + u8::from(config.residual.is_some());
        assert_eq!(Mps212Config::read(&mut BitReader::new(writer.finish()), index), Ok(config));
        let (mut written, mut read) = (MpsFrame::default(), MpsFrame::default());
        for number in 0..8 {
            written = random_successor(&written, &mut random, &config, slots);
            writer.clear();
            written.write(&mut writer, &config, slots, number % 4 == 0);
            let bits = writer.position();
            let mut reader = BitReader::new(writer.finish());
            read.read(&mut reader, &config, slots, number % 4 == 0).unwrap();
            read.sets.iter_mut().for_each(|set| set.coarse_phases = false);
            assert_eq!((reader.position(), &read), (bits, &written));
        }
    }
}

#[test]
fn a_set_between_two_others_is_interpolated() {
    // Sets at slots 7, 15 and 31: kept, interpolated, and one plain value, 10, for all bands.
    let frame = read_bits("1 010 00111 01111 11111 0, 01 10 11, 0 0 11 1 11001, 000000 000000").unwrap();
    assert_eq!(levels(&frame), [[1, 2, 3, 4], [4, 4, 5, 6], [10; 4]]);
}

#[test]
fn the_first_of_a_pair_may_refer_to_the_second() {
    // Differences over time (1 0 0 -1) and over frequency (16 0 1 0), then the direction.
    let pair = "0 001 0, 11 11, 1 0 00, 0 1 0 0, 100 0 0 101, 0110 0 100 0";
    let read = |direction| read_bits(&format!("{pair} {direction} 0000 0000")).unwrap();
    assert_eq!(levels(&read(0)), [[2, 2, 3, 3], [1, 1, 2, 2]]);
    assert_eq!(levels(&read(1)), [[0, 1, 2, 3], [1, 1, 2, 2]]);
}

#[test]
fn a_bad_frame_changes_nothing() {
    let mut random = Rng::with_seed(2);
    let mut refused = 0;
    for _ in 0..100 {
        let (config, mut frame) = (random_config(&mut random), MpsFrame::default());
        for _ in 0..100 {
            let bytes: Vec<u8> = (0..random.usize(..120)).map(|_| random.u8(..)).collect();
            let before = frame.clone();
            if frame.read(&mut BitReader::new(&bytes), &config, 64, random.bool()).is_err() {
                assert_eq!(frame, before);
                refused += 1;
            }
        }
    }
    assert!((1000..9500).contains(&refused), "{refused}");
}
