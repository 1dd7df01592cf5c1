//! Reading the [`examples`], whole and damaged.

use std::io::Cursor;

use super::examples::*;
use super::*;

fn expected() -> Vec<f32> {
    SAMPLES.iter().map(|&sample| f32::from(sample) / 32_768.0).collect()
}

fn read_all(bytes: Vec<u8>, is_pipe: bool) -> Result<(Input, Vec<f32>)> {
    let source = if is_pipe { Source::pipe(Cursor::new(bytes)) } else { Source::file(Cursor::new(bytes))? };
    let (mut input, mut samples) = (Input::new(source)?, Vec::new());
    while let Some(block) = input.read()? {
        samples.extend_from_slice(block);
    }
    Ok((input, samples))
}

#[test]
fn every_variant_gives_the_same_samples_from_a_file_or_a_pipe() {
    for (name, bytes) in variants() {
        for is_pipe in [false, true] {
            let (input, samples) =
                read_all(bytes.clone(), is_pipe).unwrap_or_else(|error| panic!("{name}: {error}"));
            assert_eq!((input.format(), samples), (Format::new(8000, 2).unwrap(), expected()), "{name}");
            assert!(input.warnings().is_empty(), "{name}");
        }
    }
}

#[test]
fn tags_after_the_data_are_read() {
    let (input, _) = read_all(wave(1, 2, &stored(i16::to_le_bytes), &info()), false).unwrap();
    assert_eq!(input.metadata().tag("title"), Some("Tune"));
}

#[test]
fn companded_samples_have_the_values_of_g711() {
    let values = |tag, bytes: [u8; 4]| read_all(wave(tag, 1, &bytes, &[]), false).unwrap().1;
    assert_eq!(
        values(6, [0xd5, 0x55, 0xaa, 0x2a]),
        [8.0, -8.0, 32_256.0, -32_256.0].map(|value| value / 32_768.0)
    );
    assert_eq!(
        values(7, [0xff, 0xfe, 0x80, 0x00]),
        [0.0, 8.0, 32_124.0, -32_124.0].map(|value| value / 32_768.0)
    );
}

#[test]
fn a_file_that_is_cut_off_gives_its_whole_samples_and_a_warning() {
    let (input, samples) =
        read_all(wave(1, 2, &stored(i16::to_le_bytes), &[])[..44 + 10].into(), false).unwrap();
    assert_eq!(samples, expected()[..4]);
    assert!(input.warnings()[0].contains("2 of its 3 samples"));
}

#[test]
fn audio_beyond_a_stale_size_is_not_dropped_in_silence() {
    let warnings = |after: &[u8], is_pipe| {
        read_all(wave(1, 2, &stored(i16::to_le_bytes), after), is_pipe).unwrap().0.warnings()
    };
    assert!(warnings(&[1; 5000], false)[0].starts_with("5000 bytes follow"));
    assert!(warnings(&[1; 5000], true)[0].starts_with("more follows"));
    assert!([false, true].iter().all(|&is_pipe| warnings(&little(b"iXML", &[1; 5000]), is_pipe).is_empty()));
}

#[test]
fn a_damaged_flac_frame_becomes_silence_and_moves_nothing() {
    let mut frames = [0, 1, 2, 3].map(|number| flac_frame(number, &[16_384; 32]));
    frames[1][20] ^= 1;
    for stated in [64, 0] {
        let (input, samples) = read_all([flac_header(stated), frames.concat()].concat(), true).unwrap();
        assert_eq!(samples, [[0.5; 32], [0.0; 32], [0.5; 32], [0.5; 32]].as_flattened());
        assert_eq!(input.warnings(), ["the file is damaged: 16 of its samples are lost"]);
    }
}

#[test]
fn files_that_were_joined_get_a_warning() {
    let frames = [0, 1].map(|number| flac_frame(number, &[7; 32])).concat();
    for bytes in [wave(1, 2, &stored(i16::to_le_bytes), &[]).repeat(2), [flac_header(16), frames].concat()] {
        assert!(read_all(bytes, false).unwrap().0.warnings()[0].contains("joined"));
    }
}

#[test]
fn of_two_blocks_of_tags_the_better_one_counts_and_the_other_fills_gaps() {
    let (samples, id3_chunk) = (stored(i16::to_le_bytes), little(b"id3 ", &id3()));
    for after in [[info(), id3_chunk.clone()], [id3_chunk, info()]] {
        let (input, _) = read_all(wave(1, 2, &samples, &after.concat()), false).unwrap();
        let tags: Vec<_> = input.metadata().tags().collect();
        assert_eq!(tags, [("track", "3/12"), ("artist", "Né"), ("title", "Tune")]);
    }
    let (input, _) = read_all([id3(), flac()].concat(), true).unwrap();
    let metadata = input.metadata();
    assert_eq!(metadata.tags().collect::<Vec<_>>(), [("track", "4/9"), ("artist", "Né")]);
    assert_eq!((metadata.cover().unwrap().media_type(), metadata.chapters().len()), ("image/jpeg", 1));
}

#[test]
fn channels_are_put_in_wave_order_or_the_doubt_is_told() {
    // Centre, left, right, the two surrounds, and the LFE.
    let (input, samples) = read_all(caf(6, 124), false).unwrap();
    assert_eq!(samples, [1, 2, 0, 5, 3, 4].map(|channel| expected()[channel]));
    assert_eq!((input.format().channel_mask(), input.warnings().len()), (0x3f, 0));

    let (input, samples) = read_all(caf(6, 999), false).unwrap();
    assert!(samples == expected() && input.warnings()[0].contains("layout is not known"));
}

#[test]
fn compressed_audio_is_refused_by_name() {
    assert!(read_all(wave(0x11, 1, &[0; 8], &[]), false).err().unwrap().to_string().contains("ADPCM"));
}

#[test]
fn damage_never_gives_more_samples_than_bytes() {
    let mut random = fastrand::Rng::with_seed(4);
    for (name, sound) in variants() {
        for _ in 0..300 {
            let mut bytes = sound.clone();
            for _ in 0..random.usize(1..4) {
                bytes[random.usize(..sound.len())] = [0, 1, 0x7f, 0xff, random.u8(..)][random.usize(..5)];
            }
            let count = read_all(bytes, random.bool()).map_or(0, |(_, samples)| samples.len());
            assert!(count <= sound.len(), "{name}");
        }
    }
}
