//! The phase vocoder as a bank of filters, each of which steers oscillators.
//!
//! A filter mixes its band down and low-passes it, which gives an amplitude and, by the change of phase, a
//! frequency. Interpolating the two stretches time. Decimating by the order then keeps only the samples of an
//! oscillator that runs that many times as fast, so no others are computed.

use std::f32::consts::{PI, TAU};
use std::ops::Range;

use crate::fft::Complex;
use crate::lanes::LANES;
use crate::lpc::dot;
use crate::stream::{Blockwise, slide_in};
use crate::transpose::{Voice, Window};
use crate::vectorized;

/// From one filter to the next, in bins of its window. The responses of Gaussian windows then add up to a constant.
const SPACING_BINS: f32 = 1.5;
/// Readings in the longest window. A partial in a filter's band turns by less than half a turn against its centre.
const READINGS: usize = 16;

/// How the filters divide the band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bank {
    /// All are equally wide.
    Uniform,
    /// Morlet wavelets: each has the same number of cycles, so higher ones are shorter and wider.
    Wavelet,
}

pub struct OscillatorBank {
    channels: Vec<Channel>,
    input: Vec<f32>,
    /// The even and the odd part of the input about its middle. The filters are symmetric, so this halves their work.
    folded: [Vec<f32>; 2],
}

struct Channel {
    /// In radians a sample.
    centre: f32,
    /// The mixer and the low-pass in one, from the middle on: for the part in phase and that in quadrature.
    taps: [Vec<f32>; 2],
    /// The orders that take this channel into their band, and their gains.
    orders: Vec<(usize, f32)>,
    /// The amplitude and the phase at the last reading.
    last: (f32, f32),
}

impl OscillatorBank {
    /// The lowest filter's window has `length` samples, a power of two from 64 up.
    pub fn new(bank: Bank, length: usize, voices: &[Voice]) -> Self {
        let sources = || voices.iter().map(Voice::source_band);
        let Range { start: lowest, end } =
            sources().reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
        let (mut channels, mut centre) = (Vec::new(), lowest);
        while centre < end {
            let shrinkage = if bank == Bank::Wavelet { lowest / centre } else { 1.0 };
            let span = (shrinkage * length as f32 / 2.0).round() as usize * 2 - 1;
            let served = voices.iter().filter(|voice| voice.source_band().contains(&centre));
            channels.push(Channel::new(
                centre,
                span,
                served.map(|voice| (voice.order, voice.gain)).collect(),
            ));
            centre += SPACING_BINS / span as f32;
        }
        Self { channels, input: vec![0.0; length], folded: [vec![0.0; length / 2], vec![0.0; length / 2]] }
    }
}

impl Blockwise for OscillatorBank {
    fn hop(&self) -> usize {
        self.input.len() / READINGS
    }

    fn delay(&self) -> usize {
        self.input.len() / 2
    }

    fn process(&mut self, input: &[f32], output: &mut [f32]) {
        slide_in(&mut self.input, input);
        let (middle, [even, odd]) = (self.input.len() / 2, &mut self.folded);
        let pairs = self.input[..=middle].iter().rev().zip(&self.input[middle..]);
        for ((even, odd), (before, after)) in even.iter_mut().zip(odd).zip(pairs) {
            (*even, *odd) = (before + after, before - after);
        }
        even[0] = self.input[middle];
        output.fill(0.0);
        self.channels.iter_mut().for_each(|channel| channel.add(&self.folded, output));
    }
}

impl Channel {
    /// `centre` is a fraction of the sample rate, and `span` is odd.
    fn new(centre: f32, span: usize, orders: Vec<(usize, f32)>) -> Self {
        let tap = |(age, weight): (usize, f32)| {
            let tap =
                Complex::from_polar(2.0 * SPACING_BINS / span as f32 * weight, TAU * centre * age as f32);
            (tap.re, tap.im)
        };
        let (in_phase, quadrature) =
            Window::Gaussian.analysis(span).into_iter().skip(span / 2).enumerate().map(tap).unzip();
        Self { centre: TAU * centre, taps: [in_phase, quadrature], orders, last: (0.0, 0.0) }
    }

    /// Takes a reading, and adds the oscillators from the last reading up to this one.
    fn add(&mut self, [even, odd]: &[Vec<f32>; 2], output: &mut [f32]) {
        let (amplitude, phase) = Complex::new(dot(&self.taps[0], even), dot(&self.taps[1], odd)).to_polar();
        let (last_amplitude, last_phase) = std::mem::replace(&mut self.last, (amplitude, phase));
        let hop = output.len() as f32;
        // Of all turns that lead to the new phase, the true one is nearest to that of the centre frequency.
        let deviation = (phase - last_phase - self.centre * hop + PI).rem_euclid(TAU) - PI;
        let [start, step] = [last_phase, self.centre + deviation / hop].map(Complex::cis);
        for &(order, gain) in &self.orders {
            let [start, step] = [start, step].map(|turn| turn.powu(order as u32));
            add_oscillator(start, step, gain * last_amplitude..gain * amplitude, output);
        }
    }
}

/// Adds the real part of a phasor that turns by `step` at each sample, while its amplitude moves in a line.
fn add_oscillator(start: Complex, step: Complex, amplitude: Range<f32>, output: &mut [f32]) {
    let slope = (amplitude.end - amplitude.start) / output.len() as f32;
    let mut next = start;
    let mut phasors: [Complex; LANES] = std::array::from_fn(|_| {
        let phasor = next;
        next *= step;
        phasor
    });
    let leap = next * start.conj();
    vectorized!(for (first, samples) in (0_u16..).step_by(LANES).zip(output.chunks_mut(LANES)) {
        for (lane, (sample, phasor)) in (0_u16..).zip(samples.iter_mut().zip(&mut phasors)) {
            *sample += (amplitude.start + slope * f32::from(first + lane)) * phasor.re;
            *phasor *= leap;
        }
    });
}
