//! An encoder and decoder for AAC-LC, HE-AAC, HE-AAC v2 and USAC (xHE-AAC), in safe Rust.
//!
//! | To | Use |
//! |---|---|
//! | Play or seek in a file or a stream | [`Reader`] |
//! | Decode packets from another demuxer | [`Decoder`] |
//! | Encode to a file or a stream | `Writer` |
//! | Encode packets for another muxer | `Encoder` |
//! | Stretch, transpose, extend, apply gains or measure pitch | [`fx`] |
//!
//! Samples are `f32` with full scale at ±1, interleaved in WAVE order; see [`Format`]. Lengths and positions count
//! the samples of one channel. Everything streams in constant memory, apart from an MP4 file's sample table, and
//! every type is `Send`. Bad input gives an [`Error`] or a [`Warning`], never a panic.
//!
//! The `encoder` feature is on by default. A player can leave the encoder out with `default-features = false`.

mod decode;
#[cfg(feature = "encoder")]
mod encode;
mod error;
mod format;
pub mod fx;
mod resample;
mod samples;
mod speakers;

#[doc(inline)]
pub use aacord_container::{Chapter, Cover, Metadata};

pub use crate::decode::{DecodeOptions, Decoder, Drc, Frame, Reader, Transposer, Warning};
#[cfg(feature = "encoder")]
pub use crate::encode::{
    BitRate, Core, Effort, EncodeOptions, Encoder, Loudness, LoudnessMeter, Packet, Patching, Sbr, Summary,
    Writer,
};
pub use crate::error::{Error, ErrorKind, Result};
pub use crate::format::{Container, Format, Profile};

/// Compiles the manual's examples.
#[cfg(all(doctest, feature = "encoder"))]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;
