//! Rates, limits and resources.

use aacord_encoder::{CoreChoice, Effort, Encoder, Plan, Profile, Rate, Settings};

use crate::signals::{RATE, bursts, music, noise};
use crate::{PROFILES, Stream, energy, settings, snr_db};

const BUFFER_BITS: usize = 6144;

#[test]
fn a_constant_rate_never_empties_the_decoders_buffer() {
    let cases = [
        (Profile::Lc, 32),
        (Profile::Lc, 500),
        (Profile::He, 24),
        (Profile::HeV2, 16),
        (Profile::Usac, 12),
        (Profile::Usac, 160),
    ];
    for (seed, (profile, kbps)) in (0..).zip(cases) {
        let rate = Some(Rate::Constant(1000 * kbps));
        let settings = Settings {
            profile: Some(profile),
            rate,
            sample_rate: Some(RATE as u32),
            ..Settings::new(RATE as u32, 2)
        };
        let source = [seed, seed + 10].map(|seed| bursts(seed, 2 * RATE));
        let stream = Stream::new(&settings, &source);
        let plan = stream.encoder.plan();
        let inflow =
            f64::from(1000 * kbps) * stream.encoder.frame_length() as f64 / f64::from(plan.sample_rate);
        let capacity = (2 * BUFFER_BITS) as f64;
        let mut level = capacity;
        for (index, unit) in stream.units.iter().enumerate() {
            level -= 8.0 * unit.len() as f64;
            assert!(level >= 0.0, "{profile} at {kbps} kb/s runs dry in unit {index}");
            level = (level + inflow).min(capacity);
        }
        assert!(energy(&stream.decode().0[0]) > 0.1 * energy(&source[0]), "{profile} at {kbps} kb/s");
    }
}

#[test]
fn no_unit_outgrows_the_buffer_however_much_it_could_use() {
    for profile in PROFILES {
        for rate in [Rate::Quality(9), Rate::Average(280_000)] {
            let stream = Stream::new(&settings(profile, 1, rate), &[bursts(3, RATE)]);
            let largest = 8 * stream.units.iter().map(Vec::len).max().unwrap();
            assert!(
                (BUFFER_BITS / 3..=BUFFER_BITS).contains(&largest),
                "{profile}, {rate:?}: {largest} bits"
            );
        }
    }
}

#[test]
fn the_average_rate_is_met_and_hard_passages_get_more_of_it() {
    let source = [[vec![0.0; RATE], music(1, 2 * RATE)].concat()];
    for profile in PROFILES {
        let stream = Stream::new(&settings(profile, 1, Rate::Average(40_000)), &source);
        assert!(
            (stream.bits_per_second() / 40_000.0 - 1.0).abs() < 0.04,
            "{profile}: {}",
            stream.bits_per_second()
        );
        let bytes = |units: &[Vec<u8>]| units.iter().map(Vec::len).sum::<usize>();
        assert!(bytes(&stream.units[60..100]) > 10 * bytes(&stream.units[..40]));
    }
}

#[test]
fn each_quality_is_larger_and_truer_than_the_one_below() {
    let source = [music(2, RATE / 2)];
    let outcome = |quality: u8| {
        let stream = Stream::new(&settings(Profile::Lc, 1, Rate::Quality(quality)), &source);
        (stream.bits_per_second(), snr_db(&source[0], &stream.decode().0[0]))
    };
    let outcomes: Vec<_> = (1..=9).map(outcome).collect();
    assert!(outcomes.is_sorted_by(|lower, higher| lower.0 < higher.0 && lower.1 < higher.1), "{outcomes:?}");
}

#[test]
fn threads_change_no_byte() {
    let source = [music(3, 2 * RATE), bursts(4, 2 * RATE)];
    let cases = [
        settings(Profile::Lc, 2, Rate::Average(96_000)),
        settings(Profile::Usac, 2, Rate::Quality(3)),
        settings(Profile::Usac, 2, Rate::Constant(64_000)),
        settings(Profile::HeV2, 2, Rate::Average(24_000)),
        Settings { sbr: None, ..settings(Profile::Usac, 2, Rate::Constant(20_000)) },
        Settings { core: CoreChoice::Lpd, sbr: None, ..settings(Profile::Usac, 2, Rate::Average(24_000)) },
    ];
    for settings in cases {
        let units = |threads| Stream::new(&Settings { threads, ..settings.clone() }, &source).units;
        let alone = units(1);
        assert!(units(2) == alone && units(7) == alone, "{settings:?}");
    }
}

#[test]
fn a_stream_may_end_at_any_frame_with_any_stages_under_way() {
    let source = [music(3, 16 * 2048), bursts(4, 16 * 2048)];
    for frames in 0..16 {
        let source = source.each_ref().map(|channel| channel[..frames * 2048].to_vec());
        let [alone, threaded] = [1, 2].map(|threads| {
            Stream::new(&Settings { threads, ..settings(Profile::HeV2, 2, Rate::Average(24_000)) }, &source)
        });
        assert_eq!(alone.units.len(), frames + alone.encoder.delay().div_ceil(2048));
        assert!(alone.units == threaded.units, "{frames} frames");
    }
}

#[test]
fn streams_shorter_than_the_look_ahead_come_out_whole() {
    for profile in PROFILES {
        for length in [1, 1024, 1025, 2500, 9000] {
            let source = [noise(5, length, 5000.0)];
            let decoded = Stream::new(&settings(profile, 1, Rate::Quality(9)), &source).decode().0;
            assert!(snr_db(&source[0], &decoded[0]) > 4.0, "{profile}, {length} samples");
        }
    }
}

#[test]
fn a_frame_in_steady_state_allocates_nothing() {
    const WARM_FRAMES: usize = 160;
    let source = [music(6, 2 * WARM_FRAMES * 2048), bursts(7, 2 * WARM_FRAMES * 2048)];
    let plain = PROFILES.into_iter().flat_map(|profile| {
        [Rate::Quality(5), Rate::Constant(96_000)].map(|rate| settings(profile, 2, rate))
    });
    let with_sbr = [Profile::HeV2, Profile::Usac]
        .map(|profile| Settings { sbr: None, ..settings(profile, 2, Rate::Constant(20_000)) });
    let lpd = Settings { core: CoreChoice::Lpd, effort: Effort::Fast, ..with_sbr[1].clone() };
    let best = plain.chain(with_sbr).map(|settings| Settings { effort: Effort::Best, ..settings });
    for settings in best.chain([lpd]) {
        let mut encoder = Encoder::new(Plan::new(&settings).unwrap()).unwrap();
        let length = encoder.frame_length();
        let mut step = |frame: usize| {
            encoder.push(&source.each_ref().map(|channel| &channel[length * frame..][..length]));
            while encoder.pull().is_some() {}
        };
        (0..WARM_FRAMES).for_each(&mut step);
        let allocations = allocation_counter::measure(|| (WARM_FRAMES..2 * WARM_FRAMES).for_each(step));
        assert_eq!(allocations.count_total, 0, "{settings:?}");
    }
}
