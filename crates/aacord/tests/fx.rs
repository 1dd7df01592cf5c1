//! The signal methods as a user of the library meets them.

use std::f64::consts::TAU;
use std::time::Duration;

use aacord::fx::{
    Extend, ExtendMethod, Frames, Gain, GainMethod, GainRule, PitchTracker, Processor, Stretch, Transpose,
    Window,
};
use aacord::{ErrorKind, Format};

const ALL: std::ops::Range<f32> = 0.0..f32::INFINITY;

fn format(channels: usize) -> Format {
    Format::new(48_000, channels).unwrap()
}

fn sine(frequency: f64, length: usize) -> Vec<f32> {
    (0..length).map(|n| (TAU * frequency * n as f64 / 48_000.0).sin() as f32).collect()
}

fn noise(length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..length).map(|_| random.f32() - 0.5).collect()
}

/// The amplitude of a sine in 0.1 s of a signal.
fn amplitude(samples: &[f32], frequency: f64) -> f64 {
    let part = |phase: f64| {
        let weighted = samples[..4800].iter().enumerate();
        weighted
            .map(|(n, &sample)| f64::from(sample) * (TAU * (frequency * n as f64 / 48_000.0 + phase)).cos())
            .sum::<f64>()
    };
    part(0.0).hypot(part(0.25)) / 2400.0
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

fn run(mut processor: Processor, input: &[f32]) -> Vec<f32> {
    let mut output = Vec::new();
    for piece in input.chunks(777 * processor.format().channels()) {
        processor.process(piece, &mut output).unwrap();
    }
    processor.finish(&mut output);
    output
}

fn extend(settings: Extend, format: Format, input: &[f32]) -> (Vec<f32>, Option<f32>) {
    let (mut extender, mut output) = (settings.start(format).unwrap(), Vec::new());
    input.chunks(777 * format.channels()).for_each(|piece| extender.process(piece, &mut output).unwrap());
    let cutoff = extender.finish(&mut output);
    (output, cutoff)
}

#[test]
fn channels_keep_their_timing_and_level() {
    // The second channel is the first, later and softer.
    let mut input = vec![0.0; 3 * 4000];
    (input[3 * 1500], input[3 * 1510 + 1]) = (1.0, -0.25);
    let output = run(Stretch::new(3).start(format(3)).unwrap(), &input);
    assert_eq!(output.len(), 3 * input.len());
    assert!((output[3 * 4530 + 1] / output[3 * 4500] + 0.25).abs() < 0.01);
    assert!(output.iter().skip(2).step_by(3).all(|&sample| sample == 0.0));
}

#[test]
fn orders_follow_their_gain_rule_weights_and_crossovers() {
    let frames = Frames::new().window(Window::DualZero);
    let levels = |transpose: Transpose| {
        let output = run(transpose.frames(frames).start(format(1)).unwrap(), &sine(1000.0, 9000));
        [2000.0, 3000.0, 4000.0].map(|frequency| (100.0 * amplitude(&output[2000..], frequency)).round())
    };
    let three = || Transpose::new(&[2, 3, 4]);
    assert_eq!(levels(three()), [100.0; 3]);
    assert_eq!(levels(three().gain_rule(GainRule::EnergyPerBandwidth)), [141.0, 173.0, 200.0]);
    assert_eq!(levels(three().weights(&[1.0, 0.5, 0.0])), [100.0, 50.0, 0.0]);
    assert_eq!(levels(three().crossovers(&[5000.0, 9000.0])), [100.0, 0.0, 0.0]);
    let upsampler = three().upsampling(2).start(format(1)).unwrap();
    assert_eq!(upsampler.format().sample_rate(), 96_000);
    assert!((amplitude(&run(upsampler, &sine(18_000.0, 9000))[4000..], 18_000.0) - 1.0).abs() < 0.01);
}

#[test]
fn gains_hold_by_band_and_overlapping_bands_add() {
    let mut gain = Gain::new();
    gain.set(Duration::from_millis(400), f32::NEG_INFINITY, 2000.0..8000.0).unwrap();
    gain.set(Duration::from_millis(200), -20.0, 2000.0..8000.0).unwrap();
    gain.set(Duration::ZERO, 6.0206, ALL).unwrap();
    let input: Vec<f32> = sine(500.0, 30_000).iter().zip(sine(5000.0, 30_000)).map(|(a, b)| a + b).collect();
    let output = run(gain.start(format(1)).unwrap(), &input);
    for (start, expected) in [(2000, [2.0, 2.0]), (12_000, [2.0, 0.2]), (22_000, [2.0, 0.0])] {
        let found = [500.0, 5000.0].map(|frequency| amplitude(&output[start..], frequency));
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.002), "{start}: {found:?}");
    }
    assert!(distance(&run(Gain::new().start(format(2)).unwrap(), &input), &input) < 1e-5);
}

#[test]
fn cancelling_equals_cross_fading_with_band_gains() {
    let (mut gain, mut random) = (Gain::new().frame(256), fastrand::Rng::with_seed(2));
    for millisecond in 0..200 {
        let low = 3000.0 * f32::from(random.u8(..8));
        gain.set(Duration::from_millis(millisecond), -20.0 * random.f32(), low..low + 3000.0).unwrap();
    }
    let [cancel, crossfade, plain] = [GainMethod::Cancel, GainMethod::Crossfade, GainMethod::Plain]
        .map(|method| run(gain.clone().method(method).start(format(1)).unwrap(), &noise(9600)));
    assert!(distance(&cancel, &crossfade) < 1e-6 && distance(&cancel, &plain) > 0.01);
}

#[test]
fn telephone_audio_gets_a_higher_rate_and_a_high_band() {
    let telephone = Format::new(8000, 1).unwrap();
    for method in [ExtendMethod::Harmonic, ExtendMethod::Mdct] {
        let (output, cutoff) =
            extend(Extend::new().method(method).sample_rate(48_000), telephone, &noise(4000));
        assert!(output.len() == 24_000 && (3700.0..4100.0).contains(&cutoff.unwrap()), "{cutoff:?}");
        let level = |from: u32| {
            (0..50).map(|step| amplitude(&output[9000..], f64::from(from + 10 * step))).sum::<f64>()
        };
        assert!((0.1..1.0).contains(&(level(5000) / level(3000))));
    }
}

#[test]
fn full_band_audio_comes_back_unchanged_however_long() {
    let input = [vec![0.0; 1000], noise(170_000)].concat();
    assert!(extend(Extend::new(), Format::new(8000, 2).unwrap(), &input) == (input, None));
}

#[test]
fn the_pitch_is_given_every_ten_milliseconds_at_any_rate() {
    for rate in [8000, 11_025, 44_100, 96_000] {
        let length = rate as usize / 2;
        let mut input = sine(200.0 * 48_000.0 / f64::from(rate), length);
        input[..length / 2].fill(0.0);
        let mut tracker = PitchTracker::new(Format::new(rate, 1).unwrap(), PitchTracker::VOICE).unwrap();
        let mut pitches = Vec::new();
        input.chunks(100).for_each(|piece| tracker.process(piece, &mut pitches).unwrap());
        tracker.finish(&mut pitches);
        assert_eq!((pitches.len(), pitches[49].time), (50, Duration::from_millis(490)));
        assert!(pitches[..25].iter().all(|pitch| pitch.frequency.is_none()));
        assert!(
            pitches[26..]
                .iter()
                .all(|pitch| (pitch.frequency.unwrap() - 200.0).abs() < 1.0 && pitch.strength > 0.95),
            "{rate}"
        );
    }
}

#[test]
fn nothing_one_sample_and_silence_all_work() {
    for input in [&[][..], &[0.5, -0.5], &[0.0; 6000]] {
        let stays_silent = |output: &[f32]| input.len() == 2 || output.iter().all(|&sample| sample == 0.0);
        let processors = [
            Stretch::new(8).start(format(2)),
            Transpose::new(&[2, 7]).start(format(2)),
            Gain::new().start(format(2)),
        ];
        for (processor, factor) in processors.into_iter().zip([8, 1, 1]) {
            let output = run(processor.unwrap(), input);
            assert!(output.len() == factor * input.len() && stays_silent(&output));
        }
        for settings in [Extend::new(), Extend::new().cutoff(4000.0)] {
            let output = extend(settings, format(2), input).0;
            assert!(output.len() == input.len() && stays_silent(&output));
        }
        let (mut tracker, mut pitches) =
            (PitchTracker::new(format(2), PitchTracker::VOICE).unwrap(), Vec::new());
        tracker.process(input, &mut pitches).unwrap();
        tracker.finish(&mut pitches);
        assert_eq!(pitches.len(), input.len().div_ceil(960));
    }
}

#[test]
fn any_frames_that_are_accepted_give_finite_output() {
    let mut random = fastrand::Rng::with_seed(3);
    let windows = [Window::Sine, Window::DualZero, Window::Blackman, Window::Rectangular];
    for _ in 0..100 {
        let (order, lengths) = (random.usize(2..=8), [(); 2].map(|()| 2 * random.usize(16..100)));
        let frames =
            Frames::new().window(windows[random.usize(..4)]).length(lengths[0]).synthesis_length(lengths[1]);
        let frames = frames
            .hop(random.usize(1..=lengths[0].min(lengths[1]) / (2 * order)))
            .oversampling(1.0 + random.f32());
        let transposer =
            Transpose::new(&[order]).frames(frames).upsampling(random.usize(1..=8)).start(format(1));
        let input = [noise(200), vec![f32::MAX, 1e-40]].concat();
        assert!(run(transposer.unwrap(), &input).iter().all(|sample| sample.is_finite()), "{frames:?}");
    }
}

#[test]
fn impossible_settings_and_samples_are_named() {
    let mono = format(1);
    let stretch = |frames: Frames| Stretch::new(4).frames(frames).start(mono).unwrap_err();
    for (error, text) in [
        (Stretch::new(9).start(mono).unwrap_err(), "the factor is 9; it must be 2 to 8"),
        (stretch(Frames::new().oversampling(f32::NAN)), "it must be 1 to 16"),
        (stretch(Frames::new().length(1001)), "it must be even"),
        (stretch(Frames::new().hop(129)), "it must be 1 to 128"),
        (Transpose::new(&[]).start(mono).unwrap_err(), "no order"),
        (Transpose::new(&[2, 2]).start(mono).unwrap_err(), "twice"),
        (Transpose::new(&[2, 3]).weights(&[1.0]).start(mono).unwrap_err(), "these orders need 2"),
        (Transpose::new(&[2, 3, 4]).crossovers(&[900.0, 800.0]).start(mono).unwrap_err(), "900 to 24000"),
        (Extend::new().cutoff(500.0).start(mono).unwrap_err(), "it must be 1000 to 19999"),
        (Extend::new().sample_rate(44_100).start(mono).unwrap_err(), "it must be 48000 to"),
        (Gain::new().frame(0).start(mono).unwrap_err(), "it must be 32 to 65536"),
        (Gain::new().set(Duration::ZERO, f32::NAN, ALL).unwrap_err(), "-200 to 100"),
        (PitchTracker::new(mono, 300.0..=200.0).unwrap_err(), "it must be 300 to 12000"),
    ] {
        assert!(error.kind() == ErrorKind::Setting && error.to_string().contains(text), "{error}");
    }
    let mut processor = Gain::new().start(format(2)).unwrap();
    assert_eq!(processor.process(&[0.0; 3], &mut Vec::new()).unwrap_err().kind(), ErrorKind::Setting);
    assert_eq!(
        processor.process(&[0.0, f32::NAN], &mut Vec::new()).unwrap_err().kind(),
        ErrorKind::Malformed
    );
}
