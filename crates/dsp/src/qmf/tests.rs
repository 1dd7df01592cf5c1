use std::f64::consts::PI;

use super::*;
use crate::simd::{levels, vector::dispatch};
use crate::subband::Slot;

const SIZES: [usize; 4] = [16, 24, 32, 64];
/// A whole batch and a short one, in each of two calls.
const SLOTS: usize = 2 * 19;

#[test]
fn analysis_follows_the_standards_formula() {
    let mut random = fastrand::Rng::with_seed(1);
    for (bands, level) in SIZES.into_iter().flat_map(|bands| levels().map(move |level| (bands, level))) {
        let input: Vec<f32> = (0..SLOTS * bands).map(|_| random.f32() - 0.5).collect();
        let mut slots = [Slot::ZERO; SLOTS];
        let mut bank = Analysis::new(bands);
        for (input, slots) in input.chunks(input.len() / 2).zip(slots.chunks_mut(SLOTS / 2)) {
            dispatch!(level, simd => bank.process_with(simd, input, slots));
        }
        let (window, size) = (prototype(bands), bands as f64);
        for (time, band) in (0..SLOTS).map(|time| (time, time * 7 % bands)) {
            let mut expected = [0.0; 2];
            for (age, (sample, weight)) in input[..(time + 1) * bands].iter().rev().zip(&window).enumerate() {
                let phase = 2.0 * (age % (2 * bands)) as f64 - size / 64.0;
                let (sin, cos) = (PI / (2.0 * size) * (band as f64 + 0.5) * phase).sin_cos();
                let value = f64::from(sample * weight) * 64.0 / size;
                expected = [expected[0] + value * cos, expected[1] + value * sin];
            }
            assert!((f64::from(slots[time].re[band]) - expected[0]).abs() < 1e-5, "{bands}: {time}, {band}");
            assert!((f64::from(slots[time].im[band]) - expected[1]).abs() < 1e-5, "{bands}: {time}, {band}");
        }
    }
}

#[test]
fn synthesis_follows_the_standards_formula() {
    let mut random = fastrand::Rng::with_seed(2);
    for (bands, level) in SIZES.into_iter().flat_map(|bands| levels().map(move |level| (bands, level))) {
        let mut noise = || std::array::from_fn(|_| random.f32() - 0.5);
        let slots: Vec<Slot> = (0..SLOTS).map(|_| Slot { re: noise(), im: noise() }).collect();
        let mut output = vec![0.0; SLOTS * bands];
        let mut bank = Synthesis::new(bands);
        for (slots, output) in slots.chunks(SLOTS / 2).zip(output.chunks_mut(SLOTS / 2 * bands)) {
            dispatch!(level, simd => bank.process_with(simd, slots, output));
        }
        let (window, size) = (prototype(bands), bands as f64);
        for (index, &sample) in output.iter().enumerate().step_by(7) {
            let mut expected = 0.0;
            for (age, slot) in slots[..=index / bands].iter().rev().take(TAPS).enumerate() {
                let tap = age * bands + index % bands;
                let phase = 2.0 * (tap % (2 * bands)) as f64 - 4.0 * size + size / 64.0;
                for band in 0..bands {
                    let (sin, cos) = (PI / (2.0 * size) * (band as f64 + 0.5) * phase).sin_cos();
                    let value = f64::from(slot.re[band]) * cos - f64::from(slot.im[band]) * sin;
                    expected += value * f64::from(window[tap]) / 64.0;
                }
            }
            assert!((f64::from(sample) - expected).abs() < 1e-6, "{bands}: {index}");
        }
    }
}

#[test]
fn any_two_sizes_resample_a_sine_with_a_known_delay() {
    let sine = |bands: usize, index: usize, lag: f64| {
        (0.11 * (index as f64 * 64.0 / bands as f64 - lag)).sin() as f32
    };
    for (from, to) in SIZES.into_iter().flat_map(|from| SIZES.map(|to| (from, to))) {
        let input: Vec<f32> = (0..SLOTS * from).map(|index| sine(from, index, 0.0)).collect();
        let (mut slots, mut output) = ([Slot::ZERO; SLOTS], vec![0.0; SLOTS * to]);
        Analysis::new(from).process(&input, &mut slots);
        Synthesis::new(to).process(&slots, &mut output);
        let lag = 64.0 * (9.0 + 1.0 / from as f64);
        let errors = (20 * to..output.len()).map(|index| (output[index] - sine(to, index, lag)).abs());
        let worst = errors.fold(0.0, f32::max);
        assert!(worst < 3e-3, "{from} to {to} bands: {worst}");
    }
}
