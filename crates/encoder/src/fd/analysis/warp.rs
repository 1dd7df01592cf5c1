//! The time-warped MDCT: a contour that follows the pitch, and the lines that it gives.
//!
//! Windows and weights are chosen on the plain transform, whose blocks have the same borders. Only the lines are
//! replaced.

use aacord_bitstream::fd::{MAX_LINES, Tns, WindowInfo, WindowShape};
use aacord_bitstream::usac::{WARP_NODES, Warp};
use aacord_dsp::pitch::PitchEstimator;
use aacord_dsp::warp::{Edge, WarpedFrame, WarpedMdct};

use crate::fd::setup::{ElementSetup, Setup};
use crate::fd::spectrum::Analysis;

/// The fundamentals of speech and song, in Hz.
const PITCH_RANGE: std::ops::RangeInclusive<f32> = 70.0..=700.0;
/// The estimator looks back from the end of its samples, so it is given this many seconds beyond a border.
const ESTIMATE_LEAD_SECONDS: f32 = 0.006;
/// The correlation that a pitch needs. One contour cannot follow a mix of voices, which stays below it.
const LEAST_STRENGTH: f32 = 0.9;
/// The change of pitch within a frame, as a natural logarithm, from which warping pays for its 48 bits, and up to
/// which it is believed to be a glide.
const GLIDES: std::ops::Range<f32> = 0.01..0.25;

/// Warps the channels of one element along one contour.
pub struct Warper {
    estimator: PitchEstimator,
    /// The period at the end of the contour so far, if there is a clear one.
    period: Option<f32>,
    edge: Edge,
    /// Each channel's transform, and the three frames of samples that its block looks at.
    channels: Vec<(WarpedMdct, Vec<f32>)>,
}

impl Warper {
    pub fn new(setup: &Setup, element: &ElementSetup) -> Self {
        let length = setup.frame_length();
        Self {
            estimator: PitchEstimator::for_frequencies(setup.settings.sample_rate, PITCH_RANGE),
            period: None,
            edge: Edge::default(),
            channels: vec![(WarpedMdct::new(length), vec![0.0; 3 * length]); element.channels()],
        }
    }

    /// Transforms the frame anew. `samples` start with its plain window and go on for two more frames.
    pub fn transform(
        &mut self,
        setup: &Setup,
        element: &ElementSetup,
        samples: &[Vec<f32>],
        keep_flat: bool,
        analysis: &mut Analysis,
    ) {
        let (length, window) = (setup.frame_length(), analysis.window);
        let lead = (ESTIMATE_LEAD_SECONDS * setup.settings.sample_rate as f32) as usize;
        let glide = self.next_glide(&samples[0][..5 * length / 2 + lead]);
        analysis.warp = glide.filter(|_| !keep_flat).map_or(Warp::FLAT, contour);
        let kaiser_bessel = window.shape == WindowShape::KaiserBessel;
        let frame = WarpedFrame {
            left: self.edge,
            right: Edge { kaiser_bessel, short: window.sequence.ends_short() },
            eight_short: window.is_short(),
            ratios: analysis.warp.0.map(Warp::ratio),
        };
        self.edge = frame.right;
        for (channel, (mdct, span)) in self.channels.iter_mut().enumerate() {
            span.copy_within(length..3 * length / 2, 0);
            span[length / 2..].copy_from_slice(&samples[channel][..5 * length / 2]);
            let lines = &mut analysis.spectra[channel].lines;
            mdct.forward(&frame, span, lines);
            apply_tns(&analysis.tns, &window, setup, lines);
            let limit = element.limit(channel, &window);
            lines[..length]
                .chunks_mut(length / window.window_count())
                .for_each(|lines| lines[limit..].fill(0.0));
        }
    }

    /// The logarithm of the pitch's rise over the frame that ends near the end of `samples`.
    fn next_glide(&mut self, samples: &[f32]) -> Option<f32> {
        let pitch = self.estimator.estimate(samples);
        let period = (pitch.strength >= LEAST_STRENGTH).then_some(pitch.period);
        let glide = (std::mem::replace(&mut self.period, period)? / period?).ln();
        GLIDES.contains(&glide.abs()).then_some(glide)
    }
}

/// The contour whose every node is nearest to an even glide.
fn contour(glide: f32) -> Warp {
    let mut owed = 0.0;
    Warp(std::array::from_fn(|_| {
        owed += glide / WARP_NODES as f32;
        let miss = |index: &u8| (owed - Warp::ratio(*index).ln()).abs();
        let index = (0..8).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or_default();
        owed -= Warp::ratio(index).ln();
        index
    }))
}

fn apply_tns(tns: &Tns, window: &WindowInfo, setup: &Setup, lines: &mut [f32; MAX_LINES]) {
    let (source, bands) = (*lines, setup.layout.of(window));
    for (filter, span) in tns.spans(bands, bands.count()) {
        for (lag, tap) in (1..span.len()).zip(filter.polynomial()) {
            let (later, earlier) = (span.start + lag..span.end, span.start..span.end - lag);
            let (to, from) = if filter.downward { (earlier, later) } else { (later, earlier) };
            lines[to].iter_mut().zip(&source[from]).for_each(|(line, other)| *line += tap * other);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_contour_ends_within_half_a_step_of_its_glide() {
        for glide in [-0.24, -0.03, 0.01, 0.1, 0.24] {
            let reached: f32 = contour(glide).0.map(|index| Warp::ratio(index).ln()).iter().sum();
            assert!((reached - glide).abs() < 0.003, "{reached} for {glide}");
        }
    }
}
