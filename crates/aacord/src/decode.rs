//! From access units and files to PCM.

mod convert;
mod damage;
mod decoder;
mod entry;
mod options;
mod packets;
mod probe;
mod reader;
mod seek;
mod timeline;
mod warning;

pub use decoder::{Decoder, Frame};
pub use options::{DecodeOptions, Drc, Transposer};
pub use reader::Reader;
pub use warning::Warning;
