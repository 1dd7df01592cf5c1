//! Length and seeking for ADTS, ADIF and LOAS, which have no table: one pass over a file's frames makes one.

use super::{Demuxer, Kind};
use crate::{Error, Packet, Result, Source};

/// Units between two marks at first: about five seconds.
const FIRST_STRIDE: u64 = 256;
/// With this many marks every other one is dropped, so that memory does not grow with the file.
const MAX_MARKS: usize = 512;

/// How much audio a file holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Survey {
    /// The number of access units.
    pub units: u64,
    /// Their playing time.
    pub seconds: f64,
}

/// A transport demuxer that can go to any access unit of a file.
pub struct Seekable {
    demuxer: Demuxer,
    /// The demuxer and the source's position before every `stride`th unit.
    marks: Vec<(Demuxer, u64)>,
    stride: u64,
    survey: Option<Survey>,
    owes_config: bool,
}

impl Seekable {
    /// Finds the first frame, and surveys the rest unless the source is a pipe.
    pub fn open(source: &mut Source) -> Result<Self> {
        let demuxer = Demuxer::open(source)?;
        let marks = vec![(demuxer.clone(), source.position())];
        let mut opened = Self { demuxer, marks, stride: FIRST_STRIDE, survey: None, owes_config: false };
        if source.length().is_some() {
            opened.survey = Some(opened.walk(source)?);
            opened.seek(source, 0)?;
        }
        Ok(opened)
    }

    fn walk(&mut self, source: &mut Source) -> Result<Survey> {
        let (mut survey, mut packet, mut unit_seconds) = (Survey::default(), Packet::default(), 0.0);
        loop {
            match self.demuxer.next(source, &mut packet) {
                Ok(true) => {}
                // Playback meets the same fault when it gets there, with all before it heard.
                Ok(false) | Err(Error::Content(_)) => return Ok(survey),
                Err(error) => return Err(error),
            }
            if let Some(config) = packet.config.take() {
                unit_seconds = config.frame_length() as f64 / f64::from(config.sample_rate());
            }
            survey = Survey { units: survey.units + 1, seconds: survey.seconds + unit_seconds };
            if survey.units.is_multiple_of(self.stride) {
                if self.marks.len() == MAX_MARKS {
                    self.marks = self.marks.drain(..).step_by(2).collect();
                    self.stride *= 2;
                }
                self.marks.push((self.demuxer.clone(), source.position()));
            }
        }
    }

    /// How the stream is framed.
    pub fn kind(&self) -> Kind {
        self.demuxer.kind()
    }

    /// `None` for a pipe.
    pub fn survey(&self) -> Option<Survey> {
        self.survey
    }

    /// Makes `unit` of a file the next to be read. Its packet carries the configuration.
    pub fn seek(&mut self, source: &mut Source, unit: u64) -> Result<()> {
        let index = (unit / self.stride).min(self.marks.len() as u64 - 1);
        let (demuxer, position) = &self.marks[index as usize];
        source.seek(*position)?;
        self.demuxer = demuxer.clone();
        self.owes_config = true;
        let (mut packet, mut next) = (Packet::default(), index * self.stride);
        while next < unit && self.demuxer.next(source, &mut packet)? {
            next += 1;
        }
        Ok(())
    }

    /// Fills `packet` with the next access unit. False means the end of the stream.
    pub fn next(&mut self, source: &mut Source, packet: &mut Packet) -> Result<bool> {
        let has_packet = self.demuxer.next(source, packet)?;
        if has_packet && std::mem::take(&mut self.owes_config) {
            packet.config = self.demuxer.config().cloned();
        }
        Ok(has_packet)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use aacord_bitstream::config::{AacStreamConfig, AudioSpecificConfig};

    use super::*;
    use crate::transport::Framer;

    #[test]
    fn every_unit_of_a_long_file_can_be_reached() {
        const UNITS: u32 = 300_000;
        let config = AudioSpecificConfig::Aac(AacStreamConfig::new(48_000, 1));
        let (mut framer, mut file) = (Framer::new(Kind::Adts, &config).unwrap(), Vec::new());
        (0..UNITS).for_each(|unit| framer.frame(&unit.to_be_bytes(), true, &mut file).unwrap());
        let mut source = Source::file(Cursor::new(file)).unwrap();
        let mut demuxer = Seekable::open(&mut source).unwrap();
        let survey = demuxer.survey().unwrap();
        assert_eq!((survey.units, survey.seconds.round()), (UNITS.into(), 6400.0));
        assert!(demuxer.marks.len() <= MAX_MARKS);

        let (mut random, mut packet) = (fastrand::Rng::with_seed(5), Packet::default());
        for unit in (0..100).map(|_| random.u32(..UNITS)).chain([0, 131_072, UNITS - 1]) {
            demuxer.seek(&mut source, unit.into()).unwrap();
            assert!(demuxer.next(&mut source, &mut packet).unwrap());
            assert_eq!(
                (&packet.data[..], packet.config.take()),
                (&unit.to_be_bytes()[..], Some(config.clone()))
            );
        }
        assert!(!demuxer.next(&mut source, &mut packet).unwrap());
    }
}
