//! The settings that hold for many frames.

use crate::{BitReader, BitSink};

/// USAC's `SbrHeader`. HE-AAC's `sbr_header` is this and an [`SbrInfo`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SbrHeader {
    /// `bs_start_freq` (0 to 15): where the master band table starts.
    pub start_frequency: u8,
    /// `bs_stop_freq` (0 to 15): where it ends.
    pub stop_frequency: u8,
    /// `bs_freq_scale`: 0 for bands of equal width, 1 to 3 for 12, 10 or 8 bands in an octave.
    pub frequency_scale: u8,
    /// `bs_alter_scale`: wider bands at the top, or everywhere on the linear scale.
    pub alter_scale: bool,
    /// `bs_noise_bands`: noise floor bands in an octave (0 to 3).
    pub noise_bands: u8,
    /// `bs_limiter_bands`: 0 for one limiter band, 1 to 3 for 1.2, 2 or 3 in an octave.
    pub limiter_bands: u8,
    /// `bs_limiter_gains`: 0 to 2 for a limit of -3, 0 or 3 dB over the mean gain, 3 for none.
    pub limiter_gains: u8,
    /// `bs_interpol_freq`: each QMF band gets its own gain, not one for the envelope's band.
    pub interpolate_frequency: bool,
    /// The opposite of `bs_smoothing_mode`: gains change over five slots, not at once.
    pub smooth_gains: bool,
}

impl Default for SbrHeader {
    fn default() -> Self {
        Self {
            start_frequency: 5,
            stop_frequency: 0,
            frequency_scale: 2,
            alter_scale: true,
            noise_bands: 2,
            limiter_bands: 2,
            limiter_gains: 2,
            interpolate_frequency: true,
            smooth_gains: false,
        }
    }
}

impl SbrHeader {
    pub(super) fn read_usac(reader: &mut BitReader) -> Self {
        let range = [reader.read_u8(4), reader.read_u8(4)];
        Self::read_extras(reader, range)
    }

    pub(super) fn write_usac(&self, sink: &mut impl BitSink) {
        self.write_range(sink);
        self.write_extras(sink);
    }

    pub(super) fn read_aac(reader: &mut BitReader) -> (Self, SbrInfo) {
        let amplitude = AmplitudeStep::read(reader);
        let range = [reader.read_u8(4), reader.read_u8(4)];
        let info = SbrInfo { amplitude, crossover_band: reader.read_u8(3), ..SbrInfo::default() };
        reader.skip(2); // bs_reserved
        (Self::read_extras(reader, range), info)
    }

    pub(super) fn write_aac(&self, sink: &mut impl BitSink, info: &SbrInfo) {
        sink.put(info.amplitude as u32, 1);
        self.write_range(sink);
        sink.put(info.crossover_band.into(), 3);
        sink.put(0, 2);
        self.write_extras(sink);
    }

    fn write_range(&self, sink: &mut impl BitSink) {
        sink.put(self.start_frequency.into(), 4);
        sink.put(self.stop_frequency.into(), 4);
    }

    /// Reads the two groups of fields that are left out when they have their default values.
    fn read_extras(reader: &mut BitReader, [start_frequency, stop_frequency]: [u8; 2]) -> Self {
        let mut header = Self { start_frequency, stop_frequency, ..Self::default() };
        let [has_scale, has_gain_rules] = [reader.flag(), reader.flag()];
        if has_scale {
            header.frequency_scale = reader.read_u8(2);
            header.alter_scale = reader.flag();
            header.noise_bands = reader.read_u8(2);
        }
        if has_gain_rules {
            header.limiter_bands = reader.read_u8(2);
            header.limiter_gains = reader.read_u8(2);
            header.interpolate_frequency = reader.flag();
            header.smooth_gains = !reader.flag();
        }
        header
    }

    fn write_extras(&self, sink: &mut impl BitSink) {
        let has_scale = self.scale() != Self::default().scale();
        let has_gain_rules = self.gain_rules() != Self::default().gain_rules();
        sink.flag(has_scale);
        sink.flag(has_gain_rules);
        if has_scale {
            sink.put(self.frequency_scale.into(), 2);
            sink.flag(self.alter_scale);
            sink.put(self.noise_bands.into(), 2);
        }
        if has_gain_rules {
            sink.put(self.limiter_bands.into(), 2);
            sink.put(self.limiter_gains.into(), 2);
            sink.flag(self.interpolate_frequency);
            sink.flag(!self.smooth_gains);
        }
    }

    pub(super) fn scale(&self) -> (u8, bool, u8) {
        (self.frequency_scale, self.alter_scale, self.noise_bands)
    }

    fn gain_rules(&self) -> (u8, u8, bool, bool) {
        (self.limiter_bands, self.limiter_gains, self.interpolate_frequency, self.smooth_gains)
    }
}

/// `bs_amp_res`: the step of quantised envelopes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AmplitudeStep {
    /// 1.5 dB.
    Fine,
    /// 3 dB.
    #[default]
    Coarse,
}

impl AmplitudeStep {
    fn read(reader: &mut BitReader) -> Self {
        if reader.flag() { Self::Coarse } else { Self::Fine }
    }

    /// The binary logarithm of the factor in energy that one step stands for.
    pub fn octaves(self) -> f32 {
        match self {
            Self::Fine => 0.5,
            Self::Coarse => 1.0,
        }
    }
}

/// `SbrInfo`: the settings that USAC can change without a header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SbrInfo {
    /// The step of envelopes; see [`TimeGrid::amplitude_step`](super::TimeGrid::amplitude_step).
    pub amplitude: AmplitudeStep,
    /// `bs_xover_band`: bands of the master table that the core still codes (to 7, in USAC to 15).
    pub crossover_band: u8,
    /// `bs_sbr_preprocessing`: the low band's slope is taken out before it is copied. USAC only.
    pub pre_flattening: bool,
    /// `bs_pvc_mode`: 0 for coded envelopes, 1 or 2 for predicted ones. USAC with one channel only.
    pub pvc_mode: u8,
}

impl SbrInfo {
    pub(super) fn read(reader: &mut BitReader, has_pvc: bool) -> Self {
        Self {
            amplitude: AmplitudeStep::read(reader),
            crossover_band: reader.read_u8(4),
            pre_flattening: reader.flag(),
            pvc_mode: if has_pvc { reader.read_u8(2) } else { 0 },
        }
    }

    pub(super) fn write(&self, sink: &mut impl BitSink, has_pvc: bool) {
        sink.put(self.amplitude as u32, 1);
        sink.put(self.crossover_band.into(), 4);
        sink.flag(self.pre_flattening);
        if has_pvc {
            sink.put(self.pvc_mode.into(), 2);
        }
    }
}
