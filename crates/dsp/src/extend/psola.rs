//! Stretching by pitch-synchronous overlap-add, with no transform.
//!
//! Each period is played as many times as the order, and fades into its own start before each repeat. Of the result
//! only the samples that decimation keeps are computed. The band-pass comes first, so nothing aliases.

use std::f32::consts::{PI, TAU};
use std::ops::Range;

use crate::lpc::correlate;
use crate::pitch::{PitchEstimator, VOICE_RANGE};
use crate::stream::{Blockwise, slide_in};
use crate::transpose::{Voice, Window};

/// The band-pass filters are this share of a frame long.
const FILTER_SHARE: usize = 4;
/// The least that the filter kernel takes at a time.
const SHORTEST_HOP: usize = 16;

pub struct Psola {
    estimator: PitchEstimator,
    input: Vec<f32>,
    branches: Vec<Branch>,
    hop: usize,
    /// How far a period, or its estimate, reaches to each side of the samples that it gives.
    reach: usize,
    /// The period in hand: its length, and how far the next sample lies into it.
    period: f32,
    elapsed: f32,
}

struct Branch {
    order: usize,
    taps: Vec<f32>,
    /// The band-passed input, from `reach` before the next output on.
    band: Vec<f32>,
}

impl Psola {
    /// `frame` is a power of two. A higher pitch than a voice's is stretched several periods at a time.
    pub fn new(sample_rate: u32, frame: usize, voices: &[Voice]) -> Self {
        let estimator = PitchEstimator::for_frequencies(sample_rate, VOICE_RANGE);
        // A repeat late in a period fades in from the period before, and the span holds the longest one.
        let (hop, reach) = ((frame / FILTER_SHARE).max(SHORTEST_HOP), 2 * estimator.span());
        let branch = |voice: &Voice| Branch {
            order: voice.order,
            taps: band_pass(voice.source_band(), voice.gain, hop + 1),
            band: vec![0.0; 2 * reach + hop],
        };
        Self {
            estimator,
            input: vec![0.0; 2 * (reach + hop)],
            branches: voices.iter().map(branch).collect(),
            hop,
            reach,
            period: 0.0,
            elapsed: 0.0,
        }
    }
}

impl Blockwise for Psola {
    fn hop(&self) -> usize {
        self.hop
    }

    fn delay(&self) -> usize {
        self.reach + self.hop / 2
    }

    fn process(&mut self, input: &[f32], output: &mut [f32]) {
        slide_in(&mut self.input, input);
        for Branch { taps, band, .. } in &mut self.branches {
            band.copy_within(self.hop.., 0);
            correlate(taps, &self.input[2 * self.reach..], &mut band[2 * self.reach..]);
        }
        for (now, sample) in (self.reach..).zip(output) {
            if self.elapsed >= self.period {
                self.elapsed -= self.period;
                // The estimate compares the period that starts here with the one before.
                let end = now + self.hop / 2 + self.estimator.span() / 4;
                self.period = self.estimator.estimate(&self.input[..end]).period;
            }
            let start = now as f32 - self.elapsed;
            *sample =
                self.branches.iter().map(|branch| branch.sample(start, self.period, self.elapsed)).sum();
            self.elapsed += 1.0;
        }
    }
}

impl Branch {
    /// The output `elapsed` samples into the period that lies at `start` in the band.
    fn sample(&self, start: f32, period: f32, elapsed: f32) -> f32 {
        let periods = self.order as f32 * elapsed / period;
        let (repeat, share) = (periods as usize, periods - (periods as u8) as f32);
        let forward = self.read(start + share * period);
        // The last repeat runs on into the next period by itself.
        if repeat + 1 >= self.order {
            return forward;
        }
        let fade = share * share * (3.0 - 2.0 * share);
        forward + fade * (self.read(start + (share - 1.0) * period) - forward)
    }

    /// The band between its samples, by the cubic through the nearest four.
    fn read(&self, position: f32) -> f32 {
        let (whole, t) = (position as usize, position - (position as u32) as f32);
        let [a, b, c, d] = *self.band[whole - 1..].first_chunk().expect("a period is within reach");
        let (curve, twist) = ((a + c) / 2.0 - b, (d - a) / 6.0 + (b - c) / 2.0);
        b + t * (c - b - curve - twist + t * (curve + t * twist))
    }
}

/// A windowed sinc of odd `length`, for a band in fractions of the sample rate.
fn band_pass(band: Range<f32>, gain: f32, length: usize) -> Vec<f32> {
    let low_pass =
        |edge: f32, time: f32| if time == 0.0 { 2.0 * edge } else { (TAU * edge * time).sin() / (PI * time) };
    let tap = |(n, weight): (usize, f32)| {
        let time = n as f32 - (length / 2) as f32;
        gain * weight * (low_pass(band.end, time) - low_pass(band.start, time))
    };
    Window::Hann.analysis(length).into_iter().enumerate().map(tap).collect()
}
