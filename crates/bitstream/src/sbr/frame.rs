//! One frame of one element, in absolute quantised values.

use arrayvec::ArrayVec;

use super::deltas::DeltaCodes;
use super::{
    FrequencyTables, MAX_BANDS, MAX_ENVELOPES, MAX_NOISE_BANDS, PvcData, Resolution, SbrFormat, SbrHeader,
    SbrInfo, TimeGrid,
};
use crate::{BitReader, BitSink, Result};

/// `sbrPatchingMode`: how the high band is made from the low one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Patching {
    /// By copying QMF bands up.
    #[default]
    Copy,
    /// By multiplying frequencies.
    Harmonic {
        /// `sbrOversamplingFlag`.
        oversampling: bool,
        /// `sbrPitchInBins` (0 to 127), or 0 for no cross products.
        pitch: u8,
    },
}

impl Patching {
    pub(super) fn read(reader: &mut BitReader) -> Self {
        if reader.flag() {
            return Self::Copy;
        }
        let oversampling = reader.flag();
        Self::Harmonic { oversampling, pitch: if reader.flag() { reader.read_u8(7) } else { 0 } }
    }

    pub(super) fn write(self, sink: &mut impl BitSink) {
        sink.flag(self == Self::Copy);
        if let Self::Harmonic { oversampling, pitch } = self {
            sink.flag(oversampling);
            sink.flag(pitch > 0);
            if pitch > 0 {
                sink.put(pitch.into(), 7);
            }
        }
    }
}

/// `bs_invf_mode`: how much of a patch's tonality is taken out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum InverseFiltering {
    /// None.
    #[default]
    Off,
    /// A little.
    Low,
    /// Most.
    Intermediate,
    /// Nearly all.
    Strong,
}

impl InverseFiltering {
    /// The levels in the order of their codes.
    pub const ALL: [Self; 4] = [Self::Off, Self::Low, Self::Intermediate, Self::Strong];
}

/// One channel of a frame. Entries past the grid's and the tables' counts are ignored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SbrChannel {
    /// How the high band is made.
    pub patching: Patching,
    /// The envelopes' places in time.
    pub grid: TimeGrid,
    /// By noise band.
    pub inverse_filtering: [InverseFiltering; MAX_NOISE_BANDS],
    /// By envelope and band: the mean energy of a QMF sample, in amplitude steps above 64.
    pub envelopes: [[u8; MAX_BANDS]; MAX_ENVELOPES],
    /// By noise floor and noise band: the ratio of noise to patch, in steps of 3 dB below 64.
    pub noise_floors: [[u8; MAX_NOISE_BANDS]; 2],
    /// `bs_inter_temp_shape_mode` by envelope: 0 for off, 1 to 3 for how strongly it follows the low band in time.
    pub temporal_shapes: [u8; MAX_ENVELOPES],
    /// `bs_add_harmonic`: bit `n` adds a sine in the middle of band `n` of the high resolution.
    pub sines: u64,
    /// What takes the place of `envelopes` when [`SbrInfo::pvc_mode`] is set.
    pub pvc: Option<PvcData>,
}

impl SbrChannel {
    /// One envelope, as quiet as can be coded, in a frame of `steps`.
    pub fn new(steps: usize) -> Self {
        Self {
            patching: Patching::Copy,
            grid: TimeGrid::uniform(1, Resolution::Low, steps),
            inverse_filtering: Default::default(),
            envelopes: [[0; MAX_BANDS]; MAX_ENVELOPES],
            noise_floors: Default::default(),
            temporal_shapes: Default::default(),
            sines: 0,
            pvc: None,
        }
    }

    /// How many of [`envelopes`](Self::envelopes) the stream holds.
    pub fn coded_envelopes(&self) -> usize {
        if self.pvc.is_some() { 0 } else { self.grid.envelopes() }
    }
}

/// `sbr_data`, with the header that it is under.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SbrFrame {
    /// The header in force.
    pub header: SbrHeader,
    /// The further settings in force.
    pub info: SbrInfo,
    /// The tables that follow from both.
    pub tables: FrequencyTables,
    /// `bs_coupling`: the channels share patching, grid and inverse filtering. The first one's envelopes and noise
    /// floors are the pair's mean, and the second one's the ratio of left to right: even steps above 2^-12.
    pub coupled: bool,
    /// One or two channels.
    pub channels: ArrayVec<SbrChannel, 2>,
}

impl SbrFrame {
    /// A quiet frame under a header.
    pub fn new(format: &SbrFormat, header: SbrHeader, info: SbrInfo) -> Result<Self> {
        let tables = FrequencyTables::new(format, &header, info.crossover_band)?;
        Ok(Self::with_tables(format, header, info, tables))
    }

    pub(super) fn with_tables(
        format: &SbrFormat,
        header: SbrHeader,
        info: SbrInfo,
        tables: FrequencyTables,
    ) -> Self {
        let channels = (0..format.channels).map(|_| SbrChannel::new(format.steps)).collect();
        Self { header, info, tables, coupled: false, channels }
    }

    /// The values of one envelope, one for each of its bands.
    pub fn envelope(&self, channel: usize, envelope: usize) -> &[u8] {
        let channel = &self.channels[channel];
        &channel.envelopes[envelope][..self.tables.bands(channel.grid.resolution(envelope)).len() - 1]
    }

    /// The values of one noise floor, one for each of its bands.
    pub fn noise_floor(&self, channel: usize, floor: usize) -> &[u8] {
        &self.channels[channel].noise_floors[floor][..self.tables.noise_bands().len() - 1]
    }

    /// How many channels send their own patching, grid and inverse filtering.
    pub(super) fn leaders(&self) -> usize {
        if self.coupled { 1 } else { self.channels.len() }
    }

    /// Gives the second channel of a coupled pair what it shares with the first.
    pub(super) fn share(&mut self) {
        if let (true, [first, second]) = (self.coupled, &mut self.channels[..]) {
            (second.patching, second.inverse_filtering) = (first.patching, first.inverse_filtering);
            second.grid = first.grid.clone();
        }
    }

    /// The order in which the channels' envelopes and noise floors are sent.
    pub(super) fn sections(&self) -> &'static [(usize, Section)] {
        use Section::{Envelopes, NoiseFloors};
        match (self.channels.len(), self.coupled) {
            (1, _) => &[(0, Envelopes), (0, NoiseFloors)],
            (_, true) => &[(0, Envelopes), (0, NoiseFloors), (1, Envelopes), (1, NoiseFloors)],
            (_, false) => &[(0, Envelopes), (1, Envelopes), (0, NoiseFloors), (1, NoiseFloors)],
        }
    }

    /// The codes of one section.
    pub(super) fn codes(&self, channel: usize, section: Section) -> DeltaCodes {
        let is_balance = self.coupled && channel == 1;
        match section {
            Section::Envelopes => DeltaCodes::envelope(
                self.channels[channel].grid.amplitude_step(self.info.amplitude),
                is_balance,
            ),
            Section::NoiseFloors => DeltaCodes::noise(is_balance),
        }
    }
}

/// `sbr_envelope` or `sbr_noise`.
#[derive(Clone, Copy, Debug)]
pub(super) enum Section {
    Envelopes,
    NoiseFloors,
}

/// `sbr_dtdf`: which of a channel's rows are differences in time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Directions {
    pub envelopes: [bool; MAX_ENVELOPES],
    pub noise_floors: [bool; 2],
}

impl Directions {
    /// The flags that are sent. The first rows of an independent USAC frame have none, and go along frequency.
    pub(super) fn sent(
        &mut self,
        channel: &SbrChannel,
        independent: bool,
    ) -> impl Iterator<Item = &mut bool> {
        let envelopes = self.envelopes.iter_mut().take(channel.coded_envelopes());
        let noise_floors = self.noise_floors.iter_mut().take(channel.grid.noise_floors());
        envelopes.skip(independent.into()).chain(noise_floors.skip(independent.into()))
    }
}
