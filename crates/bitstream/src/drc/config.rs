//! `uniDrcConfig`: the DRC sets of a stream.

use super::coefficients::IN_FRAMES;
use super::set::Context;
use super::{Coefficients, DrcSet, read_extensions};
use crate::{BitCounter, BitReader, BitSink, Result};

/// The extension that holds the second version of the syntax.
const VERSION_1_EXTENSION: u8 = 2;

/// The two versions of the syntax. The later adds curves and modifiers for each band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    /// That of the first edition.
    Zero,
    /// That of its first amendment.
    One,
}

/// A downmix, of which only the size matters: it says how many channels a set for it lists.
pub(super) struct Downmix {
    pub id: u8,
    pub channels: usize,
}

/// The dynamic range control that a stream offers for its own channels.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct UniDrcConfig {
    /// The number of channels.
    pub channels: usize,
    /// The gain sequences in the frames.
    pub coefficients: Coefficients,
    /// The sets to choose from.
    pub sets: Vec<DrcSet>,
}

#[derive(Default)]
struct Gathered {
    channels: usize,
    downmixes: Vec<Downmix>,
    coefficients: Vec<(u32, Coefficients)>,
    sets: Vec<DrcSet>,
}

impl UniDrcConfig {
    /// Reads the config.
    pub fn read(reader: &mut BitReader) -> Result<Self> {
        reader.flag().then(|| reader.skip(18)); // The sample rate, which the codec states too.
        let downmixes = reader.read(7);
        let basic = if reader.flag() { [reader.read(3), reader.read(4)] } else { [0; 2] };
        let (coefficients, sets) = (reader.read(3), reader.read(6));
        let mut all = Gathered { channels: reader.read_usize(7), ..Gathered::default() };
        if reader.flag() && reader.read(8) == 0 {
            reader.skip(7 * all.channels); // Loudspeaker positions.
        }
        all.read_downmixes(reader, Version::Zero, downmixes);
        reader.skip((4 + 7) * basic[0] as usize);
        (0..basic[1]).for_each(|_| DrcSet::skip_basic(reader));
        all.read_coefficients(reader, Version::Zero, coefficients)?;
        all.read_sets(reader, Version::Zero, sets)?;
        if reader.flag() {
            read_extensions(reader, |kind, extension| match kind {
                VERSION_1_EXTENSION => all.read_version_1(extension),
                _ => Ok(()),
            })?;
        }
        reader.check()?;
        let ours = all.coefficients.into_iter().rfind(|known| known.0 == IN_FRAMES);
        Ok(Self { channels: all.channels, coefficients: ours.unwrap_or_default().1, sets: all.sets })
    }

    /// Writes the config in one version of the syntax, which must be able to say it.
    pub fn write(&self, sink: &mut impl BitSink, version: Version) {
        let is_old = version == Version::Zero;
        sink.put(0, 1 + 7 + 1); // No sample rate, downmix or basic description.
        sink.put(is_old.into(), 3);
        sink.put(if is_old { self.sets.len() as u32 } else { 0 }, 6);
        sink.put((self.channels as u32) << 1, 7 + 1);
        if is_old {
            self.coefficients.write(sink, version);
            self.sets.iter().for_each(|set| set.write(sink, version));
        }
        sink.flag(!is_old);
        if !is_old {
            sink.put(VERSION_1_EXTENSION.into(), 4);
            sink.put(16 - 4, 4);
            sink.put(BitCounter::count(|counter| self.write_version_1(counter)) as u32 - 1, 16);
            self.write_version_1(sink);
            sink.put(0, 4);
        }
    }

    fn write_version_1(&self, sink: &mut impl BitSink) {
        sink.put(0b01, 2); // No downmix, but coefficients and sets.
        sink.put(1, 3);
        self.coefficients.write(sink, Version::One);
        sink.put(self.sets.len() as u32, 6);
        self.sets.iter().for_each(|set| set.write(sink, Version::One));
        sink.put(0, 2); // No equalisers.
    }
}

impl Gathered {
    /// Equalisers follow what is read here, and are left unread.
    fn read_version_1(&mut self, reader: &mut BitReader) -> Result<()> {
        let downmixes = if reader.flag() { reader.read(7) } else { 0 };
        self.read_downmixes(reader, Version::One, downmixes);
        if reader.flag() {
            let coefficients = reader.read(3);
            self.read_coefficients(reader, Version::One, coefficients)?;
            let sets = reader.read(6);
            self.read_sets(reader, Version::One, sets)?;
        }
        Ok(())
    }

    fn read_downmixes(&mut self, reader: &mut BitReader, version: Version, count: u32) {
        for _ in 0..count {
            let downmix = Downmix { id: reader.read_u8(7), channels: reader.read_usize(7) };
            reader.skip(8); // The layout.
            let factors = downmix.channels * self.channels;
            reader
                .flag()
                .then(|| reader.skip(if version == Version::Zero { 4 * factors } else { 4 + 5 * factors }));
            self.downmixes.push(downmix);
        }
    }

    fn read_coefficients(&mut self, reader: &mut BitReader, version: Version, count: u32) -> Result<()> {
        for _ in 0..count {
            self.coefficients.push(Coefficients::read(reader, version)?);
            reader.check()?;
        }
        Ok(())
    }

    fn read_sets(&mut self, reader: &mut BitReader, version: Version, count: u32) -> Result<()> {
        /// As many as there are identifiers.
        const MAX_SETS: usize = 63;
        let context =
            Context { channels: self.channels, downmixes: &self.downmixes, coefficients: &self.coefficients };
        for _ in 0..count {
            self.sets.extend(DrcSet::read(reader, version, &context)?);
            self.sets.truncate(MAX_SETS);
            reader.check()?;
        }
        Ok(())
    }
}
