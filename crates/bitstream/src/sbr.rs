//! Spectral band replication.

use crate::{BitReader, BitSink};

/// Output samples for each core sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SbrRatio {
    /// 2:1.
    TwoToOne,
    /// 8:3.
    EightToThree,
    /// 4:1.
    FourToOne,
}

/// USAC's `SbrConfig`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SbrConfig {
    /// Whether frames may use harmonic patching.
    pub harmonic: bool,
    /// Whether frames may use inter-TES.
    pub inter_tes: bool,
    /// Whether frames may use predictive vector coding.
    pub pvc: bool,
    range: u8,
    band_options: Option<u8>,
    gain_options: Option<u8>,
}

impl SbrConfig {
    /// Reads the config.
    pub fn read(reader: &mut BitReader) -> Self {
        let [harmonic, inter_tes, pvc] = [(); 3].map(|()| reader.flag());
        let (range, bands, gains) = (reader.read_u8(8), reader.flag(), reader.flag());
        let (band_options, gain_options) =
            (bands.then(|| reader.read_u8(5)), gains.then(|| reader.read_u8(6)));
        Self { harmonic, inter_tes, pvc, range, band_options, gain_options }
    }

    /// Writes the config.
    pub fn write(&self, sink: &mut impl BitSink) {
        [self.harmonic, self.inter_tes, self.pvc].into_iter().for_each(|flag| sink.flag(flag));
        sink.put(self.range.into(), 8);
        sink.flag(self.band_options.is_some());
        sink.flag(self.gain_options.is_some());
        self.band_options.iter().for_each(|&bits| sink.put(bits.into(), 5));
        self.gain_options.iter().for_each(|&bits| sink.put(bits.into(), 6));
    }
}
