//! Harmonic patching.

use aacord_bitstream::transposer::TransposerConfig;
use aacord_dsp::subband::Slot;

/// Which transposer makes the patches.
#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// The QMF transposer.
    Qmf,
    /// The standard's DFT transposer.
    Dft,
    /// The DFT transposer with the settings of the extension element.
    Extended(TransposerConfig),
}

/// What a frame says to the transposer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Controls {
    /// `sbrOversamplingFlag`.
    pub oversampling: bool,
    /// `sbrPitchInBins`.
    pub pitch_in_bins: u8,
}

/// The harmonic patches of one channel.
pub struct HarmonicPatcher {}

#[allow(missing_docs)]
impl HarmonicPatcher {
    pub fn new(_: usize, _: usize, _: Method) -> Self {
        Self {}
    }

    pub fn configure(&mut self, _: &[u8], _: &[u8]) {}

    pub fn borders(&self) -> &[u8] {
        &[]
    }

    pub fn push(&mut self, _: &[Slot], _: Controls) {}

    pub fn patched(&mut self) -> &[Slot] {
        &[Slot::ZERO; 78]
    }
}
