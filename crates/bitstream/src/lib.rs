//! AAC and USAC syntax as plain data, with reading and writing side by side.
//!
//! This crate has no API of its own: use the `aacord` crate.

pub mod aac;
pub mod bands;
pub mod bits;
pub mod config;
pub mod drc;
pub mod error;
pub mod fd;
pub mod huffman;
pub mod lpd;
pub mod mps;
pub mod ps;
pub mod sbr;
pub mod transposer;
pub mod usac;

pub use bits::{BitCounter, BitReader, BitSink, BitWriter};
pub use error::{Error, Result};
