//! The packet encoder and decoder of aacord for C. The interface is `include/aacord.h`.

mod boundary;
mod decoder;
mod encoder;

use std::ffi::c_char;

pub use self::boundary::{AacordStatus, aacord_last_error};
pub use self::decoder::*;
pub use self::encoder::*;

/// The shape of some audio.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct AacordFormat {
    /// In Hz.
    pub sample_rate: u32,
    /// The number of channels.
    pub channels: u32,
    /// Their loudspeakers as a WAVE channel mask. In an encoder's input, 0 means the usual ones.
    pub channel_mask: u32,
}

impl From<aacord::Format> for AacordFormat {
    fn from(format: aacord::Format) -> Self {
        Self {
            sample_rate: format.sample_rate(),
            channels: format.channels() as u32,
            channel_mask: format.channel_mask(),
        }
    }
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn aacord_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
