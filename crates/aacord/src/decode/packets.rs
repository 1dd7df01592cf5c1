//! The access units of a file, whatever its container.

use std::collections::VecDeque;

use aacord_bitstream::config::AudioSpecificConfig;
use aacord_container::mp4::{self, Clock, Span};
use aacord_container::tags::id3;
use aacord_container::{Flaw, Packet, Source, transport};

use crate::{Container, Error, Metadata, Result};

enum Demuxer {
    Mp4(Box<mp4::Demuxer>),
    Transport(Box<transport::Seekable>),
}

/// How much a file holds, as far as its container tells.
#[derive(Clone, Copy, Default)]
pub(super) struct Bounds {
    /// The decoded samples that are the recording.
    pub span: Span,
    /// All decoded samples, with priming and padding.
    pub decoded: Option<u64>,
}

/// A demuxer that can look ahead, even in a pipe.
pub(super) struct Packets<'a> {
    source: Source<'a>,
    demuxer: Demuxer,
    ahead: VecDeque<Packet>,
}

impl<'a> Packets<'a> {
    pub fn open(mut source: Source<'a>) -> Result<(Self, Metadata)> {
        let (demuxer, metadata) = Self::recognise(&mut source).map_err(Error::of_container)?;
        Ok((Self { source, demuxer, ahead: VecDeque::new() }, metadata))
    }

    fn recognise(source: &mut Source) -> aacord_container::Result<(Demuxer, Metadata)> {
        if mp4::recognise(source)? {
            let mut demuxer = Box::new(mp4::Demuxer::open(source)?);
            let metadata = demuxer.take_metadata();
            return Ok((Demuxer::Mp4(demuxer), metadata));
        }
        let mut metadata = Metadata::default();
        id3::take(source, &mut metadata)?;
        Ok((Demuxer::Transport(Box::new(transport::Seekable::open(source)?)), metadata))
    }

    pub fn container(&self) -> Container {
        match &self.demuxer {
            Demuxer::Mp4(demuxer) if demuxer.is_fragmented() => Container::FragmentedMp4,
            Demuxer::Mp4(_) => Container::Mp4,
            Demuxer::Transport(demuxer) => match demuxer.kind() {
                transport::Kind::Adts => Container::Adts,
                transport::Kind::Adif => Container::Adif,
                transport::Kind::Loas => Container::Loas,
            },
        }
    }

    /// The configuration in the file's header, which even a file without audio has.
    pub fn header_config(&self) -> Option<AudioSpecificConfig> {
        match &self.demuxer {
            Demuxer::Mp4(demuxer) if self.flaws().is_empty() => Some(demuxer.first_config().clone()),
            _ => None,
        }
    }

    pub fn bounds(&self, clock: Clock) -> Bounds {
        let counted = |units: u64| units.saturating_mul(clock.unit_length.into());
        match &self.demuxer {
            Demuxer::Mp4(demuxer) => {
                let span = demuxer.span(clock);
                Bounds { span, decoded: if span.is_uneven { span.end } else { demuxer.units().map(counted) } }
            }
            Demuxer::Transport(demuxer) => {
                let Some(survey) = demuxer.survey() else { return Bounds::default() };
                let timed = (survey.seconds * f64::from(clock.sample_rate)).round() as u64;
                let is_uneven = timed.abs_diff(counted(survey.units)) >= u64::from(clock.unit_length) / 16;
                let decoded = Some(if is_uneven { timed } else { counted(survey.units) });
                Bounds { span: Span { is_uneven, ..Span::default() }, decoded }
            }
        }
    }

    pub fn flaws(&self) -> &[Flaw] {
        self.source.flaws()
    }

    pub fn can_go_back(&self) -> bool {
        self.source.length().is_some()
    }

    /// Makes `unit` the next to be read. Its packet carries the configuration.
    pub fn seek(&mut self, unit: u64) -> Result<()> {
        self.ahead.clear();
        match &mut self.demuxer {
            Demuxer::Mp4(demuxer) => demuxer.seek(&mut self.source, unit),
            Demuxer::Transport(demuxer) => demuxer.seek(&mut self.source, unit),
        }
        .map_err(Error::of_container)
    }

    /// Fills `packet` with the next access unit. False means the end.
    pub fn next(&mut self, packet: &mut Packet) -> Result<bool> {
        match self.ahead.pop_front() {
            Some(next) => *packet = next,
            None => return self.read(packet),
        }
        Ok(true)
    }

    /// The packet that [`Self::next`] will give after `index` others.
    pub fn peek(&mut self, index: usize) -> Result<Option<&Packet>> {
        while self.ahead.len() <= index {
            let mut packet = Packet::default();
            if !self.read(&mut packet)? {
                break;
            }
            self.ahead.push_back(packet);
        }
        Ok(self.ahead.get(index))
    }

    fn read(&mut self, packet: &mut Packet) -> Result<bool> {
        match &mut self.demuxer {
            Demuxer::Mp4(demuxer) => demuxer.next(&mut self.source, packet),
            Demuxer::Transport(demuxer) => demuxer.next(&mut self.source, packet),
        }
        .map_err(Error::of_container)
    }
}
