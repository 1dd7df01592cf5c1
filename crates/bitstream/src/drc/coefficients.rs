//! `drcCoefficientsUniDrc`: which gain sequences the frames carry, and how they are coded.

use super::tables::CROSSOVERS;
use super::{Curve, Side, Version, optional};
use crate::{BitReader, BitSink, Result, ensure};

/// The `drcLocation` of gains that travel in the audio frames.
pub(super) const IN_FRAMES: u32 = 1;
/// The width of a QMF band, in 1024ths of the sample rate.
const QMF_BAND: u16 = 8;

/// The gain sequences of a stream.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coefficients {
    /// Samples in a frame of gains, if that is stated.
    pub frame_length: Option<usize>,
    /// The stream's own characteristics for each [`Side`], numbered from 1.
    pub curves: [Vec<Curve>; 2],
    /// How many sequences each frame carries.
    pub sequence_count: usize,
    /// The sets that DRC sets refer to.
    pub gain_sets: Vec<GainSet>,
}

/// A `gainCodingProfile`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum GainProfile {
    /// Gains within ±32 dB.
    #[default]
    Regular,
    /// Cuts down to −128 dB.
    Fading,
    /// Cuts down to −32 dB that can move fast.
    ClippingOrDucking,
    /// No gains are sent; they are 0 dB before any offset.
    Constant,
}

/// One gain sequence for each band of a signal.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GainSet {
    /// How the gains are coded.
    pub profile: GainProfile,
    /// Whether nodes have slopes and are joined by splines, rather than by straight lines.
    pub has_splines: bool,
    /// Whether every frame ends with a node.
    pub ends_frames: bool,
    /// Whether nodes lie in the middle of time steps, rather than at their ends.
    pub is_centred: bool,
    /// Samples in a time step, if not the usual number.
    pub time_step: Option<usize>,
    /// From the lowest up.
    pub bands: Vec<GainBand>,
}

/// One band of a gain set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct GainBand {
    /// The index of its gain sequence.
    pub sequence: usize,
    /// The compressor that made the gains.
    pub characteristic: Characteristic,
    /// Where the band starts, in 1024ths of the sample rate.
    pub lower_edge: u16,
}

/// Names a compressor characteristic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Characteristic {
    /// A number for [`Curve::standard`]; 0 if it is unknown.
    Standard(u8),
    /// For each side, the number of one of the stream's curves.
    Own([u8; 2]),
}

impl Default for Characteristic {
    fn default() -> Self {
        Self::Standard(0)
    }
}

impl Coefficients {
    /// One half of a characteristic, if it is known.
    pub fn curve(&self, characteristic: Characteristic, side: Side) -> Option<Curve> {
        match characteristic {
            Characteristic::Standard(number) => Curve::standard(number, side),
            Characteristic::Own(numbers) => {
                self.curves[side as usize].get(usize::from(numbers[side as usize]).checked_sub(1)?).cloned()
            }
        }
    }

    /// The gain set that says how a sequence is coded.
    pub fn set_of(&self, sequence: usize) -> Option<&GainSet> {
        self.gain_sets.iter().rfind(|set| set.bands.iter().any(|band| band.sequence == sequence))
    }

    /// Reads the coefficients, and gives their location.
    pub(super) fn read(reader: &mut BitReader, version: Version) -> Result<(u32, Self)> {
        let location = reader.read(4);
        let mut this =
            Self { frame_length: reader.flag().then(|| reader.read_usize(15) + 1), ..Self::default() };
        let mut stated_count = None;
        if version == Version::One {
            this.curves = [Side::Quiet, Side::Loud].map(|side| {
                let count = if reader.flag() { reader.read(4) } else { 0 };
                (0..count).map(|_| Curve::read(reader, side)).collect()
            });
            // Shape filters, each with four optional parts.
            for _ in 0..if reader.flag() { 4 * reader.read(4) } else { 0 } {
                reader.flag().then(|| reader.skip(5));
            }
            stated_count = Some(reader.read_usize(6));
        }
        let mut next_sequence = 0;
        for _ in 0..reader.read(6) {
            this.gain_sets.push(GainSet::read(reader, version, &mut next_sequence)?);
        }
        this.sequence_count = stated_count.unwrap_or(next_sequence);
        Ok((location, this))
    }

    pub(super) fn write(&self, sink: &mut impl BitSink, version: Version) {
        sink.put(IN_FRAMES, 4);
        optional(sink, self.frame_length.map(|length| length as u32 - 1), 15);
        if version == Version::One {
            for (curves, side) in self.curves.iter().zip([Side::Quiet, Side::Loud]) {
                optional(sink, Some(curves.len() as u32).filter(|&count| count > 0), 4);
                curves.iter().for_each(|curve| curve.write(sink, side));
            }
            sink.flag(false);
            sink.put(self.sequence_count as u32, 6);
        }
        sink.put(self.gain_sets.len() as u32, 6);
        self.gain_sets.iter().for_each(|set| set.write(sink, version));
    }
}

impl GainSet {
    fn read(reader: &mut BitReader, version: Version, next_sequence: &mut usize) -> Result<Self> {
        use GainProfile::*;
        let profile = [Regular, Fading, ClippingOrDucking, Constant][reader.read_usize(2)];
        let [is_linear, ends_frames, is_centred] = [(); 3].map(|()| reader.flag());
        let time_step = reader.flag().then(|| reader.read_usize(11) + 1);
        let count = if profile == Constant { 1 } else { reader.read_usize(4) };
        ensure!(count > 0, "a DRC gain set has no bands");
        let has_crossovers = count > 1 && reader.flag();
        let mut bands = vec![GainBand::default(); count];
        for band in &mut bands {
            let is_stated = profile != Constant && version == Version::One && reader.flag();
            band.sequence = if is_stated { reader.read_usize(6) } else { *next_sequence };
            *next_sequence = band.sequence + 1;
            if profile != Constant && (version == Version::Zero || reader.flag()) {
                band.characteristic = match version == Version::Zero || reader.flag() {
                    true => Characteristic::Standard(reader.read_u8(7)),
                    false => Characteristic::Own([reader.read_u8(4), reader.read_u8(4)]),
                };
            }
        }
        for band in &mut bands[1..] {
            band.lower_edge = if has_crossovers {
                CROSSOVERS[reader.read_usize(4)]
            } else {
                QMF_BAND * reader.read(10) as u16
            };
        }
        Ok(Self { profile, has_splines: !is_linear, ends_frames, is_centred, time_step, bands })
    }

    fn write(&self, sink: &mut impl BitSink, version: Version) {
        sink.put(self.profile as u32, 2);
        [!self.has_splines, self.ends_frames, self.is_centred].into_iter().for_each(|flag| sink.flag(flag));
        optional(sink, self.time_step.map(|step| step as u32 - 1), 11);
        if self.profile == GainProfile::Constant {
            return;
        }
        sink.put(self.bands.len() as u32, 4);
        let crossover = |band: &GainBand| CROSSOVERS.iter().position(|&edge| edge == band.lower_edge);
        let has_crossovers = self.bands[1..].iter().all(|band| crossover(band).is_some());
        if self.bands.len() > 1 {
            sink.flag(has_crossovers);
        }
        for band in &self.bands {
            if version == Version::One {
                optional(sink, Some(band.sequence as u32), 6);
                let is_known = band.characteristic != Characteristic::default();
                optional(
                    sink,
                    is_known.then_some(matches!(band.characteristic, Characteristic::Standard(_)).into()),
                    1,
                );
                if !is_known {
                    continue;
                }
            }
            match band.characteristic {
                Characteristic::Standard(number) => sink.put(number.into(), 7),
                Characteristic::Own([quiet, loud]) => sink.put((quiet << 4 | loud).into(), 8),
            }
        }
        for band in &self.bands[1..] {
            match crossover(band).filter(|_| has_crossovers) {
                Some(index) => sink.put(index as u32, 4),
                None => sink.put((band.lower_edge / QMF_BAND).into(), 10),
            }
        }
    }
}
