//! The signal of the linear-prediction core, built block by block. The encoder runs this same code.

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{
    Block, CODING_ORDER, Coding, Fac, Lag, Layout, LpdFrame, MAX_FAC_LENGTH, MAX_LAG, QUARTERS, SUBFRAME,
    Subframe, fac_length,
};
use aacord_dsp::lpc::{Filter, LineFrequencies, ORDER, de_emphasise, emphasise, energy};

use super::NoiseSigns;
use super::acelp::{self, GainContext, INTERPOLATION_REACH, Vector};
use super::envelope::{BorderLines, Envelope, Estimate};
use super::fac::Correction;
use super::tcx::{AliasedBlock, FlatSpectrum, Shaping};
use super::transforms::Transforms;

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
        let mut lines: BorderLines = [self.envelope.recalled_lines(); QUARTERS + 1];
        for border in CODING_ORDER {
            if let Some(filter) = &frame.filters[border] {
                lines[border] = Estimate::new(filter.guess, border, &lines).refined(filter, border);
            }
        }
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

    /// Decodes the correction at the end of the last TCX block.
    pub fn correction(&self, transforms: &mut Transforms, fac: &Fac) -> Correction {
        Correction::new(transforms, fac, &self.fac_steps, &self.envelope)
    }

    /// Prepares for ACELP subframes. A transform before them is faded out, and the correction makes it whole.
    pub fn begin_acelp(&mut self, transforms: &Transforms, correction: Option<&Correction>) {
        if let Edge::Transform { overlap } = std::mem::replace(&mut self.edge, Edge::Acelp) {
            let past = &mut self.signal[..self.position];
            past.iter_mut()
                .rev()
                .zip(transforms.window(overlap))
                .for_each(|(sample, (own, _))| *sample *= own);
            correction.iter().for_each(|correction| correction.add_to_end(past));
            self.derive_excitation();
        }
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

    /// Goes back to where the signal is final, as if ACELP had ended there.
    pub(super) fn drop_aliased_end(&mut self) {
        self.position = self.final_until();
        self.edge = Edge::Acelp;
        self.derive_excitation();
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

    /// Appends a TCX block that ends at a border with the envelope `end`.
    pub fn add_tcx(
        &mut self,
        transforms: &mut Transforms,
        block: &AliasedBlock,
        fac: Option<&Fac>,
        end: Envelope,
    ) {
        let correction = fac.map(|fac| Correction::new(transforms, fac, &block.fac_steps, &self.envelope));
        let overlap = match self.edge {
            Edge::Acelp => self.layout.overlap(),
            Edge::Transform { overlap } => overlap,
        };
        self.join(transforms, block.samples(), overlap);
        self.derive_excitation();
        let start = self.position;
        self.position += block.samples().len();
        let after_acelp = self.ends_in_acelp();
        self.end_transform(self.layout.overlap());
        correction
            .iter()
            .filter(|_| after_acelp)
            .for_each(|repair| repair.add_to_start(&mut self.signal[start..]));
        (self.envelope, self.fac_steps) = (end, block.fac_steps);
    }

    /// Appends the first half of a frequency-domain frame, which has no window yet.
    pub(super) fn add_fd(
        &mut self,
        transforms: &Transforms,
        head: &[f32],
        overlap: usize,
        repair: Option<&Correction>,
    ) {
        self.join(transforms, head, overlap);
        if let (Edge::Acelp, Some(repair)) = (&self.edge, repair) {
            repair.add_to_start(&mut self.signal[self.position..]);
        }
    }

    /// Fades out under a frequency-domain frame that has faded in over a long slope.
    ///
    /// The standard allows no such window here, and its aliasing stays. But libxaac's encoder writes it, and this
    /// is how the reference decoder and Android play it.
    pub(super) fn fade_into(&mut self, faded_in: &[f32], slope: &[f32]) {
        let overlap = self.layout.overlap();
        if self.ends_in_acelp() {
            self.ring(&{ self.envelope.filter });
        }
        self.signal[self.position + overlap..].fill(0.0);
        let own = &mut self.signal[self.position - slope.len() / 2..];
        own.iter_mut()
            .zip(slope.iter().rev())
            .zip(faded_in)
            .for_each(|((own, weight), new)| *own = *own * weight + new);
    }

    /// Writes a transform's samples at the present position, and cancels the aliasing at their start.
    fn join(&mut self, transforms: &Transforms, samples: &[f32], overlap: usize) {
        let after_acelp = self.ends_in_acelp();
        if after_acelp {
            self.ring(&{ self.envelope.filter });
        }
        let (past, future) = self.signal.split_at_mut(self.position);
        let mirrored = past.iter_mut().rev().zip(future.iter_mut());
        for ((before, after), (new, (own, other))) in
            mirrored.zip(samples.iter().zip(transforms.window(overlap)))
        {
            if after_acelp {
                // ACELP's mirror image is the aliasing, and its ringing predicts what the window took away.
                *after = own * new + (1.0 - own * own) * *after + own * other * *before;
            } else {
                (*before, *after) = (own * *before - other * new, other * *after + own * new);
            }
        }
        future[overlap..samples.len()].copy_from_slice(&samples[overlap..]);
    }

    fn end_transform(&mut self, overlap: usize) {
        let (past, future) = self.signal.split_at_mut(self.position);
        future[..overlap].iter_mut().zip(past.iter().rev()).for_each(|(image, sample)| *image = *sample);
        self.edge = Edge::Transform { overlap };
    }

    /// Finds the excitation that would have made the last transform's signal, for the adaptive codebook.
    fn derive_excitation(&mut self) {
        let length = self.position.saturating_sub(self.excited).min(EXCITATION_MEMORY);
        let start = self.position - length;
        let mut emphasised = [0.0; ORDER + EXCITATION_MEMORY];
        emphasise(&self.signal[start - ORDER - 1..], EMPHASIS, &mut emphasised[..ORDER + length]);
        self.envelope.filter.analyse(&emphasised, &mut self.excitation[start..self.position]);
        self.excited = self.position;
    }
}

const _: () =
    assert!(acelp::REPEAT_LENGTH - SUBFRAME <= MAX_FAC_LENGTH, "the excitation has room after a frame");
