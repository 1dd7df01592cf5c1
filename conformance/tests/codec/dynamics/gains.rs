//! Adds DRC gains to streams, since the encoder writes none. The seeds for fuzzing use this too.

use aacord_bitstream::aac::{Block, DynamicRange, DynamicRangeBand, ElementId, fill};
use aacord_bitstream::bands::{BandLayout, Syntax};
use aacord_bitstream::config::{AudioSpecificConfig, ElementConfig, ExtensionConfig, ExtensionKind};
use aacord_bitstream::drc::*;
use aacord_bitstream::usac::extension::{Fragment, PreRoll, write_payload};
use aacord_bitstream::{BitReader, BitSink, BitWriter};

use super::Stream;

/// The loudness that the streams state, in LKFS.
pub const LOUDNESS: f32 = -20.0;

fn copy_bits(from: &mut BitReader, count: usize, to: &mut BitWriter) {
    (0..count).for_each(|_| to.flag(from.flag()));
}

/// Adds `dynamic_range_info` to the end of each block.
pub fn with_aac_gains(mut stream: Stream, bands: impl Fn(usize) -> Vec<(u16, i8)>) -> Stream {
    let config = AudioSpecificConfig::from_bytes(&stream.config).unwrap();
    let layout = BandLayout::new(Syntax::Aac, config.core_rate(), 1024);
    for (index, unit) in stream.units.iter_mut().enumerate() {
        let (mut reader, mut payload, mut writer) =
            (BitReader::new(unit), BitWriter::new(), BitWriter::new());
        Block::default().read(&mut reader, &layout).unwrap();
        copy_bits(&mut BitReader::new(unit), reader.position() - ElementId::BITS as usize, &mut writer);
        let bands = bands(index).into_iter().map(|(end, gain)| DynamicRangeBand { end, gain }).collect();
        let reference_level = Some((-4.0 * LOUDNESS) as u8);
        DynamicRange { bands, reference_level, ..DynamicRange::default() }.write(&mut payload);
        fill::write(&mut writer, payload.finish());
        ElementId::End.write(&mut writer);
        *unit = writer.into_bytes();
    }
    stream
}

/// A frame of wandering gains for each sequence.
fn random_gains(random: &mut fastrand::Rng, all: &Coefficients, clock: (u32, usize)) -> Vec<u8> {
    let sequence = |index| {
        let set = all.set_of(index).unwrap();
        let timing = Timing::new(set, clock.0, clock.1);
        let mut node =
            Node { time: timing.end() - clock.1 as i32, gain: random.i32(-80..16) as f32 / 8.0, slope: 0.0 };
        let next = |_| {
            node.time += timing.step * random.i32(1..8);
            node.gain += random.i32(-8..8) as f32 / 8.0;
            node.slope = if set.has_splines { random.choice([-0.1953, 0.0, 0.0781]).unwrap() } else { 0.0 };
            node
        };
        (0..4).map(next).collect()
    };
    let mut writer = BitWriter::new();
    write_gains(&mut writer, all, clock, &(0..all.sequence_count).map(sequence).collect::<Vec<_>>());
    writer.into_bytes()
}

/// Adds a DRC element after the pre-roll, which is emptied so that no frame lacks its gains.
pub fn with_usac_gains(mut stream: Stream, drc: &UniDrcConfig, version: Version) -> Stream {
    /// Absent elements that make the added bits whole bytes, since FDK refuses more padding than it needs.
    const SPACERS: usize = 6;
    let Ok(AudioSpecificConfig::Usac(mut config)) = AudioSpecificConfig::from_bytes(&stream.config) else {
        panic!()
    };
    let ElementConfig::Extension(pre_roll) = config.elements[0].clone() else { panic!() };
    let (mut described, mut empty) = (BitWriter::new(), BitWriter::new());
    drc.write(&mut described, version);
    PreRoll::write(&mut empty, &[], false, &[[0; 0]; 0]);
    let extension =
        ExtensionConfig { config: described.into_bytes(), ..ExtensionConfig::new(ExtensionKind::DRC) };
    let added = [vec![extension.clone()], vec![ExtensionConfig::new(ExtensionKind::FILL); SPACERS]].concat();
    config.elements.splice(1..1, added.into_iter().map(ElementConfig::Extension));
    let (mut random, clock) =
        (fastrand::Rng::with_seed(1), (config.sample_rate, config.layout.output_length()));
    for unit in &mut stream.units {
        let (mut reader, mut writer) = (BitReader::new(unit), BitWriter::new());
        copy_bits(&mut reader, 1, &mut writer);
        let is_playout_frame = Fragment::read(&mut reader, &pre_roll).unwrap().is_some();
        write_payload(&mut writer, &pre_roll, is_playout_frame.then_some(empty.finish()));
        write_payload(&mut writer, &extension, Some(&random_gains(&mut random, &drc.coefficients, clock)));
        writer.put(0, SPACERS as u32);
        let rest = reader.remaining();
        copy_bits(&mut reader, rest, &mut writer);
        *unit = writer.into_bytes();
    }
    stream.config = AudioSpecificConfig::Usac(config).to_bytes();
    stream
}

/// A set for noisy places that must not be chosen, and one for the night with other gains in each channel.
pub fn two_sets(version: Version) -> UniDrcConfig {
    let gain_set = |sequence, is_centred| {
        let band = GainBand { sequence, characteristic: Characteristic::Standard(5), lower_edge: 0 };
        GainSet { is_centred, bands: vec![band], ..GainSet::default() }
    };
    let gain_sets = vec![gain_set(0, false), gain_set(1, true)];
    let mut coefficients = Coefficients { sequence_count: 2, gain_sets, ..Coefficients::default() };
    let mut modifier = Modifier { cut: 0.75, boost: 0.5, offset: -1.5, ..Modifier::default() };
    if version == Version::One {
        coefficients.curves = [
            vec![Curve::Sigmoid { slope: 0.35, limit: 12.0, knee: Some(5.0) }],
            vec![Curve::Corners([(4.0, -1.0), (20.0, -18.0)].into_iter().collect())],
        ];
        modifier.curves = [1, 1];
    }
    let gains = |gain_set, modifier| Some(ChannelGains { gain_set, modifiers: vec![modifier] });
    let set = |id, effects, channels: [_; 2]| DrcSet {
        id,
        effects,
        channels: channels.into(),
        ..DrcSet::default()
    };
    let sets = vec![
        set(1, effect::NIGHT, [gains(1, modifier), gains(0, Modifier::default())]),
        set(2, effect::NOISY, [gains(0, Modifier::default()), None]),
    ];
    UniDrcConfig { channels: 2, coefficients, sets }
}
