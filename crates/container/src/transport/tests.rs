//! Streams that are written, spoiled in the ordinary ways, and read back.

use aacord_bitstream::aac::{
    BandCoding, Codebook, Element, ElementId, ElementKind, ElementSlot, ProgramConfig,
};
use aacord_bitstream::bands::{BandLayout, Syntax};
use aacord_bitstream::config::AacStreamConfig;
use aacord_bitstream::{BitSink, BitWriter};
use fastrand::Rng;

use super::*;

const FRAMED: [Kind; 2] = [Kind::Adts, Kind::Loas];

fn config(rate: u32, channels: u8) -> AudioSpecificConfig {
    AudioSpecificConfig::Aac(AacStreamConfig::new(rate, channels))
}

/// Mono blocks of nearly the same length.
fn blocks(count: usize) -> Vec<Vec<u8>> {
    let (mut random, layout) = (Rng::with_seed(1), BandLayout::new(Syntax::Aac, 48000, 1024));
    let block = |_| {
        let mut element = Element::new(ElementSlot { kind: ElementKind::Single, tag: 0 });
        let channel = &mut element.channels[0];
        channel.quantised.window.coded_bands = 35;
        (0..35).for_each(|band| channel.codings[(0, band)] = BandCoding::Huffman(Codebook::ESCAPED));
        channel.quantised.lines[..layout.long.edge(35)].fill_with(|| random.i16(-9..10));
        let mut writer = BitWriter::new();
        element.write(&mut writer, &layout);
        ElementId::End.write(&mut writer);
        writer.into_bytes()
    };
    (0..count).map(block).collect()
}

fn frames(kind: Kind, config: &AudioSpecificConfig, blocks: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let mut framer = Framer::new(kind, config).unwrap();
    let frame = |block: &Vec<u8>| {
        let mut frame = Vec::new();
        framer.frame(block, true, &mut frame).unwrap();
        frame
    };
    blocks.iter().map(frame).collect()
}

fn read(stream: &[u8]) -> Result<(Vec<Packet>, Vec<Flaw>)> {
    let mut source = Source::pipe(stream);
    let (mut demuxer, mut packet, mut packets) = (Demuxer::open(&mut source)?, Packet::default(), Vec::new());
    while demuxer.next(&mut source, &mut packet)? {
        packets.push(std::mem::take(&mut packet));
    }
    Ok((packets, source.flaws().to_vec()))
}

/// Expects these blocks, where an empty one stands for a damaged packet.
#[track_caller]
fn expect(stream: &[u8], blocks: &[Vec<u8>], flaws: &[Flaw]) {
    let (packets, found) = read(stream).unwrap();
    assert!(packets.iter().all(|packet| packet.damaged == packet.data.is_empty()));
    assert_eq!(packets.len(), blocks.len());
    assert!(packets.iter().map(|packet| &packet.data).eq(blocks));
    assert_eq!(found, flaws);
}

fn set_adts_length(frame: &mut [u8], length: usize) {
    let field = u32::from_be_bytes(*frame[3..].first_chunk().unwrap()) & !(0x1fff << 13);
    frame[3..7].copy_from_slice(&(field | (length as u32) << 13).to_be_bytes());
}

#[test]
fn streams_of_any_length_come_back_with_one_config() {
    for (kind, count) in FRAMED.into_iter().flat_map(|kind| [1, 2, 3, 50].map(|count| (kind, count))) {
        let stream = frames(kind, &config(48000, 1), &blocks(count)).concat();
        expect(&stream, &blocks(count), &[]);
        let configs: Vec<_> =
            read(&stream).unwrap().0.into_iter().filter_map(|packet| packet.config).collect();
        assert_eq!(configs, [config(48000, 1)]);
    }
}

#[test]
fn a_change_of_config_is_reported_where_it_happens() {
    for kind in FRAMED {
        let stream = [48000, 44100].map(|rate| frames(kind, &config(rate, 1), &blocks(5)).concat()).concat();
        let packets = read(&stream).unwrap().0;
        assert_eq!(packets.iter().filter(|packet| packet.config.is_some()).count(), 2);
        assert_eq!(packets[5].config, Some(config(44100, 1)));
    }
}

#[test]
fn tags_are_passed_over_silently_and_other_bytes_with_a_warning() {
    let id3 = [&b"ID3\x04\0\0\0\0\0\x20"[..], &[0xff; 32]].concat();
    let ape = |flags: u8| [&b"APETAGEX\xd0\x07\0\0\x28\0\0\0\0\0\0\0\0\0\0"[..], &[flags], &[0; 8]].concat();
    let trailer = [ape(0xa0), vec![7; 8], ape(0x80), b"TAG".to_vec(), vec![b' '; 125]].concat();
    for kind in FRAMED {
        let mut parts = frames(kind, &config(48000, 1), &blocks(20));
        parts.push(trailer.clone());
        parts.insert(9, id3.clone());
        parts.insert(1, id3.clone());
        expect(&parts.concat(), &blocks(20), &[]);
        parts.insert(6, b"StreamTitle='A song';".repeat(40));
        expect(&parts.concat(), &blocks(20), &[Flaw::SkippedBytes]);
    }
}

#[test]
fn a_capture_plays_from_its_first_usable_frame_to_its_last_whole_one() {
    let cut = |kind| {
        let stream = frames(kind, &config(48000, 1), &blocks(30)).concat();
        stream[100..stream.len() - 100].to_vec()
    };
    expect(&cut(Kind::Adts), &blocks(30)[1..29], &[Flaw::SkippedBytes, Flaw::CutShort]);
    expect(
        &cut(Kind::Loas),
        &blocks(30)[20..29],
        &[Flaw::SkippedBytes, Flaw::FramesBeforeConfig, Flaw::CutShort],
    );
}

#[test]
fn wrong_lengths_lose_nothing() {
    let clean = frames(Kind::Adts, &config(48000, 1), &blocks(10));
    for (at, length) in [(4, 20), (4, 700), (4, 8000), (9, 2000)] {
        let mut parts = clean.clone();
        set_adts_length(&mut parts[at], length);
        expect(&parts.concat(), &blocks(10), &[]);
    }
    for error in [-7, 2] {
        let mut parts = clean.clone();
        for part in &mut parts {
            let length = part.len().wrapping_add_signed(error);
            set_adts_length(part, length);
        }
        expect(&parts.concat(), &blocks(10), &[]);
    }
}

#[test]
fn lost_frames_keep_their_place_in_time() {
    for kind in FRAMED {
        let (mut parts, mut expected) = (frames(kind, &config(48000, 1), &blocks(30)), blocks(30));
        parts[7][0] ^= 0x10;
        expected[7].clear();
        expect(&parts.concat(), &expected, &[Flaw::SkippedBytes]);
    }
    let (mut parts, mut expected) = (frames(Kind::Adts, &config(48000, 1), &blocks(30)), blocks(30));
    parts[10][7..].fill(0xff);
    parts[11..14].iter_mut().for_each(|part| part.fill(0xff));
    expected[10] = vec![0xff];
    expected[11..14].iter_mut().for_each(Vec::clear);
    expect(&parts.concat(), &expected, &[Flaw::SkippedBytes]);
}

#[test]
fn a_layout_beyond_the_header_travels_as_a_program() {
    let packets = read(&frames(Kind::Adts, &config(48000, 12), &blocks(2)).concat()).unwrap().0;
    assert_eq!(packets[0].config.as_ref().unwrap().channel_count(), 8);
    assert!(Framer::new(Kind::Adts, &config(48000, 14)).is_err());
}

#[test]
fn a_block_with_a_program_gets_no_second_one() {
    let once = frames(Kind::Adts, &config(48000, 12), &blocks(1));
    let with_program = once[0][adts::HEADER_BYTES..].to_vec();
    assert_eq!(frames(Kind::Adts, &config(48000, 12), &[with_program]), once);
}

#[test]
fn adif_is_split_by_parsing_and_recovers_from_damage() {
    let mut header = BitWriter::new();
    header.bytes(adif::MAGIC);
    header.put(1 << 27, 31);
    ProgramConfig { rate_index: 3, ..ProgramConfig::standard(1).unwrap() }.write(&mut header, 0);
    let (header, mut parts) = (header.into_bytes(), blocks(10));
    expect(&[header.clone(), parts.concat()].concat(), &parts, &[]);
    parts[4][..8].fill(0xff);
    let stream = [header, parts.concat()].concat();
    parts[4].clear();
    expect(&stream[..stream.len() - 9], &parts[..9], &[Flaw::CutShort]);
}

#[test]
fn other_content_is_refused_by_name() {
    let mut main_profile = frames(Kind::Adts, &config(48000, 1), &blocks(3));
    main_profile.iter_mut().for_each(|frame| frame[2] &= 0x3f);
    let cases = [
        (main_profile.concat(), "AAC Main"),
        ([&[0xff, 0xfb, 0x90][..], &[0; 2000]].concat(), "MP3"),
        (b"OggS\0\x02".to_vec(), "Ogg"),
        ([&[0x47][..], &[0; 187]].concat().repeat(5), "transport stream"),
        (b"plain text".to_vec(), "no AAC frames"),
        (frames(Kind::Loas, &config(48000, 1), &blocks(9))[1..].concat(), "never states"),
    ];
    for (stream, name) in cases {
        let message = read(&stream).unwrap_err().to_string();
        assert!(message.contains(name), "{message}");
    }
}

#[test]
fn random_damage_keeps_most_of_a_stream() {
    let mut random = Rng::with_seed(2);
    for kind in FRAMED.repeat(150) {
        let mut stream = frames(kind, &config(48000, 1), &blocks(12)).concat();
        let start = stream.len() / 2;
        for _ in 0..10 {
            let at = random.usize(start..stream.len());
            stream[at] = random.u8(..);
        }
        let count = read(&stream).unwrap().0.len();
        assert!((9..=13).contains(&count), "{count} packets of {kind:?}");
    }
}
