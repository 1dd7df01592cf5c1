//! The same few samples, saved in every way that people do. They serve the tests, and as seeds for fuzzing.

/// Three samples of stereo at 8 kHz.
pub const SAMPLES: [i16; 6] = [0, 256, -512, 32_512, -32_768, 1024];

pub fn stored<const WIDTH: usize>(convert: impl Fn(i16) -> [u8; WIDTH]) -> Vec<u8> {
    SAMPLES.into_iter().flat_map(convert).collect()
}

pub fn little(id: &[u8], content: &[u8]) -> Vec<u8> {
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

pub fn wave(tag: u32, width: u32, data: &[u8], after: &[u8]) -> Vec<u8> {
    little(
        b"RIFF",
        &[b"WAVE", &little(b"fmt ", &format(tag, width))[..], &little(b"data", data), after].concat(),
    )
}

pub fn info() -> Vec<u8> {
    little(b"LIST", &[b"INFO", &little(b"INAM", b"Tune\0")[..], &little(b"ITRK", b"3\0")].concat())
}

/// An ID3v2.3 tag with a track number, an artist, a cover and a chapter.
pub fn id3() -> Vec<u8> {
    let frame = |name: &[u8], content: &[u8]| {
        [name, &(content.len() as u32).to_be_bytes(), &[0, 0], content].concat()
    };
    let body = [
        frame(b"TRCK", b"\x003/12"),
        frame(b"TPE1", b"\x01\xff\xfeN\0\xe9\0"),
        frame(b"APIC", b"\0image/png\0\x03\0\x89PNG"),
        frame(b"CHAP", &[&b"c\0"[..], &[0; 16], &frame(b"TIT2", b"\0One")].concat()),
    ]
    .concat();
    [&b"ID3\x03\0\0\0\0\0"[..], &[body.len() as u8], &body].concat()
}

/// The samples shared among `channels`, in the Core Audio layout of this number.
pub fn caf(channels: u32, layout: u32) -> Vec<u8> {
    let chunk = |id: &[u8], content: &[u8]| [id, &(content.len() as u64).to_be_bytes(), content].concat();
    let sizes = [0, 2 * channels, 1, channels, 16].map(u32::to_be_bytes).concat();
    [
        b"caff\0\x01\0\0",
        &chunk(b"desc", &[&8000f64.to_be_bytes()[..], b"lpcm", &sizes].concat())[..],
        &chunk(b"chan", &[layout << 16 | channels, 0, 0].map(u32::to_be_bytes).concat()),
        &chunk(b"info", b"\0\0\0\x01title\0Tune\0"),
        b"data",
        &[0xff; 8],
        &[0; 4],
        &stored(i16::to_be_bytes),
    ]
    .concat()
}

/// The remainder of `bytes` by a polynomial of 16 bits. One of 8 bits goes in the upper half.
fn checksum(bytes: &[u8], polynomial: u16) -> [u8; 2] {
    let step = |sum: u16, _| sum << 1 ^ if sum >= 0x8000 { polynomial } else { 0 };
    bytes.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ u16::from(byte) << 8, step)).to_be_bytes()
}

/// The header of a FLAC file with frames of 16 samples, a track number, its total and a cover.
pub fn flac_header(length: u64) -> Vec<u8> {
    let block = |kind: u8, content: &[u8]| [&[kind, 0, 0, content.len() as u8], content].concat();
    let shape: u64 = 8000 << 44 | 1 << 41 | 15 << 36 | length;
    let stream_info = [&[0, 16, 0, 16][..], &[0; 6], &shape.to_be_bytes(), &[0; 16]].concat();
    let comments = b"\0\0\0\0\x02\0\0\0\x0d\0\0\0TRACKNUMBER=4\x0c\0\0\0TRACKTOTAL=9";
    let picture = [&[0, 0, 0, 3][..], &[0; 24], b"\0\0\0\x03\xff\xd8\xff"].concat();
    [b"fLaC", &block(0, &stream_info)[..], &block(4, comments), &block(0x86, &picture)].concat()
}

/// A frame with these samples verbatim.
pub fn flac_frame(number: u8, samples: &[i16]) -> Vec<u8> {
    let mut frame = vec![0xff, 0xf8, 0x64, 0x18, number, samples.len() as u8 / 2 - 1];
    frame.push(checksum(&frame, 0x0700)[0]);
    for channel in 0..2 {
        frame.push(2);
        frame.extend(samples[channel..].iter().step_by(2).flat_map(|sample| sample.to_be_bytes()));
    }
    frame.extend(checksum(&frame, 0x8005));
    frame
}

pub fn flac() -> Vec<u8> {
    [flac_header(3), flac_frame(0, &SAMPLES)].concat()
}

/// An APE tag without items, and an ID3v1 tag.
fn appended_tags() -> Vec<u8> {
    let ape = |flags: u8| [&b"APETAGEX\xd0\x07\0\0\x20"[..], &[0; 10], &[flags], &[0; 8]].concat();
    [&ape(0xa0)[..], &ape(0x80), b"TAG", &[b' '; 125]].concat()
}

pub fn variants() -> Vec<(&'static str, Vec<u8>)> {
    let (s16, s16_big) = (stored(i16::to_le_bytes), stored(i16::to_be_bytes));
    let float = |sample: i16| f32::from(sample) / 32_768.0;
    let sized = |size: u32| [&wave(1, 2, &[], &[])[..40], &size.to_le_bytes(), &s16, &info()].concat();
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
    let extensible = [&format(0xfffe, 2)[..], &[22, 0, 16, 0, 3, 0, 0, 0, 1], &[0; 15]].concat();
    vec![
        ("u8", wave(1, 1, &stored(|sample| [(sample >> 8) as u8 ^ 0x80]), &[])),
        ("s16", wave(1, 2, &s16, &info())),
        ("s24", wave(1, 3, &stored(|sample| [0, sample as u8, (sample >> 8) as u8]), &[])),
        ("s32", wave(1, 4, &stored(|sample| (i32::from(sample) << 16).to_le_bytes()), &[])),
        ("f32", wave(3, 4, &stored(|sample| float(sample).to_le_bytes()), &[])),
        ("f64", wave(3, 8, &stored(|sample| f64::from(float(sample)).to_le_bytes()), &[])),
        (
            "extensible",
            little(b"RIFF", &[b"WAVE", &little(b"fmt ", &extensible)[..], &little(b"data", &s16)].concat()),
        ),
        ("with ID3", wave(1, 2, &s16, &[info(), little(b"id3 ", &id3())].concat())),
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
        ("CAF", caf(2, 101)),
        ("FLAC", flac()),
        ("FLAC after ID3", [id3(), flac()].concat()),
        ("FLAC before ID3", [flac(), id3()].concat()),
        ("FLAC before APE and ID3v1", [flac(), appended_tags()].concat()),
    ]
}
