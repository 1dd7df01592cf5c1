//! The subband stages against the decoder's SBR, with a lossless core between them.

use std::f32::consts::TAU;

use aacord_bitstream::BitReader;
use aacord_bitstream::sbr::{self, SbrFrame, SbrReader};
use aacord_decoder::sbr::{SbrDecoder, SbrOptions, Stereo};

use crate::pipeline::Input;
use crate::schedule::Schedule;
use crate::subband::{Extractor, Splitter};
use crate::{Patching, Plan, Profile, Rate, SbrChoice, Settings};

const RATE: f32 = 48000.0;
const LENGTH: usize = 49152;

struct Outcome {
    /// The decoded channels, aligned with the source.
    channels: Vec<Vec<f32>>,
    /// The frames of the second half of the source.
    frames: Vec<SbrFrame>,
}

fn stages(plan: &Plan) -> (Splitter, Extractor) {
    let (sbr, schedule) = (plan.sbr.as_ref().unwrap(), Schedule::new(plan));
    (Splitter::new(plan, sbr, schedule), Extractor::new(plan, sbr, schedule).unwrap())
}

fn run(source: &[Vec<f32>], sbr: SbrChoice, patching: Patching) -> Outcome {
    let rate = Some(Rate::Average(28000 * source.len() as u32));
    let defaults = Settings::new(RATE as u32, source.len());
    let plan =
        Plan::new(&Settings { profile: Some(Profile::Usac), rate, sbr: Some(sbr), patching, ..defaults })
            .unwrap();
    let (setup, length, schedule) = (plan.sbr.as_ref().unwrap(), plan.frame_length(), Schedule::new(&plan));
    let format = setup.format(source.len());
    let (mut splitter, mut extractor) = stages(&plan);
    let (mut reader, mut decoder) = (SbrReader::new(format), SbrDecoder::new(format, SbrOptions::default()));
    let mut input = Input::silent(&plan, schedule.first_frame() - 1);
    let mut outcome = Outcome { channels: vec![Vec::new(); source.len()], frames: Vec::new() };
    let silence = vec![0.0; length];
    for start in (0..LENGTH + schedule.delay).step_by(length) {
        splitter.process(&mut input);
        extractor.process(&mut input);
        input.number += 1;
        let side = std::mem::take(&mut input.subbands[0].side).into_bytes();
        reader.read_usac(&mut BitReader::new(&side), schedule.role(input.number).independent).unwrap();
        let core: Vec<_> = input.samples.chunks(plan.frame_layout().core_length()).collect();
        decoder.decode(reader.frame(), Stereo::None, &core);
        for (index, channel) in outcome.channels.iter_mut().enumerate() {
            channel.resize(start + length, 0.0);
            decoder.synthesize(index, &mut channel[start..]);
        }
        outcome.frames.extend(reader.frame().filter(|_| (LENGTH / 2..LENGTH).contains(&start)).cloned());
        let frames = source.iter().flat_map(|one| one.get(start..start + length).unwrap_or(&silence));
        input.samples = frames.copied().collect();
    }
    outcome
        .channels
        .iter_mut()
        .for_each(|channel| *channel = channel[schedule.delay - schedule.input_delay..][..LENGTH].to_vec());
    outcome
}

fn tones(frequencies: impl Iterator<Item = f32> + Clone) -> Vec<f32> {
    let phase =
        |hz: f32, time: usize| (f64::from(hz / RATE) * time as f64).fract() as f32 * TAU + hz * hz % TAU;
    (0..LENGTH).map(|time| frequencies.clone().map(|hz| 500.0 * phase(hz, time).sin()).sum()).collect()
}

fn noise(seed: u64, level: impl Fn(usize) -> f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..LENGTH).map(|time| level(time) * (random.f32() - 0.5)).collect()
}

/// The level in dB of 10 to 14 kHz, by a Hann-windowed DFT.
fn treble_db(samples: &[f32]) -> f32 {
    let length = samples.len() as f32;
    let bin_energy = |bin: usize| {
        let term = |(time, sample): (usize, &f32)| {
            let (sin, cos) = (TAU * (bin * time % samples.len()) as f32 / length).sin_cos();
            let windowed = sample * (1.0 - (TAU * time as f32 / length).cos());
            [windowed * cos, windowed * sin]
        };
        let [re, im] = samples.iter().enumerate().map(term).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
        re * re + im * im
    };
    let [low, high] = [10000.0, 14000.0].map(|hz| (hz / RATE * length) as usize);
    10.0 * ((low..high).map(bin_energy).sum::<f32>() / (length * length) + 1e-9).log10()
}

#[test]
fn the_low_band_comes_out_at_the_stated_delay() {
    let source = [tones([440.0, 1730.0].into_iter())];
    for sbr in [SbrChoice::TwoToOne, SbrChoice::EightToThree, SbrChoice::FourToOne] {
        for patching in [Patching::Copy, Patching::Harmonic] {
            let decoded = &run(&source, sbr, patching).channels[0];
            let worst = (8192..40000).map(|time| (decoded[time] - source[0][time]).abs()).fold(0.0, f32::max);
            // At 8:3 the delay is a third of a sample from a whole number.
            assert!(
                worst < if sbr == SbrChoice::EightToThree { 55.0 } else { 10.0 },
                "{sbr:?}, {patching:?}: off by {worst}"
            );
        }
    }
}

#[test]
fn a_burst_that_the_low_band_lacks_keeps_its_time_and_level() {
    for onset in (20000..22048).step_by(300) {
        let hiss = noise(1, |time| if time >= onset { 8000.0 } else { 0.0 });
        let floor = noise(2, |_| 40.0);
        // Differences leave little of the burst below the crossover.
        let sharp = |time: usize| {
            (0..5)
                .map(|tap| [1.0, -4.0, 6.0, -4.0, 1.0][tap] * hiss[time.saturating_sub(tap)] / 4.0)
                .sum::<f32>()
        };
        let source = [(0..LENGTH).map(|time| sharp(time) + floor[time]).collect::<Vec<_>>()];
        let decoded = &run(&source, SbrChoice::TwoToOne, Patching::Auto).channels[0];
        let level = treble_db(&source[0][onset..][..1024]);
        let [burst, before] =
            [&decoded[onset..][..1024], &decoded[onset - 768..][..512]].map(|part| treble_db(part) - level);
        assert!(
            burst.abs() < 2.5 && before < -25.0,
            "at {onset}: {burst} dB in the burst, {before} dB before"
        );
    }
}

#[test]
fn harmonic_patching_is_chosen_for_harmonic_sounds_but_not_at_attacks() {
    let harmonic_share = |source: Vec<f32>| {
        let frames = run(&[source], SbrChoice::TwoToOne, Patching::Auto).frames;
        let harmonic = frames.iter().filter(|frame| frame.channels[0].patching != sbr::Patching::Copy);
        harmonic.count() as f32 / frames.len() as f32
    };
    let note = tones((1..26).map(|partial| 622.0 * partial as f32));
    let plucked =
        note.iter().enumerate().map(|(time, sample)| sample * (-((time % 2048) as f32) / 300.0).exp());
    assert_eq!(harmonic_share(plucked.collect()), 0.0);
    let share = harmonic_share(note);
    assert!(share > 0.9, "{share}");
}

#[test]
fn a_partial_that_the_patch_lacks_is_added() {
    let source = [noise(3, |_| 100.0)
        .iter()
        .zip(tones([11800.0].into_iter()))
        .map(|(a, b)| a + b)
        .collect::<Vec<_>>()];
    let outcome = run(&source, SbrChoice::TwoToOne, Patching::Copy);
    assert!(outcome.frames.iter().all(|frame| frame.channels[0].sines.count_ones() == 1));
    assert!(
        (treble_db(&outcome.channels[0][30000..31024]) - treble_db(&source[0][30000..31024])).abs() < 2.0
    );
}

#[test]
fn like_channels_are_coupled_and_keep_their_levels() {
    let swell = |time: usize| 2000.0 * (1.2 + (time as f32 / 700.0).sin());
    let source = [noise(4, swell), noise(4, |time| swell(time) / 2.0)];
    let outcome = run(&source, SbrChoice::TwoToOne, Patching::Copy);
    assert!(outcome.frames.iter().all(|frame| frame.coupled));
    for (source, decoded) in source.iter().zip(&outcome.channels) {
        assert!((treble_db(&source[30000..32048]) - treble_db(&decoded[30000..32048])).abs() < 1.5);
    }
}

#[test]
fn the_high_band_keeps_its_level_up_to_full_scale_and_is_held_there() {
    let loss_db = |rms: f32| {
        let source = [noise(5, |_| 12f32.sqrt() * rms * 32768.0)];
        let decoded = &run(&source, SbrChoice::TwoToOne, Patching::Copy).channels[0];
        treble_db(&source[0][30000..32048]) - treble_db(&decoded[30000..32048])
    };
    let (at_full_scale, far_over) = (loss_db(1.0), loss_db(4.0));
    assert!(at_full_scale.abs() < 1.5 && (7.0..12.0).contains(&far_over), "{at_full_scale}, {far_over} dB");
}

#[test]
fn a_bandwidth_below_the_least_range_of_sbr_is_kept() {
    let settings =
        Settings { profile: Some(Profile::He), bandwidth_hz: Some(1500), ..Settings::new(RATE as u32, 1) };
    let plan = Plan::new(&settings).unwrap();
    let ((mut splitter, mut extractor), mut input) = (stages(&plan), Input::silent(&plan, 0));
    for frame in tones([2300.0].into_iter()).chunks(2048) {
        input.samples = frame.to_vec();
        splitter.process(&mut input);
        extractor.process(&mut input);
    }
    assert!(input.samples.len() == 1024 && input.samples.iter().all(|sample| sample.abs() < 1.0));
}

#[test]
fn silence_stays_silent() {
    let outcome = run(&[vec![0.0; LENGTH]], SbrChoice::TwoToOne, Patching::Auto);
    assert!(outcome.channels[0].iter().all(|sample| sample.abs() < 0.01));
}
