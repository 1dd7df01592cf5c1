//! The `AudioSpecificConfig` that a plan comes to.

use aacord_bitstream::aac::{AacConfig, ProgramConfig};
use aacord_bitstream::config::{
    AacStreamConfig, AudioSpecificConfig, CoreConfig, ElementConfig, ExtensionConfig, ExtensionKind,
    FrameLayout, SbrSignal, UsacChannels, UsacConfig, rates,
};
use aacord_bitstream::drc::LoudnessInfoSet;
use aacord_bitstream::mps::Mps212Config;
use aacord_bitstream::sbr::SbrRatio;
use aacord_bitstream::transposer;

use super::Plan;
use crate::Profile;
use crate::fd::ElementKind;
use crate::layout::{Place, tagged};
use crate::preset::StereoTool;

/// The highest channel configuration that an ADTS header can hold.
const MAX_ADTS_CONFIGURATION: u8 = 7;

impl Plan {
    pub(crate) fn frame_layout(&self) -> FrameLayout {
        match self.ratio() {
            None => FrameLayout::Plain1024,
            Some(SbrRatio::TwoToOne) => FrameLayout::Sbr2To1,
            Some(SbrRatio::EightToThree) => FrameLayout::Sbr8To3,
            Some(SbrRatio::FourToOne) => FrameLayout::Sbr4To1,
        }
    }

    pub(crate) fn config(&self, surround: Option<&Mps212Config>) -> AudioSpecificConfig {
        match self.profile {
            Profile::Usac => AudioSpecificConfig::Usac(self.usac_config(surround)),
            _ => AudioSpecificConfig::Aac(self.aac_config()),
        }
    }

    fn aac_config(&self) -> AacStreamConfig {
        let parametric = self.profile == Profile::HeV2;
        let fits = |&index: &u8| self.settings.carries_usac || index <= MAX_ADTS_CONFIGURATION;
        let configuration = if parametric { Some(1) } else { self.layout.configuration().filter(fits) };
        let sbr = match self.sbr {
            // Without a word on it, some decoders double a low rate in case SBR follows.
            None if self.sample_rate <= 24000 => SbrSignal::Absent,
            None => SbrSignal::Implicit,
            Some(_) => SbrSignal::Present {
                sample_rate: self.sample_rate,
                // Only the backward-compatible form can say that mono is not parametric stereo.
                parametric_stereo: (configuration == Some(1)).then_some(parametric),
                backward_compatible: self.layout.channels() == 1,
            },
        };
        AacStreamConfig {
            core_rate: self.core_rate(),
            channel_configuration: configuration.unwrap_or(0),
            core: AacConfig {
                program: configuration.is_none().then(|| self.program()),
                ..Default::default()
            },
            sbr,
        }
    }

    fn program(&self) -> ProgramConfig {
        let places = &self.layout.places;
        let rate_index = rates::aac_index(self.core_rate()).unwrap_or_default();
        let mut program = ProgramConfig { profile: 1, rate_index, ..Default::default() };
        let has_rear = places.iter().any(|place| matches!(place, Place::Rear | Place::RearCentre));
        for (place, slot) in places.iter().zip(tagged(places.iter().map(|place| place.kind()))) {
            match place {
                Place::Centre | Place::BesideCentre | Place::Front => program.front.push(slot),
                Place::Surround if has_rear => program.side.push(slot),
                Place::Surround | Place::Rear | Place::RearCentre => program.back.push(slot),
                Place::Lfe => program.lfe.push(slot),
            }
        }
        program
    }

    fn usac_config(&self, surround: Option<&Mps212Config>) -> UsacConfig {
        let core = CoreConfig { time_warp: self.settings.time_warp, noise_filling: true };
        let sbr = self.sbr.as_ref().map(|sbr| sbr.config);
        let stereo_config_index = match self.stereo {
            StereoTool::Discrete => 0,
            StereoTool::Parametric => 1,
            StereoTool::Unified => 2,
        };
        let extension = |kind| ElementConfig::Extension(ExtensionConfig::new(kind));
        let mut elements = vec![extension(ExtensionKind::PRE_ROLL)];
        elements.extend(self.layout.places.iter().map(|place| match place.kind() {
            ElementKind::Single => ElementConfig::Single { core, sbr },
            ElementKind::Pair => {
                ElementConfig::Pair { core, sbr, stereo_config_index, mps: surround.cloned() }
            }
            ElementKind::Lfe => ElementConfig::Lfe,
        }));
        if let Some(config) = self.sbr.as_ref().and_then(|sbr| sbr.transposer) {
            let empty = ExtensionConfig::new(ExtensionKind(transposer::EXTENSION_TYPE));
            elements.push(ElementConfig::Extension(ExtensionConfig { config: config.to_bytes(), ..empty }));
        }
        elements.push(extension(ExtensionKind::FILL));
        let listed = || UsacChannels::Listed(self.layout.speakers());
        UsacConfig {
            sample_rate: self.sample_rate,
            layout: self.frame_layout(),
            channels: self.layout.configuration().map_or_else(listed, UsacChannels::Configuration),
            elements,
            loudness: self
                .settings
                .loudness
                .map(|level| LoudnessInfoSet::measured(level.lkfs, level.peak_dbfs)),
            // Encodes of one source at different rates must differ here, or a switch would go unnoticed.
            stream_id: Some((self.bit_rate / 100.0) as u16),
        }
    }
}
