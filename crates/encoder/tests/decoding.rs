//! The decoder on the encoder's streams: what it allocates, and the time-warped MDCT from end to end.

use std::f64::consts::TAU;

use aacord_bitstream::config::AudioSpecificConfig;
use aacord_decoder::drc::Dynamics;
use aacord_decoder::stream::{Decoder, Options, Tool, Transposer};
use aacord_encoder::{CoreChoice, Encoder, Loudness, Patching, Plan, Profile, Rate, SbrChoice, Settings};

const RATE: u32 = 32000;

/// A buzz whose pitch swings by a fifth three times a second, panned to the left.
fn voice(seconds: f64, channels: usize) -> Vec<Vec<f32>> {
    let sample = |n: u32| {
        let time = f64::from(n) / f64::from(RATE);
        let phase = 200.0 * (TAU * time + 0.2 / 3.0 * (3.0 * TAU * time).sin());
        (1..25).map(f64::from).map(|harmonic| 4000.0 * (harmonic * phase).sin() / harmonic).sum::<f64>()
            as f32
    };
    let mono: Vec<f32> = (0..(seconds * f64::from(RATE)) as u32).map(sample).collect();
    (1..=channels).map(|channel| mono.iter().map(|sample| sample / channel as f32).collect()).collect()
}

struct Stream {
    config: AudioSpecificConfig,
    /// Each access unit, and whether playback can start there.
    units: Vec<(Vec<u8>, bool)>,
    delay: usize,
}

fn encode(settings: &Settings, channels: &[Vec<f32>]) -> Stream {
    let mut encoder = Encoder::new(Plan::new(settings).unwrap()).unwrap();
    let (length, mut units) = (encoder.frame_length(), Vec::new());
    let mut drain = |encoder: &mut Encoder| {
        while let Some(unit) = encoder.pull() {
            units.push((unit.data.to_vec(), unit.sync));
        }
    };
    let frames = channels[0].len() / length;
    for frame in 0..frames {
        encoder
            .push(&channels.iter().map(|channel| &channel[frame * length..][..length]).collect::<Vec<_>>());
        drain(&mut encoder);
    }
    encoder.finish((frames * length) as u64);
    drain(&mut encoder);
    Stream { config: encoder.config().clone(), units, delay: encoder.delay() }
}

fn settings(profile: Profile, kbps: u32, channels: usize) -> Settings {
    let (rate, loudness) =
        (Some(Rate::Average(1000 * kbps)), Some(Loudness { lkfs: -20.0, peak_dbfs: -10.0 }));
    Settings {
        profile: Some(profile),
        rate,
        loudness,
        sample_rate: Some(RATE),
        ..Settings::new(RATE, channels)
    }
}

#[test]
fn no_profile_allocates_in_a_steady_frame() {
    let usac =
        |kbps, sbr| Settings { sbr: Some(sbr), core: CoreChoice::Fd, ..settings(Profile::Usac, kbps, 2) };
    let harmonic = |sbr| Settings { patching: Patching::Harmonic, ..usac(40, sbr) };
    let (plain, dft) = (Options::default(), Options { transposer: Transposer::Dft, ..Options::default() });
    let levelled =
        Options { dynamics: Dynamics { loudness: Some(-10.0), ..Default::default() }, ..plain.clone() };
    let cases = [
        (settings(Profile::Lc, 96, 2), &plain, Tool::ShortWindows),
        (settings(Profile::Lc, 256, 6), &levelled, Tool::Fd),
        (settings(Profile::He, 48, 2), &plain, Tool::Sbr),
        (settings(Profile::HeV2, 24, 2), &plain, Tool::ParametricStereo),
        (Settings { complex_prediction: true, ..usac(64, SbrChoice::Off) }, &levelled, Tool::Fd),
        (Settings { time_warp: true, ..usac(64, SbrChoice::Off) }, &plain, Tool::TimeWarp),
        (Settings { core: CoreChoice::Lpd, ..usac(24, SbrChoice::TwoToOne) }, &plain, Tool::Lpd),
        (usac(16, SbrChoice::EightToThree), &plain, Tool::Mps),
        (harmonic(SbrChoice::FourToOne), &plain, Tool::HarmonicPatching),
        (harmonic(SbrChoice::TwoToOne), &dft, Tool::HarmonicPatching),
    ];
    let mut source = voice(2.5, 6);
    source.iter_mut().for_each(|channel| channel[48000..48040].fill(30000.0));
    let counts = cases.map(|(settings, options, tool)| {
        let stream = encode(&settings, &source[..settings.channels]);
        let mut decoder = Decoder::new(&stream.config, options).unwrap();
        let mut play = || {
            stream.units.iter().for_each(|(unit, _)| assert!(decoder.decode(unit).is_ok()));
            decoder.conceal();
        };
        // A tool sets itself up when it is first used, so the second pass is the steady one.
        play();
        let allocations = allocation_counter::measure(play);
        assert!(decoder.tool_counts().of(tool) > 0, "the stream lacks {tool:?}");
        (tool, allocations.count_total)
    });
    assert!(counts.iter().all(|&(_, count)| count == 0), "{counts:?}");
}

fn decode(config: &AudioSpecificConfig, units: &[(Vec<u8>, bool)]) -> Vec<f32> {
    let mut decoder = Decoder::new(config, &Options::default()).unwrap();
    units.iter().flat_map(|(unit, _)| decoder.decode(unit).unwrap().channel(0).to_vec()).collect()
}

fn signal_to_noise(signal: &[f32], copy: &[f32]) -> f32 {
    let pairs = signal.iter().zip(copy);
    let (energy, error) = pairs.fold((0.0, 0.0), |(s, e), (x, y)| (s + x * x, e + (x - y) * (x - y)));
    10.0 * f32::log10(energy / error)
}

#[test]
fn warping_codes_a_gliding_voice_with_less_noise_and_starts_at_any_playout_frame() {
    let source = voice(2.5, 1);
    let plain =
        Settings { sbr: Some(SbrChoice::Off), core: CoreChoice::Fd, ..settings(Profile::Usac, 24, 1) };
    let streams = [false, true].map(|time_warp| encode(&Settings { time_warp, ..plain.clone() }, &source));
    let [plain, warped] = streams.each_ref().map(|stream| {
        signal_to_noise(
            &source[0][..2 * RATE as usize],
            &decode(&stream.config, &stream.units)[stream.delay..],
        )
    });
    assert!(warped > plain + 2.0, "{warped} dB warped, {plain} dB plain");

    let Stream { config, units, .. } = &streams[1];
    let start = units.iter().rposition(|&(_, sync)| sync).unwrap();
    let (whole, late) = (decode(config, units), decode(config, &units[start..]));
    // Noise filling starts afresh, so the two differ by no more than that noise.
    assert!(start > 0 && signal_to_noise(&whole[start * 1024..][..2048], &late) > warped);
}
