//! Small QMF banks that cover only the bands a transposer needs, so that it runs at the lowest possible rate.
//!
//! Their sizes are any multiple of four, so they modulate by matrices.

use std::f64::consts::PI;
use std::ops::Range;

use crate::lanes::{Complex, LANES, Real, load, store, transpose};
use crate::qmf::prototype;
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::subband::{QMF_BANDS, Slot};
use crate::vectorized;

/// Slots that the prototype filter spans.
const TAPS: usize = 10;
/// Samples below this become zero, so that products of their roots never turn denormal.
const SILENCE: f32 = 1e-9;

type Vector = [f32; LANES];

/// Sixteen consecutive samples of one band.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Run {
    re: Vector,
    im: Vector,
}

impl Run {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Complex<S> {
        Complex { re: load(simd, &self.re, 0), im: load(simd, &self.im, 0) }
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: Complex<S>) {
        store(value.re, &mut self.re, 0);
        store(value.im, &mut self.im, 0);
    }
}

/// Writes the runs of `bands`, and of their neighbours in the same vectors, to every `stride`-th slot.
#[inline(always)]
pub(super) fn write_slots<S: Simd>(
    simd: S,
    runs: &[Run],
    bands: Range<usize>,
    slots: &mut [Slot],
    stride: usize,
) {
    for first in (bands.start / LANES * LANES..bands.end).step_by(LANES) {
        let (mut re, mut im) = ([Real::splat(simd, 0.0); LANES], [Real::splat(simd, 0.0); LANES]);
        for (band, run) in runs[first..first + LANES].iter().enumerate() {
            Complex { re: re[band], im: im[band] } = run.get(simd);
        }
        let (re, im) = (transpose(re), transpose(im));
        for time in 0..LANES {
            Complex { re: re[time], im: im[time] }.store(&mut slots[time * stride], first);
        }
    }
}

/// The sampled synthesis bank: turns some of the core's bands into a real signal with one sample for each.
#[derive(Clone, Debug)]
pub struct BandSynthesis {
    bands: Range<usize>,
    /// Undoes the analysis bank's phase, after which the real part of each band is enough.
    rotations: Vec<[f32; 2]>,
    /// By slot, the real value of each band.
    values: Vec<f32>,
    /// Each computes sixteen of a slot's samples.
    columns: Vec<Column>,
    output: Vec<f32>,
}

#[derive(Clone, Debug)]
struct Column {
    /// By band, what it adds to the even and to the odd taps.
    modulation: Vec<[Vector; 2]>,
    window: [Vector; TAPS],
    /// The modulated slots of the frame, after those that the filter still spans.
    modulated: Vec<[Vector; 2]>,
}

impl BandSynthesis {
    /// For frames of `slots`. The bands start at an even one.
    pub fn new(bands: Range<usize>, slots: usize) -> Self {
        let (size, window) = (bands.len(), prototype(bands.len()));
        let rotation = |band: usize| {
            let (sin, cos) = (PI / 2.0 * ((band as f64 + 0.5) * 191.0 / 64.0 - bands.start as f64)).sin_cos();
            [cos as f32, sin as f32]
        };
        let cosine = |band: usize, time: usize| {
            let angle = PI * (band as f64 + 0.5) * (time as f64 / size as f64 - 0.5);
            (angle.cos() / size as f64) as f32
        };
        let column = |first: usize| Column {
            modulation: (0..size)
                .map(|band| [0, size].map(|half| vector(first, size, |at| cosine(band, half + at))))
                .collect(),
            window: std::array::from_fn(|tap| vector(first, size, |at| window[tap * size + at])),
            modulated: vec![Default::default(); TAPS - 1 + slots],
        };
        Self {
            rotations: bands.clone().map(rotation).collect(),
            values: vec![0.0; slots * size],
            columns: (0..size).step_by(LANES).map(column).collect(),
            output: vec![0.0; slots * size + LANES],
            bands,
        }
    }

    /// The samples of one frame.
    pub fn process(&mut self, slots: &[Slot]) -> &[f32] {
        vectorized!(simd => self.process_with(simd, slots))
    }

    #[inline(always)]
    pub(super) fn process_with<S: Simd>(&mut self, simd: S, slots: &[Slot]) -> &[f32] {
        let size = self.bands.len();
        for (values, slot) in self.values.chunks_exact_mut(size).zip(slots) {
            let samples = slot.re[self.bands.clone()].iter().zip(&slot.im[self.bands.clone()]);
            for ((value, [cos, sin]), (re, im)) in values.iter_mut().zip(&self.rotations).zip(samples) {
                let real = cos * re + sin * im;
                *value = if real.abs() > SILENCE { real } else { 0.0 };
            }
        }
        // The last column spills into the next slot's first, so it goes first.
        for (index, column) in self.columns.iter_mut().enumerate().rev() {
            column.modulated.copy_within(slots.len().., 0);
            for (modulated, values) in
                column.modulated[TAPS - 1..].iter_mut().zip(self.values.chunks_exact(size))
            {
                let (mut even, mut odd) = (Real::splat(simd, 0.0), Real::splat(simd, 0.0));
                for (row, &value) in column.modulation.iter().zip(values) {
                    even = load(simd, &row[0], 0).mul_add(value, even);
                    odd = load(simd, &row[1], 0).mul_add(value, odd);
                }
                *modulated = [even.to_array(), odd.to_array()];
            }
            for (slot, spanned) in column.modulated.windows(TAPS).enumerate() {
                let mut sum = Real::splat(simd, 0.0);
                for (tap, window) in column.window.iter().enumerate() {
                    sum =
                        load(simd, window, 0).mul_add(load(simd, &spanned[TAPS - 1 - tap][tap % 2], 0), sum);
                }
                store(sum, &mut self.output, slot * size + index * LANES);
            }
        }
        &self.output[..self.values.len()]
    }
}

/// A complex analysis bank that takes sixteen slots at a time, one in each lane.
#[derive(Clone, Debug)]
pub(super) struct RunAnalysis {
    size: usize,
    /// For each sixteen of the `2·size` folded samples, oldest first, the window parts that add up to them.
    window: Vec<[Vector; TAPS / 2]>,
    /// By pair of bands and then by folded sample, the real and imaginary factor of each band.
    modulation: Vec<[f32; 4]>,
    samples: Vec<f32>,
    folded: Vec<Vector>,
}

impl RunAnalysis {
    /// `angle` is the phase, in half turns, for a band and the age of a folded sample.
    pub fn new(size: usize, angle: impl Fn(f64, f64) -> f64) -> Self {
        let (period, window) = (2 * size, prototype(size));
        let part = |first: usize, part: usize| {
            vector(first, period, |at| window[TAPS * size - 1 - part * period - at])
        };
        let factors = |index: usize| {
            let (pair, age) = (index / period, period - 1 - index % period);
            let [even, odd] = [0, 1].map(|odd| (PI * angle((2 * pair + odd) as f64, age as f64)).sin_cos());
            [even.1, even.0, odd.1, odd.0].map(|factor| factor as f32)
        };
        Self {
            size,
            window: (0..period)
                .step_by(LANES)
                .map(|first| std::array::from_fn(|index| part(first, index)))
                .collect(),
            modulation: (0..size * size).map(factors).collect(),
            samples: vec![0.0; (TAPS - 1 + LANES) * size + LANES],
            folded: vec![[0.0; LANES]; period.next_multiple_of(LANES)],
        }
    }

    /// Where the next `16·size` samples go.
    #[inline(always)]
    pub fn input(&mut self) -> &mut [f32] {
        &mut self.samples[(TAPS - 1) * self.size..][..LANES * self.size]
    }

    /// Analyses the input into one run for each band.
    #[inline(always)]
    pub fn analyse<S: Simd>(&mut self, simd: S, runs: &mut [Run]) {
        let (size, zero) = (self.size, Real::splat(simd, 0.0));
        for (index, (window, folded)) in
            self.window.iter().zip(self.folded.chunks_exact_mut(LANES)).enumerate()
        {
            let mut slots = [zero; LANES];
            for (part, window) in window.iter().enumerate() {
                let (window, samples) =
                    (load(simd, window, 0), &self.samples[part * 2 * size + index * LANES..]);
                for (slot, sum) in slots.iter_mut().enumerate() {
                    *sum = load(simd, samples, slot * size).mul_add(window, *sum);
                }
            }
            for (folded, times) in folded.iter_mut().zip(transpose(slots)) {
                *folded = times.to_array();
            }
        }
        for (pair, modulation) in runs.chunks_exact_mut(2).zip(self.modulation.chunks_exact(2 * size)) {
            let mut sums = [zero; 4];
            for (folded, factors) in self.folded.iter().zip(modulation) {
                let folded = load(simd, folded, 0);
                for (sum, &factor) in sums.iter_mut().zip(factors) {
                    *sum = folded.mul_add(factor, *sum);
                }
            }
            pair[0].set(Complex { re: sums[0], im: sums[1] });
            pair[1].set(Complex { re: sums[2], im: sums[3] });
        }
        self.samples.copy_within(LANES * size..(TAPS - 1 + LANES) * size, 0);
    }
}

/// The sampled analysis bank: turns a signal that holds some bands of the full bank into those bands.
#[derive(Clone, Debug)]
pub struct BandAnalysis {
    bands: Range<usize>,
    bank: RunAnalysis,
    runs: Vec<Run>,
}

impl BandAnalysis {
    /// The bands start at an even one, and their number is a multiple of four.
    pub fn new(bands: Range<usize>) -> Self {
        let (first, size) = (bands.start as f64, bands.len() as f64);
        let angle = |band: f64, age: f64| (band + 0.5) * age / size - (first + band + 0.5) / 128.0;
        Self { bank: RunAnalysis::new(bands.len(), angle), runs: vec![Run::default(); QMF_BANDS], bands }
    }

    /// Fills a multiple of sixteen slots from as many samples for each band.
    pub fn process(&mut self, samples: &[f32], slots: &mut [Slot]) {
        vectorized!(simd => self.process_with(simd, samples, slots));
    }

    #[inline(always)]
    fn process_with<S: Simd>(&mut self, simd: S, samples: &[f32], slots: &mut [Slot]) {
        for (samples, slots) in
            samples.chunks_exact(LANES * self.bands.len()).zip(slots.chunks_exact_mut(LANES))
        {
            self.bank.input().copy_from_slice(samples);
            self.bank.analyse(simd, &mut self.runs[self.bands.clone()]);
            write_slots(simd, &self.runs, self.bands.clone(), slots, 1);
        }
    }
}

/// The values from `first` on, and zeros from `end` on.
fn vector(first: usize, end: usize, value: impl Fn(usize) -> f32) -> Vector {
    std::array::from_fn(|lane| if first + lane < end { value(first + lane) } else { 0.0 })
}
