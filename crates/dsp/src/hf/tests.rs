use rustfft::num_complex::Complex64;

use super::*;
use crate::simd::{levels, vector::dispatch};

fn noise(seed: u64) -> Vec<Slot> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut part = || std::array::from_fn(|_| random.f32() - 0.5);
    (0..40).map(|_| Slot { re: part(), im: part() }).collect()
}

fn sample(slot: &Slot, band: usize) -> Complex64 {
    Complex64::new(slot.re[band].into(), slot.im[band].into())
}

#[test]
fn the_inverse_filter_follows_the_standards_formula() {
    let source = noise(1);
    let chirps = std::array::from_fn(|band| if band < 32 { 0.0 } else { 0.9 });
    let filter = InverseFilter { bands: 16..48, chirps, gains: [2.0; QMF_BANDS] };
    for level in levels() {
        let mut output = noise(2)[..30].to_vec();
        dispatch!(level, simd => filter.apply_with(simd, &source, 4, &mut output));
        for (band, chirp) in chirps.map(f64::from).into_iter().enumerate() {
            let x = |slot: usize| sample(&source[slot], band);
            let phi = |i: usize, j: usize| (2..40).map(|n| x(n - i) * x(n - j).conj()).sum::<Complex64>();
            let far = (phi(0, 1) * phi(1, 2) - phi(0, 2) * phi(1, 1))
                / (phi(1, 1) * phi(2, 2) - phi(1, 2).norm_sqr());
            let near = -(phi(0, 1) + far * phi(1, 2).conj()) / phi(1, 1);
            let gain = if filter.bands.contains(&band) { 2.0 } else { 0.0 };
            for (slot, n) in output.iter().zip(6..) {
                let expected = gain * (x(n) + chirp * near * x(n - 1) + chirp * chirp * far * x(n - 2));
                assert!((sample(slot, band) - expected).norm() < 1e-5, "band {band}, slot {n}");
            }
        }
    }
}

#[test]
fn copies_and_energies_are_those_of_single_bands() {
    let low = noise(3);
    for (level, (sources, target)) in
        levels().flat_map(|level| [(1..21, 21), (2..20, 46)].map(|run| (level, run)))
    {
        let mut high = noise(4);
        dispatch!(level, simd => copy_up_with(simd, &low, sources.clone(), target, &mut high));
        let energies =
            dispatch!(level, simd => mean_energies_with(simd, &high, target..target + sources.len()));
        for (from, to) in sources.zip(target..) {
            assert!(low.iter().zip(&high).all(|(low, high)| sample(low, from) == sample(high, to)));
            let expected = low.iter().map(|slot| slot.energy(from)).sum::<f32>() / 40.0;
            assert!((energies[to] - expected).abs() < 1e-6);
        }
    }
}

#[test]
fn the_low_band_ends_at_the_crossover() {
    let (low, high) = (noise(5), noise(6));
    let mut joined = high.clone();
    insert_low_band(&low, 19, &mut joined);
    assert!(
        (0..QMF_BANDS)
            .all(|band| sample(&joined[7], band) == sample(if band < 19 { &low[7] } else { &high[7] }, band))
    );
}

#[test]
fn a_cubic_slope_becomes_flat_at_its_mean_level() {
    for count in [1, 2, 3, 4, 19] {
        let levels: Vec<f32> =
            (0..count).map(|x| x as f32).map(|x| 30.0 - x + 0.1 * x * x - 0.004 * x * x * x).collect();
        let mean = levels.iter().sum::<f32>() / count as f32;
        let gains = flattening_gains(&levels.iter().map(|level| level.exp2()).collect::<Vec<_>>());
        assert!(
            levels.iter().zip(gains).all(|(level, gain)| (level + 2.0 * gain.log2() - mean).abs() < 1e-4),
            "{count}"
        );
    }
}
