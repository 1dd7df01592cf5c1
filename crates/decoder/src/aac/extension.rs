//! Whether a stream has SBR and parametric stereo, which its config may state or leave to the frames.

use aacord_bitstream::config::{AacStreamConfig, SbrSignal};
use aacord_bitstream::{Result, ensure};

/// The highest core rate in Hz that SBR is defined for.
const MAX_CORE_RATE: u32 = 48000;

pub struct Extension {
    pub core_rate: u32,
    pub core_length: usize,
    signal: SbrSignal,
}

impl Extension {
    pub fn new(config: &AacStreamConfig) -> Result<Self> {
        let (core_rate, output_rate) = (config.core_rate, config.sample_rate());
        ensure!(
            (core_rate..=2 * core_rate).contains(&output_rate),
            "SBR cannot make {output_rate} Hz from a core at {core_rate} Hz"
        );
        Ok(Self { core_rate, core_length: config.core.frame_length, signal: config.sbr })
    }

    pub fn is_on(&self) -> bool {
        matches!(self.signal, SbrSignal::Present { .. })
    }

    /// Whether SBR data in a frame would switch it on.
    pub fn may_start(&self) -> bool {
        self.signal == SbrSignal::Implicit && self.core_rate <= MAX_CORE_RATE
    }

    pub fn start(&mut self) {
        let sample_rate = 2 * self.core_rate;
        self.signal = SbrSignal::Present { sample_rate, parametric_stereo: None, backward_compatible: true };
    }

    /// Whether a mono core becomes stereo. Unless the config says, that takes stereo data in the frames.
    pub fn gives_stereo(&self, has_stereo_data: bool) -> bool {
        matches!(self.signal, SbrSignal::Present { parametric_stereo, .. } if parametric_stereo.unwrap_or(has_stereo_data))
    }

    /// Whether the output has twice the core's rate.
    pub fn doubles(&self) -> bool {
        matches!(self.signal, SbrSignal::Present { sample_rate, .. } if sample_rate > self.core_rate)
    }

    /// The output's rate in Hz, and its samples in a frame.
    pub fn output(&self) -> (u32, usize) {
        if self.doubles() {
            (2 * self.core_rate, 2 * self.core_length)
        } else {
            (self.core_rate, self.core_length)
        }
    }
}
