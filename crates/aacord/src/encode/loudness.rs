//! Measures the programme loudness that a USAC stream states.

use ebur128::{Channel, EbuR128, Mode};

use crate::samples::checked_peak;
use crate::speakers::{self, BACK, LFE, SIDE};
use crate::{Error, Format, Result};

/// What silence is said to measure: BS.1770's absolute gate, in LKFS.
const FLOOR: f32 = -70.0;
/// BS.1770 measures in blocks of this many milliseconds.
const BLOCK_MILLISECONDS: u64 = 400;

/// The level of a programme, by which a USAC decoder normalises it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loudness(pub(crate) aacord_encoder::Loudness);

impl Loudness {
    /// An integrated loudness after ITU-R BS.1770 in LKFS, and the highest sample in dB of full scale.
    pub fn new(lkfs: f32, peak_dbfs: f32) -> Self {
        Self(aacord_encoder::Loudness { lkfs: lkfs.max(FLOOR), peak_dbfs: peak_dbfs.max(FLOOR) })
    }

    /// The integrated loudness in LKFS.
    pub fn lkfs(self) -> f32 {
        self.0.lkfs
    }

    /// The highest sample in dB of full scale.
    pub fn peak_dbfs(self) -> f32 {
        self.0.peak_dbfs
    }
}

/// Measures [`Loudness`] in constant memory.
#[derive(Debug)]
pub struct LoudnessMeter {
    meter: EbuR128,
    format: Format,
    length: u64,
    peak: f32,
}

fn refused(error: ebur128::Error) -> Error {
    Error::setting(format!("the loudness of this format cannot be measured: {error}"))
}

impl LoudnessMeter {
    /// A meter for up to 64 channels.
    pub fn new(format: Format) -> Result<Self> {
        let mode = Mode::I | Mode::HISTOGRAM;
        let mut meter =
            EbuR128::new(format.channels() as u32, format.sample_rate(), mode).map_err(refused)?;
        // The surround pair counts 1.5 dB more, and the LFE not at all.
        let surround = if format.channel_mask() & SIDE != 0 { SIDE } else { BACK };
        let weight = |speaker| match speaker {
            LFE => Channel::Unused,
            _ if speaker & surround != 0 => Channel::LeftSurround,
            _ => Channel::Center,
        };
        meter.set_channel_map(&speakers::of(format).map(weight).collect::<Vec<_>>()).map_err(refused)?;
        Ok(Self { meter, format, length: 0, peak: 0.0 })
    }

    /// Measures the next interleaved samples.
    pub fn push(&mut self, samples: &[f32]) -> Result<()> {
        self.peak = self.peak.max(checked_peak(samples, self.format, self.length)?);
        self.length += (samples.len() / self.format.channels()) as u64;
        self.meter.add_frames_f32(samples).map_err(refused)
    }

    /// The loudness of all that was pushed.
    pub fn finish(self) -> Loudness {
        let block = u64::from(self.format.sample_rate()) * BLOCK_MILLISECONDS / 1000;
        let lkfs = if self.length > block {
            self.meter.loudness_global()
        } else {
            // A sound shorter than a block would count as silence, and players would amplify it as such.
            let share = self.length.max(1) as f64 / block as f64;
            self.meter.loudness_momentary().map(|lkfs| lkfs - 10.0 * share.log10())
        };
        Loudness::new(lkfs.map_or(FLOOR, |lkfs| lkfs as f32), 20.0 * self.peak.log10())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reference_tone_measures_the_same_at_any_length() {
        for (length, amplitude, lkfs) in
            [(96_000, 0.1, -20.0), (4800, 0.1, -20.0), (96_000, 0.0, FLOOR), (0, 0.1, FLOOR)]
        {
            let tone = (0..length)
                .flat_map(|index| [amplitude * (index as f32 * std::f32::consts::TAU / 48.0).sin(); 2]);
            let mut meter = LoudnessMeter::new(Format::new(48_000, 2).unwrap()).unwrap();
            meter.push(&tone.collect::<Vec<_>>()).unwrap();
            let measured = meter.finish();
            assert!(
                (measured.lkfs() - lkfs).abs() < 0.15 && (measured.peak_dbfs() - lkfs).abs() < 0.01,
                "{measured:?}"
            );
        }
    }
}
