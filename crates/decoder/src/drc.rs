//! Loudness normalisation and dynamic range control.

mod crossover;
mod envelope;
mod leveller;
mod selection;
mod unified;

pub use self::leveller::Leveller;
pub use self::unified::UniDrc;

/// What a listener wants dynamic range control for. AAC frames carry one set of gains, which serves for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Quiet listening that disturbs nobody.
    Night,
    /// Loud surroundings.
    Noisy,
    /// Small loudspeakers.
    Limited,
    /// A low playback level.
    LowLevel,
    /// Clearer speech.
    Dialog,
    /// Compression for no special purpose.
    General,
}

/// How the stream's level is treated. By default it is left alone.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dynamics {
    /// The loudness in LKFS to bring the stream to, if it states its own.
    pub loudness: Option<f32>,
    /// The effect to apply, if the stream has gains for it or for a similar one.
    pub effect: Option<Effect>,
}

impl Dynamics {
    /// The gain in decibels that takes a stream of some loudness to the target, if both are known.
    pub fn normalisation(&self, loudness: Option<f32>) -> Option<f32> {
        Some(self.loudness? - loudness?)
    }
}
