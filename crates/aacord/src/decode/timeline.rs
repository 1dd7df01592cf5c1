//! Keeps count of the decoded samples, and picks those that the caller is to get.

use std::ops::Range;

use aacord_container::mp4::Clock;

use super::packets::Bounds;

/// Positions count decoded samples from the first unit, at the stream's first rate.
pub(super) struct Timeline {
    pub clock: Clock,
    bounds: Bounds,
    trims: bool,
    /// Samples before this one are dropped: priming, or the run-up of a seek.
    wanted: u64,
    /// Where the present sample rate began, that rate, and the samples since. Adding up rounded steps would drift.
    origin: u64,
    rate: u32,
    elapsed: u64,
}

impl Timeline {
    pub fn new(clock: Clock, bounds: Bounds, trims: bool) -> Self {
        let mut timeline =
            Self { clock, bounds, trims, wanted: 0, origin: 0, rate: clock.sample_rate, elapsed: 0 };
        timeline.wanted = timeline.start();
        timeline
    }

    /// Whether the container has yet to tell where the audio ends.
    pub fn is_open_ended(&self) -> bool {
        self.bounds.decoded.is_none()
    }

    pub fn set_bounds(&mut self, bounds: Bounds) {
        (self.bounds.span.end, self.bounds.decoded) = (bounds.span.end, bounds.decoded);
    }

    pub fn is_uneven(&self) -> bool {
        self.bounds.span.is_uneven
    }

    pub fn start(&self) -> u64 {
        if self.trims { self.bounds.span.start } else { 0 }
    }

    fn end(&self) -> Option<u64> {
        self.bounds.span.end.filter(|_| self.trims)
    }

    /// The number of samples that the caller gets in all.
    pub fn length(&self) -> Option<u64> {
        Some(self.end().or(self.bounds.decoded)?.saturating_sub(self.start()))
    }

    /// The position of the next decoded sample.
    pub fn decoded(&self) -> u64 {
        if self.rate == self.clock.sample_rate {
            return self.origin.saturating_add(self.elapsed);
        }
        self.origin.saturating_add(self.elapsed * u64::from(self.clock.sample_rate) / u64::from(self.rate))
    }

    /// The position of the next sample that the caller gets.
    pub fn next(&self) -> u64 {
        self.decoded().max(self.wanted).min(self.end().unwrap_or(u64::MAX))
    }

    pub fn is_over(&self) -> bool {
        self.end() == Some(self.next())
    }

    /// Whether the next unit lies wholly before what a seek asked for.
    pub fn is_running_up(&self) -> bool {
        self.wanted > self.start()
            && self.decoded().saturating_add(self.clock.unit_length.into()) <= self.wanted
    }

    pub fn want(&mut self, position: u64) {
        self.wanted = position;
    }

    pub fn jump_to_unit(&mut self, unit: u64) {
        (self.origin, self.elapsed) = (unit * u64::from(self.clock.unit_length), 0);
    }

    /// Counts `length` more samples at `rate`, and gives those of them that are to be heard.
    pub fn advance(&mut self, length: usize, rate: u32) -> Range<usize> {
        let position = self.decoded();
        if rate != self.rate {
            (self.origin, self.rate, self.elapsed) = (position, rate, 0);
        }
        self.elapsed += length as u64;
        let index = |limit: u64| {
            let samples = limit.saturating_sub(position).saturating_mul(rate.into())
                / u64::from(self.clock.sample_rate);
            samples.min(length as u64) as usize
        };
        let end = self.end().map_or(length, index);
        index(self.wanted).min(end)..end
    }
}
