//! Loudness and dynamic range control.

mod loudness;

pub use loudness::{LoudnessInfo, LoudnessInfoSet, Measurement, Method, Provenance};

use crate::{BitReader, Result};

/// Reads a list of extensions, and gives each one's type and bits to `visit`. `size_width` is the width of the
/// field that says how wide the size is.
fn read_extensions(
    reader: &mut BitReader,
    size_width: u32,
    mut visit: impl FnMut(u8, &mut BitReader) -> Result<()>,
) -> Result<()> {
    loop {
        let kind = reader.read_u8(4);
        if kind == 0 {
            return reader.check();
        }
        let width = reader.read(size_width) + 4;
        let size = reader.read_usize(width) + 1;
        let mut extension = reader.take(size)?;
        visit(kind, &mut extension)?;
        extension.check()?;
    }
}
