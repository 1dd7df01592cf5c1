//! The choice of the stream's sample rate.

use aacord_bitstream::sbr::SbrRatio;

use super::MAX_LPD_RATE;
use crate::settings::require;
use crate::{CoreChoice, Profile, SbrChoice, SettingError, Settings, preset};

/// The rates that every decoder takes, in Hz.
const RATES: [u32; 12] = [8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 64000, 88200, 96000];

/// The source's rate if it suits; otherwise the next one up, or the highest that suits.
pub(super) fn choose(
    settings: &Settings,
    profile: Profile,
    kbps: f32,
    preset_ratio: Option<SbrRatio>,
) -> Result<u32, SettingError> {
    let has_sbr = matches!(profile, Profile::He | Profile::HeV2) || settings.demands_sbr();
    let least = match settings.sbr {
        Some(SbrChoice::FourToOne) => 32000,
        Some(SbrChoice::EightToThree) => 22050,
        _ if has_sbr => 16000,
        _ => 0,
    };
    let possible = RATES.into_iter().filter(|&rate| rate >= least);
    if let Some(rate) = settings.sample_rate {
        let list: Vec<_> = possible.clone().map(|rate| rate.to_string()).collect();
        require!(
            possible.clone().any(|listed| listed == rate),
            "the sample rate is {rate} Hz; {profile} with these settings takes {}",
            list.join(", ")
        );
        return Ok(rate);
    }

    let mut most = preset::highest_sample_rate(profile, kbps);
    let free_ratio = matches!(settings.sbr, None | Some(SbrChoice::EightToThree));
    if profile == Profile::Usac && settings.channels == 1 && free_ratio && kbps < preset::SLOW_MONO_KBPS {
        most = most.min(32000);
    }
    if has_sbr || settings.core == CoreChoice::Lpd {
        most = most.min(2 * MAX_LPD_RATE);
    } else if profile == Profile::Usac && settings.sbr == Some(SbrChoice::Off) && preset_ratio.is_some() {
        // A core on its own at an SBR rate keeps as little of the band as LC would.
        most = most.min(preset::highest_sample_rate(Profile::Lc, 1.5 * kbps));
    }
    let source = settings.source_rate;
    let suitable = possible.filter(|&rate| rate <= most.max(least));
    let in_family = |rate: &u32| rate.is_multiple_of(11025) == source.is_multiple_of(11025);
    let above = suitable.clone().filter(|&rate| rate >= source);
    let highest = suitable.clone().next_back().unwrap_or(least);
    // Halving 88.2 kHz is cleaner than going to 48.
    let near_highest = suitable.filter(in_family).rfind(|&rate| 10 * rate >= 9 * highest);
    Ok(above.min().or(near_highest).unwrap_or(highest))
}
