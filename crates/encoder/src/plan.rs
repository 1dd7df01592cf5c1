//! Turns settings into decisions, or says why they cannot work.

mod config;
mod high_band;
mod rates;
#[cfg(test)]
mod tests;

use aacord_bitstream::sbr::SbrRatio;

pub use self::high_band::SbrPlan;
use crate::fd::{CoreSettings, ElementKind, Syntax};
use crate::layout::Layout;
use crate::preset::{self, Preset, StereoTool};
use crate::settings::require;
use crate::{CoreChoice, Profile, Rate, SbrChoice, SettingError, Settings, lfe};

/// From this many kb/s a channel, LC is as good as the other profiles and plays in more places.
const LC_FROM_KBPS: f32 = 48.0;
/// Below this many kb/s a channel, parametric stereo beats two coded channels in HE-AAC.
const HE_V2_BELOW_KBPS: f32 = 14.0;
/// Android refuses the LPD core above this sample rate.
const MAX_LPD_RATE: u32 = 24000;
/// The decoder's input buffer for each channel, and so the most bits that one may have in an access unit.
pub(crate) const MAX_BITS_PER_CHANNEL: usize = 6144;
const MIN_BANDWIDTH_HZ: u32 = 1000;

/// All decisions about a stream.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The profile.
    pub profile: Profile,
    /// The stream's sample rate in Hz, to which the caller resamples.
    pub sample_rate: u32,
    /// The bit rate or quality.
    pub rate: Rate,
    /// How SBR is set up, if it is used.
    pub sbr: Option<SbrPlan>,
    pub(crate) layout: Layout,
    pub(crate) stereo: StereoTool,
    /// The bits a second that the rate is expected to come to.
    pub(crate) bit_rate: f32,
    pub(crate) settings: Settings,
}

impl Plan {
    /// Decides whatever the settings leave open.
    pub fn new(settings: &Settings) -> Result<Self, SettingError> {
        let layout = Layout::new(settings.channels, settings.channel_mask)?;
        if let Some(Rate::Quality(level)) = settings.rate {
            require!((1..=9).contains(&level), "the quality level is {level}; it must be 1 to 9");
        }
        let profile = settings.profile.unwrap_or_else(|| automatic_profile(settings, &layout));
        check_tools(settings, profile)?;
        let rate = settings.rate.unwrap_or(Rate::Quality(default_quality(settings, profile)));
        let bit_rate = match rate {
            Rate::Average(bits) | Rate::Constant(bits) => bits as f32,
            Rate::Quality(level) => {
                let coded = if profile == Profile::HeV2 { 1.0 } else { layout.weight() };
                1000.0 * preset::QUALITY_KBPS[usize::from(level) - 1] * coded
            }
        };
        let kbps = bit_rate / 1000.0 / layout.weight();
        let pair = layout.channels() > 1;
        let preset = Preset::new(profile, pair, if pair { 2.0 * kbps } else { kbps });

        let sample_rate = rates::choose(settings, profile, kbps, preset.ratio)?;
        if let Some(hz) = settings.bandwidth_hz {
            let most = sample_rate / 2;
            require!(
                (MIN_BANDWIDTH_HZ..=most).contains(&hz),
                "the bandwidth is {hz} Hz; at {sample_rate} Hz it must be {MIN_BANDWIDTH_HZ} to {most}"
            );
        }
        let ratio = high_band::choose_ratio(settings, profile, sample_rate, &preset);
        let sbr = ratio.map(|ratio| SbrPlan::new(settings, profile, sample_rate, ratio, &preset, kbps));
        let sbr = sbr.transpose()?;
        let stereo =
            if sbr.is_some() && layout.channels() == 2 { preset.stereo } else { StereoTool::Discrete };
        let plan =
            Self { profile, sample_rate, rate, sbr, layout, stereo, bit_rate, settings: settings.clone() };
        plan.check_bit_rate()?;
        let core_rate = plan.core_rate();
        require!(
            settings.core != CoreChoice::Lpd || core_rate <= MAX_LPD_RATE,
            "the LPD core would run at {core_rate} Hz, and decoders take at most {MAX_LPD_RATE}; \
             use SBR or a lower sample rate"
        );
        Ok(plan)
    }

    fn check_bit_rate(&self) -> Result<(), SettingError> {
        let (Rate::Average(asked) | Rate::Constant(asked)) = self.rate else { return Ok(()) };
        let (channels, profile, sample_rate) = (self.layout.channels(), self.profile, self.sample_rate);
        let frames_per_second = f64::from(sample_rate) / self.frame_length() as f64;
        let most = (self.max_unit_bits() as f64 * frames_per_second) as u32;
        // Below these the side information alone would fill a frame.
        let least = (4000 + 4000 * channels as u32) * sample_rate.div_ceil(48000);
        let kbps = |bits: u32| f64::from(bits) / 1000.0;
        require!(
            (least..=most).contains(&asked),
            "the bit rate is {} kb/s; {profile} with {channels} channel{} at {sample_rate} Hz takes {} to {}",
            kbps(asked),
            if channels == 1 { "" } else { "s" },
            kbps(least),
            most / 1000
        );
        Ok(())
    }

    pub(crate) fn syntax(&self) -> Syntax {
        if self.profile == Profile::Usac { Syntax::Usac } else { Syntax::Aac }
    }

    pub(crate) fn ratio(&self) -> Option<SbrRatio> {
        self.sbr.as_ref().map(|sbr| sbr.ratio)
    }

    /// Output samples in a frame.
    pub(crate) fn frame_length(&self) -> usize {
        self.frame_layout().output_length()
    }

    pub(crate) fn core_rate(&self) -> u32 {
        self.sample_rate * self.frame_layout().core_length() as u32 / self.frame_length() as u32
    }

    pub(crate) fn lfe_bandwidth_hz(&self) -> f32 {
        lfe::bandwidth_hz(self.profile, self.sample_rate, self.frame_length())
    }

    /// The size that no access unit may exceed.
    pub(crate) fn max_unit_bits(&self) -> usize {
        MAX_BITS_PER_CHANNEL * if self.profile == Profile::HeV2 { 1 } else { self.layout.channels() }
    }

    /// The core's settings. A residual is coded up to `residual_hz`.
    pub(crate) fn core_settings(&self, residual_hz: f32) -> CoreSettings {
        let (settings, sample_rate) = (&self.settings, self.core_rate());
        let bandwidth = match (&self.sbr, settings.bandwidth_hz) {
            (Some(sbr), _) => sbr.crossover_hz,
            (None, Some(hz)) => hz as f32,
            (None, None) => {
                crate::fd::default_bandwidth_hz(self.syntax(), self.bit_rate / self.layout.weight())
            }
        };
        let bandwidth = bandwidth.min(sample_rate as f32 / 2.0);
        let elements: Vec<_> = match self.stereo {
            StereoTool::Parametric => vec![ElementKind::Single],
            _ => self.layout.places.iter().map(|place| place.kind()).collect(),
        };
        let bandwidths = |kind: &ElementKind| match (kind, self.stereo) {
            (ElementKind::Lfe, _) => vec![self.lfe_bandwidth_hz()],
            (_, StereoTool::Unified) => vec![bandwidth, residual_hz],
            _ => vec![bandwidth; kind.channels()],
        };
        let may_switch = self.profile == Profile::Usac && sample_rate <= MAX_LPD_RATE && !settings.time_warp;
        CoreSettings {
            syntax: self.syntax(),
            sample_rate,
            frame_length: self.frame_layout().core_length(),
            bandwidth_hz: elements.iter().flat_map(bandwidths).collect(),
            elements,
            below_sbr: self.sbr.is_some(),
            has_residual: self.stereo == StereoTool::Unified,
            rate: self.rate,
            effort: settings.effort,
            core: if may_switch { settings.core } else { CoreChoice::Fd },
            complex_prediction: settings.complex_prediction,
            time_warp: settings.time_warp,
            threads: settings.threads,
        }
    }
}

fn automatic_profile(settings: &Settings, layout: &Layout) -> Profile {
    let kbps = match settings.rate {
        Some(Rate::Average(bits) | Rate::Constant(bits)) => bits as f32 / 1000.0 / layout.weight(),
        _ => f32::INFINITY,
    };
    let usac_plays = settings.carries_usac && layout.channels() <= 2;
    if settings.usac_tool().is_some() || (kbps < LC_FROM_KBPS && usac_plays) {
        Profile::Usac
    } else if settings.sbr == Some(SbrChoice::Off) || (kbps >= LC_FROM_KBPS && settings.sbr.is_none()) {
        Profile::Lc
    } else if layout.channels() == 2 && kbps < HE_V2_BELOW_KBPS {
        Profile::HeV2
    } else {
        Profile::He
    }
}

/// The level at which each profile is at home.
fn default_quality(settings: &Settings, profile: Profile) -> u8 {
    match profile {
        Profile::Lc => 7,
        Profile::Usac if !settings.demands_sbr() => 6,
        Profile::Usac | Profile::He | Profile::HeV2 => 2,
    }
}

fn check_tools(settings: &Settings, profile: Profile) -> Result<(), SettingError> {
    let (channels, off) = (settings.channels, settings.sbr == Some(SbrChoice::Off));
    if let Some(tool) = settings.usac_tool() {
        require!(profile == Profile::Usac, "{tool} needs the USAC profile, not {profile}");
        require!(
            settings.profile.is_some() || channels <= 2,
            "{tool} needs USAC, which few players take with {channels} channels; ask for that profile by name"
        );
    }
    if let Some(tool) = settings.enhanced_sbr_tool() {
        require!(!off, "{tool} needs SBR, which is turned off");
    }
    match profile {
        Profile::Lc => require!(!settings.demands_sbr(), "AAC-LC has no SBR; use HE-AAC or USAC"),
        Profile::He | Profile::HeV2 => require!(!off, "{profile} always has SBR; use AAC-LC for none"),
        Profile::Usac => require!(settings.carries_usac, "ADTS cannot carry USAC; use MP4 or LOAS"),
    }
    require!(
        profile != Profile::HeV2 || channels == 2,
        "HE-AAC v2 codes 2 channels, and the source has {channels}; use HE-AAC"
    );
    require!(
        !(settings.time_warp && settings.core == CoreChoice::Lpd),
        "the time-warped MDCT belongs to the FD core, not to LPD"
    );
    require!(
        !(settings.time_warp && settings.demands_sbr()),
        "the time-warped MDCT is encoded only without SBR"
    );
    Ok(())
}
