//! Forward aliasing cancellation (`fac_data`), sent wherever ACELP meets a transform.

use arrayvec::ArrayVec;

use super::lattice::{self, Codeword, DIMENSION, Point};
use crate::{BitReader, BitSink, Result};

/// The most samples that one correction spans.
pub const MAX_FAC_LENGTH: usize = 128;

/// The samples that a correction spans: half the overlap of the transform beside it.
pub const fn fac_length(frame_length: usize, eight_short: bool) -> usize {
    if eight_short { frame_length / 16 } else { frame_length / 8 }
}

/// The quantised DCT of a correction. Beside TCX it takes its gain from the TCX frame.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fac {
    /// The coefficients, eight at a time.
    pub points: ArrayVec<Point, { MAX_FAC_LENGTH / DIMENSION }>,
}

impl Fac {
    /// The coefficients, one for each sample.
    pub fn coefficients(&self) -> &[i32] {
        self.points.as_flattened()
    }

    pub(super) fn read(reader: &mut BitReader, length: usize) -> Result<Self> {
        let mut points = ArrayVec::new();
        for _ in 0..length / DIMENSION {
            let codebook = lattice::read_unary_codebook(reader);
            points.push(Codeword::read_indices(reader, codebook)?.point());
        }
        Ok(Self { points })
    }

    /// Writes the coefficients.
    pub fn write(&self, sink: &mut impl BitSink) {
        for codeword in self.points.iter().map(Codeword::of) {
            lattice::write_unary_codebook(sink, codeword.codebook);
            codeword.write_indices(sink);
        }
    }
}

/// The correction between ACELP and a frequency-domain frame, which has a gain of its own.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CoreSwitchFac {
    /// `fac_gain`, 0 to 127, in 28ths of a decade.
    pub gain: u8,
    /// The coefficients.
    pub fac: Fac,
}

impl CoreSwitchFac {
    /// Reads a correction of [`fac_length`] samples.
    pub fn read(reader: &mut BitReader, length: usize) -> Result<Self> {
        Ok(Self { gain: reader.read_u8(7), fac: Fac::read(reader, length)? })
    }

    /// Writes the gain and the coefficients.
    pub fn write(&self, sink: &mut impl BitSink) {
        sink.put(self.gain.into(), 7);
        self.fac.write(sink);
    }
}
