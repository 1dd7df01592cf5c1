//! The `AudioSpecificConfig` of AAC-LC and HE-AAC.

use super::{object_type, rates, speakers};
use crate::aac::AacConfig;
use crate::{BitReader, BitSink, Result};

const SBR_SYNC: u32 = 0x2b7;
const PS_SYNC: u32 = 0x548;
const SYNC_BITS: u32 = 11;

/// What a config says about SBR and parametric stereo.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SbrSignal {
    /// Nothing: the frames tell.
    #[default]
    Implicit,
    /// That there is no SBR.
    Absent,
    /// That there is SBR.
    Present {
        /// The output rate in Hz: twice the core's, or the same for downsampled SBR.
        sample_rate: u32,
        /// Whether there is parametric stereo, if the config says. Only a backward-compatible one can deny it.
        parametric_stereo: Option<bool>,
        /// Whether this follows a plain AAC-LC config, so that an LC decoder plays the core.
        backward_compatible: bool,
    },
}

/// An AAC-LC core and its extensions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AacStreamConfig {
    /// The core's sample rate in Hz.
    pub core_rate: u32,
    /// The `channelConfiguration`; 0 leaves the channels to a program.
    pub channel_configuration: u8,
    /// The frame length and the program.
    pub core: AacConfig,
    /// SBR and parametric stereo.
    pub sbr: SbrSignal,
}

impl AacStreamConfig {
    /// The config for frames of 1024 samples that says nothing about SBR, as an ADTS header does.
    pub fn new(core_rate: u32, channel_configuration: u8) -> Self {
        Self { core_rate, channel_configuration, core: AacConfig::default(), sbr: SbrSignal::Implicit }
    }

    /// Fails, naming the profile, unless an audio object type is AAC-LC.
    pub fn check_object_type(kind: u8) -> Result<()> {
        if kind == object_type::LOW_COMPLEXITY { Ok(()) } else { Err(object_type::refusal(kind)) }
    }

    /// The output rate in Hz as far as the config tells.
    pub fn sample_rate(&self) -> u32 {
        match self.sbr {
            SbrSignal::Present { sample_rate, .. } => sample_rate,
            _ => self.core_rate,
        }
    }

    pub(super) fn channel_count(&self) -> usize {
        let coded = match &self.core.program {
            Some(program) => program.channels(),
            None => speakers::of_configuration(self.channel_configuration).map_or(0, |all| all.len()),
        };
        if coded == 1 && self.object_type() == object_type::PARAMETRIC_STEREO { 2 } else { coded }
    }

    pub(super) fn object_type(&self) -> u8 {
        match self.sbr {
            SbrSignal::Present { parametric_stereo: Some(true), .. } => object_type::PARAMETRIC_STEREO,
            SbrSignal::Present { .. } => object_type::SBR,
            _ => object_type::LOW_COMPLEXITY,
        }
    }

    pub(super) fn read(reader: &mut BitReader, kind: u8, origin: usize, ends_with_it: bool) -> Result<Self> {
        let hierarchical = matches!(kind, object_type::SBR | object_type::PARAMETRIC_STEREO);
        if !hierarchical {
            Self::check_object_type(kind)?;
        }
        let core_rate = rates::read(reader, rates::AAC_INDEX_BITS)?;
        let channel_configuration = reader.read_u8(4);
        let mut sbr = SbrSignal::Implicit;
        if hierarchical {
            let sample_rate = rates::read(reader, rates::AAC_INDEX_BITS)?;
            let parametric_stereo = (kind == object_type::PARAMETRIC_STEREO).then_some(true);
            sbr = SbrSignal::Present { sample_rate, parametric_stereo, backward_compatible: false };
            Self::check_object_type(object_type::read(reader))?;
        }
        let core = AacConfig::read(reader, channel_configuration, origin)?;
        if !hierarchical && ends_with_it {
            sbr = read_appended_signal(reader)?;
        }
        Ok(Self { core_rate, channel_configuration, core, sbr })
    }

    pub(super) fn write(&self, sink: &mut impl BitSink) {
        let origin = sink.position();
        let hierarchical = matches!(self.sbr, SbrSignal::Present { backward_compatible: false, .. });
        object_type::write(sink, if hierarchical { self.object_type() } else { object_type::LOW_COMPLEXITY });
        rates::write(sink, self.core_rate, rates::AAC_INDEX_BITS);
        sink.put(self.channel_configuration.into(), 4);
        if hierarchical {
            rates::write(sink, self.sample_rate(), rates::AAC_INDEX_BITS);
            object_type::write(sink, object_type::LOW_COMPLEXITY);
        }
        self.core.write(sink, origin);
        if !hierarchical && self.sbr != SbrSignal::Implicit {
            write_appended_signal(sink, self.sbr);
        }
    }
}

fn read_appended_signal(reader: &mut BitReader) -> Result<SbrSignal> {
    if reader.remaining() < 17 || reader.read(SYNC_BITS) != SBR_SYNC || reader.read_u8(5) != object_type::SBR
    {
        return Ok(SbrSignal::Implicit);
    }
    if !reader.flag() {
        return Ok(SbrSignal::Absent);
    }
    let sample_rate = rates::read(reader, rates::AAC_INDEX_BITS)?;
    let stereo_signalled = reader.remaining() >= 12 && reader.read(SYNC_BITS) == PS_SYNC;
    let parametric_stereo = stereo_signalled.then(|| reader.flag());
    Ok(SbrSignal::Present { sample_rate, parametric_stereo, backward_compatible: true })
}

fn write_appended_signal(sink: &mut impl BitSink, signal: SbrSignal) {
    sink.put(SBR_SYNC, SYNC_BITS);
    object_type::write(sink, object_type::SBR);
    sink.flag(signal != SbrSignal::Absent);
    if let SbrSignal::Present { sample_rate, parametric_stereo, .. } = signal {
        rates::write(sink, sample_rate, rates::AAC_INDEX_BITS);
        if let Some(present) = parametric_stereo {
            sink.put(PS_SYNC, SYNC_BITS);
            sink.flag(present);
        }
    }
}
