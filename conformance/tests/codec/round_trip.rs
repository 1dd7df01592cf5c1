//! Properties that hold in every profile.

use std::f64::consts::TAU;

use aacord::{BitRate, Container, Effort, EncodeOptions, Encoder, ErrorKind, Profile, Writer};

use crate::support::*;

#[test]
fn any_length_comes_back_exactly() {
    let mut random = fastrand::Rng::with_seed(1);
    let source = music(stereo(), 12_000);
    for (name, options) in profiles() {
        let encoder = Encoder::new(stereo(), &options).unwrap();
        let (frame, rate) = (encoder.frame_length(), encoder.format().sample_rate() as usize);
        let fills_frames = frame - encoder.delay() % frame;
        for length in
            [0, 1, frame, fills_frames, fills_frames + 1, random.usize(..12_000), random.usize(..12_000)]
        {
            for container in [Container::Mp4, Container::FragmentedMp4] {
                let file = encode(&source[..2 * length], stereo(), &options.clone().container(container));
                let expected = (length * rate + 24_000) / 48_000;
                assert_eq!(open(&file).length(), Some(expected as u64), "{name} in {container}");
                assert_eq!(decode(&file).1.len(), 2 * expected, "{name} in {container}");
            }
        }
    }
}

#[test]
fn the_sound_comes_back_on_time() {
    let source = music(stereo(), 24_000);
    for (name, options) in profiles() {
        let (_, decoded) = decode(&encode(&source, stereo(), &options.sample_rate(48_000)));
        let on_time = snr(&source, &decoded);
        let (early, late) = (snr(&source[2 * 8..], &decoded), snr(&source, &decoded[2 * 8..]));
        assert!(on_time > 4.0 && on_time > early.max(late), "{name}: {early:.1}, {on_time:.1}, {late:.1} dB");
    }
}

#[test]
fn a_tone_cut_into_two_tracks_joins_without_a_click() {
    const AMPLITUDE: f32 = 0.4;
    let tone_at = |rate: u32| -> Vec<f32> {
        (0..rate)
            .flat_map(|index| {
                [AMPLITUDE * (TAU * 440.0 * f64::from(index) / f64::from(rate)).sin() as f32; 2]
            })
            .collect()
    };
    let tone = tone_at(48_000);
    let mut random = fastrand::Rng::with_seed(2);
    let settings = profiles().map(|(name, options)| (name, options, 1));
    for (name, options, factor) in settings.into_iter().chain([("resampled", options(Profile::Lc, 128), 4)]) {
        let (cut, options) = (2 * random.usize(15_000..25_000), options.sample_rate(48_000));
        let (source, format) = (tone_at(48_000 * factor as u32), format(48_000 * factor as u32, 2));
        let tracks = [&source[..cut * factor], &source[cut * factor..]];
        let joined = tracks.map(|track| decode(&encode(track, format, &options)).1).concat();
        assert_eq!(joined.len(), tone.len());
        // A click is a step in the error; coding noise, which lies near the tone, changes slowly.
        let error: Vec<f32> = joined
            .iter()
            .zip(&tone)
            .map(|(got, wanted)| got - wanted)
            .skip(cut - 256)
            .step_by(2)
            .take(256)
            .collect();
        let step = error.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max);
        assert!(step < 0.05 * AMPLITUDE, "{name}: a step of {step} at the join");
    }
}

#[test]
fn a_sample_that_is_not_finite_is_refused_with_its_position() {
    let mut random = fastrand::Rng::with_seed(3);
    for ((name, options), value) in
        profiles().into_iter().zip([f32::NAN, f32::INFINITY, f32::NEG_INFINITY].into_iter().cycle())
    {
        let (mut source, index) = (music(stereo(), 10_000), random.usize(..20_000));
        source[index] = value;
        let error = Writer::new(Vec::new(), stereo(), &options).unwrap().write(&source).unwrap_err();
        let place = format!("sample {} of channel {}", index / 2, index % 2 + 1);
        assert!(
            error.kind() == ErrorKind::Malformed && error.to_string().contains(&place),
            "{name}: {error}"
        );
    }
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_block_sizes() {
    let mut random = fastrand::Rng::with_seed(4);
    let source = music(stereo(), 40_000);
    for (name, options) in profiles() {
        let whole = encode(&source, stereo(), &options);
        for threads in [2, 5] {
            let mut file = Vec::new();
            let mut writer = Writer::new(&mut file, stereo(), &options.clone().threads(threads)).unwrap();
            let mut rest = &source[..];
            while let Some(block) = rest.split_off(..2 * random.usize(..5000)) {
                writer.write(block).unwrap();
            }
            writer.write(rest).unwrap();
            writer.finish().unwrap();
            assert!(file == whole, "{name} on {threads} threads");
        }
    }
}

#[test]
fn extreme_signals_encode_cleanly() {
    let mut random = fastrand::Rng::with_seed(5);
    let signal = |sample: &mut dyn FnMut(usize) -> f32| (0..2 * 12_000).map(sample).collect::<Vec<f32>>();
    let signals = [
        ("silence", signal(&mut |_| 0.0)),
        ("denormals", signal(&mut |index| if index % 3 == 0 { 1e-42 } else { 0.0 })),
        ("DC", signal(&mut |_| -1.0)),
        ("an impulse", signal(&mut |index| f32::from(index == 9001))),
        ("a square wave", signal(&mut |index| if index / 100 % 2 == 0 { 1.0 } else { -1.0 })),
        ("opposite channels", signal(&mut |index| ((index / 2) as f32 * 0.1).sin() * [1.0, -1.0][index % 2])),
        ("a low tone far over full scale", signal(&mut |index| 1e30 * (index as f32 * 0.002).sin())),
        ("noise far over full scale", signal(&mut |_| 16.0 * (random.f32() - 0.5))),
    ];
    for (name, options) in profiles() {
        for (kind, source) in &signals {
            let (stream, _) = encode_units(source, stereo(), &options);
            assert!(stream.units.iter().all(|unit| 8 * unit.len() <= 2 * 6144), "{kind} in {name}");
            let (given, got) = (peak(source).min(2.5), peak(&decode_units(&stream).0));
            // Coding makes clipped noise Gaussian again, with peaks of four times its level.
            assert!(got <= 5.0 * given + 1e-4, "{kind} in {name} peaks at {got}");
            assert!(got >= 0.02 * given - 1e-4, "{kind} in {name} is lost");
        }
    }
}

#[test]
fn a_source_at_twice_full_scale_is_not_taken_for_damage() {
    let squares: Vec<f32> = (0..8 * 1147)
        .map(|index| 1.97 * ((index / 8) as f32 * 1.82405 + (index % 8) as f32 * 2.825).sin().signum())
        .collect();
    let quality = EncodeOptions::new().profile(Profile::He).bit_rate(BitRate::Quality(5));
    let mut cases = vec![(squares, format(24_000, 8), quality.container(Container::Loas))];
    let mut random = fastrand::Rng::with_seed(6);
    for profile in [Profile::He, Profile::HeV2, Profile::Usac] {
        // Straight out of silence, such noise can be as loud as a burst.
        let swell = |index: usize| (index as f32 / 8192.0).min(2.0) * if random.bool() { 1.0 } else { -1.0 };
        cases.push(((0..2 * 24_000).map(swell).collect(), format(32_000, 2), options(profile, 16)));
    }
    for (source, format, options) in cases {
        // Decoding fails on any warning.
        let (_, decoded) = decode(&encode(&source, format, &options.effort(Effort::Fast)));
        assert!((2.0..10.0).contains(&peak(&decoded)), "peaks at {}", peak(&decoded));
    }
}

#[test]
fn clipping_is_reported() {
    for (level, is_clipped) in [(2.0, false), (-3.0, true)] {
        let mut writer = Writer::new(Vec::new(), stereo(), &EncodeOptions::new()).unwrap();
        writer.write(&[0.0, level]).unwrap();
        assert_eq!(writer.finish().unwrap().is_clipped(), is_clipped);
    }
}

#[test]
fn a_constant_rate_never_runs_the_decoder_buffer_dry_or_over() {
    let mut source = music(stereo(), 100_000);
    source[60_000..120_000].fill(0.0);
    for (profile, bit_rate) in
        [(Profile::Lc, 96_000), (Profile::He, 48_000), (Profile::HeV2, 24_000), (Profile::Usac, 40_000)]
    {
        let options = EncodeOptions::new().profile(profile).bit_rate(BitRate::Constant(bit_rate));
        let (stream, encoder) = encode_units(&source, stereo(), &options);
        let arriving =
            f64::from(bit_rate) * encoder.format().duration_of(encoder.frame_length() as u64).as_secs_f64();
        // The buffer's level, from wherever it started, just before and just after each unit is taken out.
        let (mut level, mut lowest, mut highest) = (0.0, 0f64, 0f64);
        for unit in &stream.units {
            highest = highest.max(level);
            level -= 8.0 * unit.len() as f64;
            lowest = lowest.min(level);
            level += arriving;
        }
        let capacity = if profile == Profile::HeV2 { 6144.0 } else { 2.0 * 6144.0 };
        assert!(highest - lowest <= capacity, "{profile} needs a buffer of {} bits", highest - lowest);
    }
}

#[test]
fn every_speaker_keeps_its_channel() {
    for (channels, mask) in
        [(3, 0x7), (4, 0x33), (4, 0x107), (5, 0x37), (6, 0x3f), (6, 0x60f), (7, 0x70f), (8, 0x63f)]
    {
        let format = format(48_000, channels).with_channel_mask(mask).unwrap();
        // All are low enough for the LFE.
        let tone = |index: usize| {
            (TAU * (30 + 9 * (index % channels)) as f64 * (index / channels) as f64 / 48_000.0).sin()
        };
        let source: Vec<f32> = (0..16_000 * channels).map(|index| 0.3 * tone(index) as f32).collect();
        for profile in [Profile::Lc, Profile::He, Profile::Usac] {
            let (_, decoded) =
                decode(&encode(&source, format, &options(profile, 32 * channels as u32).sample_rate(48_000)));
            let likeness = snr(&source, &decoded);
            assert!(likeness > 12.0, "{profile} with the mask {mask:#x}: {likeness:.1} dB");
        }
    }
}

#[test]
fn adts_adds_only_its_header_to_a_layout_that_needs_a_program() {
    const HEADER_BYTES: usize = 7;
    let (format, options) = (format(48_000, 8), options(Profile::Lc, 256).container(Container::Adts));
    let source = music(format, 8000);
    let (file, units) = (encode(&source, format, &options), encode_units(&source, format, &options).0.units);
    let mut rest = &file[..];
    for unit in &units {
        assert_eq!(open(rest).format().channels(), 8);
        rest = rest[HEADER_BYTES..].strip_prefix(&unit[..]).unwrap();
    }
    assert!(rest.is_empty());
}

#[test]
fn every_type_can_move_to_another_thread() {
    fn size_if_send<T: Send>() -> usize {
        size_of::<T>()
    }
    let sizes = [
        size_if_send::<aacord::Reader>(),
        size_if_send::<aacord::Decoder>(),
        size_if_send::<Encoder>(),
        size_if_send::<Writer<Vec<u8>>>(),
        size_if_send::<aacord::Error>(),
    ];
    // Their large state is on the heap, so that a small stack can hold them.
    assert!(sizes.iter().all(|&size| size < 8192), "{sizes:?}");
}
