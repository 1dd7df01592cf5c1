//! Extension by harmonic transposition, with copying or mirroring at attacks.

use std::f32::consts::TAU;

use super::attack::{Detector, Octaves};
use super::envelope::{Envelope, gain};
use super::{Gap, Vocoder, frame_length};
use crate::fft::{Complex, RealFft};
use crate::stream::{Blockwise, slide_in, slide_out};
use crate::transpose::Window;

/// Frames that cover each sample. A move by a multiple of this many bins keeps the phase from frame to frame.
const OVERLAP: usize = 4;
/// Partials fade into noise as frequency rises: this share of their power is left after each octave.
const TONAL_SHARE_PER_OCTAVE: f32 = 0.25;

/// What fills the gap at attacks, which a phase vocoder would smear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attacks {
    /// The low band's top octave, repeated.
    Copy,
    /// The same, with every other repeat upside down, so that neighbours meet without a step.
    Mirror,
    /// The transposed signal, as elsewhere.
    Transpose,
}

/// The extender of one channel.
pub struct HarmonicExtender {
    vocoder: Box<dyn Blockwise>,
    shaper: Shaper,
    /// The input, back to the start of the first frame that the vocoder's newest output completes.
    input: Vec<f32>,
    transposed: Vec<f32>,
    newest: Vec<f32>,
}

impl HarmonicExtender {
    /// Plans for a gap.
    pub fn new(gap: Gap, vocoder: Vocoder, attacks: Attacks, detector: Detector) -> Self {
        let shaper = Shaper::new(gap, vocoder.reach(gap), attacks, detector);
        let vocoder = vocoder.start(gap);
        let (frame, step) = (shaper.frame(), shaper.frame() / OVERLAP);
        let hop = vocoder.hop().max(step);
        Self {
            input: vec![0.0; frame - step + vocoder.delay() + hop],
            transposed: vec![0.0; frame - step + hop],
            newest: vec![0.0; hop],
            vocoder,
            shaper,
        }
    }
}

impl Blockwise for HarmonicExtender {
    fn hop(&self) -> usize {
        self.newest.len()
    }

    fn delay(&self) -> usize {
        self.input.len() - self.hop()
    }

    fn process(&mut self, input: &[f32], output: &mut [f32]) {
        let hop = self.vocoder.hop();
        for (input, transposed) in input.chunks_exact(hop).zip(self.newest.chunks_exact_mut(hop)) {
            self.vocoder.process(input, transposed);
        }
        slide_in(&mut self.transposed, &self.newest);
        slide_in(&mut self.input, input);
        let step = self.shaper.frame() / OVERLAP;
        for (start, output) in (0..).step_by(step).zip(output.chunks_exact_mut(step)) {
            self.shaper.shape(&self.input[start..], &self.transposed[start..], output);
        }
        output.iter_mut().zip(&self.input).for_each(|(high, low)| *high += low);
    }
}

/// Chooses the raw high band frame by frame, and corrects its envelope and tonality.
struct Shaper {
    envelope: Envelope,
    attacks: Attacks,
    detector: Detector,
    /// The first bin that the vocoder leaves empty.
    reach: usize,
    fft: RealFft,
    /// For analysis and synthesis.
    windows: [Vec<f32>; 2],
    samples: Vec<f32>,
    low: Vec<Complex>,
    high: Vec<Complex>,
    powers: Vec<f32>,
    last_octaves: Octaves,
    noise: Noise,
    overlap: Vec<f32>,
}

impl Shaper {
    fn new(gap: Gap, reach: f32, attacks: Attacks, detector: Detector) -> Self {
        let length = frame_length(gap.sample_rate);
        let fft = RealFft::new(length);
        let synthesis = Window::Hann.synthesis(length, length as f64, length / OVERLAP, 1.0 / length as f64);
        Self {
            envelope: Envelope::new(gap, length / 2),
            attacks,
            detector,
            reach: (reach * length as f32) as usize,
            windows: [Window::Hann.analysis(length), synthesis],
            samples: vec![0.0; length],
            low: vec![Complex::ZERO; fft.bins()],
            high: vec![Complex::ZERO; fft.bins()],
            powers: vec![0.0; fft.bins()],
            last_octaves: Octaves::default(),
            noise: Noise::new(),
            overlap: vec![0.0; length],
            fft,
        }
    }

    fn frame(&self) -> usize {
        self.samples.len()
    }

    /// Takes a frame of the input and of the transposed signal, and gives the high band for its first step.
    fn shape(&mut self, input: &[f32], transposed: &[f32], output: &mut [f32]) {
        self.window(input);
        self.fft.forward(&mut self.samples, &mut self.low);
        self.powers.iter_mut().zip(&self.low).for_each(|(power, bin)| *power = bin.norm_sqr());
        if self.is_attack() && self.attacks != Attacks::Transpose {
            self.repeat_low_band(0);
        } else {
            self.window(transposed);
            self.fft.forward(&mut self.samples, &mut self.high);
            self.repeat_low_band(self.reach);
        }
        self.adjust();
        self.fft.inverse(&mut self.high, &mut self.samples);
        for (sum, (sample, weight)) in self.overlap.iter_mut().zip(self.samples.iter().zip(&self.windows[1]))
        {
            *sum += sample * weight;
        }
        slide_out(&mut self.overlap, output);
    }

    fn window(&mut self, signal: &[f32]) {
        for (windowed, (sample, weight)) in self.samples.iter_mut().zip(signal.iter().zip(&self.windows[0])) {
            *windowed = sample * weight;
        }
    }

    fn is_attack(&mut self) -> bool {
        let octaves = Octaves::of(&self.powers[..self.envelope.reference.end]);
        self.detector.is_attack(std::mem::replace(&mut self.last_octaves, octaves), octaves)
    }

    /// Fills the bins from `first` up with repeats of the low band's top octave.
    fn repeat_low_band(&mut self, first: usize) {
        let end = self.envelope.reference.end / OVERLAP * OVERLAP;
        let width = (end / 2).next_multiple_of(OVERLAP);
        for (repeat, (start, bins)) in
            (end..).step_by(width).zip(self.high[end..].chunks_mut(width)).enumerate()
        {
            let is_mirrored = self.attacks == Attacks::Mirror && repeat % 2 == 0;
            for (offset, bin) in bins.iter_mut().enumerate().skip(first.saturating_sub(start)) {
                *bin =
                    if is_mirrored { self.low[end - offset].conj() } else { self.low[end - width + offset] };
            }
        }
    }

    /// Gives each band the power that it lacks, partly as noise, and clears all other bins.
    fn adjust(&mut self) {
        let reading = self.envelope.read(&self.powers);
        let mut done = 0;
        for band in &self.envelope.bands {
            let missing = band.missing(reading, &self.powers);
            // A noisy low band gives a noisy high band by itself.
            let noise_share = (1.0 - reading.flatness) * (1.0 - TONAL_SHARE_PER_OCTAVE.powf(band.octaves));
            self.high[done..band.bins.start].fill(Complex::ZERO);
            let bins = &mut self.high[band.bins.clone()];
            let power = bins.iter().map(Complex::norm_sqr).sum::<f32>() / bins.len() as f32;
            let gain = gain(power, (1.0 - noise_share) * missing);
            // Unrelated frames add in power only, and related ones in amplitude.
            let noise_level = (OVERLAP as f32 * noise_share * missing).sqrt();
            bins.iter_mut().for_each(|bin| *bin = *bin * gain + self.noise.next() * noise_level);
            done = band.bins.end;
        }
        self.high[done..].fill(Complex::ZERO);
    }
}

/// Random phases. Every channel gets the same, so that a mono signal stays mono.
struct Noise {
    phases: [Complex; 64],
    state: u32,
}

impl Noise {
    fn new() -> Self {
        Self { phases: std::array::from_fn(|index| Complex::cis(TAU * index as f32 / 64.0)), state: 1 }
    }

    fn next(&mut self) -> Complex {
        self.state = self.state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        self.phases[(self.state >> 26) as usize]
    }
}
