//! From PCM to syntax.
//!
//! This crate has no API of its own: use the `aacord` crate.

pub mod classifier;
pub mod fd;
pub mod lpd;
pub mod mps;
pub mod ps;
pub mod sbr;
