//! The packet encoder.

use std::fmt;

use aacord_encoder::{self as inner, Plan, SettingError};

use super::edges::Edges;
use crate::resample::{Resampler, length_at};
use crate::samples::{CEILING, checked_peak, deinterleave};
use crate::{Container, EncodeOptions, Error, ErrorKind, Format, Profile, Result};

/// One access unit from an [`Encoder`].
#[derive(Clone, Copy, Debug)]
pub struct Packet<'a> {
    data: &'a [u8],
    is_sync: bool,
}

impl<'a> Packet<'a> {
    /// The access unit, without any transport header.
    pub fn data(&self) -> &'a [u8] {
        self.data
    }

    /// Whether playback can start here: true of every AAC unit, and of USAC's immediate playout frames.
    pub fn is_sync(&self) -> bool {
        self.is_sync
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Open,
    /// The input has ended, but some of it still waits in the queue.
    Ending,
    Ended,
}

/// Turns any number of samples into access units, for a muxer of your own. [`Writer`](crate::Writer) makes files.
///
/// ```
/// use aacord::{BitRate, EncodeOptions, Encoder, Format};
///
/// let options = EncodeOptions::new().bit_rate(BitRate::Average(96_000));
/// let mut encoder = Encoder::new(Format::new(48_000, 1)?, &options)?;
/// let tone: Vec<f32> = (0..4800).map(|n| 0.2 * (n as f32 * 0.06).sin()).collect();
/// encoder.push(&tone)?;
/// encoder.finish();
/// let mut units = Vec::new();
/// while let Some(packet) = encoder.pull() {
///     units.push(packet.data().to_vec());
/// }
/// assert!(units.len() * encoder.frame_length() >= encoder.delay() + tone.len());
/// # Ok::<(), aacord::Error>(())
/// ```
pub struct Encoder {
    pub(super) inner: Box<inner::Encoder>,
    source: Format,
    /// Only a container with an exact length can hide what this adds.
    edges: Option<Edges>,
    /// What it adds at the start, at the stream's rate.
    lead: u64,
    queue: Queue,
    planes: Vec<Vec<f32>>,
    unit: Vec<u8>,
    source_length: u64,
    pub(super) is_clipped: bool,
    stage: Stage,
}

/// Brings interleaved samples to the stream's rate, and holds them until they are encoded.
struct Queue {
    resampler: Option<Resampler>,
    samples: Vec<f32>,
    taken: usize,
}

impl Queue {
    fn push(&mut self, samples: &[f32]) {
        self.samples.drain(..std::mem::take(&mut self.taken));
        match &mut self.resampler {
            Some(resampler) => resampler.process(samples, &mut self.samples),
            None => self.samples.extend_from_slice(samples),
        }
    }

    /// Fills the last frame with silence.
    fn finish(&mut self, frame_size: usize) {
        if let Some(resampler) = self.resampler.take() {
            resampler.finish(&mut self.samples);
        }
        self.samples.resize(self.taken + (self.samples.len() - self.taken).next_multiple_of(frame_size), 0.0);
    }

    fn take(&mut self, frame_size: usize) -> Option<&[f32]> {
        let frame = self.samples[self.taken..].get(..frame_size)?;
        self.taken += frame_size;
        Some(frame)
    }
}

fn refused(error: SettingError) -> Error {
    match error {
        SettingError::Setting(cause) => Error::setting(cause),
        SettingError::Source(cause) => Error::new(ErrorKind::Unsupported, cause),
    }
}

impl Encoder {
    /// An encoder for audio in the format `source`, which it resamples if need be.
    pub fn new(source: Format, options: &EncodeOptions) -> Result<Self> {
        let plan = Plan::new(&options.settings(source)).map_err(refused)?;
        let (from, to) = (source.sample_rate(), plan.sample_rate);
        let inner = Box::new(inner::Encoder::new(plan).map_err(refused)?);
        let has_exact_length = matches!(options.container, Container::Mp4 | Container::FragmentedMp4);
        let edges = has_exact_length.then(|| Edges::new(from, to, source.channels()));
        let resampler = (from != to).then(|| Resampler::new(from, to, source.channels()));
        Ok(Self {
            planes: vec![vec![0.0; inner.frame_length()]; source.channels()],
            inner,
            source,
            lead: length_at(edges.as_ref().map_or(0, Edges::lead) as u64, from, to),
            edges,
            queue: Queue { resampler, samples: Vec::new(), taken: 0 },
            unit: Vec::new(),
            source_length: 0,
            is_clipped: false,
            stage: Stage::Open,
        })
    }

    /// The AudioSpecificConfig that a decoder needs.
    pub fn config(&self) -> Vec<u8> {
        self.inner.config().to_bytes()
    }

    /// The profile that was asked for or chosen.
    pub fn profile(&self) -> Profile {
        match self.inner.plan().profile {
            inner::Profile::Lc => Profile::Lc,
            inner::Profile::He => Profile::He,
            inner::Profile::HeV2 => Profile::HeV2,
            inner::Profile::Usac => Profile::Usac,
        }
    }

    /// The format that a decoder will give.
    pub fn format(&self) -> Format {
        Format::of_stream(self.inner.plan().sample_rate, self.source.channels(), self.inner.channel_mask())
    }

    /// The samples of each channel that one access unit decodes to.
    pub fn frame_length(&self) -> usize {
        self.inner.frame_length()
    }

    /// The decoded samples of each channel that come before the recording, and that a player should drop.
    pub fn delay(&self) -> usize {
        self.inner.delay() + self.lead as usize
    }

    /// The samples of each channel pushed so far, counted at the stream's rate.
    pub fn length(&self) -> u64 {
        length_at(self.source_length, self.source.sample_rate(), self.format().sample_rate())
    }

    /// Takes interleaved samples with full scale at ±1, and clips those beyond ±2.5. They wait in memory until
    /// [`Encoder::pull`] encodes them.
    pub fn push(&mut self, samples: &[f32]) -> Result<()> {
        if self.stage != Stage::Open {
            return Err(Error::setting("samples were pushed after the encoder was told to finish"));
        }
        self.is_clipped |= checked_peak(samples, self.source, self.source_length)? > CEILING;
        self.source_length += (samples.len() / self.source.channels()) as u64;
        match &mut self.edges {
            Some(edges) => edges.push(samples, |passed| self.queue.push(passed)),
            None => self.queue.push(samples),
        }
        Ok(())
    }

    /// Ends the input, so that [`Encoder::pull`] gives all the remaining units.
    pub fn finish(&mut self) {
        if self.stage == Stage::Open {
            if let Some(edges) = self.edges.take() {
                edges.finish(|passed| self.queue.push(passed));
            }
            self.queue.finish(self.frame_length() * self.planes.len());
            self.stage = Stage::Ending;
        }
    }

    /// The next access unit; `None` when more samples are needed, or after the last.
    pub fn pull(&mut self) -> Option<Packet<'_>> {
        let frame_size = self.frame_length() * self.planes.len();
        loop {
            if let Some(unit) = self.inner.pull() {
                unit.data.clone_into(&mut self.unit);
                return Some(Packet { data: &self.unit, is_sync: unit.sync });
            }
            if let Some(frame) = self.queue.take(frame_size) {
                deinterleave(frame, &mut self.planes);
                let planes: arrayvec::ArrayVec<&[f32], 32> = self.planes.iter().map(Vec::as_slice).collect();
                self.inner.push(&planes);
            } else if self.stage == Stage::Ending {
                self.inner.finish(self.lead + self.length());
                self.stage = Stage::Ended;
            } else {
                return None;
            }
        }
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Encoder")
            .field("profile", &self.profile())
            .field("format", &self.format())
            .finish_non_exhaustive()
    }
}
