//! One channel of USAC, which may change its core from frame to frame.

use aacord_bitstream::fd::{MAX_LINES, WindowInfo, WindowShape};
use aacord_bitstream::lpd::{CoreSwitchFac, Layout, LpdFrame, SUBFRAME, fac_length};

use super::bass::BassFilter;
use super::concealment::conceal;
use super::fac::Correction;
use super::synthesis::{FRAME_START, Synthesis};
use super::transforms::Transforms;
use crate::fd::{self, FilterBank, NoiseSigns, Spectrum};

/// Both cores of a channel.
#[derive(Clone)]
pub struct SwitchedChannel {
    layout: Layout,
    fd: fd::Synthesis,
    /// The end of the last frequency-domain output, which ACELP can reach in frames of 768.
    fd_output: [f32; SUBFRAME],
    /// Made for the first LPD frame, which most streams never have.
    lpd: Option<Box<LpdCore>>,
    was_lpd: bool,
}

#[derive(Clone)]
struct LpdCore {
    transforms: Transforms,
    synthesis: Synthesis,
    bass_filter: BassFilter,
    /// Concealment has a generator of its own, so that it leaves the stream's alone.
    concealment_signs: NoiseSigns,
}

impl LpdCore {
    fn emit(&mut self, out: &mut [f32]) {
        self.bass_filter.run(&self.synthesis.signal()[..self.synthesis.final_until()], out);
        self.synthesis.next_frame();
    }
}

impl SwitchedChannel {
    /// A channel at the start of a stream.
    pub fn new(layout: Layout) -> Self {
        Self { layout, fd: fd::Synthesis::new(), fd_output: [0.0; SUBFRAME], lpd: None, was_lpd: false }
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        self.fd.reset();
        (self.fd_output, self.was_lpd) = ([0.0; SUBFRAME], false);
    }

    /// Whether the last frame was of the linear-prediction core.
    pub fn was_lpd(&self) -> bool {
        self.was_lpd
    }

    /// Synthesises a frequency-domain frame, and uses up its spectrum.
    pub fn fd(
        &mut self,
        bank: &mut FilterBank,
        window: &WindowInfo,
        spectrum: &mut Spectrum,
        fac: Option<&CoreSwitchFac>,
        out: &mut [f32],
    ) {
        let out = &mut out[..self.layout.frame_length];
        self.fd.synthesise(bank, window, spectrum, out);
        if let Some(core) = self.lpd.as_deref_mut().filter(|_| self.was_lpd) {
            let LpdCore { transforms, synthesis, bass_filter, .. } = core;
            if synthesis.ends_in_acelp() {
                bass_filter.mark_exit(window.is_short());
            }
            if window.sequence.starts_short() {
                // The filter bank has left the block's samples in the spectrum's place, without their window.
                let (head, overlap) = (&spectrum[..out.len() / 2], fac_length(out.len(), window.is_short()));
                let correction =
                    fac.map(|fac| Correction::at_core_switch(transforms, fac, synthesis.envelope()));
                synthesis.add_fd(transforms, head, overlap, correction.as_ref());
            } else {
                synthesis.fade_into(out, bank.slope(WindowShape::Sine, out.len()));
            }
            bass_filter.run(&synthesis.signal()[..FRAME_START + out.len() / 2], out);
            self.was_lpd = false;
        }
        self.keep_end(out);
    }

    /// Synthesises a frame of the linear-prediction core.
    pub fn lpd(&mut self, frame: &LpdFrame, signs: &mut NoiseSigns, out: &mut [f32]) {
        let (layout, entering) = (self.layout, !self.was_lpd);
        let after_eight_short = entering && self.fd.was_short;
        let core = self.lpd_core();
        core.bass_filter.mark(frame, core.synthesis.ends_in_acelp(), after_eight_short);
        core.synthesis.decode(&mut core.transforms, frame, signs);
        if entering {
            // The post-filter does not see what was output before the switch.
            core.synthesis.forget_before(FRAME_START - layout.frame_length / 2);
        }
        core.emit(&mut out[..layout.frame_length]);
    }

    /// Makes up a frame in the core of the last one.
    pub fn conceal(&mut self, bank: &mut FilterBank, out: &mut [f32]) {
        let out = &mut out[..self.layout.frame_length];
        match self.lpd.as_deref_mut().filter(|_| self.was_lpd) {
            Some(core) => {
                conceal(&mut core.synthesis, &self.layout, &mut core.concealment_signs);
                core.emit(out);
            }
            None => {
                self.fd.conceal(bank, out);
                self.keep_end(out);
            }
        }
    }

    fn keep_end(&mut self, out: &[f32]) {
        self.fd_output.copy_from_slice(&out[out.len() - SUBFRAME..]);
    }

    /// The linear-prediction core, which takes over from the other one if it has to.
    fn lpd_core(&mut self) -> &mut LpdCore {
        let layout = self.layout;
        let core = self.lpd.get_or_insert_with(|| {
            Box::new(LpdCore {
                transforms: Transforms::new(&layout),
                synthesis: Synthesis::after_transform(layout, &[], false),
                bass_filter: BassFilter::new(layout),
                concealment_signs: NoiseSigns::default(),
            })
        });
        if !std::mem::replace(&mut self.was_lpd, true) {
            let (mut past, half) = ([0.0; SUBFRAME + MAX_LINES / 2], layout.frame_length / 2);
            past[..SUBFRAME].copy_from_slice(&self.fd_output);
            past[SUBFRAME..].copy_from_slice(&self.fd.tail);
            core.synthesis = Synthesis::after_transform(layout, &past[..SUBFRAME + half], self.fd.was_short);
            core.bass_filter = BassFilter::new(layout);
            self.fd.reset();
        }
        core
    }
}
