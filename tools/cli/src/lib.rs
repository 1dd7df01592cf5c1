//! What the aacord command-line tools share: reading audio files, writing them safely, and running a batch.
//!
//! This crate has no API of its own.

mod arguments;
mod batch;
mod failure;
mod input;
mod interrupt;
mod output;
mod report;
mod standard;
mod wav;

pub use aacord_container::mp4::MAX_LISTED_CHAPTERS;
pub use aacord_container::tags::{MAX_CHAPTERS, text};
pub use arguments::{one_of, parse, parse_time, time_text};
pub use batch::{Batch, Job};
pub use failure::{Failure, Result};
pub use input::{Input, open_stream};
pub use output::Output;
pub use report::{Report, json_line, printable};
pub use standard::is_standard_stream;
pub use wav::{SampleFormat, WavWriter};
