//! Forward aliasing cancellation: the signal that repairs a transform's edge where ACELP gives no overlap.

use aacord_bitstream::lpd::{CoreSwitchFac, Fac, MAX_FAC_LENGTH};
use aacord_dsp::lpc::ORDER;

use super::envelope::Envelope;
use super::tcx::level;
use super::transforms::Transforms;

/// A decoded correction, followed by as many samples of the weighting filter's ringing.
pub struct Correction {
    samples: [f32; ORDER + 2 * MAX_FAC_LENGTH],
    length: usize,
}

impl Correction {
    /// The correction beside a TCX block, which sets the step sizes.
    pub fn new(transforms: &mut Transforms, fac: &Fac, steps: &[f32], envelope: &Envelope) -> Self {
        let (mut samples, length) = ([0.0; ORDER + 2 * MAX_FAC_LENGTH], fac.coefficients().len());
        let weighted = &mut samples[ORDER..ORDER + length];
        for ((sample, &coefficient), step) in weighted.iter_mut().zip(fac.coefficients()).zip(steps) {
            *sample = coefficient as f32 * step;
        }
        transforms.dct(weighted, 1.0);
        envelope.weighting().synthesise(&mut samples[..ORDER + 2 * length]);
        Self { samples, length }
    }

    /// The correction beside a frequency-domain frame.
    pub fn at_core_switch(transforms: &mut Transforms, switch: &CoreSwitchFac, envelope: &Envelope) -> Self {
        let step = level(switch.gain) * (0.5 * switch.fac.coefficients().len() as f32).sqrt();
        Self::new(transforms, &switch.fac, &[step; MAX_FAC_LENGTH], envelope)
    }

    /// Repairs the end of the transform that `signal` ends with.
    pub(super) fn add_to_end(&self, signal: &mut [f32]) {
        let own = &self.samples[ORDER..ORDER + self.length];
        signal.iter_mut().rev().zip(own.iter().rev()).for_each(|(sample, repair)| *sample += repair);
    }

    /// Repairs the start of the transform that `signal` starts with.
    pub(super) fn add_to_start(&self, signal: &mut [f32]) {
        let with_ringing = &self.samples[ORDER..ORDER + 2 * self.length];
        signal.iter_mut().zip(with_ringing).for_each(|(sample, repair)| *sample += repair);
    }
}
