use std::f64::consts::TAU;

use super::*;
use crate::fft::{Complex, RealFft};
use crate::simd::{levels, vector::dispatch};
use crate::stream::Stream;
use crate::window::kaiser;

const RATE: f64 = 48_000.0;
const LENGTH: usize = 1024;

fn design(order: usize, window: Window, oversampling: Option<f32>) -> Design {
    let hop = LENGTH / if order == 2 { 16 } else { 32 };
    Design { window, analysis_length: LENGTH, synthesis_length: LENGTH, hop, oversampling }
}

fn run(transposer: OverlapAdd, input: &[f32]) -> Vec<f32> {
    Stream::new(transposer).process_all(input)
}

fn pulse(at: usize) -> Vec<f32> {
    (0..3 * LENGTH).map(|n| f32::from(n == at)).collect()
}

fn sine(frequency: f64, length: usize) -> Vec<f32> {
    (0..length).map(|n| (TAU * frequency * n as f64 / RATE).sin() as f32).collect()
}

fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The energy more than 16 samples from a stretched pulse, relative to the pulse, at the worst of some positions.
fn echo(design: Design, order: usize) -> f64 {
    let echo_at = |at: usize| {
        let output = run(design.stretch(order), &pulse(at));
        let (first, end) = (order * at - 16, order * at + 17);
        decibels((energy(&output[..first]) + energy(&output[end..])) / energy(&output[first..end]))
    };
    [1500, 1511, 1520, 1536].map(echo_at).into_iter().fold(f64::MIN, f64::max)
}

/// The power of the middle 32768 samples within 15 Hz of a frequency and beyond, relative to a full-scale sine.
fn near_and_far(samples: &[f32], frequency: f64) -> [f64; 2] {
    const SIZE: usize = 32_768;
    let window = kaiser(SIZE, 16.0);
    let middle = &samples[(samples.len() - SIZE) / 2..];
    let mut windowed: Vec<f32> =
        middle.iter().zip(&window).map(|(sample, weight)| sample * *weight as f32).collect();
    let mut bins = vec![Complex::ZERO; SIZE / 2 + 1];
    RealFft::new(SIZE).forward(&mut windowed, &mut bins);
    let full_scale = window.iter().map(|weight| weight * weight).sum::<f64>() * SIZE as f64 / 4.0;
    let mut powers = [0.0; 2];
    for (index, bin) in bins.iter().enumerate() {
        let is_far = (index as f64 * RATE / SIZE as f64 - frequency).abs() > 15.0;
        powers[usize::from(is_far)] += f64::from(bin.norm_sqr()) / full_scale;
    }
    powers.map(decibels)
}

#[test]
fn oversampling_removes_the_echoes_of_a_pulse() {
    for (order, expected) in
        [(2, [Some(-13.5), None]), (3, [Some(-3.0), Some(-17.3)]), (4, [Some(0.0), Some(-5.3)])]
    {
        let enough = (order as f32 + 1.0) / 2.0;
        for (oversampling, expected) in [1.0, 1.5, enough].into_iter().zip([expected[0], expected[1], None]) {
            let found = echo(design(order, Window::Sine, Some(oversampling)), order);
            let holds = expected.map_or(found < -100.0, |expected: f64| (found - expected).abs() < 1.0);
            assert!(holds, "T = {order}, F = {oversampling}: {found:.1} dB");
        }
    }
}

#[test]
fn the_default_size_keeps_echoes_out_at_any_order_and_window_lengths() {
    for (order, analysis_length, synthesis_length) in
        [(2, 1024, 512), (3, 512, 1024), (5, 1024, 700), (8, 1024, 1024)]
    {
        let design = Design { analysis_length, synthesis_length, ..design(order, Window::Sine, None) };
        assert!(echo(design, order) < -100.0, "T = {order}");
    }
}

#[test]
fn the_dual_zero_window_cleans_up_even_orders() {
    for (order, expected) in [(2, [-49.0, -65.0]), (3, [-70.0, -76.0]), (4, [-48.0, -65.0])] {
        for (window, expected) in [Window::Sine, Window::DualZero].into_iter().zip(expected) {
            let output = run(design(order, window, None).stretch(order), &sine(1000.0, 40_000 / order));
            let [level, rest] = near_and_far(&output, 1000.0);
            // Aliasing sets the figure for the sine window at even orders. The other figures are upper bounds.
            let aliases = window == Window::Sine && order % 2 == 0;
            let holds = if aliases { (rest - expected).abs() < 3.0 } else { rest < expected };
            assert!(level.abs() < 0.1 && holds, "T = {order}, {window:?}: {level} {rest}");
        }
    }
}

#[test]
fn transposing_multiplies_the_frequency_and_drops_what_would_alias() {
    for order in 2..=8 {
        let transposer = || design(order, Window::DualZero, None).transpose(&[Voice::new(order)], 1);
        let [level, rest] = near_and_far(&run(transposer(), &sine(1000.0, 36_000)), 1000.0 * order as f64);
        assert!(level.abs() < 0.1 && rest < -55.0, "T = {order}: {level} {rest}");
        let too_high = run(transposer(), &sine(26_000.0 / order as f64, 6000));
        assert!(energy(&too_high[2000..4000]) < 0.01, "T = {order}");
    }
}

#[test]
fn orders_from_one_analysis_are_aligned_at_either_rate() {
    let design = design(4, Window::Sine, None);
    let voices = [2, 3, 4].map(Voice::new);
    for rate_factor in [1, 2] {
        let together = run(design.transpose(&voices, rate_factor), &pulse(1511));
        assert_eq!(together.len(), 3 * LENGTH * rate_factor);
        let at = 1511 * rate_factor;
        assert!(energy(&together[at..=at]) > 0.9999 * energy(&together));
    }
}

#[test]
fn each_voice_keeps_to_its_band_and_gain() {
    let band = |low: f64, high: f64| (low / RATE) as f32..(high / RATE) as f32;
    let voices = [
        Voice { order: 2, gain: 1.0, band: band(4000.0, 8000.0) },
        Voice { order: 3, gain: 0.5, band: band(8000.0, 12_000.0) },
    ];
    let both: Vec<f32> = sine(1500.0, 36_000).iter().zip(sine(3500.0, 36_000)).map(|(a, b)| a + b).collect();
    let output = run(design(3, Window::DualZero, None).transpose(&voices, 1), &both);
    let level = |frequency: f64| near_and_far(&output, frequency)[0];
    assert!(level(7000.0).abs() < 0.1 && (level(10_500.0) + 6.02).abs() < 0.1);
    assert!(level(3000.0) < -60.0 && level(4500.0) < -60.0);
}

#[test]
fn the_output_does_not_depend_on_how_the_input_is_cut() {
    let mut random = fastrand::Rng::with_seed(7);
    let stream = design(3, Window::Hann, None).stretch(3);
    for length in [0, 1, 31, 2500] {
        let input: Vec<f32> = (0..length).map(|_| random.f32() - 0.5).collect();
        let (mut pieces, mut output) = (Stream::new(stream.clone()), Vec::new());
        input.chunks(random.usize(1..200)).for_each(|piece| pieces.push(piece, &mut output));
        pieces.finish(&mut output);
        assert_eq!(output.len(), 3 * length);
        assert_eq!(output, run(stream.clone(), &input));
    }
}

/// One block by magnitudes and angles: interpolation between bins, and cross products.
fn polar_block(input: &[f32], size: usize, order: usize, pitch: f64) -> Vec<f32> {
    let (half, mut fft) = (input.len() / 2, RealFft::new(size));
    let mut samples = [input, &vec![0.0; size - input.len()]].concat();
    samples.rotate_left(half);
    let mut bins = vec![Complex::ZERO; size / 2 + 1];
    fft.forward(&mut samples, &mut bins);
    let magnitude = |bin: usize| bins.get(bin).map_or(0.0, |value| value.norm());
    let product = |lower: usize, upper: usize, share: usize| {
        let parts = [(lower, order - share), (upper, share)].map(|(bin, times)| {
            let angle = bins.get(bin).map_or(0.0, |value| value.arg());
            Complex::from_polar(magnitude(bin).powf(times as f32 / order as f32), times as f32 * angle)
        });
        parts[0] * parts[1]
    };
    let target = |bin: usize| {
        let (regular, distance) = (2 * bin / order, pitch as usize);
        let pairs = (1..order).filter(|_| distance > 0).filter_map(|share| {
            let lower =
                usize::try_from(((2.0 * bin as f64 - share as f64 * pitch) / order as f64 + 0.5) as i32)
                    .ok()?;
            Some((magnitude(lower).min(magnitude(lower + distance)), lower, share))
        });
        let strongest =
            pairs.rev().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|pair| pair.0 > 4.0 * magnitude(regular));
        let cross =
            strongest.map_or(Complex::ZERO, |(_, lower, share)| product(lower, lower + distance, share));
        product(regular, regular + 1, 2 * bin % order) + cross
    };
    fft.inverse(&mut (0..=size / 2).map(target).collect::<Vec<_>>(), &mut samples);
    samples.rotate_right(half);
    samples[..input.len()].to_vec()
}

#[test]
fn a_block_equals_the_polar_form_at_every_level() {
    let mut random = fastrand::Rng::with_seed(8);
    let input: Vec<f32> = (0..128).map(|_| random.f32() - 0.5).collect();
    let framing = Framing { window: vec![1.0; 128], size: 192, first_bin: 0 };
    for (order, pitch) in [(2, 0.0), (2, 7.5), (3, 0.0), (3, 9.3), (4, 12.0)] {
        let patch = Patch::new(order, 2, f32::NEG_INFINITY..f32::INFINITY, 1.0, framing.bins());
        let mut transposer = DftTransposer::new(
            framing.clone(),
            vec![Branch { framing: framing.clone(), patches: vec![patch] }],
        );
        let plain = polar_block(&input, 192, order, pitch);
        assert!(pitch == 0.0 || plain != polar_block(&input, 192, order, 0.0));
        for level in levels() {
            let mut output = [0.0; 128];
            dispatch!(level, simd => transposer.add_block_with(simd, &input, pitch, &mut output));
            assert!(
                output.iter().zip(&plain).all(|(a, b)| (a - b).abs() < 1e-3),
                "T = {order}, pitch {pitch}"
            );
        }
    }
}
