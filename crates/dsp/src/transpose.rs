//! Harmonic transposition: every frequency is multiplied by an order T, so partials stay on the harmonic series.
//!
//! Multiplying the phase of each subband by T and spacing the blocks T times as far apart stretches time; playing
//! the result T times as fast transposes it. There are two transposers:
//!
//! - [`DftTransposer`] works on oversampled DFTs, for any order, oversampling and window. [`Design`] sets it up
//!   to run on its own, and eSBR's DFT transposer is another setting.
//! - [`QmfTransposer`] is eSBR's cheaper one, which works on short blocks of QMF samples.

mod banks;
mod design;
mod dft;
mod overlap;
mod patch;
mod power;
mod qmf;
mod transform;
mod window;

pub use banks::{BandAnalysis, BandSynthesis};
pub use design::{Design, Voice};
pub use dft::{Branch, DftTransposer};
pub use overlap::OverlapAdd;
pub use patch::Patch;
pub use qmf::QmfTransposer;
pub use transform::Framing;
pub use window::Window;

#[cfg(test)]
mod tests;
