//! The choice of SBR's ratio, frequency range and tools.

use aacord_bitstream::sbr::{
    AmplitudeStep, FrequencyTables, Resolution, SbrConfig, SbrFormat, SbrHeader, SbrInfo, SbrRatio,
};
use aacord_bitstream::transposer::TransposerConfig;

use super::MAX_LPD_RATE;
use crate::preset::Preset;
use crate::sbr::MAX_BANDS;
use crate::settings::require;
use crate::{CoreChoice, Patching, Profile, SbrChoice, SettingError, Settings};

/// The part of the core's band that is usable; the rest is the slope of the resampling filter.
const USABLE_CORE: f32 = 0.97;
/// SBR pays for its side information only if it spans this many times the core's band.
const MIN_SPAN: f32 = 1.4;
/// Up to this many kb/s a channel, envelopes are coarse in level.
const COARSE_BELOW_KBPS: f32 = 14.0;
/// The highest order of USAC's own transposers.
const STANDARD_ORDER: u8 = 4;

/// How SBR is set up.
#[derive(Clone, Debug)]
pub struct SbrPlan {
    pub(crate) ratio: SbrRatio,
    /// USAC's tools, and the header of either syntax.
    pub(crate) config: SbrConfig,
    pub(crate) info: SbrInfo,
    pub(crate) patching: Patching,
    /// The content of the extension element.
    pub(crate) transposer: Option<TransposerConfig>,
    pub(crate) crossover_hz: f32,
    /// The bit rate of each channel that has SBR data.
    pub(crate) kbps: f32,
    usac: bool,
    sample_rate: u32,
}

fn core_limit_hz(sample_rate: u32, ratio: SbrRatio) -> f32 {
    USABLE_CORE * (sample_rate as usize * ratio.core_bands()) as f32 / 128.0
}

fn top_hz(settings: &Settings, sample_rate: u32, preset: &Preset) -> f32 {
    settings.bandwidth_hz.map_or(preset.top_hz, |hz| hz as f32).min(sample_rate as f32 / 2.0)
}

/// The ratio that was asked for, or else the preset's, lowered until the core holds the crossover.
pub(super) fn choose_ratio(
    settings: &Settings,
    profile: Profile,
    sample_rate: u32,
    preset: &Preset,
) -> Option<SbrRatio> {
    match (profile, settings.sbr) {
        (Profile::Lc, _) | (_, Some(SbrChoice::Off)) => return None,
        (Profile::He | Profile::HeV2, _) | (_, Some(SbrChoice::TwoToOne)) => return Some(SbrRatio::TwoToOne),
        (_, Some(SbrChoice::EightToThree)) => return Some(SbrRatio::EightToThree),
        (_, Some(SbrChoice::FourToOne)) => return Some(SbrRatio::FourToOne),
        (Profile::Usac, None) if settings.time_warp => return None,
        (Profile::Usac, None) => {}
    }
    let lpd_is_too_fast = settings.core == CoreChoice::Lpd && sample_rate > MAX_LPD_RATE;
    let needed = (settings.demands_sbr() || lpd_is_too_fast).then_some(SbrRatio::TwoToOne);
    let Some(highest) = preset.ratio else { return needed };
    let crossover = preset.crossover_hz.min(core_limit_hz(sample_rate, SbrRatio::TwoToOne));
    let pays = crossover * MIN_SPAN <= top_hz(settings, sample_rate, preset)
        && (crossover >= 0.85 * preset.crossover_hz || sample_rate > MAX_LPD_RATE);
    if !pays || sample_rate < 16000 {
        return needed;
    }
    let mut ratios = [(SbrRatio::FourToOne, 32000), (SbrRatio::EightToThree, 22050)].into_iter();
    let fitting = ratios.find(|&(ratio, least_rate)| {
        let holds_crossover = core_limit_hz(sample_rate, ratio) >= preset.crossover_hz;
        ratio.core_bands() >= highest.core_bands() && sample_rate >= least_rate && holds_crossover
    });
    Some(fitting.map_or(SbrRatio::TwoToOne, |(ratio, _)| ratio))
}

impl SbrPlan {
    /// The setup for a stream of `kbps` in each of its channels.
    pub(super) fn new(
        settings: &Settings,
        profile: Profile,
        sample_rate: u32,
        ratio: SbrRatio,
        preset: &Preset,
        kbps: f32,
    ) -> Result<Self, SettingError> {
        let usac = profile == Profile::Usac;
        let transposer = extension(settings)?;
        // Decoders disagree on whether the transposer's delay holds for an LFE too.
        let avoids_transposer =
            settings.patching == Patching::Auto && settings.channels > 2 && transposer.is_none();
        let patching = if usac && !avoids_transposer { settings.patching } else { Patching::Copy };
        let shares_envelope = settings.channels == 2 && preset.stereo != crate::preset::StereoTool::Discrete;
        require!(
            !settings.pvc || settings.channels != 2 || shares_envelope,
            "PVC needs one set of envelopes: use mono, or a bit rate low enough for MPEG Surround"
        );
        let kbps = if shares_envelope { 2.0 * kbps } else { kbps };
        let coarse = kbps < COARSE_BELOW_KBPS;
        // Gains are not limited: the envelopes are the source's, and a limit would leave its quiet bands' holes open.
        let default_header = SbrHeader { noise_bands: 1, limiter_gains: 3, ..SbrHeader::default() };
        let mut plan = Self {
            ratio,
            config: SbrConfig {
                harmonic: patching != Patching::Copy,
                inter_tes: settings.inter_tes,
                pvc: settings.pvc,
                default_header,
            },
            info: SbrInfo {
                amplitude: if coarse { AmplitudeStep::Coarse } else { AmplitudeStep::Fine },
                crossover_band: 0,
                pre_flattening: false,
                pvc_mode: 0,
            },
            patching,
            transposer,
            crossover_hz: 0.0,
            kbps,
            usac,
            sample_rate,
        };
        let top = top_hz(settings, sample_rate, preset);
        plan.fit_range(preset.crossover_hz.min(top / MIN_SPAN), top, settings.transposition_order)?;
        Ok(plan)
    }

    pub(crate) fn format(&self, channels: usize) -> SbrFormat {
        if self.usac {
            SbrFormat::usac(self.config, self.ratio, self.sample_rate, channels)
        } else {
            SbrFormat::aac(self.sample_rate / 2, 1024, channels)
        }
    }

    /// The width of a QMF band.
    pub(crate) fn band_hz(&self) -> f32 {
        self.sample_rate as f32 / 128.0
    }

    /// Finds the header whose tables come nearest to a range, and leave work for the order that was `asked` for.
    fn fit_range(&mut self, crossover_hz: f32, top_hz: f32, asked: Option<u8>) -> Result<(), SettingError> {
        let (format, band_hz) = (self.format(1), self.band_hz());
        let order = self.transposer.map_or(STANDARD_ORDER, |transposer| transposer.highest_order());
        let reach = if self.config.harmonic { order.into() } else { usize::MAX };
        let core_limit = core_limit_hz(self.sample_rate, self.ratio);
        let crossover_hz = crossover_hz.min(core_limit);
        let candidates = (0..16).flat_map(|start| (0..16).map(move |stop| (start, stop)));
        let fits = candidates.flat_map(|(start_frequency, stop_frequency)| {
            let header = SbrHeader { start_frequency, stop_frequency, ..self.config.default_header };
            let tables = FrequencyTables::new(&format, &header, 0).ok()?;
            let [low, high] = [tables.crossover(), tables.top()].map(|band| band as f32 * band_hz);
            // A last patch that is too narrow is dropped, and decoders fill its place differently.
            let is_covered = tables.patches().last()?.targets().end == tables.top();
            let usable = low <= core_limit
                && is_covered
                && tables.top() <= tables.crossover().saturating_mul(reach)
                && asked.is_none_or(|order| tables.top() > tables.crossover() * usize::from(order - 1))
                && tables.bands(Resolution::High).len() <= MAX_BANDS + 1;
            usable.then(|| ((low / crossover_hz).ln().powi(2) + (high / top_hz).ln().powi(2), header, low))
        });
        let best = fits.min_by(|a, b| a.0.total_cmp(&b.0));
        let cause = || format!("SBR has no frequency range at {} Hz; use 16 to 48 kHz", self.sample_rate);
        (_, self.config.default_header, self.crossover_hz) =
            best.ok_or_else(|| SettingError::Setting(cause()))?;
        Ok(())
    }
}

/// The extension element, if either of its values was given. F defaults to (T + 1) / 2.
fn extension(settings: &Settings) -> Result<Option<TransposerConfig>, SettingError> {
    if settings.oversampling.is_none() && settings.transposition_order.is_none() {
        return Ok(None);
    }
    require!(
        settings.patching != Patching::Copy,
        "an oversampling factor or a transposition order needs harmonic or automatic patching, not copy-up"
    );
    let order = settings.transposition_order.unwrap_or(STANDARD_ORDER);
    let oversampling = settings.oversampling.unwrap_or((f32::from(order) + 1.0) / 2.0);
    TransposerConfig::new(oversampling, order).map(Some).map_err(SettingError::Setting)
}
