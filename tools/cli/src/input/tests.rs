//! The same few samples, saved in every way that people do.

use std::io::Cursor;

use super::*;

const SAMPLES: [i16; 6] = [0, 256, -512, 32_512, -32_768, 1024];

fn expected() -> Vec<f32> {
    SAMPLES.iter().map(|&sample| f32::from(sample) / 32_768.0).collect()
}

fn stored<const WIDTH: usize>(convert: impl Fn(i16) -> [u8; WIDTH]) -> Vec<u8> {
    SAMPLES.into_iter().flat_map(convert).collect()
}

fn little(id: &[u8], content: &[u8]) -> Vec<u8> {
    [id, &(content.len() as u32).to_le_bytes(), content, &[0][..content.len() % 2]].concat()
}

fn big(id: &[u8], content: &[u8]) -> Vec<u8> {
    [id, &(content.len() as u32).to_be_bytes(), content].concat()
}

/// The fields of a `fmt ` chunk for stereo at 8 kHz, each with its width.
fn format_fields(tag: u32, width: u32) -> [(u32, usize); 6] {
    [(tag, 2), (2, 2), (8000, 4), (16_000 * width, 4), (2 * width, 2), (8 * width, 2)]
}

fn format(tag: u32, width: u32) -> Vec<u8> {
    format_fields(tag, width)
        .iter()
        .flat_map(|&(value, size)| value.to_le_bytes().into_iter().take(size))
        .collect()
}

fn wave(tag: u32, width: u32, data: &[u8], after: &[u8]) -> Vec<u8> {
    little(
        b"RIFF",
        &[b"WAVE", &little(b"fmt ", &format(tag, width))[..], &little(b"data", data), after].concat(),
    )
}

fn title() -> Vec<u8> {
    little(b"LIST", &[b"INFO", &little(b"INAM", b"Tune\0")[..]].concat())
}

fn variants() -> Vec<(&'static str, Vec<u8>)> {
    let (s16, s16_big) = (stored(i16::to_le_bytes), stored(i16::to_be_bytes));
    let float = |sample: i16| f32::from(sample) / 32_768.0;
    let sized = |size: u32| [&wave(1, 2, &[], &[])[..40], &size.to_le_bytes(), &s16, &title()].concat();
    let ds64 = little(b"ds64", &[0, 12, 3].map(u64::to_le_bytes).concat());
    let rifx_format: Vec<u8> = format_fields(1, 2)
        .iter()
        .flat_map(|&(value, size)| value.to_be_bytes().into_iter().skip(4 - size))
        .collect();
    let wide = |id: &[u8], content: &[u8]| {
        [id, &[0; 12], &(24 + content.len() as u64).to_le_bytes(), content].concat()
    };
    let common = b"\0\x02\0\0\0\x03\0\x10\x40\x0b\xfa\0\0\0\0\0\0\0";
    let aiff = |form: &[u8], kind: &[u8], data: &[u8]| {
        big(
            b"FORM",
            &[form, &big(b"COMM", &[common, kind].concat()), &big(b"SSND", &[&[0; 8], data].concat())]
                .concat(),
        )
    };
    let description =
        [&8000f64.to_be_bytes()[..], b"lpcm", &[0u32, 4, 1, 2, 16].map(u32::to_be_bytes).concat()].concat();
    vec![
        ("u8", wave(1, 1, &stored(|sample| [(sample >> 8) as u8 ^ 0x80]), &[])),
        ("s16", wave(1, 2, &s16, &title())),
        ("s24", wave(1, 3, &stored(|sample| [0, sample as u8, (sample >> 8) as u8]), &[])),
        ("s32", wave(1, 4, &stored(|sample| (i32::from(sample) << 16).to_le_bytes()), &[])),
        ("f32", wave(3, 4, &stored(|sample| float(sample).to_le_bytes()), &[])),
        ("f64", wave(3, 8, &stored(|sample| f64::from(float(sample)).to_le_bytes()), &[])),
        ("size zero", sized(0)),
        ("size unknown", sized(u32::MAX)),
        ("size as SoX has it", sized(0x7fff_f000)),
        ("RF64", [b"RF64\xff\xff\xff\xffWAVE", &ds64[..], &sized(u32::MAX)[12..]].concat()),
        ("RIFX", big(b"RIFX", &[b"WAVE", &big(b"fmt ", &rifx_format)[..], &big(b"data", &s16_big)].concat())),
        (
            "Wave64",
            wide(
                b"riff",
                &[b"wave", &[0; 12][..], &wide(b"fmt ", &format(1, 2)), &wide(b"data", &s16)].concat(),
            ),
        ),
        ("AIFF", aiff(b"AIFF", b"", &s16_big)),
        ("AIFF-C", aiff(b"AIFC", b"sowt", &s16)),
        (
            "CAF",
            [
                b"caff\0\x01\0\0",
                &big(b"desc\0\0\0\0", &description)[..],
                b"data",
                &[0xff; 8],
                &[0; 4],
                &s16_big,
            ]
            .concat(),
        ),
    ]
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
    let (input, _) = read_all(wave(1, 2, &stored(i16::to_le_bytes), &title()), false).unwrap();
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
    let (input, _) = read_all(wave(1, 2, &stored(i16::to_le_bytes), &[1; 5000]), false).unwrap();
    assert!(input.warnings()[0].starts_with("5000 bytes follow"));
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
