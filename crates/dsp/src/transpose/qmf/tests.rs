//! The transposer against its definition: one band, block and sample at a time, with angles and in double precision.

use super::*;
use crate::qmf::prototype;
use crate::simd::{levels, vector::dispatch};

type Sample = rustfft::num_complex::Complex<f64>;

/// The source bands by time, from filtering by the two banks' impulse responses.
fn plain_sources(core: &[Slot], bands: &Range<usize>) -> Vec<[Sample; QMF_BANDS]> {
    let size = bands.len();
    let (synthesis, analysis) = (prototype(size), prototype(2 * size));
    // The prototype changes sign every two slots, so the modulation restarts there.
    let mut signal = vec![0.0; (core.len() + 11) * size];
    for (time, slot) in core.iter().enumerate() {
        for (index, band) in bands.clone().enumerate() {
            let turn = Sample::cis(-PI / 2.0 * ((band as f64 + 0.5) * 191.0 / 64.0 - bands.start as f64));
            let value = (Sample::new(slot.re[band].into(), slot.im[band].into()) * turn).re / size as f64;
            for (tap, weight) in synthesis.iter().enumerate() {
                let angle = PI * (index as f64 + 0.5) * ((tap % (2 * size)) as f64 / size as f64 - 0.5);
                signal[(time + 1) * size - 1 + tap] += value * f64::from(*weight) * angle.cos();
            }
        }
    }
    let sample = |time: usize, index: usize| {
        let past = signal[..2 * (time + 1) * size].iter().rev().zip(&analysis).enumerate();
        let angle =
            |age: usize| PI * (index as f64 + 0.5) * ((age % (4 * size)) as f64 / (2 * size) as f64 - 1.0);
        past.map(|(age, (value, weight))| Sample::from_polar(value * f64::from(*weight), angle(age))).sum()
    };
    let source = |time: usize, band: usize| {
        if bands.contains(&(band / 2)) { sample(time, band - 2 * bands.start) } else { Sample::ZERO }
    };
    (0..core.len() / 2).map(|time| std::array::from_fn(|band| source(time, band))).collect()
}

/// The blocks whose middle is at `time`, as offsets from the middle slot and samples.
fn plain_block(
    sources: &[[Sample; QMF_BANDS]],
    time: isize,
    band: usize,
    order: usize,
    pitch: f64,
) -> Vec<(isize, Sample)> {
    let whole = |band: usize, time: isize| sources.get(time as usize).map_or(Sample::ZERO, |slot| slot[band]);
    let read = |band: usize, half_samples: isize| {
        let weight = Sample::from_polar(0.563_427_411_959_67, PI / 2.0 * (band as f64 + 0.5));
        let at = time + half_samples.div_euclid(2);
        if half_samples % 2 == 0 {
            whole(band, at)
        } else {
            weight * whole(band, at) + weight.conj() * whole(band, at + 1)
        }
    };
    let times = |x: Sample, times: usize| {
        Sample::from_polar(x.norm().powf(times as f64 / order as f64), times as f64 * x.arg())
    };
    let (source, radius, height) =
        (2 * band / order, block_radius(order) as isize, f64::from(window_height(order)));
    let pairs = match (order, 2 * band % order) {
        (3, 2) => vec![(source + 1, source), (source, source + 1)],
        (4, remainder) => vec![(source + remainder - 1, source)],
        _ => vec![(source, source)],
    };
    let mut block = Vec::new();
    for &(moving, still) in &pairs {
        let middle = times(read(still, 0), order - 1) * height / pairs.len() as f64;
        block.extend((-radius..radius).map(|at| (at, times(read(moving, order as isize * at), 1) * middle)));
    }
    let pairs = (1..order).filter(|_| pitch >= 1.0).map(|share| {
        let position = ((2 * band + 1) as f64 - share as f64 * pitch) / order as f64;
        let pair = [position as usize, (position + pitch) as usize];
        (read(pair[0], 0).norm().min(read(pair[1], 0).norm()), pair, share)
    });
    let strongest =
        pairs.rev().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|pair| pair.0 > read(source, 0).norm());
    if let Some((_, [lower, upper], share)) = strongest {
        let (still, moving, count, sign) =
            if 2 * share <= order { (lower, upper, share, 1.0) } else { (upper, lower, order - share, -1.0) };
        let middle = times(read(still, 0), order - count) * height * radius as f64;
        let turn = Sample::cis(sign * PI * pitch * (share * (order - share)) as f64 / (2 * count) as f64);
        block.push((0, middle * times(read(moving, 0), count)));
        block.push((-1, middle * turn * times(read(moving, -((order / count) as isize)), count)));
    }
    block
}

fn plain(
    core: &[Slot],
    bands: &Range<usize>,
    borders: &[usize],
    pitches: &[f32],
) -> Vec<[Sample; QMF_BANDS]> {
    let sources = plain_sources(core, bands);
    let mut output = vec![[Sample::ZERO; QMF_BANDS]; core.len() + 16];
    for (patch, order) in borders.windows(2).zip(2..) {
        for (band, time) in
            (patch[0]..patch[1]).flat_map(|band| (0..sources.len()).map(move |time| (band, time)))
        {
            let turn = Sample::cis(-PI * 385.0 * (band as f64 + 0.5) / 128.0);
            for (offset, sample) in
                plain_block(&sources, time as isize - 6, band, order, pitches[time / LANES].into())
            {
                output[(2 * time + 6).wrapping_add_signed(offset)][band] += sample * turn;
            }
        }
    }
    output
}

#[test]
fn every_level_equals_the_definition() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut noise = || std::array::from_fn(|_| 2000.0 * random.f32() - 1000.0);
    let core: Vec<Slot> = (0..4 * STEP_SLOTS).map(|_| Slot { re: noise(), im: noise() }).collect();
    let pitches = [2.25, 3.5, 0.0, 1.75];
    for (bands, borders) in [(4..16, &[13, 26, 39, 50][..]), (12..32, &[30, 59, 64]), (0..8, &[6, 12])] {
        let expected = plain(&core, &bands, borders, &pitches);
        for level in levels() {
            let (mut transposer, mut output) =
                (QmfTransposer::new(bands.clone(), borders), vec![Slot::ZERO; core.len()]);
            for ((core, output), pitch) in
                core.chunks(STEP_SLOTS).zip(output.chunks_mut(STEP_SLOTS)).zip(pitches)
            {
                dispatch!(level, simd => transposer.process_with(simd, core, pitch, output));
            }
            // The first slots hold only the filters' tails, where the floor under the roots shows.
            for (time, (slot, expected)) in output.iter().zip(&expected).enumerate().skip(STEP_SLOTS) {
                for (band, expected) in expected.iter().enumerate() {
                    let found = Sample::new(slot.re[band].into(), slot.im[band].into());
                    assert!(
                        (found - expected).norm() < 0.1,
                        "slot {time}, band {band}: {found} for {expected}"
                    );
                }
            }
        }
    }
}
