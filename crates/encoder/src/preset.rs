//! The tools and frequencies that suit each bit rate.

use aacord_bitstream::sbr::SbrRatio::{self, EightToThree, TwoToOne};

use self::StereoTool::{Discrete, Parametric, Unified};
use crate::Profile;

/// How a channel pair is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StereoTool {
    /// Both channels go through the core.
    Discrete,
    /// A downmix and its image: parametric stereo in HE-AAC v2, MPEG Surround 2-1-2 in USAC.
    Parametric,
    /// MPEG Surround with a residual in the low band.
    Unified,
}

/// The settings for one bit rate. A row's tools hold up to the next row; its numbers are interpolated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Preset {
    /// The rate of the channel or the pair.
    kbps: f32,
    pub stereo: StereoTool,
    /// The SBR ratio at 44.1 and 48 kHz.
    pub ratio: Option<SbrRatio>,
    /// Where SBR takes over from the core.
    pub crossover_hz: f32,
    /// Where SBR ends.
    pub top_hz: f32,
}

const fn row(
    kbps: f32,
    stereo: StereoTool,
    ratio: Option<SbrRatio>,
    crossover_hz: f32,
    top_hz: f32,
) -> Preset {
    Preset { kbps, stereo, ratio, crossover_hz, top_hz }
}

const USAC_MONO: &[Preset] = &[
    row(8.0, Discrete, Some(EightToThree), 3400.0, 16000.0),
    row(12.0, Discrete, Some(EightToThree), 4500.0, 17000.0),
    row(16.0, Discrete, Some(EightToThree), 5700.0, 18000.0),
    row(17.0, Discrete, Some(EightToThree), 5800.0, 18000.0),
    row(19.0, Discrete, Some(EightToThree), 7400.0, 18000.0),
    row(24.0, Discrete, Some(TwoToOne), 8600.0, 19000.0),
    row(32.0, Discrete, Some(TwoToOne), 10500.0, 19500.0),
    row(36.0, Discrete, None, 11500.0, 20000.0),
];

const USAC_STEREO: &[Preset] = &[
    row(12.0, Parametric, Some(EightToThree), 4900.0, 17000.0),
    row(16.0, Parametric, Some(TwoToOne), 6000.0, 17500.0),
    row(18.0, Unified, Some(TwoToOne), 6000.0, 17600.0),
    row(24.0, Discrete, Some(TwoToOne), 6000.0, 18000.0),
    row(32.0, Discrete, Some(TwoToOne), 6800.0, 18500.0),
    row(48.0, Discrete, Some(TwoToOne), 9000.0, 19000.0),
    row(56.0, Discrete, None, 10500.0, 19500.0),
];

const HE_MONO: &[Preset] = &[
    row(8.0, Discrete, Some(TwoToOne), 3800.0, 15000.0),
    row(16.0, Discrete, Some(TwoToOne), 6000.0, 17500.0),
    row(24.0, Discrete, Some(TwoToOne), 8200.0, 19000.0),
    row(40.0, Discrete, Some(TwoToOne), 11500.0, 20000.0),
];

const HE_STEREO: &[Preset] = &[
    row(12.0, Discrete, Some(TwoToOne), 3400.0, 13500.0),
    row(32.0, Discrete, Some(TwoToOne), 6000.0, 18000.0),
    row(48.0, Discrete, Some(TwoToOne), 8200.0, 19000.0),
    row(72.0, Discrete, Some(TwoToOne), 11500.0, 20000.0),
];

const HE_V2: &[Preset] = &[
    row(12.0, Parametric, Some(TwoToOne), 4500.0, 16500.0),
    row(16.0, Parametric, Some(TwoToOne), 5600.0, 17500.0),
    row(24.0, Parametric, Some(TwoToOne), 7500.0, 18500.0),
    row(44.0, Parametric, Some(TwoToOne), 11500.0, 20000.0),
];

impl Preset {
    /// The settings for a profile with SBR, at so many kb/s for one channel or for a pair.
    pub fn new(profile: Profile, pair: bool, kbps: f32) -> Self {
        let table = match (profile, pair) {
            (Profile::Usac, false) => USAC_MONO,
            (Profile::Usac, true) => USAC_STEREO,
            (Profile::HeV2, _) => HE_V2,
            (_, false) => HE_MONO,
            (_, true) => HE_STEREO,
        };
        let index = table.iter().rposition(|row| row.kbps <= kbps).unwrap_or(0);
        let below = table[index];
        let Some(above) = table.get(index + 1) else { return below };
        let part = ((kbps / below.kbps).ln() / (above.kbps / below.kbps).ln()).max(0.0);
        let between = |low: f32, high: f32| low + part * (high - low);
        Self {
            kbps,
            crossover_hz: between(below.crossover_hz, above.crossover_hz),
            top_hz: between(below.top_hz, above.top_hz),
            ..below
        }
    }
}

/// What each quality level of `--vbr` comes to on typical music, in kb/s a channel.
pub(crate) const QUALITY_KBPS: [f32; 9] = [24.0, 32.0, 40.0, 48.0, 56.0, 64.0, 80.0, 96.0, 128.0];

/// Below so many kb/s, mono USAC runs at 32 kHz at most. With SBR at 8:3 its core then has 12 kHz, where ACELP is
/// at its best.
pub(crate) const SLOW_MONO_KBPS: f32 = 17.0;

/// The highest sample rate that is worth its shorter frames at so many kb/s a channel.
pub(crate) fn highest_sample_rate(profile: Profile, kbps: f32) -> u32 {
    match (profile, kbps) {
        (Profile::Lc, ..12.0) => 16000,
        (Profile::Lc, ..16.0) => 24000,
        (Profile::Lc, ..24.0) => 32000,
        (Profile::Lc | Profile::Usac, 64.0..) => 96000,
        _ => 48000,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_rates_have_neighbouring_frequencies() {
        for (profile, pair) in
            [Profile::He, Profile::HeV2, Profile::Usac].into_iter().flat_map(|p| [(p, false), (p, true)])
        {
            for kbps in 8..128 {
                let [low, high] = [kbps, kbps + 1].map(|kbps| Preset::new(profile, pair, kbps as f32));
                assert!((high.crossover_hz / low.crossover_hz).ln().abs() < 0.2, "{profile} at {kbps}");
                assert!(high.crossover_hz < high.top_hz);
            }
        }
    }
}
