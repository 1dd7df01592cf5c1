use fastrand::Rng;

use super::*;

fn random_sample(random: &mut Rng) -> Complex32 {
    Complex32::new(random.f32() - 0.5, random.f32() - 0.5)
}

fn noise(random: &mut Rng, split: Split, slots: usize) -> Vec<HybridSlot> {
    let mut noise = vec![HybridSlot::ZERO; slots];
    for slot in &mut noise {
        (0..split.bands()).for_each(|band| slot.set(band, random_sample(random)));
    }
    noise
}

/// Splits all but the last slots, in frames of 30.
fn analyse(split: Split, slots: &[Slot]) -> Vec<HybridSlot> {
    let mut analysis = HybridAnalysis::default();
    let mut hybrid = vec![HybridSlot::ZERO; slots.len() - REACH];
    for (frame, hybrid) in hybrid.chunks_mut(30).enumerate() {
        let (slots, ahead) = slots[30 * frame..].split_at(hybrid.len());
        analysis.process(split, slots, ahead, hybrid);
    }
    hybrid
}

#[test]
fn synthesis_undoes_analysis() {
    let mut random = Rng::with_seed(1);
    let mut values = || std::array::from_fn(|_| random.f32() - 0.5);
    let slots: Vec<Slot> = (0..66).map(|_| Slot { re: values(), im: values() }).collect();
    for split in [Split::Coarse, Split::Fine] {
        let mut joined = [Slot::ZERO; 60];
        split.synthesize(&analyse(split, &slots), &mut joined);
        for (joined, slot) in joined.iter().zip(&slots) {
            let mut pairs = joined.re.iter().chain(&joined.im).zip(slot.re.iter().chain(&slot.im));
            assert!(pairs.all(|(joined, sample)| (joined - sample).abs() < 1e-6));
        }
    }
}

#[test]
fn rising_tones_land_in_rising_parameter_bands() {
    // Centres in QMF bandwidths. A tone turns by half a circle a slot for each.
    let medium = [0.125, 0.375, 0.625, 0.875, 1.25, 1.75, 2.25, 2.75];
    let high = [1.0, 3.0, 5.0, 7.0, 9.0, 11.0, 13.5, 16.5, 19.5, 22.5, 27.0, 33.0, 39.0, 45.0, 51.0, 57.0]
        .map(|at| at / 12.0);
    for (map, centres) in [(BandMap::with(20), &medium[..]), (BandMap::with(34), &high[..])] {
        for (expected, &centre) in centres.iter().enumerate() {
            let mut slots = [Slot::ZERO; 36];
            for (time, slot) in slots.iter_mut().enumerate() {
                let (sin, cos) = (PI * centre * time as f64).sin_cos();
                (slot.re[centre as usize], slot.im[centre as usize]) = (cos as f32, sin as f32);
            }
            let mut energies = [[0.0; MAX_PARAMETER_BANDS]; 30];
            map.energies(&analyse(map.split(), &slots), &mut energies);
            let loudest = (0..map.count()).max_by(|&a, &b| energies[20][a].total_cmp(&energies[20][b]));
            assert_eq!(loudest, Some(expected), "{centre} of {} bands", map.count());
        }
    }
}

#[test]
fn energies_and_gains_match_plain_loops() {
    let mut random = Rng::with_seed(2);
    for count in [4, 5, 7, 10, 14, 20, 28, 34] {
        let map = BandMap::with(count);
        assert_eq!(map.count(), count);
        let slots = noise(&mut random, map.split(), 30);
        let (mut energies, mut scaled) = ([[0.0; MAX_PARAMETER_BANDS]; 30], slots.clone());
        map.energies(&slots, &mut energies);
        map.apply_gains(&energies, &mut scaled);
        for ((slot, scaled), energies) in slots.iter().zip(&scaled).zip(&energies) {
            for band in 0..map.split().bands() {
                let group = (0..map.split().bands()).filter(|&other| map.of(other) == map.of(band));
                let energy: f32 = group.map(|other| slot.get(other).norm_sqr()).sum();
                assert!((scaled.get(band) - slot.get(band) * energy).norm() < 1e-5);
                assert!((energies[map.of(band)] - energy).abs() < 1e-5);
            }
        }
    }
}

#[test]
fn mixing_and_rotation_match_plain_loops() {
    let mut random = Rng::with_seed(3);
    let map = BandMap::with(20);
    let mut weight = |band| if band < 12 { random_sample(&mut random) } else { random.f32().into() };
    let [from, to]: [[Matrix; 20]; 2] =
        [(); 2].map(|()| std::array::from_fn(|band| [[(); 2]; 2].map(|row| row.map(|()| weight(band)))));
    let angles: [[f32; 20]; 2] = [(); 2].map(|()| std::array::from_fn(|_| 6.0 * random.f32()));
    let inputs = [(); 2].map(|()| noise(&mut random, Split::Coarse, 20));
    let [mut first, mut second] = inputs.clone();
    mix(map, &from, &to, [&mut first, &mut second]);
    rotate(map, &angles[0], &angles[1], &mut second);
    for (time, band) in (0..20).flat_map(|time| (0..71).map(move |band| (time, band))) {
        let (progress, group) = ((time + 1) as f32 / 20.0, map.of(band));
        let mirror = |weight: Complex32| if band < 2 { weight.conj() } else { weight };
        let term = |row: usize, column: usize| {
            let weight = from[group][row][column] * (1.0 - progress) + to[group][row][column] * progress;
            mirror(weight) * inputs[column][time].get(band)
        };
        let turn = mirror(Complex32::cis(angles[0][group] * (1.0 - progress) + angles[1][group] * progress));
        assert!((first[time].get(band) - term(0, 0) - term(0, 1)).norm() < 1e-5);
        assert!((second[time].get(band) - (term(1, 0) + term(1, 1)) * turn).norm() < 1e-5);
    }
}
