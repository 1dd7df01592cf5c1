//! Test signals at a scale of 32768.

use std::f32::consts::TAU;

pub const RATE: usize = 48000;

/// White noise whose peak is `amplitude`.
pub fn noise(seed: u64, length: usize, amplitude: f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| amplitude * (2.0 * random.f32() - 1.0)).collect()
}

/// `a·a_gain + b·b_gain`.
pub fn mix(a: &[f32], a_gain: f32, b: &[f32], b_gain: f32) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a * a_gain + b * b_gain).collect()
}

/// A new note of twenty partials every quarter of a second, over soft noise.
pub fn music(seed: u64, length: usize) -> Vec<f32> {
    let (mut random, mut samples) = (fastrand::Rng::with_seed(seed), noise(seed, length, 60.0));
    for note in samples.chunks_mut(RATE / 4) {
        let pitch = TAU * 110.0 * (2.0 * random.f32()).exp2() / RATE as f32;
        for (time, sample) in (0..).map(|time| time as f32).zip(note) {
            let partials: f32 =
                (1..=20).map(|order| (pitch * order as f32 * time).sin() / order as f32).sum();
            *sample += 6000.0 * (time / 200.0).min(1.0) * (-time / 4000.0).exp() * partials;
        }
    }
    samples
}

/// Bursts of noise that start at once and die within milliseconds, over near silence.
pub fn clicks(onsets: &[usize], length: usize) -> Vec<f32> {
    let mut samples = noise(1, length, 2.0);
    for &onset in onsets {
        for (time, (sample, burst)) in
            samples[onset..].iter_mut().zip(noise(onset as u64, 3000, 20000.0)).enumerate()
        {
            *sample += burst * (time as f32 / -300.0).exp();
        }
    }
    samples
}

/// Stretches of silence and of loud noise, of random lengths: the hardest case for a rate control.
pub fn bursts(seed: u64, length: usize) -> Vec<f32> {
    let (mut random, mut samples) = (fastrand::Rng::with_seed(seed), Vec::new());
    while samples.len() < length {
        let amplitude = [0.0, 100.0, 30000.0][random.usize(..3)];
        samples.extend(noise(random.u64(..), random.usize(100..12000), amplitude));
    }
    samples.truncate(length);
    samples
}
