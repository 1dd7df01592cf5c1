//! All that is known of a frame before the choice among its codings.

use std::array::from_fn;
use std::ops::Range;

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{Layout, QUARTERS, SUBFRAME};
use aacord_decoder::lpd::envelope::Envelope;
use aacord_decoder::lpd::synthesis::FRAME_START;
use aacord_dsp::lpc::ORDER;
use aacord_dsp::pitch::{Pitch, PitchEstimator};
use aacord_dsp::window::sine_slope;

use super::analysis::BorderAnalyser;
use super::filters::{self, CodedFilter};
use super::weighting::Weighting;

/// One frame to code.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// Two frames of input, of which the middle half is coded.
    pub samples: &'a [f32],
    /// The bits to aim at.
    pub bits: usize,
    /// The frame must parse without the one before.
    pub independent: bool,
    /// A decoder may start at this frame, so its end must not depend on the frames before.
    pub entry_point: bool,
    /// The frame before is of the frequency-domain core.
    pub after_fd: bool,
    /// The frame after is of the frequency-domain core.
    pub before_fd: bool,
}

/// One frame's signal and analysis. Places count as in the decoder's synthesis.
pub struct Scene {
    pub(super) layout: Layout,
    /// The coded share of the spectrum.
    pub(super) bandwidth: f32,
    pub(super) bits: usize,
    pub(super) independent: bool,
    pub(super) after_fd: bool,
    pub(super) original: [f32; FRAME_START + MAX_LINES * 3 / 2],
    pub(super) weighting: Weighting,
    pub(super) filters: [CodedFilter; QUARTERS + 1],
    /// The quarters that may be ACELP.
    pub(super) acelp_quarters: Range<usize>,
    /// For each quarter, the open-loop pitch that goes with its first and its second absolute lag.
    pub(super) pitches: [[Pitch; 2]; QUARTERS],
    /// The slope of a TCX window.
    slope: [f32; MAX_LINES / 4],
}

/// Makes the scenes of one channel, in order.
#[derive(Clone)]
pub struct SceneAnalyser {
    layout: Layout,
    bandwidth: f32,
    borders: BorderAnalyser,
    pitch: PitchEstimator,
    slope: [f32; MAX_LINES / 4],
    /// The last frame's final filter, which every coding of it sends.
    last: Option<Envelope>,
}

impl SceneAnalyser {
    /// An analyser for the [`LpdEncoder`](super::LpdEncoder) of the same settings.
    pub fn new(sample_rate: u32, frame_length: usize, bandwidth_hz: f32) -> Self {
        let (layout, bandwidth) =
            (Layout::new(sample_rate, frame_length), super::coded_share(sample_rate, bandwidth_hz));
        let slope = sine_slope(layout.quarter());
        Self {
            layout,
            bandwidth,
            borders: BorderAnalyser::new(&layout, bandwidth),
            pitch: PitchEstimator::new(layout.core_rate, layout.lags.whole_lags()),
            slope: from_fn(|index| slope.get(index).copied().unwrap_or(1.0)),
            last: None,
        }
    }

    /// Analyses a frame.
    pub fn analyse(&mut self, request: &Request) -> Scene {
        let (layout, length) = (self.layout, self.layout.frame_length);
        let mut original = [0.0; FRAME_START + MAX_LINES * 3 / 2];
        original[FRAME_START - length / 2..][..2 * length].copy_from_slice(request.samples);
        let place = |border: usize| FRAME_START + border * layout.quarter();
        let borders = from_fn(|border| self.borders.analyse(&original, place(border)));
        let weighting = Weighting::new(&layout, &original, &borders);

        let pitches = from_fn(|quarter| {
            let middle = place(quarter) + 2 * SUBFRAME;
            [middle, place(quarter + 1)].map(|end| self.pitch.estimate(weighting.signal_until(end)))
        });
        let (targets, bits_per_sample) =
            (borders.map(|border| border.lines), request.bits as f32 / length as f32);
        let first = self.last.filter(|_| !request.after_fd);
        let filters = filters::quantise(&targets, first.as_ref(), self.bandwidth, bits_per_sample);
        self.last = Some(filters[QUARTERS].envelope);
        Scene {
            layout,
            bandwidth: self.bandwidth,
            bits: request.bits,
            independent: request.independent,
            after_fd: request.after_fd,
            original,
            weighting,
            filters,
            acelp_quarters: acelp_quarters(&layout, first.is_none(), request),
            pitches,
            slope: self.slope,
        }
    }
}

/// TCX stands on both sides of a core switch, where it needs no correction and where all decoders agree.
/// After the switch it also covers all that ACELP could read of the other core's noise. At an entry point it covers
/// the second half, which needs no LPC0 and gives a decoder that has just started its past excitation.
fn acelp_quarters(layout: &Layout, after_fd: bool, request: &Request) -> Range<usize> {
    let reach = layout.overlap() + layout.lags.whole_lags().end() + 2 * ORDER + 2;
    let end = if request.entry_point { QUARTERS / 2 } else { QUARTERS - usize::from(request.before_fd) };
    usize::from(after_fd) * reach.div_ceil(layout.quarter())..end
}

impl Scene {
    /// The place of a border.
    pub(super) fn place(&self, border: usize) -> usize {
        FRAME_START + border * self.layout.quarter()
    }

    /// Folds the original over the border that `samples` end at, as a transform's window does.
    pub(super) fn fold_end(&self, samples: &mut [f32], border: usize) {
        self.fold(samples.iter_mut().rev(), self.original[border..].iter(), 1.0);
    }

    /// Folds the original over the border that `samples` start at.
    pub(super) fn fold_start(&self, samples: &mut [f32], border: usize) {
        self.fold(samples.iter_mut(), self.original[..border].iter().rev(), -1.0);
    }

    fn fold<'a>(
        &self,
        inside: impl Iterator<Item = &'a mut f32>,
        outside: impl Iterator<Item = &'a f32>,
        sign: f32,
    ) {
        let (low, high) = self.slope[..self.layout.quarter()].split_at(self.layout.overlap());
        for ((sample, image), (own, other)) in inside.zip(outside).zip(high.iter().zip(low.iter().rev())) {
            *sample = own * *sample + sign * other * image;
        }
    }
}
