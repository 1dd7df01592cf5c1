use aacord_bitstream::sbr::FrequencyTables;

use super::*;
use crate::Patching;

fn at(kbps: u32, source_rate: u32, channels: usize) -> Settings {
    Settings { rate: Some(Rate::Average(1000 * kbps)), ..Settings::new(source_rate, channels) }
}

fn refusal(settings: &Settings) -> String {
    Plan::new(settings).unwrap_err().to_string()
}

#[test]
fn the_automatic_profile_follows_rate_container_and_channels() {
    let adts = |settings| Settings { carries_usac: false, ..settings };
    let cases = [
        (Settings::new(44100, 2), Profile::Lc),
        (at(96, 44100, 2), Profile::Lc),
        (at(95, 44100, 2), Profile::Usac),
        (Settings { patching: Patching::Harmonic, ..at(128, 44100, 2) }, Profile::Usac),
        (adts(at(64, 44100, 2)), Profile::He),
        (adts(at(24, 44100, 2)), Profile::HeV2),
        (adts(at(12, 44100, 1)), Profile::He),
        (at(160, 48000, 6), Profile::He),
        (at(320, 48000, 6), Profile::Lc),
    ];
    for (settings, profile) in cases {
        assert_eq!(Plan::new(&settings).unwrap().profile, profile, "{settings:?}");
    }
}

#[test]
fn the_sample_rate_is_kept_where_it_suits() {
    let cases = [
        (128, 44100, 44100),
        (192, 96000, 96000),
        (48, 96000, 48000),
        (48, 88200, 44100),
        (128, 37800, 44100),
        (256, 192_000, 96000),
        (16, 8000, 8000),
    ];
    for (kbps, source_rate, sample_rate) in cases {
        assert_eq!(
            Plan::new(&at(kbps, source_rate, 2)).unwrap().sample_rate,
            sample_rate,
            "from {source_rate}"
        );
    }
}

#[test]
fn every_low_rate_has_a_plan_in_every_profile() {
    for source_rate in [8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 96000] {
        for profile in [Profile::Lc, Profile::He, Profile::HeV2, Profile::Usac] {
            for channels in [1, 2].into_iter().filter(|&channels| profile != Profile::HeV2 || channels == 2) {
                for kbps in (4 + 4 * channels as u32..48).step_by(3) {
                    let settings = Settings { profile: Some(profile), ..at(kbps, source_rate, channels) };
                    let plan = Plan::new(&settings).unwrap_or_else(|error| panic!("{settings:?}: {error}"));
                    let Some(sbr) = &plan.sbr else { continue };
                    assert!(2.0 * sbr.crossover_hz < plan.core_rate() as f32);
                    let tables = FrequencyTables::new(&sbr.format(1), &sbr.config.default_header, 0).unwrap();
                    assert_eq!(tables.patches().last().unwrap().targets().end, tables.top());
                }
            }
        }
    }
}

#[test]
fn refusals_name_what_works() {
    let usac = |settings| Settings { profile: Some(Profile::Usac), ..settings };
    assert!(refusal(&at(600, 48000, 2)).ends_with("takes 12 to 576"));
    assert!(refusal(&at(5, 48000, 1)).contains("takes 8 to"));
    assert!(refusal(&Settings { bandwidth_hz: Some(30000), ..at(64, 48000, 1) }).ends_with("1000 to 24000"));
    assert!(refusal(&Settings { sample_rate: Some(37800), ..at(64, 48000, 1) }).contains("32000, 44100"));
    assert!(refusal(&usac(Settings { carries_usac: false, ..at(32, 48000, 1) })).contains("MP4 or LOAS"));
    let fast_lpd = Settings {
        core: CoreChoice::Lpd,
        sbr: Some(SbrChoice::Off),
        sample_rate: Some(32000),
        ..at(24, 48000, 1)
    };
    assert!(refusal(&fast_lpd).contains("at most 24000"));
}
