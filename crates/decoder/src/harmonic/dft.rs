//! eSBR's DFT transposer: the general one, between two small QMF banks.
//!
//! All orders share one synthesis that stretches time by two, and which is played at twice the rate.

use std::ops::Range;

use aacord_bitstream::transposer::{TransposerConfig, TransposerWindow};
use aacord_dsp::subband::{QMF_BANDS, Slot};
use aacord_dsp::transpose::{BandAnalysis, BandSynthesis, Branch, DftTransposer, Framing, Patch, Window};

use super::Controls;
use super::layout::Layout;

/// The analysis window is one frame long, and moves this many times in a frame.
const BLOCKS: usize = 8;
const STRETCH: usize = 2;
/// What `sbrOversamplingFlag` asks for: `(STRETCH + 1) / 2`.
const FLAGGED_OVERSAMPLING: f32 = 1.5;
/// The width of the cross-fade between orders, in bins before oversampling.
const TRANSITION_BINS: f32 = 12.0;
/// `sbrPitchInBins` counts bins at this oversampling.
const PITCH_OVERSAMPLING: f64 = 1.5;
/// The standard's two sine windows overlap to this.
const OVERLAP_GAIN: f64 = 2.0;

#[derive(Clone)]
pub struct DftPatcher {
    synthesis: BandSynthesis,
    /// The oversampling factor and its transposer: for frames without the flag first, and with it last.
    transposers: Vec<(f32, DftTransposer)>,
    analysis: BandAnalysis,
    /// Samples in a slot, before and after the transposer.
    slot_lengths: [usize; 2],
    /// Two frames, less one slot.
    input: Vec<f32>,
    /// Two frames.
    output: Vec<f32>,
}

impl DftPatcher {
    pub fn standard(layout: &Layout, slots: usize) -> Self {
        Self::new(layout, slots, &[1.0, FLAGGED_OVERSAMPLING], Window::Sine, |_| 1.0)
    }

    pub fn extended(layout: &Layout, slots: usize, config: TransposerConfig) -> Self {
        let window = match config.window() {
            TransposerWindow::Sine => Window::Sine,
            TransposerWindow::DualZero => Window::DualZero,
        };
        Self::new(layout, slots, &[config.oversampling()], window, |order| config.gain(order as u8))
    }

    fn new(
        layout: &Layout,
        slots: usize,
        factors: &[f32],
        window: Window,
        gain: impl Fn(usize) -> f32,
    ) -> Self {
        let (source, target) = (&layout.source, analysed_bands(&layout.target));
        let (input_length, output_length) = (slots * source.len(), slots * target.len() / STRETCH);
        let transposer = |&oversampling: &f32| {
            let oversampled = |length: usize| (oversampling * length as f32) as usize;
            let target_bin = |band: usize| oversampling * (band * slots) as f32 / (2 * STRETCH) as f32;
            let analysis = Framing {
                window: window.analysis(input_length),
                size: oversampled(input_length),
                first_bin: oversampled(source.start * slots / 2),
            };
            let size = oversampled(output_length);
            let hop = output_length * STRETCH / BLOCKS;
            let framing = Framing {
                window: window.synthesis(
                    output_length,
                    output_length as f64,
                    hop,
                    OVERLAP_GAIN / size as f64,
                ),
                size,
                first_bin: target_bin(target.start) as usize,
            };
            let patch = |(bands, order): (&[usize], usize)| {
                let edges = target_bin(bands[0])..target_bin(bands[1]);
                Patch::new(order, STRETCH, edges, TRANSITION_BINS * oversampling, framing.bins())
                    .with_gain(gain(order))
            };
            let patches = layout.order_borders().windows(2).zip(2..).map(patch).collect();
            (oversampling, DftTransposer::new(analysis, vec![Branch { framing, patches }]))
        };
        Self {
            synthesis: BandSynthesis::new(source.clone(), slots),
            transposers: factors.iter().map(transposer).collect(),
            slot_lengths: [source.len(), target.len()],
            input: vec![0.0; (2 * slots - 1) * source.len()],
            output: vec![0.0; 2 * slots * target.len()],
            analysis: BandAnalysis::new(target),
        }
    }

    pub fn process(&mut self, core: &[Slot], controls: Controls, high: &mut [Slot]) {
        let [frame_in, frame_out] = self.slot_lengths.map(|length| length * core.len());
        self.input.copy_within(frame_in.., 0);
        let kept = self.input.len() - frame_in;
        self.input[kept..].copy_from_slice(self.synthesis.process(core));
        self.output.copy_within(frame_out.., 0);
        self.output[frame_out..].fill(0.0);

        let choice = if controls.oversampling { self.transposers.len() - 1 } else { 0 };
        let (oversampling, transposer) = &mut self.transposers[choice];
        let pitch = f64::from(controls.pitch_in_bins) * f64::from(*oversampling) / PITCH_OVERSAMPLING;
        for block in 0..BLOCKS {
            let (input, output) = (block * frame_in / BLOCKS, block * frame_out / BLOCKS);
            transposer.add_block(&self.input[input..], pitch, &mut self.output[output..]);
        }
        // The standard analyses one sample ahead.
        self.analysis.process(&self.output[1..=frame_out], high);
    }
}

/// The high band with a band to spare on each side, from an even band and in fours.
fn analysed_bands(high: &Range<usize>) -> Range<usize> {
    let first = high.start.saturating_sub(1) / 2 * 2;
    let size = (QMF_BANDS.min(high.end + 1) - first).next_multiple_of(4);
    let first = first.min(QMF_BANDS - size);
    first..first + size
}
