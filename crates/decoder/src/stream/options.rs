//! What a listener may choose about decoding.

/// Which transposer makes the harmonic patches of USAC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Transposer {
    /// The QMF transposer, unless the stream states settings for the other.
    #[default]
    Auto,
    /// The QMF transposer.
    Qmf,
    /// The DFT transposer.
    Dft,
}

/// The choices that the standards leave to a decoder.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    /// The harmonic transposer.
    pub transposer: Transposer,
    /// Loudness normalisation and dynamic range control.
    pub dynamics: crate::drc::Dynamics,
}
