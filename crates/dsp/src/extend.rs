//! Blind bandwidth extension: a high band for a signal that has lost its own, with no side information.
//!
//! Both extenders make raw material from the low band, give it the envelope that the low band suggests, and add
//! the result to the untouched input.

mod attack;
mod cutoff;
mod envelope;
mod harmonic;
mod mdct;
mod oscillators;
mod psola;
mod vocoder;

pub use attack::Detector;
pub use cutoff::CutoffFinder;
pub use harmonic::{Attacks, HarmonicExtender};
pub use mdct::MdctExtender;
pub use vocoder::Vocoder;

/// The top of the extension, in Hz.
const HIGHEST_FREQUENCY: f32 = 20_000.0;
/// The frame that is long enough to resolve partials and short enough to follow speech, in seconds.
const FRAME_SECONDS: f32 = 0.021;

/// The gap to fill.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    /// In Hz.
    pub sample_rate: u32,
    /// The low band's upper edge in Hz, from [`Gap::LOWEST_CUTOFF`] to below [`Gap::top`].
    pub cutoff: f32,
}

impl Gap {
    /// Below this, in Hz, too few bins are left to work from.
    pub const LOWEST_CUTOFF: f32 = 1000.0;

    /// Where the extension ends at a sample rate, in Hz.
    pub fn top(sample_rate: u32) -> f32 {
        HIGHEST_FREQUENCY.min(sample_rate as f32 / 2.0)
    }

    /// The edges as fractions of the sample rate.
    fn edges(&self) -> [f32; 2] {
        [self.cutoff, Self::top(self.sample_rate)].map(|frequency| frequency / self.sample_rate as f32)
    }
}

/// The power of two that is nearest to [`FRAME_SECONDS`].
fn frame_length(sample_rate: u32) -> usize {
    1 << (FRAME_SECONDS * sample_rate as f32).log2().round() as u32
}

#[cfg(test)]
mod tests;
