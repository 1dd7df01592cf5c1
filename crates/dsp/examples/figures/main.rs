//! Draws the pictures of `docs/methods.md`: `cargo run -p aacord-dsp --example figures docs/figures`.

mod plot;

use std::error::Error;
use std::f64::consts::TAU;
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use aacord_dsp::fft::{Complex, RealFft};
use aacord_dsp::gain::{Filter, Method, Modification, Modifier};
use aacord_dsp::qmf::{Analysis, Synthesis};
use aacord_dsp::stream::Stream;
use aacord_dsp::subband::{QMF_BANDS, Slot};
use aacord_dsp::transpose::{Design, Voice, Window};
use aacord_dsp::window::kaiser;
use plot::Axes;

const RATE: f32 = 48_000.0;
const SPECTRUM_SIZE: usize = 32_768;
/// Signals are longer than a spectrum, which leaves out their ends.
const LENGTH: usize = 40_960;
const DESIGN: Design = Design {
    window: Window::Sine,
    analysis_length: 1024,
    synthesis_length: 1024,
    hop: 32,
    oversampling: None,
};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("name the folder to draw in")?);
    for (name, figure) in [("pulse.svg", pulse()?), ("patching.svg", patching()?), ("gain.svg", gain()?)] {
        std::fs::write(folder.join(name), figure)?;
    }
    Ok(())
}

fn pulse() -> Result<String, fmt::Error> {
    const ORDER: usize = 3;
    const AT: usize = 1024;
    let input: Vec<f32> = (0..2 * AT).map(|n| f32::from(n == AT)).collect();
    let stretched = |factor: f32| {
        let output =
            Stream::new(Design { oversampling: Some(factor), ..DESIGN }.stretch(ORDER)).process_all(&input);
        output[ORDER * AT - 1440..][..2880]
            .iter()
            .map(|sample| 20.0 * (sample / output[ORDER * AT]).abs().log10())
            .collect()
    };
    let axes = Axes {
        x: -30.0..30.0,
        x_step: 10.0,
        x_label: "ms from the stretched pulse",
        y: -60.0..5.0,
        guides: vec![],
    };
    axes.figure(&[("T = 3, F = 1", stretched(1.0)), ("T = 3, F = 2", stretched(2.0))])
}

fn patching() -> Result<String, fmt::Error> {
    const FUNDAMENTAL: f32 = 550.0;
    /// 3750 Hz.
    const CROSSOVER: usize = 10;
    let low = sines(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(|partial| partial * FUNDAMENTAL));

    let (mut slots, mut copied) = (vec![Slot::ZERO; LENGTH / QMF_BANDS], vec![0.0; LENGTH]);
    Analysis::new(QMF_BANDS).process(&low, &mut slots);
    for part in slots.iter_mut().flat_map(|slot| [&mut slot.re, &mut slot.im]) {
        part.copy_within(..CROSSOVER, CROSSOVER);
    }
    Synthesis::new(QMF_BANDS).process(&slots, &mut copied);

    let voice = Voice { band: CROSSOVER as f32 / (2 * QMF_BANDS) as f32..0.5, ..Voice::new(2) };
    let high =
        Stream::new(Design { window: Window::DualZero, ..DESIGN }.transpose(&[voice], 1)).process_all(&low);
    let transposed: Vec<f32> = low.iter().zip(high).map(|(low, high)| low + high).collect();

    let guides = (1..14).map(|partial| partial as f32 * FUNDAMENTAL).collect();
    let axes = Axes {
        x: 0.0..7500.0,
        x_step: 1500.0,
        x_label: "Hz; dashes mark the harmonic series",
        y: -40.0..10.0,
        guides,
    };
    axes.figure(&[
        ("Copy-up above 3750 Hz", spectrum(&copied, &axes.x)),
        ("Transposition by 2 above 3750 Hz", spectrum(&transposed, &axes.x)),
    ])
}

/// Switches between 0 and −12 dB in every frame.
struct Alternating(bool);

impl Modifier for Alternating {
    fn modify(&mut self, _lines: &[f32], modification: &mut Modification) {
        self.0 = !self.0;
        modification.gains_mut().fill(if self.0 { 1.0 } else { 0.25 });
    }
}

fn gain() -> Result<String, fmt::Error> {
    let axes = Axes { x: 700.0..1300.0, x_step: 100.0, x_label: "Hz", y: -100.0..5.0, guides: vec![] };
    let with = |method| {
        spectrum(
            &Stream::new(Filter::new(1024, method, Alternating(false))).process_all(&sines(&[1000.0])),
            &axes.x,
        )
    };
    axes.figure(&[("Plain scaling", with(Method::Plain)), ("With cancellation", with(Method::Cancel))])
}

fn sines(frequencies: &[f32]) -> Vec<f32> {
    let sine =
        |n: usize, frequency: f32| (TAU * f64::from(frequency) * n as f64 / f64::from(RATE)).sin() as f32;
    (0..LENGTH).map(|n| frequencies.iter().map(|&frequency| sine(n, frequency)).sum()).collect()
}

/// The levels of a band in Hz, in dB relative to a full-scale sine.
fn spectrum(samples: &[f32], band: &Range<f32>) -> Vec<f32> {
    let window = kaiser(SPECTRUM_SIZE, 16.0);
    let scale = 2.0 / window.iter().sum::<f64>();
    let middle = &samples[(LENGTH - SPECTRUM_SIZE) / 2..];
    let mut windowed: Vec<f32> =
        middle.iter().zip(window).map(|(sample, weight)| sample * (scale * weight) as f32).collect();
    let mut bins = vec![Complex::ZERO; SPECTRUM_SIZE / 2 + 1];
    RealFft::new(SPECTRUM_SIZE).forward(&mut windowed, &mut bins);
    let [first, end] =
        [band.start, band.end].map(|frequency| (frequency / RATE * SPECTRUM_SIZE as f32) as usize);
    bins[first..end].iter().map(|bin| 20.0 * bin.norm().log10()).collect()
}
