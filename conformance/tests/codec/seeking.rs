//! A seek lands on the very sample, and what follows sounds as it does in a straight run.

use aacord::{Container, DecodeOptions, ErrorKind, Profile, Reader};

use crate::support::*;

/// Generated noise differs from that of a straight run, and at low rates there is much of it. In dB.
const SAME_SOUND: f64 = 20.0;

fn next_samples(reader: &mut Reader, count: usize) -> Vec<f32> {
    let mut samples = Vec::new();
    while let Some(frame) = reader.read().unwrap().filter(|_| samples.len() < count) {
        samples.extend_from_slice(frame.samples());
    }
    samples
}

fn seeks_exactly(file: &[u8], name: &str) {
    let (format, whole) = decode(file);
    let (channels, mut random) = (format.channels(), fastrand::Rng::with_seed(1));
    let length = whole.len() / channels;
    let mut reader = open(file);
    assert_eq!(reader.length(), Some(length as u64), "{name}");
    for position in (0..5).map(|_| random.usize(..length - 9000)).chain([0, 1]) {
        reader.seek(position as u64).unwrap();
        assert_eq!(reader.position(), position as u64);
        let (wanted, got) = (&whole[position * channels..], next_samples(&mut reader, 8000 * channels));
        let (likeness, shifted) =
            (snr(wanted, &got), snr(&wanted[channels..], &got).max(snr(wanted, &got[channels..])));
        assert!(
            likeness > shifted.max(SAME_SOUND),
            "{name} at {position}: {likeness:.1} dB, {shifted:.1} if shifted"
        );
    }
    for (position, left) in [(length - 100, 100), (length, 0), (usize::MAX, 0)] {
        reader.seek(position as u64).unwrap();
        assert_eq!(drain(&mut reader).unwrap().len(), left * channels, "{name}");
    }
    assert_eq!(reader.warnings(), [], "{name}");
}

#[test]
fn seeks_are_exact_in_every_profile_and_container() {
    let source = music(stereo(), 220_000);
    let others = [
        Container::Adts,
        Container::Loas,
        Container::Adts,
        Container::Loas,
        Container::FragmentedMp4,
        Container::FragmentedMp4,
    ];
    for ((name, options), other) in profiles().into_iter().zip(others) {
        for container in [Container::Mp4, other] {
            seeks_exactly(
                &encode(&source, stereo(), &options.clone().container(container)),
                &format!("{name} in {container}"),
            );
        }
    }
}

#[test]
fn usac_seeks_without_a_table_of_sync_samples() {
    let mut file = encode(&music(stereo(), 220_000), stereo(), &options(Profile::Usac, 96));
    let table = file.windows(4).position(|name| name == b"stss").unwrap();
    file[table..table + 4].copy_from_slice(b"free");
    seeks_exactly(&file, "USAC");
}

#[test]
fn a_pipe_goes_forwards_only() {
    let file = encode(
        &music(stereo(), 100_000),
        stereo(),
        &options(Profile::Lc, 128).container(Container::FragmentedMp4),
    );
    let mut reader = Reader::from_pipe(&file[..], &DecodeOptions::new()).unwrap();
    reader.seek(70_001).unwrap();
    assert!(drain(&mut reader).unwrap() == decode(&file).1[2 * 70_001..]);
    assert_eq!(reader.seek(0).unwrap_err().kind(), ErrorKind::Setting);
}

#[test]
fn usac_that_starts_between_playout_frames_recovers() {
    let (mut stream, encoder) =
        encode_units(&music(stereo(), 220_000), stereo(), &options(Profile::Usac, 48));
    let (whole, _) = decode_units(&stream);
    stream.units.drain(..7);
    let (late, _) = decode_units(&stream);
    assert_eq!(late.len(), whole.len() - 7 * 2 * encoder.frame_length());
    assert!(peak(&late) < 1.5 * peak(&whole));
    assert!(snr(&whole[whole.len() - 100_000..], &late[late.len() - 100_000..]) > SAME_SOUND);
}
