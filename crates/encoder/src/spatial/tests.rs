//! Round trips through each encoder, its syntax and its decoder, with no core between them.

use std::ops::Range;

use aacord_bitstream::mps::MpsFrame;
use aacord_bitstream::ps::PsFrame;
use aacord_bitstream::{BitReader, BitSink, BitWriter};
use aacord_decoder::mps::MpsDecoder;
use aacord_decoder::ps::PsDecoder;
use aacord_dsp::hybrid::Complex32;
use aacord_dsp::subband::QMF_BANDS;

use super::*;
use crate::mps::MpsEncoder;
use crate::ps::PsEncoder;

const SLOTS: usize = 512;
/// The slots in which the image has settled.
const SETTLED: Range<usize> = 256..SLOTS;
const LOUD: f32 = 10000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Tool {
    Ps,
    Mps,
    LongMps,
    Unified,
}

const TOOLS: [Tool; 4] = [Tool::Ps, Tool::Mps, Tool::LongMps, Tool::Unified];

type Signal = [Vec<Slot>; 2];

/// `mix` turns a slot and a band, and two unrelated samples of noise, into left and right.
fn signal(mix: impl Fn(usize, usize, [Complex32; 2]) -> [Complex32; 2]) -> Signal {
    let mut random = fastrand::Rng::with_seed(1);
    let mut signal = [(); 2].map(|()| vec![Slot::ZERO; SLOTS + (DELAY_FRAMES + 1) * 64]);
    for (slot, band) in (0..signal[0].len()).flat_map(|slot| (0..QMF_BANDS).map(move |band| (slot, band))) {
        let noise = [(); 2].map(|()| Complex32::new(random.f32() - 0.5, random.f32() - 0.5) * LOUD);
        for (channel, sample) in signal.iter_mut().zip(mix(slot, band, noise)) {
            (channel[slot].re[band], channel[slot].im[band]) = (sample.re, sample.im);
        }
    }
    signal
}

/// The decoded signal, and the bits of each frame.
fn round_trip(tool: Tool, input: &Signal) -> (Signal, Vec<usize>) {
    let slots = if tool == Tool::LongMps { 64 } else { 32 };
    let settings = StereoSettings { kbps: 20.0, slots, band_hz: 375.0, core_bands: QMF_BANDS };
    let (mut ps, mut mps) = (PsEncoder::new(&settings), MpsEncoder::new(&settings, tool == Tool::Unified));
    let (config, [mut left, mut right]) = (*mps.config(), input.clone());
    let encode = |(number, (left, right)): (usize, (&mut [Slot], &mut [Slot]))| {
        let (mut writer, independent) = (BitWriter::new(), number == DELAY_FRAMES);
        match tool {
            Tool::Ps => ps.process(left, right, independent).write(&mut writer),
            _ => mps.process(left, right, independent).write(&mut writer, &config, slots, independent),
        }
        (writer.position(), writer.into_bytes())
    };
    let frames: Vec<_> =
        left.chunks_mut(slots).zip(right.chunks_mut(slots)).enumerate().map(encode).collect();
    let frames = &frames[DELAY_FRAMES..][..SLOTS / slots];
    let [mut left, mut right] = [left, right].map(|mut channel| channel.split_off(DELAY_FRAMES * slots));
    let (mut ps, mut mps) =
        ((PsDecoder::new(), PsFrame::default()), (MpsDecoder::new(&config), MpsFrame::default()));
    for (number, (_, bytes)) in frames.iter().enumerate() {
        let [(left, left_ahead), (right, right_ahead)] =
            [&mut left, &mut right].map(|channel| channel[number * slots..].split_at_mut(slots));
        if tool == Tool::Ps {
            ps.1.read(&mut BitReader::new(bytes), slots).unwrap();
            ps.0.process(Some(&ps.1), left, left_ahead, right, QMF_BANDS);
        } else {
            mps.1.read(&mut BitReader::new(bytes), &config, slots, number == 0).unwrap();
            mps.0.process(Some(&mps.1), left, right, [left_ahead, right_ahead]);
        }
    }
    ([left, right], frames.iter().map(|frame| frame.0).collect())
}

fn measure([first, second]: &Signal, slots: Range<usize>, bands: Range<usize>) -> Covariance {
    let mut sum = Covariance::default();
    for (slot, band) in slots.flat_map(|slot| bands.clone().map(move |band| (slot, band))) {
        let [first, second] =
            [&first[slot], &second[slot]].map(|slot| Complex32::new(slot.re[band], slot.im[band]));
        sum += Covariance { energies: [first.norm_sqr(), second.norm_sqr()], cross: first * second.conj() };
    }
    sum
}

fn decibels(energy: f32, reference: f32) -> f32 {
    10.0 * (energy / reference).log10()
}

fn correlation(pair: &Covariance) -> Complex32 {
    pair.cross / (pair.energies[0].sqrt() * pair.energies[1].sqrt())
}

/// Checks each channel's level to within `tolerance_db`, and gives the decoded correlation.
fn check_levels(tool: Tool, input: &Signal, bands: Range<usize>, tolerance_db: f32) -> Complex32 {
    let [wanted, found] =
        [input, &round_trip(tool, input).0].map(|pair| measure(pair, SETTLED, bands.clone()));
    let errors_db = [0, 1].map(|channel| decibels(found.energies[channel], wanted.energies[channel]));
    assert!(errors_db.iter().all(|error| error.abs() < tolerance_db), "{tool:?} is off by {errors_db:?} dB");
    correlation(&found)
}

#[test]
fn a_panned_source_keeps_its_place_and_soon_costs_few_bits() {
    let input = signal(|_, _, [noise, _]| [noise, noise * 0.42]);
    for tool in TOOLS {
        assert!(check_levels(tool, &input, 0..QMF_BANDS, 0.8).re > 0.98, "{tool:?}");
        assert!(round_trip(tool, &input).1[6..].iter().all(|&bits| bits <= 12), "{tool:?}");
    }
}

#[test]
fn unrelated_channels_stay_wide() {
    for tool in TOOLS {
        let correlation = check_levels(tool, &signal(|_, _, noise| noise), 0..QMF_BANDS, 0.5);
        assert!(correlation.norm() < 0.45, "{tool:?}: {correlation}");
    }
}

#[test]
fn channels_that_cancel_keep_their_energy() {
    for tool in TOOLS {
        let correlation = check_levels(tool, &signal(|_, _, [noise, _]| [noise, -noise]), 0..QMF_BANDS, 1.0);
        assert!(correlation.re < -0.4, "{tool:?}: {correlation}");
    }
}

#[test]
fn a_tone_that_is_out_of_phase_keeps_its_balance() {
    for (tool, band) in TOOLS.into_iter().flat_map(|tool| [(tool, 7), (tool, 10)]) {
        let tone = |slot: usize| Complex32::from_polar(LOUD, 1.4 * slot as f32);
        let input = signal(|slot, at, _| {
            [tone(slot), tone(slot) * Complex32::I].map(|sample| sample * f32::from(at == band))
        });
        check_levels(tool, &input, band..band + 1, 2.0);
    }
}

#[test]
fn phases_are_kept_in_the_low_bands() {
    let input = signal(|_, _, [noise, _]| [noise * Complex32::I, noise]);
    assert!(check_levels(Tool::Mps, &input, 1..5, 0.5).im > 0.95);
}

#[test]
fn a_residual_restores_the_waveform_under_a_moving_prediction() {
    let input = signal(|slot, _, [source, room]| {
        let (sin, cos) = (slot as f32 / 400.0).sin_cos();
        [source * cos + room * 0.1, source * sin]
    });
    let output = round_trip(Tool::Unified, &input).0;
    for (input, output) in input.into_iter().zip(output) {
        let both = measure(&[input, output], 64..SLOTS, 0..4);
        let error_db = decibels(both.of_sum([Complex32::ONE, -Complex32::ONE]), both.energies[0]);
        assert!(error_db < -25.0, "{error_db}");
    }
}

#[test]
fn an_attack_from_the_other_side_moves_the_image_at_once() {
    const ATTACK: usize = 300;
    let input = signal(
        |slot, _, [noise, _]| if slot < ATTACK { [noise * 0.1, noise * 0.01] } else { [noise * 0.1, noise] },
    );
    for tool in [Tool::Ps, Tool::LongMps] {
        let output = round_trip(tool, &input).0;
        let [before, after] =
            [ATTACK - 12, ATTACK].map(|start| measure(&output, start..start + 8, 3..QMF_BANDS).energies);
        assert!(decibels(before[0], before[1]) > 15.0 && decibels(after[1], after[0]) > 15.0, "{tool:?}");
    }
}

#[test]
fn silence_stays_silent() {
    let input = signal(|_, _, _| [Complex32::ZERO; 2]);
    for tool in TOOLS {
        assert!(round_trip(tool, &input).0.iter().flatten().all(|slot| *slot == Slot::ZERO), "{tool:?}");
    }
}
