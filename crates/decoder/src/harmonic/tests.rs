use std::f32::consts::PI;

use aacord_bitstream::transposer::TransposerWindow;
use aacord_dsp::qmf::Analysis;

use super::*;

const HISTORY: usize = 8;
const LOW_TABLE: [u8; 7] = [12, 16, 20, 24, 30, 36, 46];
const HIGH_TABLE: [u8; 13] = [12, 14, 16, 18, 20, 22, 24, 27, 30, 33, 36, 41, 46];

fn extended(oversampling: f32, order: u8) -> TransposerConfig {
    TransposerConfig::new(oversampling, order).unwrap()
}

/// Eight frames of a core signal. Time counts in slots, so a sine's frequency is in bands.
fn core(bands: usize, signal: impl Fn(f32) -> f32) -> Vec<Slot> {
    let mut slots = vec![Slot::ZERO; if bands == 16 { 512 } else { 256 }];
    let samples: Vec<f32> =
        (0..slots.len() * bands).map(|n| 1000.0 * signal(n as f32 / bands as f32)).collect();
    Analysis::new(bands).process(&samples, &mut slots);
    slots
}

fn sines(frequencies: &[f32]) -> impl Fn(f32) -> f32 {
    move |time| frequencies.iter().map(|frequency| (PI * frequency * time).sin()).sum()
}

fn pulse(slot: f32) -> impl Fn(f32) -> f32 {
    move |time| f32::from(time == slot)
}

fn patcher(bands: usize, method: Method) -> HarmonicPatcher {
    let mut patcher = HarmonicPatcher::new(bands, HISTORY, method);
    patcher.configure(&LOW_TABLE, &HIGH_TABLE);
    patcher
}

fn run(bands: usize, method: Method, controls: Controls, core: &[Slot]) -> Vec<Slot> {
    let mut patcher = patcher(bands, method);
    let frame = |frame: &[Slot]| {
        patcher.push(frame, controls);
        patcher.patched()[HISTORY..].to_vec()
    };
    core.chunks(core.len() / 8).flat_map(frame).collect()
}

fn energy(slots: &[Slot], bands: std::ops::Range<usize>) -> f32 {
    slots.iter().flat_map(|slot| bands.clone().map(|band| slot.energy(band))).sum()
}

#[test]
fn each_order_lands_on_its_multiple_at_every_ratio() {
    for (bands, method) in
        [32, 24, 16].into_iter().flat_map(|bands| [Method::Qmf, Method::Dft].map(|method| (bands, method)))
    {
        let high = run(bands, method, Controls::default(), &core(bands, sines(&[10.2])));
        let steady = &high[high.len() / 2..];
        let shares = [20..21, 30..31, 40..42].map(|bands| energy(steady, bands) / energy(steady, 0..64));
        assert!(
            shares.iter().all(|&share| share > 0.1) && shares.iter().sum::<f32>() > 0.95,
            "{method:?}: {shares:?}"
        );
    }
}

#[test]
fn a_pulse_comes_one_frame_later_than_in_the_core() {
    let centre = |slots: &[Slot]| {
        let moment: f32 = (0..slots.len()).map(|time| time as f32 * energy(&slots[time..=time], 0..64)).sum();
        moment / energy(slots, 0..64)
    };
    for (bands, frame) in [(32, 32.0), (24, 32.0), (16, 64.0)] {
        let core = core(bands, pulse(100.0));
        for method in [Method::Qmf, Method::Dft] {
            let high = run(bands, method, Controls { oversampling: true, pitch_in_bins: 0 }, &core);
            let delay = centre(&high) - centre(&core);
            assert!((delay - frame).abs() < 1.0, "{method:?} at {bands} bands: {delay}");
        }
    }
}

#[test]
fn cross_products_fill_in_the_partial_between_two_multiples() {
    // A pitch of 2.25 bands is 54 bins.
    let core = core(32, sines(&[8.1, 10.35]));
    for method in [Method::Qmf, Method::Dft] {
        let [without, with] = [0, 54].map(|pitch_in_bins| {
            let high = run(32, method, Controls { oversampling: false, pitch_in_bins }, &core);
            energy(&high[128..], 18..19) / energy(&high[128..], 20..21)
        });
        assert!(without < 0.01 && with > 0.3, "{method:?}: {without} and {with}");
    }
}

#[test]
fn skipped_frames_and_new_tables_give_what_running_all_along_would() {
    let core = core(32, sines(&[7.3, 9.9, 11.1]));
    let controls = Controls { oversampling: true, pitch_in_bins: 40 };
    for method in [Method::Qmf, Method::Dft] {
        let expected = run(32, method, controls, &core);
        let mut patcher = HarmonicPatcher::new(32, HISTORY, method);
        patcher.configure(&[20, 30, 40], &[20, 25, 30, 35, 40]);
        for (index, frame) in core.chunks(32).enumerate() {
            if index == 2 {
                patcher.configure(&LOW_TABLE, &HIGH_TABLE);
            }
            patcher.push(frame, controls);
            // The history after a change is left out: the standard's filters start it from silence.
            let first = match index {
                1 => HISTORY + 32,
                2 => HISTORY,
                7 => 0,
                _ => continue,
            };
            let expected = &expected[32 * index - HISTORY..32 * (index + 1)];
            assert!(patcher.patched()[first..] == expected[first..], "{method:?}, frame {index}");
        }
        patcher.reset();
        assert_eq!(energy(patcher.patched(), 0..64), 0.0);
    }
}

#[test]
fn the_extension_can_say_what_the_standard_does() {
    let core = core(32, sines(&[7.3, 9.9, 11.1]));
    for (factor, oversampling) in [(1.0, false), (1.5, true)] {
        let standard = run(32, Method::Dft, Controls { oversampling, pitch_in_bins: 40 }, &core);
        let opposite_flag = Controls { oversampling: !oversampling, pitch_in_bins: 40 };
        assert!(standard == run(32, Method::Extended(extended(factor, 4)), opposite_flag, &core));
    }
}

#[test]
fn the_extension_sets_oversampling_order_window_and_gains() {
    let with = |config: TransposerConfig, core: &[Slot]| {
        run(32, Method::Extended(config), Controls::default(), core)
    };
    let click = core(32, pulse(101.0));
    let echo = |factor: f32| {
        let high = with(extended(factor, 4), &click);
        (energy(&high[..132], 14..44) + energy(&high[144..], 14..44)) / energy(&high[132..144], 14..44)
    };
    assert!(echo(2.5) < 0.1 * echo(1.0), "{} and {}", echo(2.5), echo(1.0));
    assert!(with(extended(2.5, 4), &click) != with(extended(2.4375, 4), &click));

    let tone = core(32, sines(&[10.2]));
    let level = |config: TransposerConfig, band: usize| energy(&with(config, &tone)[128..], band..band + 1);
    let config = extended(2.5, 4);
    assert!((level(config.with_gain(3, -6.0), 30) / level(config, 30) - 0.251).abs() < 0.001);
    assert!((level(config.with_gain(3, -6.0), 20) / level(config, 20) - 1.0).abs() < 0.001);
    assert!(with(config, &tone) != with(config.with_window(TransposerWindow::DualZero), &tone));
    // Below order 4, the top patch is a copy of order 3's, ten bands higher.
    let lower = with(extended(2.5, 3), &tone);
    assert!(lower.iter().all(|slot| slot.re[36..46] == slot.re[26..36]));
    assert!(with(config, &tone).iter().any(|slot| slot.re[36..46] != slot.re[26..36]));
}

#[test]
fn any_tables_are_safe() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..150 {
        let bands = [16, 24, 32][random.usize(..3)];
        let config = extended(random.u8(16..=64) as f32 / 16.0, random.u8(2..=4));
        let mut patcher = HarmonicPatcher::new(
            bands,
            HISTORY,
            [Method::Qmf, Method::Dft, Method::Extended(config)][random.usize(..3)],
        );
        let crossover = random.u8(1..=32);
        let (top, step) = (random.u8(crossover + 1..=64), random.usize(1..9));
        let [low, high] =
            [2 * step, step].map(|step| (crossover..top).step_by(step).chain([top]).collect::<Vec<_>>());
        patcher.configure(&low, &high);
        let frame = vec![Slot { re: [30_000.0; 64], im: [-1.0; 64] }; if bands == 16 { 64 } else { 32 }];
        patcher.push(&frame, Controls { oversampling: random.bool(), pitch_in_bins: random.u8(..128) });
        assert!(energy(patcher.patched(), 0..64).is_finite() && patcher.borders().is_sorted());
    }
}
