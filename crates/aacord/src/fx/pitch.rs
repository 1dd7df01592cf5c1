//! The fundamental frequency, every 10 ms.

use std::ops::RangeInclusive;
use std::time::Duration;

use aacord_dsp::pitch::{PitchEstimator, VOICE_RANGE};

use super::processor::{check_samples, tame};
use super::within;
use crate::{Format, Result};

const INTERVAL: Duration = Duration::from_millis(10);
/// In Hz.
const LOWEST_FUNDAMENTAL: f32 = 20.0;
/// The fewest samples in a period that can be told from their neighbours.
const SHORTEST_PERIOD: f32 = 4.0;

/// The pitch around one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pitch {
    /// From the start of the signal.
    pub time: Duration,
    /// The fundamental in Hz, or `None` where the signal is unvoiced.
    pub frequency: Option<f32>,
    /// How like the signal is to itself one period earlier, from 0 to 1.
    pub strength: f32,
}

/// Follows the pitch of the mean of all channels, by autocorrelation over a window that grows with the lag.
#[derive(Clone, Debug)]
pub struct PitchTracker {
    format: Format,
    estimator: PitchEstimator,
    /// The samples after a moment that its estimate sees, which centres it for a pitch in the middle of the range.
    look_ahead: u64,
    /// The newest samples.
    recent: Vec<f32>,
    taken: u64,
    time: Duration,
}

impl PitchTracker {
    /// The range of the human voice: 55 to 380 Hz.
    pub const VOICE: RangeInclusive<f32> = VOICE_RANGE;

    /// Looks for fundamentals in a range of Hz, which lies between 20 Hz and a quarter of the sample rate.
    pub fn new(format: Format, range: RangeInclusive<f32>) -> Result<Self> {
        let (rate, limit) = (format.sample_rate() as f32, format.sample_rate() as f32 / SHORTEST_PERIOD);
        let lowest = within("the lowest pitch in Hz", *range.start(), LOWEST_FUNDAMENTAL..=limit)?;
        let highest = within("the highest pitch in Hz", *range.end(), lowest..=limit)?;
        let estimator = PitchEstimator::for_frequencies(format.sample_rate(), range);
        let lag = (rate / (lowest * highest).sqrt()) as usize;
        let look_ahead = (lag + estimator.window_length(lag)) as u64 / 2;
        Ok(Self { format, estimator, look_ahead, recent: Vec::new(), taken: 0, time: Duration::ZERO })
    }

    /// Takes interleaved samples, and appends the estimates that they complete.
    ///
    /// Fails, and takes nothing, if a sample is not finite or the channels do not have equally many.
    pub fn process(&mut self, input: &[f32], pitches: &mut Vec<Pitch>) -> Result<()> {
        check_samples(input, self.format)?;
        let channels = self.format.channels();
        for piece in input.chunks(self.estimator.span() * channels) {
            let mix = |frame: &[f32]| frame.iter().copied().map(tame).sum::<f32>();
            self.recent.extend(piece.chunks_exact(channels).map(mix));
            self.taken += (piece.len() / channels) as u64;
            self.estimate(pitches);
        }
        Ok(())
    }

    /// Ends the input, and appends the estimates for its last moments.
    pub fn finish(mut self, pitches: &mut Vec<Pitch>) {
        self.recent.resize(self.recent.len() + self.look_ahead as usize, 0.0);
        self.taken += self.look_ahead;
        self.estimate(pitches);
    }

    fn estimate(&mut self, pitches: &mut Vec<Pitch>) {
        while let Some(spare) =
            self.taken.checked_sub(self.format.samples_in(self.time) + self.look_ahead + 1)
        {
            let found = self.estimator.estimate(&self.recent[..self.recent.len() - spare as usize]);
            let frequency = found.voiced.then(|| self.format.sample_rate() as f32 / found.period);
            pitches.push(Pitch { time: self.time, frequency, strength: found.strength });
            self.time += INTERVAL;
        }
        self.recent.drain(..self.recent.len().saturating_sub(self.estimator.span()));
    }
}
