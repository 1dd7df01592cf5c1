//! Configs and gains, written and read back.

use fastrand::Rng;

use super::*;
use crate::BitWriter;

const CLOCK: (u32, usize) = (48000, 1024);

fn config(version: Version) -> UniDrcConfig {
    let band =
        |sequence, lower_edge| GainBand { sequence, characteristic: Characteristic::Standard(3), lower_edge };
    let gain_sets = vec![
        GainSet { has_splines: true, bands: vec![band(0, 0), band(1, 48)], ..GainSet::default() },
        GainSet {
            profile: GainProfile::ClippingOrDucking,
            is_centred: true,
            time_step: Some(16),
            bands: vec![band(2, 0)],
            ..GainSet::default()
        },
    ];
    let mut coefficients = Coefficients { sequence_count: 3, gain_sets, ..Coefficients::default() };
    let mut modifiers = vec![Modifier { cut: 0.5, offset: -1.25, ..Modifier::default() }];
    if version == Version::One {
        coefficients.curves = [
            vec![Curve::Corners([(5.0, 0.0), (20.0, 7.5)].into_iter().collect())],
            vec![Curve::Sigmoid { slope: -0.05, limit: 20.0, knee: Some(9.0) }],
        ];
        coefficients.gain_sets[0].bands[1].characteristic = Characteristic::Own([1, 1]);
        modifiers.push(Modifier { curves: [1, 0], ..Modifier::default() });
    }
    let night = DrcSet {
        id: 1,
        effects: effect::NIGHT,
        peak_target: Some(-1.5),
        targets: Some(-30..=-16),
        channels: vec![Some(ChannelGains { gain_set: 0, modifiers }); 2],
        ..DrcSet::default()
    };
    let weaker = vec![Modifier { cut: 0.75, boost: 0.75, ..Modifier::default() }];
    let ducking = DrcSet {
        id: 2,
        effects: effect::DUCK_SELF,
        depends_on: Some(1),
        channels: vec![None, Some(ChannelGains { gain_set: 1, modifiers: weaker })],
        ..DrcSet::default()
    };
    UniDrcConfig { channels: 2, coefficients, sets: vec![night, ducking] }
}

#[test]
fn both_versions_come_back_and_never_read_past_their_end() {
    let mut random = Rng::with_seed(1);
    for version in [Version::Zero, Version::One] {
        let mut writer = BitWriter::new();
        config(version).write(&mut writer, version);
        let clean = writer.into_bytes();
        assert_eq!(UniDrcConfig::read(&mut BitReader::new(&clean)), Ok(config(version)));
        for _ in 0..3000 {
            let mut bytes = clean.clone();
            bytes[random.usize(..clean.len())] = random.u8(..);
            let mut reader = BitReader::new(&bytes);
            assert!(UniDrcConfig::read(&mut reader).is_err() || reader.check().is_ok());
        }
    }
}

#[test]
fn random_gains_come_back() {
    let (mut random, coefficients) = (Rng::with_seed(1), config(Version::Zero).coefficients);
    for _ in 0..200 {
        let sequence = |index| {
            let set = coefficients.set_of(index).unwrap();
            let timing = Timing::new(set, CLOCK.0, CLOCK.1);
            let (mut time, mut gain, mut nodes) =
                (timing.end() - 1024, -random.f32().round() * 5.0, Vec::new());
            while nodes.is_empty() || (time < timing.end() && random.u8(..8) > 0) {
                time = timing.end().min(time + timing.step * random.i32(1..20));
                let slope = if set.has_splines { random.choice(tables::SLOPES).unwrap() } else { 0.0 };
                nodes.push(Node { time, gain, slope });
                gain += random.i32(-16..=8) as f32 / 8.0;
            }
            nodes
        };
        let (sequences, mut writer, mut back): (Vec<_>, _, _) =
            ((0..3).map(sequence).collect(), BitWriter::new(), Vec::new());
        write_gains(&mut writer, &coefficients, CLOCK, &sequences);
        read_gains(&mut BitReader::new(writer.finish()), &coefficients, CLOCK, &mut back).unwrap();
        assert_eq!(back, sequences);
    }
}

#[test]
fn a_late_node_belongs_to_the_frame_before_and_takes_the_first_gain() {
    let gain_sets =
        vec![GainSet { ends_frames: true, bands: vec![GainBand::default()], ..GainSet::default() }];
    let coefficients = Coefficients { sequence_count: 1, gain_sets, ..Coefficients::default() };
    let mut writer = BitWriter::new();
    // Three nodes: after 1 step, after 60 more, and at the end. The first gain is 1 dB.
    [(0b1001, 4), (0, 2), (3, 2), (60 - 14, 6), (8, 9)]
        .into_iter()
        .for_each(|(bits, width)| writer.put(bits, width));
    (0..2).for_each(|_| tables::GAIN_STEP.write(&mut writer, -8));
    let mut sequences = Vec::new();
    read_gains(&mut BitReader::new(writer.finish()), &coefficients, CLOCK, &mut sequences).unwrap();
    let nodes: Vec<_> = sequences[0].iter().map(|node| (node.time, node.gain)).collect();
    assert_eq!(nodes, [(61 * 32 - 1 - 2048, 1.0), (31, 0.0), (1023, -1.0)]);
}

#[test]
fn the_codes_are_complete() {
    assert!(
        [&tables::GAIN_STEP, &tables::WIDE_GAIN_STEP, &tables::SLOPE_INDEX]
            .iter()
            .all(|code| code.is_complete())
    );
}
