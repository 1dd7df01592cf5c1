//! Access units and configs with random faults, given to the packet decoder.

use aacord::{DecodeOptions, Decoder, Drc, Profile};
use aacord_bitstream::drc::Version;
use fastrand::Rng;

use crate::dynamics::{two_sets, with_usac_gains};
use crate::fdk::Stream;
use crate::support::*;

/// The decoder's limit once it has met damage. The music peaks near half of it.
const BURST: f32 = 1.0;

fn streams() -> Vec<(&'static str, Stream)> {
    let encode = |options| encode_units(&music(stereo(), 16_000), stereo(), &options).0;
    let with_gains =
        with_usac_gains(encode(options(Profile::Usac, 96)), &two_sets(Version::One), Version::One);
    profiles()
        .into_iter()
        .map(|(name, options)| (name, encode(options)))
        .chain([("DRC", with_gains)])
        .collect()
}

/// Faults near the start hit the side information, where they do the most harm.
fn mutate(random: &mut Rng, bytes: &mut Vec<u8>) {
    let reach = if random.bool() { bytes.len() } else { bytes.len().min(12) };
    let at = random.usize(..reach);
    match random.u8(..8) {
        0 => bytes.truncate(at),
        1 => bytes[at..].fill(random.choice([0, 0xff]).unwrap()),
        2 => bytes[at] = random.u8(..),
        _ => bytes[at] ^= 1 << random.u8(..8),
    }
}

/// The highest peak of a stream whose bad units are concealed.
fn highest_peak(mut decoder: Decoder, units: &[Vec<u8>]) -> f32 {
    let play = |unit: &Vec<u8>| match decoder.decode(unit) {
        Ok(frame) => peak(frame.samples()),
        Err(_) => peak(decoder.conceal().samples()),
    };
    units.iter().map(play).fold(0.0, f32::max)
}

#[test]
fn a_damaged_stream_never_gives_a_burst() {
    let mut random = Rng::with_seed(1);
    for (name, stream) in streams() {
        for round in 0..150 {
            let mut units = stream.units.clone();
            let at = random.usize(2..units.len());
            mutate(&mut random, &mut units[at]);
            // A lone unit that still parses cannot be told from a loud one, so an earlier one is lost too.
            units[1].clear();
            let found = highest_peak(Decoder::new(&stream.config, &DecodeOptions::new()).unwrap(), &units);
            assert!(found <= BURST, "{name}, round {round}: a peak of {found}");
        }
    }
}

#[test]
fn a_damaged_config_is_refused_or_gives_bounded_sound() {
    let (mut random, options) = (Rng::with_seed(2), DecodeOptions::new().drc(Drc::Night).loudness(-16.0));
    for (name, stream) in streams() {
        for round in 0..100 {
            let mut config = stream.config.clone();
            mutate(&mut random, &mut config);
            let found = Decoder::new(&config, &options)
                .map_or(0.0, |decoder| highest_peak(decoder, &stream.units[..6]));
            assert!(found < 64.0, "{name}, round {round}: a peak of {found}");
        }
    }
}
