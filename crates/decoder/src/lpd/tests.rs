//! Made-up streams that pass through every mode and every kind of core switch.

use aacord_bitstream::config::{CoreConfig, ElementConfig, ExtensionConfig, ExtensionKind, FrameLayout};
use aacord_bitstream::fd::{WindowInfo, WindowSequence};
use aacord_bitstream::lpd::{
    Acelp, Block, Codebook, Coding, CoreSwitchFac, Fac, Guess, Lag, Layout, LpdFrame, Pulse, QuantisedLpc,
    Subframe, Tcx, fac_length, lattice,
};
use aacord_bitstream::usac::extension::write_payload;
use aacord_bitstream::usac::{CoreCoder, CoreData, CoreMode};
use aacord_bitstream::{BitReader, BitSink, BitWriter};
use aacord_dsp::lpc::energy;

use super::SwitchedChannel;
use crate::fd::{FilterBank, NoiseSigns};
use crate::stream::Tool;
use crate::usac::tests::streams::{self, Dice, Stream};

/// The quarters of each block, with 0 for ACELP. Frames start and end in both codings.
const PARTITIONS: [&[usize]; 7] =
    [&[0; 4], &[0, 1, 2], &[4], &[2, 1, 0], &[1, 0, 1, 0], &[0, 0, 1, 1], &[0, 1, 0, 0]];

/// Each third frame is of the frequency-domain core, with long and short windows in turn.
fn fd_window(frame: usize) -> Option<WindowInfo> {
    let (sequence, coded_bands) =
        [(WindowSequence::StopStart, 30), (WindowSequence::EightShort, 9)][frame / 3 % 2];
    frame.is_multiple_of(3).then(|| WindowInfo { sequence, coded_bands, ..WindowInfo::default() })
}

fn point(dice: &mut Dice, size: i16) -> lattice::Point {
    lattice::nearest(&std::array::from_fn(|_| dice.roll(-size..size + 1).into()))
}

fn fac(dice: &mut Dice, length: usize) -> Fac {
    Fac { points: (0..length / lattice::DIMENSION).map(|group| point(dice, 12 >> (group / 3))).collect() }
}

fn switch_fac(dice: &mut Dice, layout: &Layout, window: WindowInfo) -> CoreSwitchFac {
    CoreSwitchFac { gain: 20, fac: fac(dice, fac_length(layout.frame_length, window.is_short())) }
}

fn acelp(dice: &mut Dice, layout: &Layout, codebook: Codebook) -> Acelp {
    let lag = layout.lags.absolute_floor(Lag(dice.roll(120..1100) as u16));
    let subframe = |index: usize| {
        let tracks = (0..).zip(codebook.layouts()[index % codebook.layouts().len()]);
        let places = tracks.flat_map(|(track, count)| (0..count).map(move |number| track + 16 * number));
        let pulses = places
            .map(|place| Pulse { position: place + 4 * dice.roll(0..4) as u8, negative: dice.toss() })
            .collect();
        let relative = Lag(layout.lags.relative_lags(lag).start() + dice.roll(24..40) as u16);
        let lag = if layout.has_absolute_lag(index) { lag } else { relative };
        Subframe { lag, low_pass: dice.toss(), pulses, gains: dice.roll(20..90) as u8 }
    };
    Acelp { mean_energy: 1, subframes: (0..layout.subframes()).map(subframe).collect() }
}

/// `after_acelp` says how the frame before ended, if it was of this core.
fn lpd_frame(dice: &mut Dice, layout: &Layout, number: usize, mut after_acelp: Option<bool>) -> LpdFrame {
    let mut frame = LpdFrame {
        codebook: Codebook::ALL[number % 8],
        bass_filter: !number.is_multiple_of(5),
        ..LpdFrame::default()
    };
    let mut filter = |dice: &mut Dice, border: usize| {
        let guess = match Guess::choices(border)[dice.roll(0..12) as usize % Guess::choices(border).len()] {
            Guess::Codebook(_) => Guess::Codebook(dice.roll(0..256) as u8),
            relative => relative,
        };
        frame.filters[border] = Some(QuantisedLpc { guess, refinement: [point(dice, 1), point(dice, 2)] });
    };
    if after_acelp.is_none() {
        filter(dice, 0);
    }
    let mut start = 0;
    for &length in PARTITIONS[number % PARTITIONS.len()] {
        let quarters = start..start + length.max(1);
        let coding = if length == 0 {
            Coding::Acelp(acelp(dice, layout, frame.codebook))
        } else {
            frame.lines[layout.samples(&quarters)][..70 * length].fill_with(|| dice.roll(-3..4));
            Coding::Tcx(Tcx { noise: dice.roll(0..8) as u8, gain: 55 })
        };
        let is_change = after_acelp.replace(length == 0) == Some(length > 0);
        start = quarters.end;
        filter(dice, start);
        frame.blocks.push(Block { quarters, fac: is_change.then(|| fac(dice, layout.overlap())), coding });
    }
    frame
}

fn switched_stream(frame_layout: FrameLayout) -> Stream {
    let element =
        ElementConfig::Single { core: CoreConfig { time_warp: false, noise_filling: true }, sbr: None };
    let mut config = streams::config(frame_layout, 1, std::slice::from_ref(&element));
    config.sample_rate = 16000;
    let layout = Layout::new(config.core_rate(), frame_layout.core_length());
    let mut coder = CoreCoder::new(layout.core_rate, layout.frame_length, &element);
    let (mut dice, mut after_acelp) = (Dice(1), None);
    let unit = |number: usize| {
        let (mut data, mut unit) = (CoreData::default(), BitWriter::new());
        let channel = &mut data.channels[0];
        if let Some(window) = fd_window(number) {
            channel.fd = streams::channel(coder.layout(), window, &mut dice);
            channel.fd.fac =
                (after_acelp.take() == Some(true)).then(|| switch_fac(&mut dice, &layout, window));
        } else {
            (channel.mode, channel.lpd) = (CoreMode::Lpd, lpd_frame(&mut dice, &layout, number, after_acelp));
            let before = fd_window(number - 1).filter(|_| channel.lpd.blocks[0].is_acelp());
            channel.lpd.entry = before.map(|window| switch_fac(&mut dice, &layout, window));
            after_acelp = channel.lpd.blocks.last().map(Block::is_acelp);
        }
        unit.flag(true);
        write_payload(&mut unit, &ExtensionConfig::new(ExtensionKind::PRE_ROLL), None);
        coder.write(&mut unit, true, &data);
        unit.into_bytes()
    };
    Stream { units: (0..43).map(unit).collect(), config }
}

/// The sums are aacord's own, from a version whose whole output agreed with the MPEG reference decoder's.
#[test]
fn every_mode_and_switch_gives_the_known_samples() {
    let cases = [
        (FrameLayout::Plain1024, [-4893.6, -7529.6, -508.0, 1627.0, -14439.3, -15303.4]),
        (FrameLayout::Plain768, [105.8, -6961.5, 10186.1, -11420.0, -1576.0, 1694.4]),
    ];
    for (layout, known) in cases {
        let stream = switched_stream(layout);
        let (mut decoder, mut sums) = (stream.decoder(), [0f32; 6]);
        for (number, unit) in stream.units.iter().enumerate() {
            sums[number % 6] += decoder.decode(unit).unwrap().channel(0).iter().step_by(37).sum::<f32>();
        }
        let tools = [Tool::Lpd, Tool::Acelp, Tool::Tcx, Tool::ShortWindows];
        assert_eq!(tools.map(|tool| decoder.tool_counts().of(tool)), [28, 24, 24, 7]);
        assert!(sums.iter().zip(known).all(|(a, b)| (a - b).abs() < 1.0), "{layout:?}: {sums:?}");
    }
}

#[test]
fn a_loss_keeps_the_level_at_first_and_fades_to_silence() {
    for (number, length) in [(0, 1024), (2, 1024), (0, 768), (2, 768)] {
        let layout = Layout::new(12000, length);
        let (mut channel, mut bank, mut out) =
            (SwitchedChannel::new(layout), FilterBank::new(length), vec![0.0; length]);
        channel.lpd(&lpd_frame(&mut Dice(2), &layout, number, None), &mut NoiseSigns::default(), &mut out);
        let lose = |_| {
            channel.conceal(&mut bank, &mut out);
            [energy(&out[length / 4..length / 2]), energy(&out[length / 2..3 * length / 4])]
        };
        let energies: Vec<[f32; 2]> = (0..40).map(lose).collect();
        let [before, after] = energies[0];
        assert!((0.05..4.0).contains(&(after / before)), "{before} and then {after}");
        assert!(energies[6][1] < 1e-3 * before && energies[39] == [0.0; 2], "{energies:?}");
    }
}

#[test]
fn random_frames_in_any_order_give_finite_samples() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut frames = 0;
    for (rate, length) in [(6000, 768), (12800, 1024), (24000, 1024), (24000, 768)] {
        let layout = Layout::new(rate, length);
        let (mut channel, mut bank, mut out) =
            (SwitchedChannel::new(layout), FilterBank::new(length), vec![0.0; length]);
        for number in 0..300 {
            let (bytes, mut frame): (Vec<u8>, _) =
                ((0..1200).map(|_| random.u8(..)).collect(), LpdFrame::default());
            if let Some(window) = fd_window(number).filter(|_| random.bool()) {
                let fac = switch_fac(&mut Dice(number), &layout, window);
                let window = if random.bool() { window } else { WindowInfo::default() };
                channel.fd(&mut bank, &window, &mut [1000.0; _], random.bool().then_some(&fac), &mut out);
            } else if frame.read(&mut BitReader::new(&bytes), &layout, true, &mut Default::default()).is_ok()
            {
                channel.lpd(&frame, &mut NoiseSigns::default(), &mut out);
                frames += 1;
            } else {
                channel.conceal(&mut bank, &mut out);
            }
            assert!(out.iter().all(|sample| sample.is_finite()), "frame {number} at {rate} Hz");
        }
    }
    assert!(frames > 400);
}
