//! Blocks that are built line by line, and what they must sound like.

use aacord_bitstream::BitWriter;
use aacord_bitstream::aac::*;
use aacord_bitstream::config::AudioSpecificConfig;
use aacord_bitstream::fd::{MidSide, PerBand};

use super::*;
use crate::drc::{Dynamics, Effect};
use crate::stream::{Decoder, FULL_SCALE};

const RATE: u32 = 48000;
const BANDS: usize = 20;

fn layout() -> BandLayout {
    BandLayout::new(Syntax::Aac, RATE, 1024)
}

/// A channel with one line of a certain size, in steps of 2¹⁴.
fn channel(line: usize, size: i16) -> Channel {
    let mut channel = Channel::default();
    channel.quantised.window.coded_bands = BANDS;
    channel.codings = PerBand::splat(BandCoding::Huffman(Codebook::ESCAPED));
    channel.quantised.scale_factors = PerBand::splat(156);
    channel.quantised.lines[line] = size;
    channel
}

fn coded_as(coding: BandCoding, level: i16) -> Channel {
    let mut channel = channel(0, 0);
    (channel.codings, channel.quantised.scale_factors) = (PerBand::splat(coding), PerBand::splat(level));
    channel
}

fn single(channel: Channel) -> Element {
    let mut element = Element::new(ElementSlot { kind: ElementKind::Single, tag: 0 });
    element.channels[0] = channel;
    element
}

fn pair(channels: [Channel; 2], mask: MidSide) -> Element {
    Element { channels, joint: Some(mask), ..Element::new(ElementSlot { kind: ElementKind::Pair, tag: 0 }) }
}

fn unit(element: &Element, more: impl FnOnce(&mut BitWriter)) -> Vec<u8> {
    let mut writer = BitWriter::new();
    element.write(&mut writer, &layout());
    more(&mut writer);
    ElementId::End.write(&mut writer);
    writer.into_bytes()
}

fn with_gains(element: &Element, info: &DynamicRange) -> Vec<u8> {
    let mut payload = BitWriter::new();
    info.write(&mut payload);
    unit(element, |writer| fill::write(writer, payload.finish()))
}

fn decoder(channels: u8, dynamics: Dynamics) -> Decoder {
    let config = AudioSpecificConfig::Aac(AacStreamConfig::new(RATE, channels));
    Decoder::new(&config, &Options { dynamics, ..Options::default() }).unwrap()
}

/// The channels of the third frame of a stream that repeats one unit.
fn steady(mut decoder: Decoder, unit: &[u8]) -> Vec<Vec<f32>> {
    (0..3).for_each(|_| _ = decoder.decode(unit).unwrap());
    decoder.pcm().channels().map(<[f32]>::to_vec).collect()
}

fn play(element: &Element) -> Vec<Vec<f32>> {
    steady(decoder(0, Dynamics::default()), &unit(element, |_| {}))
}

#[track_caller]
fn assert_scaled(samples: &[f32], reference: &[f32], gain: f32) {
    assert!(reference.iter().any(|sample| sample.abs() > 1.0));
    assert!(
        samples.iter().zip(reference).all(|(sample, reference)| (sample - gain * reference).abs() < 0.01)
    );
}

#[test]
fn stereo_tools_give_the_right_channel_its_share() {
    let mono = &play(&single(channel(9, 8)))[0];
    let intensity = |inverted| coded_as(BandCoding::Intensity { inverted }, 4);
    let cases = [
        (channel(9, 0), MidSide::All, 1.0, 1.0),
        (channel(9, -8), MidSide::All, 0.0, 2.0),
        (intensity(false), MidSide::Off, 1.0, 0.5),
        (intensity(true), MidSide::Off, 1.0, -0.5),
        (intensity(true), MidSide::Bands(PerBand::splat(true)), 1.0, 0.5),
    ];
    for (second, mask, left, right) in cases {
        let output = play(&pair([channel(9, 8), second], mask));
        assert_scaled(&output[0], mono, left);
        assert_scaled(&output[1], mono, right);
    }
}

#[test]
fn substituted_noise_has_its_energy_and_is_shared_only_where_marked() {
    let noise = |level| coded_as(BandCoding::Noise, level);
    let shared = play(&pair([noise(64), noise(60)], MidSide::All));
    assert_scaled(&shared[1], &shared[0], 0.5);
    let apart = play(&pair([noise(64), noise(64)], MidSide::Off));
    let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let expected = BANDS as f32 * 2f32.powi(32) / 2048.0;
    assert!((product(&apart[0], &apart[0]) / expected - 1.0).abs() < 0.3);
    assert!(product(&apart[0], &apart[1]).abs() < 0.3 * expected);
}

#[test]
fn a_coupling_channel_adds_the_same_at_every_point() {
    let (mono, silent) =
        (&play(&single(channel(9, 8)))[0], pair([channel(0, 0), channel(0, 0)], MidSide::Off));
    for point in [CouplingPoint::BeforeTns, CouplingPoint::AfterTns, CouplingPoint::Output] {
        let coupling = Coupling {
            point,
            targets: [(silent.slot, Receivers::Separate)].into_iter().collect(),
            gains: [0, 8].map(CouplingGain::Common).into_iter().collect(),
            channel: channel(9, 8),
            ..Coupling::default()
        };
        let output = steady(
            decoder(2, Dynamics::default()),
            &unit(&silent, |writer| coupling.write(writer, &layout())),
        );
        assert_scaled(&output[0], mono, 1.0);
        assert_scaled(&output[1], mono, 0.5);
    }
}

#[test]
fn a_lone_odd_frame_is_damage_and_a_second_is_a_change() {
    let stereo = unit(&pair([channel(9, 8), channel(9, 8)], MidSide::Off), |_| {});
    let mono = unit(&single(channel(9, 8)), |_| {});
    let mut decoder = decoder(2, Dynamics::default());
    let mut channels = |unit: &[u8]| decoder.decode(unit).map_or(0, |pcm| pcm.format().channels);
    assert_eq!(
        [&stereo, &mono, &stereo, &mono, &mono, &stereo].map(|unit| channels(unit)),
        [2, 0, 2, 0, 1, 2]
    );
    let [padded, longer] = [[0, 0], [1, 2]].map(|rest| [&stereo[..], &rest].concat());
    assert_eq!([&padded, &longer, &stereo, &longer, &longer].map(|unit| channels(unit)), [2, 0, 2, 0, 2]);
}

#[test]
fn a_frame_that_is_too_loud_in_one_element_is_concealed_in_all() {
    let frame = |size| {
        let second = pair([channel(9, 8), channel(9, size)], MidSide::Off);
        unit(&single(channel(9, size.min(20))), |writer| second.write(writer, &layout()))
    };
    let [refused, lost] = [frame(8000), Vec::new()].map(|bad| {
        let mut decoder = decoder(3, Dynamics::default());
        decoder.decode(&frame(8)).unwrap();
        assert!(decoder.decode(&bad).is_err());
        decoder.conceal().clone()
    });
    assert!(refused == lost);
}

/// A unit of noise whose mean level is `rms` times full scale.
fn noise_unit(rms: f32) -> Vec<u8> {
    let band_energy = (rms * FULL_SCALE).powi(2) * 2048.0 * 1024.0 / BANDS as f32;
    unit(&single(coded_as(BandCoding::Noise, (2.0 * band_energy.log2()) as i16)), |_| {})
}

/// The peak of a frame, with full scale at 1.
fn peak(pcm: &Pcm) -> f32 {
    pcm.channels().flatten().fold(0.0, |peak, sample| peak.max(sample.abs() / FULL_SCALE))
}

#[test]
fn a_wrong_bit_that_makes_one_frame_sixteen_times_louder_is_concealed() {
    let mut decoder = decoder(1, Dynamics::default());
    decoder.decode(&noise_unit(0.2)).unwrap();
    let error = decoder.decode(&noise_unit(3.2)).unwrap_err().to_string();
    assert!(error.contains("leaps"), "{error}");
    assert!(peak(decoder.conceal()) <= 1.0);
}

#[test]
fn the_concealment_of_a_loud_chord_stays_within_full_scale() {
    let (mut random, mut loud_chords) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..100 {
        let mut chord = channel(0, 0);
        chord.quantised.lines[4..20].fill_with(|| random.i16(-100..100));
        let (unit, mut decoder) = (unit(&single(chord), |_| {}), decoder(1, Dynamics::default()));
        let own = (0..3).map(|_| peak(decoder.decode(&unit).unwrap())).fold(0.0, f32::max);
        if (0.85..1.0).contains(&own) {
            loud_chords += 1;
            assert!(peak(decoder.conceal()) <= 1.0 && peak(decoder.decode(&unit).unwrap()) <= 1.0);
        }
    }
    assert!(loud_chords >= 20, "{loud_chords}");
}

#[test]
fn gains_and_the_reference_level_apply_only_when_asked() {
    let element = pair([channel(9, 8), channel(9, 8)], MidSide::Off);
    let bands = [(8, 0), (12, -24)].map(|(end, gain)| DynamicRangeBand { end, gain }).into_iter().collect();
    let info =
        DynamicRange { excluded: 0b10, reference_level: Some(4 * 11), bands, ..DynamicRange::default() };
    let (mono, unit) = (&play(&element)[0], with_gains(&element, &info));
    let cases =
        [(None, None, 1.0, 1.0), (Some(Effect::Night), None, 0.5, 1.0), (None, Some(-31.0), 0.1, 0.1)];
    for (effect, loudness, left, right) in cases {
        let output = steady(decoder(2, Dynamics { loudness, effect }), &unit);
        assert_scaled(&output[0], mono, left);
        assert_scaled(&output[1], mono, right);
    }
}

#[test]
fn a_change_of_gain_is_a_fade_without_aliasing() {
    let element = single(channel(9, 8));
    let mut decoder = decoder(1, Dynamics { loudness: None, effect: Some(Effect::General) });
    for gain in [0, 0, -48] {
        let bands = [DynamicRangeBand { end: 1024, gain }].into_iter().collect();
        decoder.decode(&with_gains(&element, &DynamicRange { bands, ..DynamicRange::default() })).unwrap();
    }
    let slope = aacord_dsp::window::sine_slope(1024);
    let faded: Vec<_> = play(&element)[0].iter().zip(slope).map(|(x, w)| x * (1.0 - 0.75 * w * w)).collect();
    assert_scaled(decoder.pcm().channel(0), &faded, 1.0);
}
