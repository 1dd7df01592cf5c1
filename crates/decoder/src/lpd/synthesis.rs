//! The signal of the linear-prediction core, built block by block. The encoder runs this same code.

mod borders;

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{
    Block, Coding, Lag, Layout, LpdFrame, MAX_FAC_LENGTH, MAX_LAG, SUBFRAME, Subframe, fac_length,
};
use aacord_dsp::lpc::{Filter, LineFrequencies, ORDER, de_emphasise, emphasise, energy};

use super::acelp::{self, GainContext, INTERPOLATION_REACH, Vector};
use super::envelope::{Envelope, border_lines};
use super::fac::Correction;
use super::tcx::{AliasedBlock, FlatSpectrum, Shaping};
use super::transforms::Transforms;
use crate::fd::NoiseSigns;

/// ACELP works on the signal filtered by `1 − EMPHASIS·z⁻¹`, and the LPC filters describe that signal.
pub const EMPHASIS: f32 = 0.68;

/// The place of a frame's first sample in the signal. The output lags by half a frame, and the bass post-filter
/// looks one more pitch period back.
pub const FRAME_START: usize = (MAX_LINES / 2 + MAX_LAG).next_multiple_of(32);

const LENGTH: usize = FRAME_START + MAX_LINES + MAX_FAC_LENGTH;

/// The past excitation that the adaptive codebook can reach.
pub const EXCITATION_MEMORY: usize = (MAX_LAG + INTERPOLATION_REACH).next_multiple_of(16);

/// A frame with more energy than this, 60 dB over full scale, comes from a pitch loop that has run away.
const RUNAWAY_ENERGY: f32 = 1e18;

/// How the signal so far ends.
#[derive(Clone, Debug, PartialEq)]
enum Edge {
    /// The signal is final.
    Acelp,
    /// For `overlap` samples on each side the signal is aliased, and its window is yet to be applied.
    Transform { overlap: usize },
}

/// The state of one channel's linear-prediction core.
#[derive(Clone, Debug)]
pub struct Synthesis {
    layout: Layout,
    signal: [f32; LENGTH],
    excitation: [f32; LENGTH],
    /// Where the next block or subframe starts.
    position: usize,
    /// Where the known excitation ends. That of a transform is derived once its signal is final.
    excited: usize,
    edge: Edge,
    /// The envelope at the last border.
    envelope: Envelope,
    /// The step sizes of a correction at the end of the last TCX block.
    fac_steps: [f32; MAX_FAC_LENGTH],
    smoothed_gain: f32,
}

impl Synthesis {
    /// Starts after a frequency-domain frame. `past` ends at that frame's right border, without its window.
    pub fn after_transform(layout: Layout, past: &[f32], eight_short: bool) -> Self {
        let mut synthesis = Self {
            layout,
            signal: [0.0; LENGTH],
            excitation: [0.0; LENGTH],
            position: FRAME_START,
            excited: 0,
            edge: Edge::Acelp,
            envelope: LineFrequencies::default().into(),
            fac_steps: [0.0; MAX_FAC_LENGTH],
            smoothed_gain: 0.0,
        };
        synthesis.signal[FRAME_START - past.len()..FRAME_START].copy_from_slice(past);
        synthesis.end_transform(fac_length(layout.frame_length, eight_short));
        synthesis
    }

    /// The signal, in which the frame begins at [`FRAME_START`].
    pub fn signal(&self) -> &[f32] {
        &self.signal
    }

    /// Where the next block or subframe starts in the [`signal`](Self::signal).
    pub fn position(&self) -> usize {
        self.position
    }

    /// Where the part of the signal ends that no later block will change.
    pub fn final_until(&self) -> usize {
        match self.edge {
            Edge::Acelp => self.position,
            Edge::Transform { overlap } => self.position - overlap,
        }
    }

    /// Whether the last block was ACELP.
    pub fn ends_in_acelp(&self) -> bool {
        self.edge == Edge::Acelp
    }

    /// The envelope at the last border.
    pub fn envelope(&self) -> &Envelope {
        &self.envelope
    }

    /// Sets the envelope at the present border: LPC0 after a frequency-domain frame, or the end of ACELP.
    pub fn set_envelope(&mut self, envelope: Envelope) {
        self.envelope = envelope;
    }

    /// The step sizes of a correction at the end of the last TCX block.
    pub fn fac_steps(&self) -> &[f32] {
        &self.fac_steps
    }

    /// Synthesises a whole frame.
    pub fn decode(&mut self, transforms: &mut Transforms, frame: &LpdFrame, signs: &mut NoiseSigns) {
        let lines = border_lines(frame, &self.envelope);
        if frame.filters[0].is_some() {
            self.envelope = lines[0].into();
        }
        for Block { quarters, fac, coding } in &frame.blocks {
            let end = Envelope::from(lines[quarters.end]);
            match coding {
                Coding::Acelp(acelp) => {
                    let correction = match frame.entry.as_ref().filter(|_| quarters.start == 0) {
                        Some(entry) => Some(Correction::at_core_switch(transforms, entry, &self.envelope)),
                        None => fac.as_ref().map(|fac| self.correction(transforms, fac)),
                    };
                    self.begin_acelp(transforms, correction.as_ref());
                    let stability = self.envelope.stability(&end);
                    for (index, subframe) in acelp.subframes.iter().enumerate() {
                        let filter = self.envelope.subframe_filter(&end, index, acelp.subframes.len());
                        self.add_subframe(subframe, acelp.mean_energy, &filter, stability);
                    }
                    self.envelope = end;
                }
                Coding::Tcx(tcx) => {
                    let flat =
                        FlatSpectrum::new(&frame.lines[self.layout.samples(quarters)], tcx.noise, signs);
                    let shaping = Shaping::new(transforms, &self.envelope, &end);
                    let block = AliasedBlock::new(transforms, &flat, *tcx, &shaping);
                    self.add_tcx(transforms, &block, fac.as_ref(), end);
                }
            }
        }
        let frame_energy = energy(&self.signal[FRAME_START..self.position]);
        if frame_energy.is_nan() || frame_energy > RUNAWAY_ENERGY {
            (self.signal, self.excitation, self.smoothed_gain) = ([0.0; LENGTH], [0.0; LENGTH], 0.0);
        }
    }

    /// Moves the finished frame into the past.
    pub fn next_frame(&mut self) {
        let length = self.layout.frame_length;
        self.signal.copy_within(length..length + FRAME_START + MAX_FAC_LENGTH, 0);
        self.excitation.copy_within(length..length + FRAME_START, 0);
        self.position -= length;
        self.excited = self.excited.saturating_sub(length);
    }

    /// The excitation up to the next subframe.
    pub fn past_excitation(&self) -> &[f32] {
        &self.excitation[..self.position]
    }

    /// The adaptive codebook's vector for the next subframe.
    pub fn adaptive_vector(&mut self, lag: Lag, low_pass: bool) -> Vector {
        acelp::repeat_past(&mut self.excitation, self.position, lag);
        acelp::adaptive_vector(&self.excitation[self.position - 1..], low_pass)
    }

    /// Synthesises the next subframe.
    pub fn add_subframe(&mut self, subframe: &Subframe, mean_energy: u8, filter: &Filter, stability: f32) {
        let adaptive = self.adaptive_vector(subframe.lag, subframe.low_pass);
        let innovation = acelp::innovation(&subframe.pulses, subframe.lag);
        let context = GainContext::new(&adaptive, &innovation, mean_energy, stability, self.smoothed_gain);
        let gains = context.gains(subframe.gains.into());
        self.smoothed_gain = gains.smoothed;
        self.excite(&gains.remembered(&adaptive, &innovation), &gains.heard(&adaptive, &innovation), filter);
    }

    /// The smoothed gain of the last subframe's innovation.
    pub fn smoothed_gain(&self) -> f32 {
        self.smoothed_gain
    }

    /// Continues the signal for one overlap as if it had no excitation. The position stays.
    pub fn ring(&mut self, filter: &Filter) {
        self.respond(&[0.0; MAX_FAC_LENGTH][..self.layout.overlap()], filter);
    }

    /// Appends up to one subframe: `heard` drives the filter, and `remembered` joins the adaptive codebook.
    pub(super) fn excite(&mut self, remembered: &[f32], heard: &[f32], filter: &Filter) {
        self.excitation[self.position..][..remembered.len()].copy_from_slice(remembered);
        self.respond(heard, filter);
        self.position += heard.len();
        self.excited = self.position;
    }

    /// Silences the signal before a place.
    pub(super) fn forget_before(&mut self, place: usize) {
        self.signal[..place].fill(0.0);
    }

    /// Writes the synthesis filter's response to `input` at the present position.
    fn respond(&mut self, input: &[f32], filter: &Filter) {
        let mut work = [0.0; ORDER + MAX_FAC_LENGTH];
        let work = &mut work[..ORDER + input.len()];
        let (past, future) = self.signal.split_at_mut(self.position);
        emphasise(&past[past.len() - ORDER - 1..], EMPHASIS, &mut work[..ORDER]);
        work[ORDER..].copy_from_slice(input);
        filter.synthesise(work);
        de_emphasise(&mut work[ORDER..], EMPHASIS, past[past.len() - 1]);
        future[..input.len()].copy_from_slice(&work[ORDER..]);
    }
}

const _: () =
    assert!(acelp::REPEAT_LENGTH - SUBFRAME <= MAX_FAC_LENGTH, "the excitation has room after a frame");
