//! MPEG Surround 2-1-2.

mod config;

use crate::{BitReader, BitSink, Error, Result};
pub use config::{BAND_COUNTS, Mps212Config, ResidualConfig, TemporalShaping};

/// `Mps212Data`. It keeps what the next frame's differences refer to, so one value reads a whole stream.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MpsFrame {}

impl MpsFrame {
    /// Reads the next frame, of 32 or 64 QMF `slots`. `independent` is `usacIndependencyFlag`.
    pub fn read(
        &mut self,
        _: &mut BitReader,
        _: &Mps212Config,
        _slots: usize,
        _independent: bool,
    ) -> Result<()> {
        Err(Error::unsupported("MPEG Surround is not supported"))
    }

    /// Writes what [`read`](Self::read) reads.
    pub fn write(&self, _: &mut impl BitSink, _: &Mps212Config, _slots: usize, _independent: bool) {}
}
