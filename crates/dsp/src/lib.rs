//! Signal maths that knows no syntax.
//!
//! This crate has no API of its own: use the `aacord` crate.

pub mod extend;
pub mod fft;
pub mod gain;
pub mod hf;
pub mod hybrid;
pub mod lanes;
pub mod lpc;
pub mod mdct;
pub mod pitch;
pub mod qmf;
pub mod simd;
pub mod stream;
pub mod subband;
pub mod transpose;
pub mod warp;
pub mod window;
