//! The codec's signal methods on their own, as streaming processors.
//!
//! | To | Set up | Run |
//! |---|---|---|
//! | Make audio longer at the same pitch | [`Stretch`] | [`Processor`] |
//! | Multiply every frequency | [`Transpose`] | [`Processor`] |
//! | Apply gains that vary in time and frequency | [`Gain`] | [`Processor`] |
//! | Give band-limited audio a high band | [`Extend`] | [`Extender`] |
//! | Measure the fundamental | | [`PitchTracker`] |
//!
//! Each takes interleaved samples of any number of channels, in pieces of any size, in constant memory. The output
//! is aligned with the input: nothing is added before it, and `finish` gives its end.
//!
//! ```
//! use aacord::{Format, fx::Stretch};
//!
//! let mut stretcher = Stretch::new(2).start(Format::new(48_000, 1)?)?;
//! let mut output = Vec::new();
//! stretcher.process(&[0.0; 4800], &mut output)?;
//! stretcher.finish(&mut output);
//! assert_eq!(output.len(), 9600);
//! # Ok::<(), aacord::Error>(())
//! ```

mod extend;
mod frames;
mod gain;
mod pitch;
mod processor;
mod transpose;

use std::fmt::Display;
use std::ops::RangeInclusive;

pub use self::extend::{Attacks, Detector, Extend, ExtendMethod, Extender, Vocoder};
pub use self::frames::{Frames, Window};
pub use self::gain::{Gain, GainMethod};
pub use self::pitch::{Pitch, PitchTracker};
pub use self::processor::Processor;
pub use self::transpose::{GainRule, Stretch, Transpose};
use crate::{Error, Result};

/// Passes a setting that lies in its range, and names the range otherwise.
fn within<T: PartialOrd + Display>(name: &str, value: T, range: RangeInclusive<T>) -> Result<T> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(Error::setting(format!("{name} is {value}; it must be {} to {}", range.start(), range.end())))
}

/// Passes a frame length that is even and neither useless nor huge.
fn frame_length(name: &str, length: usize) -> Result<usize> {
    if within(name, length, 32..=65_536)?.is_multiple_of(2) {
        return Ok(length);
    }
    Err(Error::setting(format!("{name} is {length}; it must be even")))
}
