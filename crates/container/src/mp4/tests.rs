//! What is written is read back, and what is hostile is refused quickly.

use std::io::Cursor;

use aacord_bitstream::config::{AacStreamConfig, AudioSpecificConfig};

use super::boxes::Builder;
use super::*;
use crate::{Metadata, Packet, Result, Source};

const UNITS: u32 = 150;
const LENGTH: u64 = 150_000;

fn track() -> Description {
    Description {
        config: AudioSpecificConfig::Aac(AacStreamConfig::new(48_000, 2)).to_bytes(),
        sample_rate: 48_000,
        channels: 2,
        unit_length: 1024,
        delay: 3000,
        roll_distance: Some(1),
        gapless_note: true,
    }
}

fn units() -> Vec<Vec<u8>> {
    (0..UNITS).map(|number| vec![number as u8; 1 + number as usize % 7]).collect()
}

fn plain() -> Vec<u8> {
    let mut index = Index::default();
    units().iter().for_each(|unit| index.push(unit.len(), true).unwrap());
    [index.header(&track(), LENGTH, &Metadata::default()), units().concat()].concat()
}

fn fragmented() -> Vec<u8> {
    let mut file = Vec::new();
    let mut fragmenter = Fragmenter::new(track(), &Metadata::default(), &mut file);
    units().iter().for_each(|unit| fragmenter.push(unit, true, &mut file));
    fragmenter.finish(LENGTH, &mut file);
    file
}

fn read(file: &[u8], is_pipe: bool) -> Result<(Vec<Vec<u8>>, Span)> {
    let mut source = if is_pipe { Source::pipe(file) } else { Source::file(Cursor::new(file))? };
    let (mut demuxer, mut packet, mut units) = (Demuxer::open(&mut source)?, Packet::default(), Vec::new());
    while demuxer.next(&mut source, &mut packet)? {
        units.push(packet.data.clone());
    }
    Ok((units, demuxer.span(Clock { sample_rate: 48_000, unit_length: 1024, sbr_ratio: None })))
}

#[test]
fn units_and_span_come_back_from_a_file_or_a_pipe() {
    let span = Span { start: 3000, end: Some(3000 + LENGTH), is_uneven: false };
    for file in [plain(), fragmented()] {
        for is_pipe in [false, true] {
            assert_eq!(read(&file, is_pipe).unwrap(), (units(), span));
        }
    }
}

#[test]
fn a_file_beyond_4_gib_gets_wide_offsets() {
    let mut index = Index::default();
    (0..40_000).for_each(|_| index.push(1 << 17, true).unwrap());
    let header = index.header(&track(), 40_000_000, &Metadata::default());
    let mut track = movie::Track::choose(boxes::find(&header, &[b"moov"]).unwrap()).unwrap();
    assert_eq!(track.table.sample(39_999).unwrap().offset, header.len() as u64 + (39_999 << 17));
}

#[test]
fn small_fragments_cannot_announce_endless_audio() {
    let mut file = Builder::default();
    Fragmenter::new(track(), &Metadata::default(), &mut file.bytes);
    for _ in 0..5000 {
        // A million units of one byte each, all before the start of the fragment.
        let run = [1, 1_000_000, -500_000i32 as u32];
        file.open(b"moof", |moof| {
            moof.open(b"traf", |traf| traf.leaf(b"tfhd", [0x10, 1, 1]).leaf(b"trun", run))
        });
    }
    assert!(read(&file.bytes, false).unwrap_err().to_string().contains("more audio than it holds"));
    assert!(read(&file.bytes, true).unwrap_or_default().0.len() <= file.bytes.len());
}

#[test]
fn a_header_beyond_the_limit_is_refused_before_it_is_read() {
    let error = read(b"\x7f\xff\xff\xffmoov", true).unwrap_err();
    assert!(error.to_string().contains("the limit is 256 MiB"));
}

/// These boxes with `extra` more bytes in the table of sample sizes.
fn padded(bytes: &[u8], extra: usize) -> Vec<u8> {
    let mut out = Builder::default();
    for (kind, content) in boxes::children(bytes) {
        let content = match &kind {
            b"moov" | b"trak" | b"mdia" | b"minf" | b"stbl" => padded(content, extra),
            b"stsz" => [content, &vec![0; extra]].concat(),
            _ => content.into(),
        };
        out.open(&kind, |inner| inner.raw(&content));
    }
    out.bytes
}

#[test]
fn joined_files_hold_one_header_in_memory_at_a_time() {
    const TABLE_BYTES: usize = 4 << 20;
    let file = padded(&fragmented(), TABLE_BYTES).repeat(2);
    let usage = allocation_counter::measure(|| {
        assert_eq!(read(&file, false).unwrap().0, [units(), units()].concat());
    });
    // The box, and the table that is copied from it.
    assert_eq!((usage.bytes_max as f64 / TABLE_BYTES as f64).round(), 2.0);
}

#[test]
fn damage_never_yields_more_than_the_file_holds() {
    let mut random = fastrand::Rng::with_seed(6);
    for sound in [plain(), fragmented()] {
        for _ in 0..4000 {
            let mut file = sound.clone();
            for _ in 0..random.usize(1..5) {
                file[random.usize(..sound.len())] = [0, 1, 0x7f, 0xff, random.u8(..)][random.usize(..5)];
            }
            let (units, span) = read(&file, random.bool()).unwrap_or_default();
            assert!(units.len().max(units.concat().len()) <= file.len());
            assert!(span.end.is_none_or(|end| end >= span.start));
        }
    }
}
