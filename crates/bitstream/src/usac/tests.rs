use fastrand::Rng;

use super::extension::{Fragment, PreRoll, write_payload};
use super::*;
use crate::bands::BandLayout;
use crate::config::{
    CoreConfig, ElementConfig, ExtensionConfig, ExtensionKind, FrameLayout, UsacChannels, UsacConfig,
};
use crate::fd::{Grouping, MidSide, PerBand, TnsFilter, WindowInfo, WindowSequence};
use crate::{BitReader, BitSink, BitWriter};

const TOOLS: CoreConfig = CoreConfig { time_warp: true, noise_filling: true };
const PAIR: ElementConfig = ElementConfig::Pair { core: TOOLS, sbr: None, stereo_config_index: 0, mps: None };

fn random_window(random: &mut Rng) -> WindowInfo {
    let (sequence, grouping) = match random.u8(..4) {
        0 => (WindowSequence::EightShort, Grouping(random.u8(..128))),
        _ => (WindowSequence::OnlyLong, Grouping(0)),
    };
    WindowInfo { sequence, grouping, ..WindowInfo::default() }
}

fn random_channel(random: &mut Rng, layout: &BandLayout, mut window: WindowInfo, reset: bool) -> CoreChannel {
    let bands = layout.of(&window);
    window.coded_bands = bands.count() - random.usize(..3) * random.usize(..=bands.count() / 2);
    let mut fd = FdChannel { reset_context: reset || random.u8(..8) == 0, ..FdChannel::default() };
    fd.noise = NoiseFilling { level: random.u8(..8), offset: random.i8(-16..16) };
    fd.warp.0[5] = random.u8(2..4);
    fd.quantised.window = window;
    window.coded().for_each(|at| fd.quantised.scale_factors[at] = random.i16(70..=130));
    for lines in fd.quantised.lines[..layout.frame_length()].chunks_mut(bands.lines()) {
        lines[..bands.edge(window.coded_bands)].fill_with(|| random.i16(-40..40) >> random.u32(..6));
    }
    if random.bool() {
        let coefficients = [random.i8(1..3), -4].into_iter().collect();
        fd.quantised.tns.filters.push(TnsFilter { length: 9, coefficients, ..TnsFilter::default() });
    }
    CoreChannel { fd, ..CoreChannel::default() }
}

fn random_prediction(random: &mut Rng, window: &WindowInfo, independent: bool) -> Prediction {
    let complex = random.bool();
    let use_previous_frame = complex && !independent && random.bool();
    let mut all = Prediction { complex, use_previous_frame, from_side: random.bool(), ..Default::default() };
    let (mut used, mut value, everywhere) = (false, [0; 2], random.bool());
    for (group, band) in window.coded() {
        if band % 2 == 0 {
            // Steady in time but not in frequency, so that both kinds of difference get their turn.
            let real = (band * 7 % 50) as i8 - 25 + random.i8(-1..=1);
            used = everywhere || random.bool();
            value = if used { [real, if complex { -real } else { 0 }] } else { [0; 2] };
        }
        (all.used[(group, band)], all.coefficients[(group, band)]) = (used, value);
    }
    all
}

fn random_pair(random: &mut Rng, layout: &BandLayout, independent: bool) -> CoreData {
    let (common_window, first) = (random.u8(..4) > 0, random_window(random));
    let windows = [first, if common_window { first } else { random_window(random) }];
    let channels = windows.map(|window| random_channel(random, layout, window, independent));
    let tns_on_lr = channels.iter().all(|channel| !channel.fd.quantised.tns.is_active()) || random.bool();
    let mut data = CoreData { channels, common_window, tns_on_lr, ..CoreData::default() };
    if common_window && random.u8(..4) > 0 {
        data.stereo = Stereo::Prediction(random_prediction(random, &data.stereo_window(), independent));
    } else if common_window {
        let mut used = PerBand::default();
        data.stereo_window().coded().for_each(|at| used[at] = random.bool());
        data.stereo = Stereo::MidSide(MidSide::Bands(used));
    }
    data
}

#[test]
fn a_stream_of_pairs_comes_back() {
    let mut random = Rng::with_seed(1);
    for frame_length in [768, 1024] {
        let mut sender = CoreCoder::new(32000, frame_length, &PAIR);
        let mut receiver = sender.clone();
        for frame in 0..200 {
            let independent = frame % 10 == 0;
            let data = random_pair(&mut random, sender.layout(), independent);
            let mut writer = BitWriter::new();
            sender.write(&mut writer, independent, &data);
            let end = writer.position();
            let (mut reader, mut back) = (BitReader::new(writer.finish()), CoreData::default());
            receiver.read(&mut reader, independent, &mut back).unwrap();
            assert!(back == data && reader.position() == end, "frame {frame}");
        }
    }
}

#[test]
fn a_start_window_after_a_short_slope_is_a_stop_start_window() {
    use WindowSequence::*;
    let mut sender = CoreCoder::new(48000, 1024, &ElementConfig::Single { core: TOOLS, sbr: None });
    let mut receiver = sender.clone();
    for sequence in [LongStart, StopStart, EightShort, StopStart, LongStop, LongStart] {
        let (mut data, mut writer) = (CoreData::default(), BitWriter::new());
        data.channels[0].fd.quantised.window.sequence = sequence;
        sender.write(&mut writer, false, &data);
        receiver.read(&mut BitReader::new(writer.finish()), false, &mut data).unwrap();
        assert_eq!(data.channels[0].fd.quantised.window.sequence, sequence);
    }
}

#[test]
fn payloads_of_every_length_class_come_back() {
    let config =
        ExtensionConfig { default_length: 7, fragmented: true, ..ExtensionConfig::new(ExtensionKind::DRC) };
    for length in [1, 7, 254, 255, 256, 3000] {
        let payload: Vec<u8> = (0..length).map(|index| index as u8).collect();
        let mut writer = BitWriter::new();
        write_payload(&mut writer, &config, Some(&payload));
        let fragment = Fragment::read(&mut BitReader::new(writer.finish()), &config).unwrap().unwrap();
        assert!(fragment.first && fragment.last && fragment.content.whole_bytes().eq(payload));
    }
}

#[test]
fn a_pre_roll_is_found_with_its_config_and_frames() {
    let extension = ExtensionConfig::new(ExtensionKind::PRE_ROLL);
    let config = UsacConfig {
        sample_rate: 48000,
        layout: FrameLayout::Plain1024,
        channels: UsacChannels::Configuration(2),
        elements: vec![ElementConfig::Extension(extension.clone()), PAIR],
        loudness: None,
        stream_id: Some(9),
    };
    let (mut payload, mut unit) = (BitWriter::new(), BitWriter::new());
    PreRoll::write(&mut payload, &config.to_bytes(), true, &[vec![0x81; 300], vec![7]]);
    unit.flag(true);
    write_payload(&mut unit, &extension, Some(payload.finish()));
    let mut found = PreRoll::find(unit.finish(), &config).unwrap().unwrap();
    assert_eq!((UsacConfig::read(&mut found.config), found.crossfade), (Ok(config), true));
    let units: Vec<_> = found.units.iter().map(|unit| (unit.remaining() / 8, unit.peek(8))).collect();
    assert_eq!(units, [(300, 0x81), (1, 7)]);
}
