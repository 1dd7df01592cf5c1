//! The bass post-filter, which lowers the noise between the lowest harmonics of ACELP.
//!
//! What differs from the mean of the pitch periods before and after is low-passed and subtracted.

use std::array::from_fn;

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{Coding, Layout, LpdFrame, SUBFRAME};
use aacord_dsp::lpc::{correlate, dot, energy};

use super::acelp::Vector;
use super::synthesis::FRAME_START;
use super::tables::BASS_LOW_PASS;

/// The samples on each side that the low-pass reads.
pub const LOW_PASS_REACH: usize = BASS_LOW_PASS.len() - 1;

/// The subframes beside ACELP that a long correction spans, and that are filtered too.
const MARGIN: usize = 2;

/// The samples before a subframe that take part in the test for a doubled lag.
const DOUBLING_CONTEXT: usize = 96;

/// Half the lag is used when its normalised correlation is above this.
const DOUBLING_CORRELATION: f32 = 0.95;

const SUBFRAMES: usize = MAX_LINES / SUBFRAME;

/// One channel's post-filter. Its output is the half frame on each side of a frame's start.
#[derive(Clone, Debug)]
pub struct BassFilter {
    layout: Layout,
    /// The lag of each filtered subframe, from the start of the output to the end of the frame.
    lags: [Option<u16>; SUBFRAMES / 2 + SUBFRAMES],
    /// What is to be subtracted, from one subframe before the output to one after it.
    noise: [Vector; SUBFRAMES + 2],
    /// Whether each subframe of noise holds any.
    noisy: [bool; SUBFRAMES + 2],
}

impl BassFilter {
    /// A filter with no past.
    pub fn new(layout: Layout) -> Self {
        Self { layout, lags: [None; _], noise: [[0.0; SUBFRAME]; _], noisy: [false; _] }
    }

    /// Notes the lags of a frame, and what came before it.
    pub fn mark(&mut self, frame: &LpdFrame, mut after_acelp: bool, after_eight_short: bool) {
        for block in &frame.blocks {
            let start = (2 + block.quarters.start) * self.layout.subframes();
            match &block.coding {
                Coding::Acelp(acelp) if frame.bass_filter => {
                    let longest = *self.layout.lags.whole_lags().end();
                    for (lag, subframe) in self.lags[start..].iter_mut().zip(&acelp.subframes) {
                        *lag = Some(subframe.lag.rounded().min(longest) as u16);
                    }
                    if !after_acelp {
                        let margin = MARGIN - usize::from(after_eight_short && block.quarters.start == 0);
                        let first = self.lags[start];
                        self.lags[start - margin..start].fill(first);
                    }
                }
                Coding::Tcx(_) if after_acelp => self.extend(start, MARGIN),
                _ => {}
            }
            after_acelp = block.is_acelp();
        }
    }

    /// Notes that a frequency-domain frame follows ACELP.
    pub fn mark_exit(&mut self, eight_short: bool) {
        self.extend(2 * self.layout.subframes(), MARGIN - usize::from(eight_short));
    }

    fn extend(&mut self, start: usize, subframes: usize) {
        let last = self.lags[start - 1];
        self.lags[start..start + subframes].fill(last);
    }

    /// Filters one frame of a signal that is final as far as it is given, and moves on.
    pub fn run(&mut self, signal: &[f32], output: &mut [f32]) {
        let (first, count) = (FRAME_START - output.len() / 2, output.len() / SUBFRAME);
        output.copy_from_slice(&signal[first..first + output.len()]);
        for index in 1..=count {
            let noise =
                self.lags[index].map(|lag| interharmonics(signal, first + index * SUBFRAME, lag.into()));
            self.noisy[index + 1] = noise.is_some();
            self.noise[index + 1] = noise.unwrap_or([0.0; SUBFRAME]);
        }
        for (index, subframe) in output.as_chunks_mut::<SUBFRAME>().0.iter_mut().enumerate() {
            if self.noisy[index..index + 3].contains(&true) {
                let bass = low_pass(&self.noise[index..].as_flattened()[SUBFRAME - LOW_PASS_REACH..]);
                subframe.iter_mut().zip(bass).for_each(|(sample, bass)| *sample -= bass);
            }
        }
        self.noise.copy_within(count..count + 2, 0);
        self.noisy.copy_within(count..count + 2, 0);
        self.lags.copy_within(count.., 0);
        self.lags[count / 2..].fill(None);
    }
}

/// The bass of a subframe that starts [`LOW_PASS_REACH`] samples into `samples`.
pub fn low_pass(samples: &[f32]) -> Vector {
    let taps: [f32; 2 * LOW_PASS_REACH + 1] = from_fn(|index| BASS_LOW_PASS[index.abs_diff(LOW_PASS_REACH)]);
    let mut bass = [0.0; SUBFRAME];
    correlate(&taps, samples, &mut bass);
    bass
}

/// The part of one subframe that does not repeat with the lag, weighted by how periodic the subframe is.
pub fn interharmonics(signal: &[f32], start: usize, mut lag: usize) -> Vector {
    let (present, before) = (&signal[start..start + SUBFRAME], &signal[start - lag..][..SUBFRAME]);
    let mut gain = (dot(present, before) / (energy(before) + 1e-6)).clamp(0.0, 1.0);

    let [wide, half_before] =
        [0, lag / 2].map(|back| &signal[start - DOUBLING_CONTEXT - back..start + SUBFRAME - back]);
    let norm = (energy(wide) + 0.01).sqrt() * (energy(half_before) + 0.01).sqrt();
    if dot(wide, half_before) + 0.01 > DOUBLING_CORRELATION * norm {
        lag /= 2;
    }

    // Where the next period is not known yet, the last one counts twice.
    let (before, after) = (&signal[start - lag..][..SUBFRAME], signal.get(start + lag..).unwrap_or_default());
    let after = &after[..after.len().min(SUBFRAME)];
    let mut neighbour: Vector = from_fn(|n| before[n]);
    neighbour[..after.len()].copy_from_slice(after);
    // An onset in the next period must not leak into this one.
    gain = gain.min(((energy(&present[..after.len()]) + 0.01) / (energy(after) + 0.01)).sqrt());
    from_fn(|n| 0.5 * gain * (present[n] - 0.5 * before[n] - 0.5 * neighbour[n]))
}
