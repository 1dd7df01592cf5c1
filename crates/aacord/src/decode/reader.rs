//! Decodes a file or a pipe.

use std::fmt;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use aacord_bitstream::config::AudioSpecificConfig;
use aacord_container::mp4::Clock;
use aacord_container::{Flaw, Packet, Source};

use super::convert::Steady;
use super::damage::Damage;
use super::packets::Packets;
use super::timeline::Timeline;
use super::{probe, seek};
use crate::{
    Container, DecodeOptions, Decoder, Error, ErrorKind, Format, Frame, Metadata, Profile, Result, Warning,
};

/// Decodes MP4, ADTS, ADIF or LOAS, recognised by content, to the exact samples that were encoded.
///
/// Damaged frames are concealed and junk is skipped; [`Reader::warnings`] tells of it.
///
/// ```no_run
/// use aacord::{DecodeOptions, Reader};
///
/// let mut reader = Reader::open("song.m4a", &DecodeOptions::new())?;
/// let mut samples = Vec::new();
/// while let Some(frame) = reader.read()? {
///     samples.extend_from_slice(frame.samples());
/// }
/// println!("{} samples of {}", samples.len(), reader.format());
/// # Ok::<(), aacord::Error>(())
/// ```
pub struct Reader<'a> {
    packets: Packets<'a>,
    packet: Packet,
    decoder: Decoder,
    /// The first configuration as the file states it, and as [`probe::settle`] completed it.
    stated: AudioSpecificConfig,
    settled: AudioSpecificConfig,
    /// The file's latest configuration, if the decoder refused it.
    refusal: Option<(ErrorKind, String)>,
    format: Format,
    metadata: Metadata,
    timeline: Timeline,
    steady: Option<Steady>,
    damage: Damage,
    is_strict: bool,
    payload_bytes: u64,
    payload_seconds: f64,
}

impl Reader<'static> {
    /// Opens the file at `path`.
    pub fn open(path: impl AsRef<Path>, options: &DecodeOptions) -> Result<Self> {
        Self::from_source(Source::open(File::open(path)?)?, options)
    }
}

impl<'a> Reader<'a> {
    /// Reads a file that starts at the present position of `input`, which need not be buffered.
    pub fn new(input: impl Read + Seek + Send + 'a, options: &DecodeOptions) -> Result<Self> {
        Self::from_source(Source::file(input)?, options)
    }

    /// Reads a stream as it arrives. MP4 must be fragmented, or have its header before the audio.
    pub fn from_pipe(input: impl Read + Send + 'a, options: &DecodeOptions) -> Result<Self> {
        Self::from_source(Source::pipe(input), options)
    }

    fn from_source(source: Source<'a>, options: &DecodeOptions) -> Result<Self> {
        let (mut packets, metadata) = Packets::open(source)?;
        let stated =
            packets.peek(0)?.and_then(|packet| packet.config.clone()).or_else(|| packets.header_config());
        let stated =
            stated.ok_or_else(|| Error::new(ErrorKind::Malformed, "the file has no whole frame of audio"))?;
        let settled = probe::settle(&stated, &mut packets)?;
        let decoder = Decoder::with_config(&settled, options)?;
        let format = decoder.format();
        let is_he = matches!(decoder.profile(), Profile::He | Profile::HeV2);
        let clock = Clock {
            sample_rate: format.sample_rate(),
            unit_length: decoder.frame_length() as u32,
            sbr_ratio: is_he.then(|| format.sample_rate() / decoder.core_sample_rate()),
        };
        Ok(Self {
            timeline: Timeline::new(clock, packets.bounds(clock), options.trim),
            packets,
            packet: Packet::default(),
            decoder,
            stated,
            settled,
            refusal: None,
            format,
            metadata,
            steady: options.keep_first_format.then(|| Steady::new(format)),
            damage: Damage::default(),
            is_strict: options.strict,
            payload_bytes: 0,
            payload_seconds: 0.0,
        })
    }

    /// The format that the audio starts in. Each [`Frame`] has its own, which differs only if the stream changes
    /// and [`DecodeOptions::keep_first_format`] is off.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The kind of file.
    pub fn container(&self) -> Container {
        self.packets.container()
    }

    /// The decoder, which knows the stream's profile, configuration, loudness and tools.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// The tags, cover and chapters.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// The number of samples in each channel, at the rate of [`Reader::format`]. A pipe may not tell, and a file
    /// that is cut off has fewer.
    pub fn length(&self) -> Option<u64> {
        self.timeline.length()
    }

    /// The number of the sample that [`Reader::read`] gives next.
    pub fn position(&self) -> u64 {
        self.timeline.next().saturating_sub(self.timeline.start())
    }

    /// The average bits a second of the frames read so far, without the container.
    pub fn bit_rate(&self) -> Option<f64> {
        (self.payload_seconds > 0.0).then(|| 8.0 * self.payload_bytes as f64 / self.payload_seconds)
    }

    /// What has been worked around so far, each kind once.
    pub fn warnings(&self) -> Vec<Warning> {
        let flaws = self.packets.flaws().iter().copied().map(Warning::of_flaw);
        let converted =
            self.steady.as_ref().and_then(Steady::first_other).map(|from| Warning::Converted { from });
        flaws.chain(converted).chain(self.damage.warning()).collect()
    }

    /// The next stretch of audio, which is never empty; `None` at the end. After an error in one frame, reading
    /// can go on with the next.
    pub fn read(&mut self) -> Result<Option<Frame<'_>>> {
        let (range, format) = loop {
            let has_frame = !self.timeline.is_over() && self.decode_next()?;
            let decoded = self.decoder.frame();
            let frame = match &mut self.steady {
                Some(steady) if has_frame => steady.convert(decoded)?,
                Some(steady) if steady.is_converting() => steady.finish(),
                None if has_frame => decoded,
                _ => return self.damage.check_end().map(|()| None),
            };
            let range = self.timeline.advance(frame.length(), frame.format().sample_rate());
            if !range.is_empty() {
                break (range, frame.format());
            }
        };
        let samples =
            self.steady.as_ref().and_then(Steady::converted).unwrap_or(self.decoder.frame().samples());
        Ok(Some(Frame::new(&samples[range.start * format.channels()..range.end * format.channels()], format)))
    }

    /// Decodes or conceals one unit. False means that there is none.
    fn decode_next(&mut self) -> Result<bool> {
        let has_packet = self.packets.next(&mut self.packet)?;
        if self.timeline.is_open_ended() {
            self.timeline.set_bounds(self.packets.bounds(self.timeline.clock));
        }
        if !has_packet {
            return self.check_whole().map(|()| false);
        }
        if let Some(config) = self.packet.config.take() {
            let config = if config == self.stated { &self.settled } else { &config };
            let outcome = self.decoder.switch_to(config, &self.packet.data);
            self.refusal = outcome.err().map(|error| (error.kind(), error.to_string()));
        }
        let mended = self.decoder.mended();
        let failure = match &self.refusal {
            Some((kind, cause)) => Some(Error::new(*kind, cause)),
            None if self.packet.damaged => {
                Some(Error::new(ErrorKind::Malformed, "it is lost or fails its checksum"))
            }
            None => self.decoder.decode(&self.packet.data).err(),
        };
        if let Some(error) = failure {
            self.decoder.conceal();
            self.report_damage(error)?;
        } else if self.decoder.mended() > mended {
            // With broken SBR data, say, the rest of the frame is still the recording.
            if self.decoder.frame().samples().iter().any(|&sample| sample != 0.0) {
                self.damage.note_sound_frame();
            }
            self.report_damage(Error::new(ErrorKind::Malformed, "part of it cannot be used"))?;
        } else {
            self.damage.note_sound_frame();
        }
        self.payload_bytes += self.packet.data.len() as u64;
        self.payload_seconds +=
            self.decoder.frame_length() as f64 / f64::from(self.decoder.format().sample_rate());
        Ok(true)
    }

    /// Accounts for the latest frame, which was made up.
    fn report_damage(&mut self, error: Error) -> Result<()> {
        if self.timeline.is_running_up() {
            return Ok(());
        }
        let (seconds, frame) = (self.format.duration_of(self.position()).as_secs_f64(), self.decoder.frame());
        let error = Error::new(error.kind(), format!("the frame at {seconds:.3} s: {error}"));
        let outcome = if self.is_strict { Err(error) } else { self.damage.note_failure(error) };
        // A caller that reads on after the error misses this frame, but keeps its place in time.
        outcome.inspect_err(|_| _ = self.timeline.advance(frame.length(), frame.format().sample_rate()))
    }

    /// Fails a strict reader that has reached the end of a file that is cut off.
    fn check_whole(&self) -> Result<()> {
        let is_cut = self.packets.flaws().contains(&Flaw::CutShort);
        if self.is_strict && is_cut {
            Err(Error::new(ErrorKind::Malformed, "the file is cut off"))
        } else {
            Ok(())
        }
    }

    /// Makes `position` the number of the sample that [`Reader::read`] gives next. Beyond the end is the end.
    ///
    /// A pipe goes only forwards, by decoding. So does a file whose frames change their duration, from its start.
    pub fn seek(&mut self, position: u64) -> Result<()> {
        let wanted = self.timeline.start().saturating_add(position.min(self.length().unwrap_or(u64::MAX)));
        let (is_ahead, unit_length) =
            (wanted >= self.timeline.decoded(), u64::from(self.timeline.clock.unit_length));
        if !is_ahead && !self.packets.can_go_back() {
            return Err(Error::setting("a pipe cannot go back; use a file"));
        }
        let run_up = seek::run_up(&self.settled, self.timeline.clock.sbr_ratio.is_some());
        let latest =
            if self.timeline.is_uneven() { 0 } else { (wanted / unit_length).saturating_sub(run_up) };
        if !is_ahead || (self.packets.can_go_back() && latest * unit_length > self.timeline.decoded()) {
            let unit = seek::entry_point(&mut self.packets, &self.settled, latest)?;
            self.packets.seek(unit)?;
            self.decoder.restart(&self.settled)?;
            self.steady.iter_mut().for_each(Steady::reset);
            self.timeline.jump_to_unit(unit);
        }
        self.timeline.want(wanted);
        Ok(())
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Reader");
        fields.field("container", &self.container()).field("decoder", &self.decoder);
        fields.field("position", &self.position()).finish_non_exhaustive()
    }
}
