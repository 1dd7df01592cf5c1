//! `loudnessInfoSet` (ISO/IEC 23003-4).

use super::read_extensions;
use crate::{BitReader, BitSink, Error, Result};

/// The extension that holds further entries in the second version of the syntax.
const VERSION_1_EXTENSION: u8 = 1;

/// All that a stream says about its loudness.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LoudnessInfoSet {
    /// Entries for the album that the stream is part of.
    pub album: Vec<LoudnessInfo>,
    /// Entries for the stream alone.
    pub track: Vec<LoudnessInfo>,
}

/// Loudness and peaks of one way to play the stream.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LoudnessInfo {
    /// The DRC set that is applied: 0 for none, 63 for any.
    pub drc_set: u8,
    /// The downmix that is applied: 0 for none, 127 for any.
    pub downmix: u8,
    /// The largest sample, in dBFS.
    pub sample_peak: Option<f32>,
    /// The peak between samples, in dBTP.
    pub true_peak: Option<(f32, Provenance)>,
    /// Up to 15 measurements.
    pub measurements: Vec<Measurement>,
}

/// One measured quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    /// What was measured.
    pub method: Method,
    /// The value as coded; see [`Measurement::lkfs`].
    pub code: u8,
    /// How it was measured.
    pub provenance: Provenance,
}

/// A `methodDefinition`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// A loudness that is not further defined.
    Other,
    /// The loudness of the whole programme.
    Program,
    /// The loudness of the dialogue.
    Anchor,
    /// The top of the loudness range.
    RangeMaximum,
    /// The highest loudness over 0.4 s.
    MomentaryMaximum,
    /// The highest loudness over 3 s.
    ShortTermMaximum,
    /// The width of the loudness range.
    Range,
    /// The sound pressure at which the programme was mixed.
    MixingLevel,
    /// The kind of room in which it was mixed.
    RoomType,
    /// The loudness over the last 3 s.
    ShortTerm,
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Provenance {
    /// The `measurementSystem`.
    pub system: u8,
    /// From 0 (unknown) to 3 (measured and accurate).
    pub reliability: u8,
}

impl LoudnessInfoSet {
    /// The set of a stream whose programme loudness (ITU-R BS.1770) and sample peak were measured. Its size does
    /// not depend on the values, which are clamped to what can be coded.
    pub fn measured(loudness_lkfs: f32, sample_peak_dbfs: f32) -> Self {
        let mut set = Self::stated(loudness_lkfs);
        set.track[0].sample_peak = peak_level(peak_code(sample_peak_dbfs));
        set
    }

    /// The set of a stream of which only the programme loudness is known.
    pub fn stated(loudness_lkfs: f32) -> Self {
        let code = ((loudness_lkfs - Measurement::LOWEST_LKFS) * 4.0).round() as u8;
        let info = LoudnessInfo {
            measurements: vec![Measurement {
                method: Method::Program,
                code,
                provenance: Provenance::BS_1770,
            }],
            ..LoudnessInfo::default()
        };
        Self { album: Vec::new(), track: vec![info] }
    }

    /// The entry for the stream's own channels after a DRC set (0 for none), or else one that holds for any.
    pub fn entries(&self, drc_set: u8) -> impl Iterator<Item = &LoudnessInfo> {
        let keys = [(drc_set, 0), (drc_set, 127), (63, 0), (63, 127)];
        [&self.track, &self.album].into_iter().flat_map(move |list| {
            keys.into_iter()
                .flat_map(|key| list.iter().filter(move |info| (info.drc_set, info.downmix) == key))
        })
    }

    /// The loudness of the stream as decoded, in LKFS.
    pub fn loudness(&self) -> Option<f32> {
        self.entries(0).find_map(LoudnessInfo::loudness)
    }

    /// The peak of the stream as decoded, in dBFS.
    pub fn peak(&self) -> Option<f32> {
        self.entries(0).find_map(LoudnessInfo::peak)
    }

    /// Reads a set.
    pub fn read(reader: &mut BitReader) -> Result<Self> {
        let mut set = Self::default();
        set.read_entries(reader, false)?;
        if reader.flag() {
            read_extensions(reader, |kind, extension| match kind {
                VERSION_1_EXTENSION => set.read_entries(extension, true),
                _ => Ok(()),
            })?;
        }
        reader.check().map(|()| set)
    }

    fn read_entries(&mut self, reader: &mut BitReader, names_equalizer: bool) -> Result<()> {
        let counts = [reader.read(6), reader.read(6)];
        for (list, count) in [&mut self.album, &mut self.track].into_iter().zip(counts) {
            for _ in 0..count {
                let drc_set = reader.read_u8(6);
                let equalizer = if names_equalizer { reader.read(6) } else { 0 };
                let info = LoudnessInfo::read(reader, drc_set)?;
                // No equalizer is ever applied, so what holds only after one is of no use.
                if matches!(equalizer, 0 | 63) && list.len() < 63 {
                    list.push(info);
                }
            }
        }
        Ok(())
    }

    /// Writes the set.
    pub fn write(&self, sink: &mut impl BitSink) {
        sink.put(self.album.len() as u32, 6);
        sink.put(self.track.len() as u32, 6);
        self.album.iter().chain(&self.track).for_each(|info| info.write(sink));
        sink.flag(false);
    }
}

impl LoudnessInfo {
    /// The programme loudness, or else that of the dialogue, in LKFS. BS.1770 is preferred to other systems.
    pub fn loudness(&self) -> Option<f32> {
        let usable =
            self.measurements.iter().filter(|m| matches!(m.method, Method::Program | Method::Anchor));
        let rank = |m: &&Measurement| (m.method as u8, m.provenance.system != Provenance::BS_1770.system);
        usable.min_by_key(rank).map(Measurement::lkfs)
    }

    /// The true peak, or else the sample peak, in dBFS.
    pub fn peak(&self) -> Option<f32> {
        self.true_peak.map(|(level, _)| level).or(self.sample_peak)
    }

    fn read(reader: &mut BitReader, drc_set: u8) -> Result<Self> {
        let downmix = reader.read_u8(7);
        let sample_peak = reader.flag().then(|| peak_level(reader.read(12))).flatten();
        let true_peak =
            reader.flag().then(|| peak_level(reader.read(12)).zip(Some(Provenance::read(reader)))).flatten();
        let measurements = (0..reader.read(4)).map(|_| Measurement::read(reader)).collect::<Result<_>>()?;
        Ok(Self { drc_set, downmix, sample_peak, true_peak, measurements })
    }

    fn write(&self, sink: &mut impl BitSink) {
        sink.put(self.drc_set.into(), 6);
        sink.put(self.downmix.into(), 7);
        sink.flag(self.sample_peak.is_some());
        if let Some(level) = self.sample_peak {
            sink.put(peak_code(level), 12);
        }
        sink.flag(self.true_peak.is_some());
        if let Some((level, provenance)) = self.true_peak {
            sink.put(peak_code(level), 12);
            provenance.write(sink);
        }
        sink.put(self.measurements.len() as u32, 4);
        for measurement in &self.measurements {
            sink.put(measurement.method as u32, 4);
            sink.put(measurement.code.into(), measurement.method.width());
            measurement.provenance.write(sink);
        }
    }
}

fn peak_level(code: u32) -> Option<f32> {
    (code != 0).then(|| 20.0 - code as f32 / 32.0)
}

/// Rounds towards the higher level, so that a player never counts on headroom that is not there.
fn peak_code(level: f32) -> u32 {
    (((20.0 - level) * 32.0) as u32).clamp(1, 4095)
}

impl Measurement {
    const LOWEST_LKFS: f32 = -57.75;

    /// The value of a method from [`Method::Other`] to [`Method::ShortTermMaximum`].
    pub fn lkfs(&self) -> f32 {
        Self::LOWEST_LKFS + f32::from(self.code) / 4.0
    }

    fn read(reader: &mut BitReader) -> Result<Self> {
        let index = reader.read_usize(4);
        let unknown = || Error::malformed(format!("loudness method {index} is reserved"));
        let method = *Method::ALL.get(index).ok_or_else(unknown)?;
        Ok(Self { method, code: reader.read_u8(method.width()), provenance: Provenance::read(reader) })
    }
}

impl Method {
    const ALL: [Self; 10] = [
        Self::Other,
        Self::Program,
        Self::Anchor,
        Self::RangeMaximum,
        Self::MomentaryMaximum,
        Self::ShortTermMaximum,
        Self::Range,
        Self::MixingLevel,
        Self::RoomType,
        Self::ShortTerm,
    ];

    fn width(self) -> u32 {
        match self {
            Self::MixingLevel => 5,
            Self::RoomType => 2,
            _ => 8,
        }
    }
}

impl Provenance {
    /// Measured accurately by ITU-R BS.1770.
    pub const BS_1770: Self = Self { system: 2, reliability: 3 };

    fn read(reader: &mut BitReader) -> Self {
        Self { system: reader.read_u8(4), reliability: reader.read_u8(2) }
    }

    fn write(self, sink: &mut impl BitSink) {
        sink.put(self.system.into(), 4);
        sink.put(self.reliability.into(), 2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitWriter;

    #[test]
    fn measured_values_come_back_rounded_and_at_one_size() {
        let cases = [(-23.1, -1.01, -23.0, -1.0), (f32::NEG_INFINITY, f32::NEG_INFINITY, -57.75, -107.96875)];
        for (loudness, peak, coded_loudness, coded_peak) in cases {
            let mut writer = BitWriter::new();
            LoudnessInfoSet::measured(loudness, peak).write(&mut writer);
            assert_eq!(writer.position(), 62);
            let set = LoudnessInfoSet::read(&mut BitReader::new(writer.finish())).unwrap();
            assert_eq!((set.loudness(), set.peak()), (Some(coded_loudness), Some(coded_peak)));
        }
    }
}
