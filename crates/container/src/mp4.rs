//! MP4 and its relatives (M4A, M4B, MOV, 3GP), plain and fragmented: ISO/IEC 14496-12 and -14.
//!
//! The boxes are parsed here rather than by a general MP4 crate for three reasons. A sample table stays in its
//! file form, four bytes a frame, so that a long audiobook opens at once. A damaged box costs only what depends on
//! it. And no allocation follows a size field that the file's own length does not back.

mod boxes;
mod chapters;
mod demux;
mod entry;
mod fragment;
mod fragmenter;
mod gapless;
mod header;
mod index;
mod items;
mod movie;
mod table;
#[cfg(test)]
mod tests;

pub use chapters::MAX_LISTED_CHAPTERS;
pub use demux::{Demuxer, recognise};
pub use fragmenter::Fragmenter;
pub use gapless::{Clock, Span};
pub use header::Description;
pub use index::Index;
