use std::f64::consts::TAU;

use super::*;
use crate::fft::{Complex, RealFft};
use crate::mdct::Mdct;
use crate::window::{kaiser, kaiser_bessel_slope, sine_slope};

const RATE: f64 = 48000.0;
const SPECTRUM_LENGTH: usize = 32768;

/// The signal through the MDCT and back, without its first frame, which has nothing to overlap with.
fn run(
    signal: &[f32],
    mut synthesis: ModifiedSynthesis,
    mut modify: impl FnMut(usize, &mut Modification),
) -> Vec<f32> {
    let (slope, lines) = (synthesis.slope.clone(), synthesis.slope.len());
    let (mut mdct, mut block, mut out) =
        (Mdct::new(lines), vec![0.0; lines], vec![0.0; signal.len() - lines]);
    for (frame, out) in out.chunks_exact_mut(lines).enumerate() {
        let mut modification = Modification::identity(lines);
        modify(frame, &mut modification);
        mdct.forward(&signal[frame * lines..], &slope, &slope, &mut block);
        synthesis.process(&block, &modification, out);
    }
    out.split_off(lines)
}

fn noise(length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..length).map(|_| random.f32() - 0.5).collect()
}

fn largest_difference(first: &[f32], second: &[f32]) -> f32 {
    first.iter().zip(second).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

/// The share in dB of a signal's energy that lies more than 30 Hz from `frequency`.
fn stray_energy(signal: &[f32], frequency: f64) -> f64 {
    let window = kaiser(SPECTRUM_LENGTH, 16.0);
    let mut samples: Vec<f32> = signal.iter().zip(window).map(|(x, w)| x * w as f32).collect();
    let mut bins = vec![Complex::ZERO; SPECTRUM_LENGTH / 2 + 1];
    RealFft::new(SPECTRUM_LENGTH).forward(&mut samples, &mut bins);
    let energy = |least_distance: f64| -> f64 {
        let far =
            |bin: &usize| (*bin as f64 * RATE / SPECTRUM_LENGTH as f64 - frequency).abs() > least_distance;
        (0..bins.len()).filter(far).map(|bin| f64::from(bins[bin].norm_sqr())).sum()
    };
    10.0 * (energy(30.0) / energy(-1.0)).log10()
}

#[test]
fn a_sine_under_an_alternating_gain_is_clean_with_either_cure_and_not_without() {
    for frequency in [200.0, 1000.0, 5000.0] {
        let sine: Vec<f32> =
            (0..35 * 1024).map(|n| (TAU * frequency * f64::from(n) / RATE).sin() as f32).collect();
        let stray = |method| {
            let gain = |frame: usize, all: &mut Modification| all.gains_mut().fill([1.0, 0.2512][frame % 2]);
            stray_energy(&run(&sine, ModifiedSynthesis::new(&sine_slope(1024), method), gain), frequency)
        };
        let [plain, crossfade, cancel] = [Method::Plain, Method::Crossfade, Method::Cancel].map(stray);
        println!("{frequency} Hz: plain {plain:.1} dB, cross-fade {crossfade:.1} dB, cancel {cancel:.1} dB");
        assert!((-19.0..-14.0).contains(&plain) && crossfade < -83.0 && cancel < -83.0);
    }
}

#[test]
fn cancelling_equals_the_cross_fade_for_band_gains_and_changing_patches() {
    let (signal, slope) = (noise(12 * 128), kaiser_bessel_slope(128, 4.0));
    let [plain, crossfade, cancel] = [Method::Plain, Method::Crossfade, Method::Cancel].map(|method| {
        let mut random = fastrand::Rng::with_seed(2);
        run(&signal, ModifiedSynthesis::new(&slope, method), |_, all| {
            all.gains_mut().chunks_mut(10).for_each(|band| band.fill(2.0 * random.f32()));
            all.patch(64..128, random.usize(..32));
        })
    });
    assert!(largest_difference(&crossfade, &cancel) < 1e-5);
    assert!(largest_difference(&crossfade, &plain) > 0.1);
}

#[test]
fn a_flat_gain_follows_a_fade_of_any_shape() {
    let (signal, fade): (_, Vec<f32>) = (noise(3 * 64), (0..64).map(|n| 1.0 - n as f32 / 64.0).collect());
    let synthesis = ModifiedSynthesis::with_fade(&sine_slope(64), fade.clone());
    let out = run(&signal, synthesis, |frame, all| all.gains_mut().fill([1.0, 3.0][frame]));
    let expected: Vec<f32> = signal[64..].iter().zip(fade).map(|(x, fade)| x * (3.0 - 2.0 * fade)).collect();
    assert!(largest_difference(&out, &expected) < 1e-5);
}

#[test]
fn a_patch_takes_lines_from_its_source_in_long_and_short_blocks() {
    let mut modification = Modification::identity(8);
    modification.patch(4..8, 2);
    modification.gains_mut()[6..].fill(10.0);
    let (mut long, mut short) = ([0.0; 8], [0.0; 4]);
    modification.apply(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], &mut long);
    modification.apply(&[0.0, 1.0, 2.0, 3.0], &mut short);
    assert_eq!((long, short), ([0.0, 1.0, 2.0, 3.0, 2.0, 3.0, 40.0, 50.0], [0.0, 1.0, 1.0, 20.0]));
}

#[test]
fn aliasing_is_cancelled_between_a_long_block_and_short_ones() {
    let (signal, slope) = (noise(3 * 128), sine_slope(16));
    let (mut long, mut short) = ([0.0; 128], [0.0; 128]);
    Mdct::new(128).forward(&signal, &slope, &slope, &mut long);
    Mdct::new(16).forward(&signal[184..], &slope, &slope, &mut short);
    let (mut canceller, mut modification, mut out) =
        (Canceller::new(128, 8), Modification::identity(128), [0.0; 16]);
    canceller.correct(&long, 1, &modification, &slope, &mut out);

    modification.gains_mut().fill(3.0);
    let mut first = [0.0; 16];
    modification.apply(&short[..16], &mut first);
    Dct4::new(128).to_aliased_time(&mut long);
    Dct4::new(16).to_aliased_time(&mut first);
    overlap(&long[120..], &slope, &first, &slope, &mut out);
    canceller.correct(&short, 8, &modification, &slope, &mut out);
    let expected: Vec<f32> = signal[184..].iter().zip(slope).map(|(x, w)| x * (1.0 + 2.0 * w * w)).collect();
    assert!(largest_difference(&out, &expected) < 1e-5);
}
