//! Parametric stereo.

use crate::{BitReader, BitSink, Error, Result};

/// `ps_data`. It keeps the header and what the next frame's differences refer to, so one value reads a whole stream.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PsFrame {}

impl PsFrame {
    /// Reads the next frame, of 30 or 32 QMF `slots`.
    pub fn read(&mut self, _: &mut BitReader, _slots: usize) -> Result<()> {
        Err(Error::unsupported("parametric stereo is not supported"))
    }

    /// Writes what [`read`](Self::read) reads.
    pub fn write(&self, _: &mut impl BitSink) {}
}
