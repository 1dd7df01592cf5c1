use aacord_bitstream::mps::{COHERENCES, MAX_BANDS, ParameterSet, ResidualConfig, Smoothing};

use super::*;
use crate::test_image::{MeasuredImage, noise};

const SLOTS: usize = 32;
const CONFIG: Mps212Config = Mps212Config {
    bands: 10,
    downmix_gain_index: 0,
    shaping: TemporalShaping::Off,
    decorrelator: 0,
    high_rate: true,
    phase_coding: true,
    stated_phase_bands: Some(10),
    residual: None,
};

fn frame(level: i8, coherence: i8, phase: i8) -> MpsFrame {
    let [level, coherence, phase] = [level, coherence, phase].map(|index| [index; MAX_BANDS]);
    let set = ParameterSet { end: 20, level, coherence, phase, ..ParameterSet::default() };
    MpsFrame { sets: [set].into_iter().collect(), has_phases: true, ..MpsFrame::default() }
}

fn upmix(decoder: &mut MpsDecoder, frame: Option<&MpsFrame>, inputs: [&[Slot]; 2]) -> [Vec<Slot>; 2] {
    let [mut left, mut right] =
        inputs.map(|input| input[..(input.len() - hybrid::REACH) / SLOTS * SLOTS].to_vec());
    for (number, (left, right)) in (1..).zip(left.chunks_mut(SLOTS).zip(right.chunks_mut(SLOTS))) {
        decoder.process(frame, left, right, inputs.map(|input| &input[number * SLOTS..][..hybrid::REACH]));
    }
    [left, right]
}

fn run(config: Mps212Config, frame: &MpsFrame, downmix: &[Slot]) -> [Vec<Slot>; 2] {
    upmix(&mut MpsDecoder::new(&config), Some(frame), [downmix; 2])
}

/// Quiet noise with a loud slot in the middle of each frame.
fn claps() -> Vec<Slot> {
    let mut slots = noise(12 * SLOTS + hybrid::REACH);
    for (_, slot) in slots.iter_mut().enumerate().filter(|(number, _)| number % SLOTS != 16) {
        slot.re.iter_mut().chain(&mut slot.im).for_each(|part| *part /= 10.0);
    }
    slots
}

/// The last clap's energy in left, and in the difference of fully decorrelated channels, which is all diffuse.
fn clap_energies(tool: TemporalShaping, shaping: Shaping) -> [f32; 2] {
    let output =
        run(Mps212Config { shaping: tool, ..CONFIG }, &MpsFrame { shaping, ..frame(0, 5, 0) }, &claps());
    let [left, right] = output.map(|channel| channel[11 * SLOTS + 16]);
    let difference =
        |band: usize| (left.re[band] - right.re[band]).hypot(left.im[band] - right.im[band]).powi(2);
    [(8..64).map(|band| left.energy(band)).sum(), (8..64).map(difference).sum()]
}

#[test]
fn every_decorrelator_and_both_matrices_give_the_sent_image() {
    let predicted = Some(ResidualConfig { bands: 0, pseudo_lr: false });
    for (decorrelator, residual) in [(0, None), (1, None), (2, None), (0, predicted)] {
        let output = run(Mps212Config { decorrelator, residual, ..CONFIG }, &frame(-3, 3, 2), &noise(400));
        let image = MeasuredImage::of(&output, SLOTS.., 0..64);
        assert!((image.level_db + 6.0).abs() < 0.3, "{image:?}");
        assert!((image.correlation.norm() - COHERENCES[3]).abs() < 0.04, "{image:?}");
        assert!((image.correlation.arg().to_degrees() - 45.0).abs() < 4.0, "{image:?}");
    }
}

#[test]
fn a_residual_is_the_side_signal() {
    let config = Mps212Config {
        residual: Some(ResidualConfig { bands: 10, pseudo_lr: false }),
        downmix_gain_index: 4,
        ..CONFIG
    };
    let (mid, side) = (noise(100), noise(101));
    let [left, right] = upmix(&mut MpsDecoder::new(&config), Some(&frame(0, 5, 0)), [&mid, &side[..100]]);
    for (slot, band) in (SLOTS..64).flat_map(|slot| (0..64).map(move |band| (slot, band))) {
        assert!((left[slot].re[band] - mid[slot].re[band] - side[slot].re[band]).abs() < 0.1);
        assert!((right[slot].im[band] - mid[slot].im[band] + side[slot].im[band]).abs() < 0.1);
    }
}

#[test]
fn smoothing_slows_a_change_and_a_missing_frame_holds_it() {
    let mut frame = frame(5, 0, 0);
    frame.sets[0].smoothing = Smoothing { bands: u32::MAX, time_index: 2 };
    let (mut decoder, downmix) = (MpsDecoder::new(&CONFIG), noise(3 * SLOTS));
    upmix(&mut decoder, Some(&frame), [&downmix; 2]);
    let held =
        [(); 2].map(|()| MeasuredImage::of(&upmix(&mut decoder, None, [&downmix; 2]), 0.., 3..64).level_db);
    assert!((1.5..2.5).contains(&held[0]) && held[0] == held[1], "{held:?}");
}

#[test]
fn subband_shaping_and_transient_steering_put_diffuse_sound_into_a_clap() {
    let [_, plain] = clap_energies(TemporalShaping::Off, Shaping::Off);
    let transients = Shaping::Transients(std::array::from_fn(|slot| (slot == 16).then_some(2)));
    for (tool, shaping) in [
        (TemporalShaping::Subband, Shaping::Subband([true; 2])),
        (TemporalShaping::TransientSteering, transients),
    ] {
        assert!((clap_energies(tool, Shaping::Off)[1] / plain - 1.0).abs() < 1e-3, "{tool:?} at rest");
        let gain = clap_energies(tool, shaping)[1] / plain;
        assert!(gain > 2.0, "{tool:?} gives {gain}");
    }
}

#[test]
fn a_guided_envelope_sets_the_level_of_a_clap() {
    let energy = |step: u8| {
        let envelope = std::array::from_fn(|slot| if slot == 16 { step } else { 2 });
        clap_energies(TemporalShaping::Guided, Shaping::Guided([Some(envelope), None]))[0]
    };
    let range_db = 10.0 * (energy(4) / energy(2)).log10();
    assert!((range_db - 6.0).abs() < 1.0, "{range_db}");
}

#[test]
fn silence_ends_in_zeros() {
    let mut downmix = noise(100);
    downmix.resize(3000, Slot::ZERO);
    assert_eq!(run(CONFIG, &frame(0, 5, 0), &downmix)[0].last(), Some(&Slot::ZERO));
}

#[test]
fn an_overflow_passes() {
    let mut downmix = noise(200);
    downmix[20].re.fill(1e30);
    let output = run(CONFIG, &frame(5, 0, 0), &downmix);
    assert!((MeasuredImage::of(&output, 3 * SLOTS.., 0..64).level_db - 10.0).abs() < 0.01);
}
