//! Where a transform meets what comes before or after it.
//!
//! Two transforms cancel each other's aliasing. Beside ACELP, which has no overlap, a [`Correction`] does that.

use aacord_bitstream::lpd::Fac;
use aacord_dsp::lpc::{ORDER, emphasise};

use super::{EMPHASIS, EXCITATION_MEMORY, Edge, Synthesis};
use crate::lpd::envelope::Envelope;
use crate::lpd::fac::Correction;
use crate::lpd::tcx::AliasedBlock;
use crate::lpd::transforms::Transforms;

impl Synthesis {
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

    /// Goes back to where the signal is final, as if ACELP had ended there.
    pub(in crate::lpd) fn drop_aliased_end(&mut self) {
        self.position = self.final_until();
        self.edge = Edge::Acelp;
        self.derive_excitation();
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
    pub(in crate::lpd) fn add_fd(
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
    pub(in crate::lpd) fn fade_into(&mut self, faded_in: &[f32], slope: &[f32]) {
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

    /// Leaves the signal with the even aliasing of a transform's end.
    pub(super) fn end_transform(&mut self, overlap: usize) {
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
