//! Gains that vary in time and frequency, applied in the MDCT domain.

use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::time::Duration;

use aacord_dsp::gain::{Filter, Method, Modification, Modifier};

use super::{Processor, frame_length, within};
use crate::{Error, Format, Result};

const DEFAULT_FRAME: usize = 1024;
/// In dB. The lowest is silence.
const GAINS: RangeInclusive<f32> = -200.0..=100.0;

/// What is done about the aliasing that a change of gain leaves between two frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GainMethod {
    /// Computes the aliasing from the change, and subtracts it.
    #[default]
    Cancel,
    /// Synthesises with the old gain and with the new, and fades. The result is that of `Cancel`, for more work.
    Crossfade,
    /// Leaves it in, for comparison.
    Plain,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Setting {
    time: Duration,
    decibels: f32,
    band: [f32; 2],
}

/// A gain curve. Each band starts at 0 dB, and holds each gain until its next. Bands that overlap add their dB.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Gain {
    settings: Vec<Setting>,
    method: GainMethod,
    frame: Option<usize>,
}

impl Gain {
    /// A curve that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// The cure for aliasing.
    pub fn method(self, method: GainMethod) -> Self {
        Self { method, ..self }
    }

    /// The lines of the MDCT: even, 32 to 65536, and 1024 by default. A change of gain takes this many samples.
    pub fn frame(self, lines: usize) -> Self {
        Self { frame: Some(lines), ..self }
    }

    /// Sets the gain of a band from a time on, in any order of time.
    ///
    /// The gain is up to 100 dB, and silence from −200 dB down. The band is in Hz; `0.0..f32::INFINITY` is all.
    pub fn set(&mut self, time: Duration, decibels: f32, band: Range<f32>) -> Result<()> {
        let decibels = within("the gain in dB", decibels.clamp(*GAINS.start(), f32::INFINITY), GAINS)?;
        if band.start < 0.0 || band.is_empty() {
            let Range { start, end } = band;
            return Err(Error::setting(format!(
                "the band is {start} to {end} Hz; it must rise, from 0 Hz or more"
            )));
        }
        self.settings.push(Setting { time, decibels, band: [band.start.abs(), band.end] });
        Ok(())
    }

    /// Checks the settings and starts a signal.
    pub fn start(&self, format: Format) -> Result<Processor> {
        let lines = frame_length("the frame length", self.frame.unwrap_or(DEFAULT_FRAME))?;
        let method = match self.method {
            GainMethod::Cancel => Method::Cancel,
            GainMethod::Crossfade => Method::Crossfade,
            GainMethod::Plain => Method::Plain,
        };
        let follower =
            Follower { changes: self.changes(format, lines), done: 0, frame: 0, steps: vec![0.0; lines + 1] };
        Ok(Processor::new(format, || Filter::new(lines, method, follower.clone())))
    }

    fn changes(&self, format: Format, lines: usize) -> Arc<[Change]> {
        let mut settings = self.settings.clone();
        settings.sort_by_key(|setting| setting.time);
        let line = |frequency: f32| {
            ((frequency * (2 * lines) as f32 / format.sample_rate() as f32).round() as usize).min(lines)
        };
        let mut in_force = HashMap::new();
        let change = |Setting { time, decibels, band }| Change {
            frame: format.samples_in(time).div_ceil(lines as u64),
            lines: line(band[0])..line(band[1]),
            decibels: f64::from(decibels)
                - f64::from(in_force.insert(band.map(f32::to_bits), decibels).unwrap_or(0.0)),
        };
        settings.into_iter().map(change).collect()
    }
}

/// A rise of some lines from one frame on.
struct Change {
    frame: u64,
    lines: Range<usize>,
    decibels: f64,
}

/// One channel's place on the curve.
#[derive(Clone)]
struct Follower {
    changes: Arc<[Change]>,
    done: usize,
    frame: u64,
    /// The rise in dB from each line's lower neighbour to it, so that a change costs the same for any width.
    steps: Vec<f64>,
}

impl Modifier for Follower {
    fn modify(&mut self, _lines: &[f32], modification: &mut Modification) {
        let pending = &self.changes[self.done..];
        let due = &pending[..pending.partition_point(|change| change.frame <= self.frame)];
        self.frame += 1;
        self.done += due.len();
        if due.is_empty() {
            return;
        }
        for change in due {
            self.steps[change.lines.start] += change.decibels;
            self.steps[change.lines.end] -= change.decibels;
        }
        let (mut decibels, mut factor) = (0.0, 1.0);
        for (gain, &step) in modification.gains_mut().iter_mut().zip(&self.steps) {
            if step != 0.0 {
                decibels += step;
                let level = (decibels as f32).min(*GAINS.end());
                factor = if level > *GAINS.start() { 10_f32.powf(level / 20.0) } else { 0.0 };
            }
            *gain = factor;
        }
    }
}
