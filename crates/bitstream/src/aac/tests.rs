//! Whole blocks, written and read back.

use fastrand::Rng;

use super::*;
use crate::bands::{BandLayout, Syntax};
use crate::fd::{Grouping, MidSide, PerBand, WindowInfo, WindowSequence};
use crate::{BitCounter, BitReader, BitSink, BitWriter};

fn random_window(random: &mut Rng, layout: &BandLayout) -> WindowInfo {
    let mut window = WindowInfo::default();
    if random.bool() {
        (window.sequence, window.grouping) = (WindowSequence::EightShort, Grouping(random.u8(..128)));
    }
    WindowInfo { coded_bands: random.usize(1..=layout.of(&window).count()), ..window }
}

fn random_channel(random: &mut Rng, layout: &BandLayout, window: WindowInfo, intensity: bool) -> Channel {
    let mut channel = Channel::default();
    channel.quantised.window = window;
    let bands = layout.of(&window);
    let mut coding = BandCoding::Huffman(Codebook::ESCAPED);
    for (group, band) in channel.quantised.window.coded() {
        channel.codings[(group, band)] = coding;
        channel.quantised.scale_factors[(group, band)] = match coding {
            BandCoding::Zero => 0,
            BandCoding::Huffman(_) => random.i16(90..=150),
            _ => random.i16(-30..=30),
        };
        if let BandCoding::Huffman(book) = coding {
            let largest = book.max_magnitude() as i16;
            for start in window.groups().nth(group).unwrap().map(|window| window * bands.lines()) {
                channel.quantised.lines[start..][bands.range(band)]
                    .fill_with(|| random.i16(-largest..=largest));
            }
        }
        coding = match random.u8(..60) {
            0 => BandCoding::Zero,
            12 => BandCoding::Noise,
            13 if intensity => BandCoding::Intensity { inverted: random.bool() },
            number => Codebook::new(number).map_or(coding, BandCoding::Huffman),
        };
    }
    if !window.is_short() {
        channel.quantised.lines[2] = 20;
        channel.pulses.push(Pulse { line: 2, amplitude: 9 });
    }
    channel
}

fn random_pair(random: &mut Rng, layout: &BandLayout) -> Element {
    let mut pair = Element::new(ElementSlot { kind: ElementKind::Pair, tag: random.u8(..16) });
    pair.joint = random.bool().then_some(MidSide::All);
    let first = random_window(random, layout);
    let second = if pair.joint.is_some() { first } else { random_window(random, layout) };
    pair.channels = [first, second].map(|window| random_channel(random, layout, window, true));
    pair
}

fn random_coupling(random: &mut Rng, layout: &BandLayout, target: ElementSlot) -> Coupling {
    let window = random_window(random, layout);
    let channel = random_channel(random, layout, window, false);
    let mut steps = PerBand::default();
    let sounding = channel.quantised.window.coded().filter(|&at| channel.codings[at] != BandCoding::Zero);
    sounding.for_each(|at| steps[at] = random.i16(-30..30));
    Coupling {
        point: CouplingPoint::AfterTns,
        targets: [(target, Receivers::Separate)].into_iter().collect(),
        gains: [CouplingGain::Common(0), CouplingGain::Bands(steps)].into_iter().collect(),
        channel,
        ..Coupling::default()
    }
}

#[test]
fn random_blocks_come_back_and_damaged_ones_never_panic() {
    let mut random = Rng::with_seed(1);
    for round in 0..200 {
        let layout = BandLayout::new(Syntax::Aac, random.u32(8000..96000), [1024, 960][round % 2]);
        let pair = random_pair(&mut random, &layout);
        let coupling = random_coupling(&mut random, &layout, pair.slot);
        let gains = DynamicRange {
            program: Some(3),
            excluded: random.u64(..1 << 20),
            interpolation: 2,
            reference_level: Some(random.u8(..128)),
            bands: [(64, -5), (1024, 127)]
                .map(|(end, gain)| DynamicRangeBand { end, gain })
                .into_iter()
                .collect(),
        };
        let (mut writer, mut payload) = (BitWriter::new(), BitWriter::new());
        pair.write(&mut writer, &layout);
        coupling.write(&mut writer, &layout);
        gains.write(&mut payload);
        fill::write(&mut writer, payload.finish());
        fill::write_padding(&mut writer, random.usize(..5000));
        ElementId::End.write(&mut writer);
        let (end, mut bytes) = (writer.position(), writer.into_bytes());

        let (mut block, mut reader) = (Block::default(), BitReader::new(&bytes));
        block.read(&mut reader, &layout).unwrap();
        assert_eq!(reader.position(), end);
        assert_eq!((block.elements(), block.couplings()), (&[pair][..], &[coupling][..]));
        assert_eq!(block.dynamic_ranges[..], [gains]);
        assert!(block.read(&mut BitReader::new(&bytes[..bytes.len() - 1]), &layout).is_err());

        for _ in 0..20 {
            let at = random.usize(..bytes.len());
            bytes[at] = random.u8(..);
            let mut reader = BitReader::new(&bytes);
            assert!(block.read(&mut reader, &layout).is_err() || reader.check().is_ok());
        }
    }
}

#[test]
fn padding_fills_all_but_a_few_bits() {
    for bits in 0..5000 {
        let written = BitCounter::count(|counter| fill::write_padding(counter, bits));
        assert!(written <= bits && bits - written < 8, "{written} of {bits}");
    }
}
