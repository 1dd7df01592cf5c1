//! Broken files end in an error or a warning: never a panic, a burst, or a lost timeline.

use std::io::Cursor;

use aacord::{Container, DecodeOptions, ErrorKind, Profile, Reader, Warning};

use crate::support::*;

const LENGTH: usize = 20_000;

/// Where the audio starts in an MP4 file.
fn audio_start(file: &[u8]) -> usize {
    file.windows(4).position(|name| name == b"mdat").unwrap() + 4
}

#[test]
fn random_damage_gives_bounded_sound_or_an_error() {
    let mut random = fastrand::Rng::with_seed(1);
    let source = music(stereo(), LENGTH);
    let others = [
        Container::Adts,
        Container::Loas,
        Container::Adts,
        Container::FragmentedMp4,
        Container::Loas,
        Container::FragmentedMp4,
    ];
    for ((name, options), other) in profiles().into_iter().zip(others) {
        for container in [Container::Mp4, other] {
            let sound = encode(&source, stereo(), &options.clone().container(container));
            for round in 0..60 {
                let mut file = sound.clone();
                // Half of the rounds aim at the headers.
                let reach = if round % 2 == 0 { file.len() } else { file.len().min(900) };
                for _ in 0..random.usize(1..6) {
                    file[random.usize(..reach)] = [0, 0xff, random.u8(..)][random.usize(..3)];
                }
                let Ok(mut reader) = Reader::new(Cursor::new(&file), &DecodeOptions::new()) else { continue };
                let _ = reader.seek(random.u64(..LENGTH as u64) * u64::from(round % 3 == 0));
                let samples = drain(&mut reader).unwrap_or_default();
                assert!(samples.len() < 100 * LENGTH, "{name} in {container}, round {round}");
                assert!(peak(&samples) <= 16.0, "{name} in {container}, round {round}");
            }
        }
    }
}

#[test]
fn a_lost_stretch_is_concealed_and_the_timeline_kept() {
    let source = music(stereo(), 8 * LENGTH);
    for (name, options) in profiles() {
        let mut file = encode(&source, stereo(), &options);
        let (_, whole) = decode(&file);
        let (start, size) = (audio_start(&file), file.len() - audio_start(&file));
        file[start + size / 10..][..size / 20].fill(0xff);

        let mut reader = open(&file);
        let samples = drain(&mut reader).unwrap();
        assert!(matches!(reader.warnings()[..], [Warning::Concealed { frames: 1.., .. }]), "{name}");
        assert_eq!(samples.len(), whole.len(), "{name}");
        assert!(peak(&samples) < 1.0, "{name} peaks at {}", peak(&samples));
        let last_part = whole.len() / 10 * 8;
        assert!(snr(&whole[last_part..], &samples[last_part..]) > 25.0, "{name} does not recover");

        let mut strict = Reader::new(Cursor::new(&file), &DecodeOptions::new().strict(true)).unwrap();
        assert!(drain(&mut strict).unwrap_err().to_string().contains("the frame at 0."), "{name}");
        assert!((0..100).any(|_| drain(&mut strict).is_ok()), "{name}");
        assert_eq!(Some(strict.position()), strict.length(), "{name}");
    }
}

#[test]
fn every_mended_frame_is_counted_in_the_warning() {
    let mut random = fastrand::Rng::with_seed(2);
    let sound = encode(&music(stereo(), LENGTH), stereo(), &options(Profile::He, 32));
    let mut total = 0;
    for _ in 0..100 {
        let mut file = sound.clone();
        file[random.usize(audio_start(&sound)..sound.len())] ^= 0x55;
        let mut reader = open(&file);
        drain(&mut reader).unwrap();
        let mended = reader
            .decoder()
            .tool_use()
            .find(|&(tool, _)| tool == "concealed")
            .map_or(0, |(_, frames)| frames);
        let warned = if let [Warning::Concealed { frames, .. }] = reader.warnings()[..] { frames } else { 0 };
        assert_eq!(warned, mended);
        total += mended;
    }
    assert!(total > 20);
}

#[test]
fn a_download_that_is_cut_off_plays_all_that_is_there() {
    for container in [Container::Mp4, Container::FragmentedMp4, Container::Adts, Container::Loas] {
        let file =
            encode(&music(stereo(), 4 * LENGTH), stereo(), &options(Profile::Lc, 128).container(container));
        let (_, whole) = decode(&file);
        let mut reader = open(&file[..file.len() * 3 / 4]);
        let part = drain(&mut reader).unwrap();
        assert!(part.len() > whole.len() * 6 / 10 && whole.starts_with(&part), "{container}");
        assert_eq!(reader.warnings(), [Warning::CutShort], "{container}");
    }
}

#[test]
fn a_file_with_no_sound_frame_is_an_error_rather_than_silence() {
    let mut file = encode(&music(stereo(), 3000), stereo(), &options(Profile::Lc, 128));
    let start = audio_start(&file);
    file[start..].fill(0x2f);
    assert!(drain(&mut open(&file)).unwrap_err().to_string().contains("no frame can be decoded"));
}

#[test]
fn what_is_not_aac_is_refused() {
    let refusal = |bytes: &[u8]| Reader::from_pipe(bytes, &DecodeOptions::new()).unwrap_err().kind();
    assert_eq!(refusal(b""), ErrorKind::Malformed);
    assert_eq!(refusal(b"\0\0\0\x10ftypM4A \0\0\0\0"), ErrorKind::Malformed);

    let mut file = encode(&[], stereo(), &options(Profile::Lc, 128));
    let entry = file.windows(4).position(|name| name == b"mp4a").unwrap();
    file[entry..entry + 4].copy_from_slice(b"alac");
    assert_eq!(refusal(&file), ErrorKind::Unsupported);
}
