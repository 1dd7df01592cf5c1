//! From PCM to access units and files.

mod edges;
mod encoder;
mod loudness;
mod options;
mod writer;

pub use encoder::{Encoder, Packet};
pub use loudness::{Loudness, LoudnessMeter};
pub use options::{BitRate, Core, Effort, EncodeOptions, Patching, Sbr};
pub use writer::{Summary, Writer};
