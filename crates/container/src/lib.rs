//! Access units in and out of files.
//!
//! This crate has no API of its own: use the `aacord` crate.

pub mod mp4;
pub mod transport;
