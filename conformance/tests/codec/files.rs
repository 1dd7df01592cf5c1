//! Containers: metadata, fragments, pipes, and streams that change.

use std::time::Duration;

use aacord::{Chapter, Container, Cover, DecodeOptions, Encoder, Metadata, Profile, Reader, Warning, Writer};

use crate::support::*;

/// The top-level boxes of an MP4 file.
fn boxes(mut file: &[u8]) -> Vec<&[u8]> {
    std::iter::from_fn(|| file.split_off(..u32::from_be_bytes(*file.first_chunk()?) as usize)).collect()
}

#[test]
fn tags_cover_and_chapters_come_back() {
    let mut metadata = Metadata::default();
    for (key, value) in
        [("title", "Née \"音\"\n"), ("track", "3/12"), ("bpm", "120"), ("disc", "side A"), ("Mood", "calm")]
    {
        metadata.set_tag(key, value);
    }
    metadata.set_cover(Cover::new(b"\x89PNG and so on".into()));
    metadata.set_chapters(vec![
        Chapter::new(Duration::ZERO, "Première"),
        Chapter::new(Duration::from_millis(125), ""),
    ]);
    for container in [Container::Mp4, Container::FragmentedMp4] {
        let (mut file, options) = (Vec::new(), options(Profile::Lc, 96).container(container));
        let mut writer = Writer::with_metadata(&mut file, stereo(), &options, metadata.clone()).unwrap();
        writer.write(&music(stereo(), 9000)).unwrap();
        writer.finish().unwrap();
        assert_eq!(open(&file).metadata(), &metadata);
        assert_eq!(Reader::from_pipe(&file[..], &DecodeOptions::new()).unwrap().metadata(), &metadata);
    }
}

#[test]
fn every_container_plays_the_same_from_a_pipe() {
    let source = music(stereo(), 70_000);
    for container in [Container::Mp4, Container::FragmentedMp4, Container::Adts, Container::Loas] {
        let file = encode(&source, stereo(), &options(Profile::He, 48).container(container));
        let mut pipe = Reader::from_pipe(&file[..], &DecodeOptions::new()).unwrap();
        assert_eq!(pipe.container(), container);
        assert!(drain(&mut pipe).unwrap() == decode(&file).1, "{container}");
    }
}

#[test]
fn usac_in_mp4_states_its_measured_loudness_and_can_be_normalised() {
    // A 1 kHz tone at -20 dBFS in both channels measures -20 LKFS.
    let tone: Vec<f32> = (0..120_000)
        .flat_map(|index| [0.1 * ((index % 48) as f32 * std::f32::consts::TAU / 48.0).sin(); 2])
        .collect();
    let file = encode(&tone, stereo(), &options(Profile::Usac, 96));
    let mut reader = Reader::from_pipe(&file[..], &DecodeOptions::new().loudness(-26.0)).unwrap();
    let quieter = drain(&mut reader).unwrap();
    // By now a later playout frame has restated the configuration.
    assert_eq!(reader.decoder().stated_loudness(), Some(-20.0));
    assert!((peak(&quieter[200_000..220_000]) - 0.05).abs() < 0.002);
}

#[test]
fn fragments_of_two_rates_can_be_switched_between() {
    let source = music(stereo(), 300_000);
    let files = [48, 128].map(|kbps| {
        encode(&source, stereo(), &options(Profile::Usac, kbps).container(Container::FragmentedMp4))
    });
    let [low, high] = files.each_ref().map(|file| boxes(file));
    assert!(low.len() == high.len() && low.len() >= 8, "{} and {} boxes", low.len(), high.len());
    for fragment in low.iter().chain(&high).filter(|found| &found[4..8] == b"mdat") {
        assert_eq!(
            fragment[8] >> 6,
            0b11,
            "a fragment must start with an independent frame and its pre-roll"
        );
    }
    // A streaming player feeds the new rate's next fragment, with or without the two boxes of its header.
    for (first, second, header) in [(&low, &high, 2), (&high, &low, 2), (&low, &high, 0), (&high, &low, 0)] {
        let (_, switched) = decode(&[&first[..4], &second[..header], &second[4..]].concat().concat());
        assert_eq!(switched.len(), source.len());
        let worst = source
            .chunks(19_200)
            .zip(switched.chunks(19_200))
            .map(|(a, b)| snr(a, b))
            .fold(f64::MAX, f64::min);
        assert!(worst > 8.0, "{worst:.1} dB");
    }
}

#[test]
fn a_stream_that_changes_format_is_reported_or_converted() {
    let (first, second) = (stereo(), format(32_000, 1));
    let adts = options(Profile::Lc, 96).container(Container::Adts);
    let parts = [first, second].map(|format| encode(&music(format, 20_000), format, &adts));
    let lengths = parts.each_ref().map(|part| open(part).length().unwrap());
    let file = parts.concat();

    let mut reader = Reader::from_pipe(&file[..], &DecodeOptions::new()).unwrap();
    let mut formats: Vec<_> =
        std::iter::from_fn(|| reader.read().unwrap().map(|frame| frame.format())).collect();
    formats.dedup();
    assert_eq!(formats, [first, second]);

    let mut reader = open(&file);
    let (converted, length) = (drain(&mut reader).unwrap(), lengths[0] + lengths[1] * 3 / 2);
    assert_eq!((converted.len() as u64, reader.length()), (2 * length, Some(length)));
    assert!(matches!(reader.warnings()[..], [Warning::Converted { from, .. }] if from == second));
    reader.seek(length - 9000).unwrap();
    assert!(drain(&mut reader).unwrap() == converted[converted.len() - 18_000..]);
}

#[test]
fn without_trimming_the_priming_comes_first() {
    let options = options(Profile::Lc, 128);
    let file = encode(&music(stereo(), 5000), stereo(), &options);
    let whole = drain(&mut Reader::from_pipe(&file[..], &DecodeOptions::new().trim(false)).unwrap()).unwrap();
    let delay = Encoder::new(stereo(), &options).unwrap().delay();
    assert!(whole.len().is_multiple_of(2048) && whole[2 * delay..][..10_000] == decode(&file).1);
}
