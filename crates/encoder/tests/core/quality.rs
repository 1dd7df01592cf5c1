//! Floors under the sound, by measures that share no code with the encoder's model of hearing.
//!
//! Each limit lies just beyond what the encoder reaches, so a change that makes it worse fails.

use aacord_decoder::stream::Tool;
use aacord_dsp::fft::{Complex, RealFft};
use aacord_encoder::{Effort, Profile, Rate, Settings};

use crate::signals::{RATE, clicks, mix, music, noise};
use crate::{PROFILES, Stream, db, energy, error_energy, heard, settings, snr_db};

/// Zwicker's critical bands.
const EDGES_HZ: [usize; 24] = [
    100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320, 2700, 3150, 3700, 4400, 5300,
    6400, 7700, 9500, 12000, 15500,
];

/// The energy in each critical band of each block.
fn band_energies(samples: &[f32]) -> Vec<Vec<f32>> {
    const BLOCK: usize = 2048;
    let (mut fft, mut bins) = (RealFft::new(BLOCK), vec![Complex::ZERO; BLOCK / 2 + 1]);
    let hann = |(time, sample): (usize, &f32)| {
        sample * (std::f32::consts::PI * time as f32 / BLOCK as f32).sin().powi(2)
    };
    let bands = |block: &[f32]| {
        fft.forward(&mut block.iter().enumerate().map(hann).collect::<Vec<_>>(), &mut bins);
        let band = |hz: &[usize]| {
            bins[hz[0] * BLOCK / RATE..hz[1] * BLOCK / RATE].iter().map(Complex::norm_sqr).sum()
        };
        EDGES_HZ.windows(2).map(band).collect()
    };
    samples.windows(BLOCK).step_by(BLOCK / 2).map(bands).collect()
}

/// The mean ratio of noise to a mask that lies 12 dB under each band, and falls by 10 dB a band upwards and 25 dB
/// downwards.
fn noise_to_mask_db(source: &[f32], decoded: &[f32]) -> f32 {
    let mut ratios = Vec::new();
    for (signal, noise) in band_energies(source).iter().zip(band_energies(&mix(source, 1.0, decoded, -1.0))) {
        for (band, noise) in noise.into_iter().enumerate() {
            let fall_db =
                |masker: usize| if masker < band { 10 * (band - masker) } else { 25 * (masker - band) };
            let mask = signal
                .iter()
                .enumerate()
                .map(|(masker, energy)| energy * 0.1f32.powf(1.2 + fall_db(masker) as f32 / 10.0));
            ratios.push(db(noise / mask.sum::<f32>()));
        }
    }
    ratios.iter().sum::<f32>() / ratios.len() as f32
}

#[test]
fn noise_stays_under_the_mask() {
    let source = [music(1, RATE), mix(&music(1, RATE), 0.6, &music(2, RATE), 0.4)];
    let efforts = |case| [Effort::Fast, Effort::Normal, Effort::Best].map(|effort| (case, effort));
    for ((profile, limit), effort) in
        [(Profile::Lc, -6.8), (Profile::Usac, -9.7)].into_iter().flat_map(efforts)
    {
        let stream =
            Stream::new(&Settings { effort, ..settings(profile, 2, Rate::Average(96_000)) }, &source);
        assert!(stream.bits_per_second() < 101_000.0);
        let decoded = stream.decode().0;
        let ratio =
            0.5 * (noise_to_mask_db(&source[0], &decoded[0]) + noise_to_mask_db(&source[1], &decoded[1]));
        assert!(ratio < limit, "{profile}, {effort:?}: {ratio} dB");
    }
}

#[test]
fn attacks_have_no_pre_echo() {
    let onsets: Vec<usize> = (1..=8).map(|click| 5247 * click).collect();
    let source = [clicks(&onsets, RATE)];
    for (profile, limit) in [(Profile::Lc, -65.0), (Profile::Usac, -56.5)] {
        let decoded = &heard(profile, 40, &source)[0];
        // Backward masking hides the last 4 ms.
        let echo = |&onset: &usize| {
            let before = onset - 2048..onset - 4 * RATE / 1000;
            db(error_energy(&source[0][before.clone()], &decoded[before])
                / energy(&source[0][onset..onset + 1000]))
        };
        let worst = onsets.iter().map(echo).fold(f32::MIN, f32::max);
        assert!(worst < limit, "{profile}: {worst} dB");
    }
}

#[test]
fn every_band_keeps_its_energy_when_bits_are_scarce() {
    let source = [noise(1, RATE, 8000.0), noise(2, RATE, 8000.0)];
    for profile in PROFILES {
        let (wanted, found) = (band_energies(&source[1]), band_energies(&heard(profile, 48, &source)[1]));
        for band in 0..EDGES_HZ.len() - 1 {
            let changes = || wanted.iter().zip(&found).map(|(wanted, found)| db(found[band] / wanted[band]));
            let (mean, deepest) =
                (changes().sum::<f32>() / wanted.len() as f32, changes().fold(0.0, f32::min));
            assert!(
                mean.abs() < 1.0 && deepest > -5.0,
                "{profile}, band {band}: {mean} dB, down to {deepest} dB"
            );
        }
    }
}

#[test]
fn a_source_in_one_place_costs_a_pair_little_more_than_one_channel() {
    let voice = music(3, RATE / 2);
    for (profile, right_gain) in
        [(Profile::Lc, 1.0), (Profile::Lc, -1.0), (Profile::Usac, -1.0), (Profile::Usac, 0.333)]
    {
        let alone = snr_db(&voice, &heard(profile, 48, std::slice::from_ref(&voice))[0]);
        let source = [voice.clone(), mix(&voice, right_gain, &voice, 0.0)];
        let decoded = heard(profile, 54, &source);
        for (source, decoded) in source.iter().zip(&decoded) {
            assert!(
                snr_db(source, decoded) > alone - 2.0,
                "{profile}, {right_gain}: {} for {alone} dB",
                snr_db(source, decoded)
            );
        }
    }
}

#[test]
fn nothing_leaks_into_a_silent_channel() {
    let source = [music(4, RATE / 2), vec![0.0; RATE / 2]];
    for profile in PROFILES {
        let leak = db(energy(&heard(profile, 48, &source)[1]) / energy(&source[0]));
        assert!(leak < -70.0, "{profile}: {leak} dB");
    }
}

#[test]
fn complex_prediction_gains_on_a_delay_between_the_channels() {
    let sound = noise(5, RATE / 2 + 1, 8000.0);
    let source = [sound[1..].to_vec(), sound[..RATE / 2].to_vec()];
    let outcome = |complex_prediction| {
        let settings = Settings { complex_prediction, ..settings(Profile::Usac, 2, Rate::Average(192_000)) };
        let (decoded, tools) = Stream::new(&settings, &source).decode();
        (noise_to_mask_db(&source[1], &decoded[1]), tools.of(Tool::ComplexPrediction))
    };
    let (real, complex) = (outcome(false), outcome(true));
    assert!(real.1 == 0 && complex.1 > 15 && complex.0 < real.0 - 0.25, "{real:?}, {complex:?}");
}
