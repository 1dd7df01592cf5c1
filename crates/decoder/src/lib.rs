//! From syntax to PCM.
//!
//! This crate has no API of its own: use the `aacord` crate.

pub mod aac;
pub mod drc;
pub mod fd;
pub mod harmonic;
pub mod lpd;
pub mod mps;
pub mod ps;
pub mod sbr;
pub mod stream;
#[cfg(test)]
mod test_image;
pub mod usac;
