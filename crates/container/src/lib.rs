//! Access units in and out of files.
//!
//! This crate has no API of its own: use the `aacord` crate.

mod error;
mod fields;
mod flaw;
pub mod mp4;
mod packet;
mod source;
pub mod tags;
pub mod transport;

pub use error::{Error, Result};
pub use fields::Fields;
pub use flaw::Flaw;
pub use packet::Packet;
pub use source::Source;
pub use tags::{Chapter, Cover, Metadata};
