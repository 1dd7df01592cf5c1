use std::f64::consts::TAU;

use super::*;
use crate::simd::{levels, vector::dispatch};

/// Harmonics at 1/k up to 4 kHz with 1.5 % vibrato at 5 Hz, and white noise 10 dB down. Returns the pitch too.
fn voice(rate: u32, fundamental: f64, seconds: f64) -> (Vec<f32>, Vec<f64>) {
    let rate = f64::from(rate);
    let harmonics = (4000.0_f64.min(0.47 * rate) / fundamental) as usize;
    let power: f64 = (1..=harmonics).map(|k| 0.5 / (k * k) as f64).sum();
    let (mut random, mut phase) = (fastrand::Rng::with_seed(3), 0.0_f64);
    let sample = |n: usize| {
        let pitch = fundamental * (1.0 + 0.015 * (TAU * 5.0 * n as f64 / rate).sin());
        phase += TAU * pitch / rate;
        let (mut before, mut sine, mut tone, step) = (0.0, phase.sin(), 0.0, 2.0 * phase.cos());
        for k in 1..=harmonics {
            tone += sine / k as f64;
            (before, sine) = (sine, step * sine - before);
        }
        ((tone + (random.f64() - 0.5) * (1.2 * power).sqrt()) as f32, pitch)
    };
    (0..(seconds * rate) as usize).map(sample).unzip()
}

/// The percentage of frames that are more than 10 % off. The odd hop keeps frames from locking to the pitch.
fn gross_errors(estimator: &mut PitchEstimator, rate: u32, (samples, truth): &(Vec<f32>, Vec<f64>)) -> f64 {
    let ends: Vec<usize> = (estimator.span()..samples.len()).step_by(rate as usize / 100 + 7).collect();
    let mut is_wrong = |end: usize| {
        let found = f64::from(rate) / f64::from(estimator.estimate(&samples[..end]).period);
        (found / truth[end] - 1.0).abs() > 0.1
    };
    100.0 * ends.iter().filter(|&&end| is_wrong(end)).count() as f64 / ends.len() as f64
}

fn sine(period: f32, length: usize) -> Vec<f32> {
    (0..length).map(|n| (std::f32::consts::TAU * n as f32 / period).sin()).collect()
}

#[test]
fn the_growing_window_is_nearly_as_good_as_the_long_one() {
    let lags = 126..=872;
    let mut growing = PitchEstimator::for_frequencies(48_000, VOICE_RANGE);
    assert_eq!((&growing.lags, growing.window_length(126), growing.window_length(872)), (&lags, 240, 480));
    let mut short = PitchEstimator::with_window(48_000, lags.clone(), [240.0; 2]);
    let mut long = PitchEstimator::with_window(48_000, lags, [480.0; 2]);
    for (fundamental, expected) in [(58.0, 4.0), (70.0, 1.0)] {
        let signal = voice(48_000, fundamental, 4.0);
        let found =
            [&mut growing, &mut short, &mut long].map(|estimator| gross_errors(estimator, 48_000, &signal));
        let [growing, short, long] = found;
        assert!(
            (growing - expected).abs() < 3.0 && short > 10.0 && long == 0.0,
            "{fundamental} Hz: {found:?}"
        );
    }
}

#[test]
fn voices_are_found_at_every_rate() {
    for rate in [8000, 12_800, 16_000, 22_050, 32_000, 48_000, 96_000] {
        let mut estimator = PitchEstimator::for_frequencies(rate, VOICE_RANGE);
        for fundamental in [90.0, 130.0, 210.0, 370.0] {
            let signal = voice(rate, fundamental, 0.4);
            let errors = gross_errors(&mut estimator, rate, &signal);
            assert!(
                errors <= if rate < 32_000 { 3.0 } else { 0.0 },
                "{fundamental} Hz at {rate}: {errors} %"
            );
            assert!(estimator.estimate(&signal.0).voiced);
        }
    }
}

#[test]
fn instruments_are_found_in_their_own_range() {
    let mut estimator = PitchEstimator::for_frequencies(24_000, 190.0..=2000.0);
    for fundamental in [200.0, 440.0, 987.0, 1500.0, 1920.0] {
        assert_eq!(
            gross_errors(&mut estimator, 24_000, &voice(24_000, fundamental, 0.4)),
            0.0,
            "{fundamental} Hz"
        );
    }
}

#[test]
fn a_peak_just_outside_the_range_is_followed_for_four_lags() {
    let mut estimator = PitchEstimator::new(48_000, 130..=200);
    assert_eq!(estimator.estimate(&sine(127.0, 2000)).lag, 127);
    assert_eq!(estimator.estimate(&sine(203.0, 2000)).lag, 203);
    assert_eq!(estimator.estimate(&sine(206.0, 2000)).lag, 204);
    assert!((estimator.estimate(&sine(150.3, 2000)).period - 150.3).abs() < 0.05);
}

#[test]
fn slopes_noise_and_silence_are_unvoiced() {
    let mut estimator = PitchEstimator::new(48_000, 126..=872);
    assert!(!PitchEstimator::new(48_000, 126..=200).estimate(&sine(110.0, 2000)).voiced);
    let mut random = fastrand::Rng::with_seed(4);
    let noise: Vec<f32> = (0..48_000).map(|_| random.f32() + 3.0).collect();
    assert!(noise.chunks_exact(estimator.span()).all(|chunk| !estimator.estimate(chunk).voiced));
    for samples in [&[][..], &[1.0], &[0.0; 2000], &[0.3; 2000], &[f32::NAN; 2000]] {
        let pitch = estimator.estimate(samples);
        assert!(!pitch.voiced && pitch.strength == 0.0 && pitch.period.is_finite());
    }
}

#[test]
fn every_level_gives_the_plain_normalised_correlation() {
    let mut random = fastrand::Rng::with_seed(5);
    let samples = voice(48_000, 120.0, 0.1).0;
    for (level, _) in levels().flat_map(|level| (0..30).map(move |run| (level, run))) {
        let shortest = random.usize(3..300);
        let mut estimator =
            PitchEstimator::new(random.u32(8000..=96_000), shortest..=shortest + random.usize(..900));
        let pitch = dispatch!(level, simd => estimator.estimate_with(simd, &samples));
        assert!(pitch.lag + BORDER_LAGS >= shortest && pitch.lag <= estimator.lags.end() + BORDER_LAGS);
        for candidate in &estimator.candidates {
            let back = |lag: usize| estimator.decimated.iter().rev().skip(lag).take(candidate.length);
            let product = |a: usize, b: usize| back(a).zip(back(b)).map(|(a, b)| a * b).sum::<f32>();
            let plain =
                product(0, candidate.lag) / (product(0, 0) * product(candidate.lag, candidate.lag)).sqrt();
            assert!((candidate.correlation - plain).abs() < 1e-4);
        }
    }
}
