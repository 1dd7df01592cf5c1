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
/// The change of pitch within a frame, as a natural logarithm, that is worth a trial and believed to be a glide.
const GLIDES: std::ops::Range<f32> = 0.005..0.25;
/// The parts of an estimated glide that are tried.
const TRIED_SHARES: [f32; 2] = [0.6, 1.0];
/// What a contour takes in the stream.
const CONTOUR_BITS: f32 = 3.0 * WARP_NODES as f32;
/// A trial prices lines in runs of this many, with a step of this part of the run's RMS, and no finer than this
/// part of the loudest run's.
const RUN_LINES: usize = 32;
const RUN_STEP: f32 = 0.5;
const FINEST_STEP: f32 = 0.003;

/// Warps the channels of one element along one contour.
pub struct Warper {
    estimator: PitchEstimator,
    /// The period at the end of the contour so far, if there is a clear one.
    period: Option<f32>,
    edge: Edge,
    trial: WarpedMdct,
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
            trial: WarpedMdct::new(length),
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
        let around = &samples[0][length / 2..][..3 * length];
        analysis.warp =
            glide.filter(|_| !keep_flat).map_or(Warp::FLAT, |glide| self.best_contour(glide, around));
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
        let period = pitch.voiced.then_some(pitch.period);
        let glide = (std::mem::replace(&mut self.period, period)? / period?).ln();
        GLIDES.contains(&glide.abs()).then_some(glide)
    }

    /// The contour that makes the middle one of three frames cheapest. A mix of voices has none that pays.
    fn best_contour(&mut self, glide: f32, samples: &[f32]) -> Warp {
        let plain = self.try_steadily(Warp::FLAT, samples);
        let (plain_bits, mut best) = (price(&plain, &plain), (CONTOUR_BITS, Warp::FLAT));
        for warp in TRIED_SHARES.map(|share| contour(share * glide)) {
            let saving = plain_bits - price(&self.try_steadily(warp, samples), &plain);
            if saving > best.0 {
                best = (saving, warp);
            }
        }
        best.1
    }

    /// The lines of a long block if all three of its frames had this contour.
    fn try_steadily(&mut self, warp: Warp, samples: &[f32]) -> [f32; MAX_LINES] {
        let (edge, mut lines) = (Edge::default(), [0.0; MAX_LINES]);
        let frame =
            WarpedFrame { left: edge, right: edge, eight_short: false, ratios: warp.0.map(Warp::ratio) };
        (0..2).for_each(|_| self.trial.skip(&frame));
        self.trial.forward(&frame, samples, &mut lines);
        lines
    }
}

/// About how many bits `lines` take with steps that suit the `plain` spectrum.
fn price(lines: &[f32; MAX_LINES], plain: &[f32; MAX_LINES]) -> f32 {
    let rms = |run: &[f32]| (run.iter().map(|line| line * line).sum::<f32>() / RUN_LINES as f32).sqrt();
    let finest = FINEST_STEP * plain.chunks(RUN_LINES).map(rms).fold(1.0, f32::max);
    let run_bits = |(run, plain): (&[f32], &[f32])| {
        let step = (RUN_STEP * rms(plain)).max(finest);
        run.iter().map(|line| (1.0 + line.abs() / step).log2()).sum::<f32>()
    };
    lines.chunks(RUN_LINES).zip(plain.chunks(RUN_LINES)).map(run_bits).sum()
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
