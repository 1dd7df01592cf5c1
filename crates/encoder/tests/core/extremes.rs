//! Input at the edges of what PCM can hold.

use aacord_encoder::Rate;

use crate::signals::{RATE, noise};
use crate::{PROFILES, Stream, db, energy, heard, settings, snr_db};

const LENGTH: usize = RATE / 3;

fn square(amplitude: f32) -> Vec<f32> {
    (0..LENGTH).map(|time| if time / 120 % 2 == 0 { amplitude } else { -amplitude }).collect()
}

#[test]
fn full_scale_and_over_range_input_keep_their_waveform() {
    for (profile, gain) in PROFILES.into_iter().flat_map(|profile| [(profile, 1.0), (profile, 2.5)]) {
        let source = [square(32768.0 * gain)];
        let snr = snr_db(&source[0], &heard(profile, 128, &source)[0]);
        assert!(snr > 22.0, "{profile} at {gain} times full scale: {snr} dB");
    }
}

#[test]
fn absurd_samples_give_finite_sound() {
    for profile in PROFILES {
        let source = [square(f32::MAX), noise(1, LENGTH, 1e-38)];
        let decoded = heard(profile, 128, &source);
        assert!(decoded.iter().flatten().all(|sample| sample.is_finite()));
        assert!(energy(&decoded[0]) > energy(&square(32768.0)));
    }
}

#[test]
fn digital_silence_stays_silent_and_small() {
    for profile in PROFILES {
        let silence = vec![vec![0.0; LENGTH]; 2];
        let stream = Stream::new(&settings(profile, 2, Rate::Average(128_000)), &silence);
        assert_eq!(stream.decode().0, silence);
        assert!(stream.bits_per_second() < 5000.0, "{profile}: {}", stream.bits_per_second());
    }
}

#[test]
fn a_constant_comes_back_without_a_hum() {
    for profile in PROFILES {
        let source = [vec![20000.0; LENGTH]];
        let snr = snr_db(&source[0][4096..LENGTH - 4096], &heard(profile, 64, &source)[0][4096..]);
        assert!(snr > 50.0, "{profile}: {snr} dB");
    }
}

#[test]
fn a_lone_impulse_stays_in_its_place_wherever_it_falls_in_a_frame() {
    for (profile, at) in
        PROFILES.into_iter().flat_map(|profile| (4096..5120).step_by(101).map(move |at| (profile, at)))
    {
        let mut source = [vec![0.0; 9000]];
        source[0][at] = 32767.0;
        let decoded = &heard(profile, 64, &source)[0];
        let (near, stray) = (
            energy(&decoded[at - 256..at + 256]),
            energy(&decoded[..at - 256]) + energy(&decoded[at + 256..]),
        );
        assert!(db(near / energy(&source[0])).abs() < 2.0, "{profile} at {at}");
        assert!(db(stray / near) < -35.0, "{profile} at {at}: {} dB", db(stray / near));
    }
}

#[test]
fn a_pure_tone_at_the_highest_rate_is_all_but_exact() {
    for profile in PROFILES {
        let source =
            [(0..LENGTH).map(|time| (32767.0 * (0.13 * time as f64).sin()) as f32).collect::<Vec<_>>()];
        let snr = snr_db(&source[0][4096..LENGTH - 4096], &heard(profile, 256, &source)[0][4096..]);
        assert!(snr > 65.0, "{profile}: {snr} dB");
    }
}

#[test]
fn the_low_frequency_channel_keeps_bass_and_nothing_else() {
    const LFE: usize = 3;
    let tone = |hz: f32| {
        (0..LENGTH).map(move |time| 8000.0 * (std::f32::consts::TAU * hz * time as f32 / RATE as f32).sin())
    };
    for profile in PROFILES {
        let mut source = vec![vec![0.0; LENGTH]; 6];
        source[LFE] = tone(60.0).zip(tone(1000.0)).map(|(bass, middle)| bass + middle).collect();
        let bass: Vec<f32> = tone(60.0).collect();
        let snr = snr_db(&bass[4096..LENGTH - 4096], &heard(profile, 320, &source)[LFE][4096..]);
        assert!(snr > 40.0, "{profile}: {snr} dB");
    }
}
