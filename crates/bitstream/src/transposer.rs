//! aacord's own extension element, which sets the DFT transposer's oversampling, orders, window and gains.
//!
//! All of it lies in the element's configuration, so frames carry no payload. `docs/extension.md` has the syntax.

use std::ops::RangeInclusive;

use crate::bits::{BitReader, BitSink, BitWriter};
use crate::ensure;
use crate::error::{Error, Result};

/// The `usacExtElementType`, from the range that ISO leaves free.
pub const EXTENSION_TYPE: u32 = 172;

/// Tells the element from anyone else's of the same type.
const SIGNATURE: u32 = u32::from_be_bytes(*b"acrd");
const VERSION: u32 = 0;

/// The oversampling factor counts in sixteenths, which keeps every band border on a whole bin.
pub const OVERSAMPLING_STEPS: usize = 16;
const OVERSAMPLING_RANGE: RangeInclusive<usize> = OVERSAMPLING_STEPS..=8 * OVERSAMPLING_STEPS;
/// The orders that the standard's transposers have too.
const ORDERS: RangeInclusive<u8> = 2..=4;
const GAIN_STEP_DB: f32 = 0.25;

/// The analysis window. The synthesis window is biorthogonal to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransposerWindow {
    /// The standard's window.
    Sine,
    /// The sine window convolved with itself, which keeps even orders free of aliasing.
    DualZero,
}

/// The settings of the DFT transposer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TransposerConfig {
    sixteenths: u8,
    highest_order: u8,
    window: TransposerWindow,
    /// In steps of [`GAIN_STEP_DB`], from order 2 up.
    gains: [i8; 3],
}

impl TransposerConfig {
    /// Settings with the sine window and the standard's gains. The error names the allowed range.
    pub fn new(oversampling: f32, highest_order: u8) -> std::result::Result<Self, String> {
        let sixteenths = oversampling * OVERSAMPLING_STEPS as f32;
        if sixteenths.fract() != 0.0 || !OVERSAMPLING_RANGE.contains(&(sixteenths as usize)) {
            return Err(format!(
                "the oversampling factor is {oversampling}, and must be 1 to 8 in steps of 1/16"
            ));
        }
        if !ORDERS.contains(&highest_order) {
            return Err(format!("the transposition order is {highest_order}, and must be 2, 3 or 4"));
        }
        Ok(Self {
            sixteenths: sixteenths as u8,
            highest_order,
            window: TransposerWindow::Sine,
            gains: [0; 3],
        })
    }

    /// The same settings with another window.
    #[must_use]
    pub fn with_window(self, window: TransposerWindow) -> Self {
        Self { window, ..self }
    }

    /// The same settings with the nearest gain that the syntax has, from −32 to 31.75 dB, for an order in use.
    #[must_use]
    pub fn with_gain(mut self, order: u8, decibels: f32) -> Self {
        self.gains[..usize::from(self.highest_order) - 1][usize::from(order) - 2] =
            (decibels / GAIN_STEP_DB).round() as i8;
        self
    }

    /// The oversampling factor F.
    pub fn oversampling(&self) -> f32 {
        f32::from(self.sixteenths) / OVERSAMPLING_STEPS as f32
    }

    /// The highest order T.
    pub fn highest_order(&self) -> u8 {
        self.highest_order
    }

    /// The analysis window.
    pub fn window(&self) -> TransposerWindow {
        self.window
    }

    /// The amplitude factor of an order from 2 to 4, relative to the standard's transposer.
    pub fn gain(&self, order: u8) -> f32 {
        10_f32.powf(f32::from(self.gains[usize::from(order) - 2]) * GAIN_STEP_DB / 20.0)
    }

    /// Reads the element's configuration. Someone else's element, or a later version, is `None`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Option<Self>> {
        let mut bits = BitReader::new(bytes);
        if bits.read(32) != SIGNATURE || bits.read(8) != VERSION {
            return Ok(None);
        }
        let oversampling = f32::from(bits.read_u8(8)) / OVERSAMPLING_STEPS as f32;
        let (highest_order, window) = (bits.read_u8(4), bits.read(4));
        let mut config = Self::new(oversampling, highest_order)
            .map_err(|cause| Error::malformed(format!("in the transposer extension, {cause}")))?;
        ensure!(window < 2, "in the transposer extension, the window is {window}, and must be 0 or 1");
        config.window = if window == 0 { TransposerWindow::Sine } else { TransposerWindow::DualZero };
        for gain in &mut config.gains[..usize::from(highest_order) - 1] {
            *gain = bits.read_u8(8).cast_signed();
        }
        ensure!(bits.check().is_ok(), "the transposer extension ends before its last gain");
        Ok(Some(config))
    }

    /// The element's configuration.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut sink = BitWriter::new();
        sink.put(SIGNATURE, 32);
        sink.put(VERSION, 8);
        sink.put(self.sixteenths.into(), 8);
        sink.put(self.highest_order.into(), 4);
        sink.put((self.window == TransposerWindow::DualZero).into(), 4);
        for gain in &self.gains[..usize::from(self.highest_order) - 1] {
            sink.put(gain.cast_unsigned().into(), 8);
        }
        sink.into_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> TransposerConfig {
        TransposerConfig::new(2.5, 4).unwrap().with_window(TransposerWindow::DualZero).with_gain(3, -6.0)
    }

    #[test]
    fn the_bytes_are_as_documented_and_come_back() {
        let bytes = example().to_bytes();
        assert_eq!(bytes, b"acrd\x00\x28\x41\x00\xe8\x00");
        let config = TransposerConfig::from_bytes(&bytes).unwrap().unwrap();
        assert_eq!((config, config.oversampling(), config.highest_order()), (example(), 2.5, 4));
        assert!(config.gain(2) == 1.0 && (config.gain(3) - 0.501).abs() < 1e-3);
    }

    #[test]
    fn foreign_elements_and_later_versions_are_skipped() {
        for bytes in [&b""[..], b"other element", b"acrd\x01\x28\x41\x00\xe8\x00"] {
            assert_eq!(TransposerConfig::from_bytes(bytes), Ok(None));
        }
    }

    #[test]
    fn impossible_values_are_named() {
        for (bytes, cause) in [
            (&b"acrd\x00\x0f\x20\x00"[..], "1 to 8"),
            (b"acrd\x00\x18\x50\x00", "2, 3 or 4"),
            (b"acrd\x00\x18\x22\x00", "window is 2"),
            (b"acrd\x00\x18\x30\x00", "ends before"),
        ] {
            assert!(TransposerConfig::from_bytes(bytes).unwrap_err().to_string().contains(cause), "{cause}");
        }
        for oversampling in [1.3, -2.0, 8.5, f32::NAN, f32::INFINITY] {
            assert!(TransposerConfig::new(oversampling, 2).is_err());
        }
    }
}
