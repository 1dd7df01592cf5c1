//! The kernels of the frequency-domain core, each on one frame of one channel.

use aacord_bitstream::bands::{BandLayout, Syntax};
use aacord_bitstream::fd::{MAX_LINES, Tns, TnsFilter, WindowInfo, WindowSequence};
use aacord_bitstream::usac::FdChannel;
use aacord_bitstream::usac::arithmetic::Context;
use aacord_bitstream::{BitReader, BitWriter};
use aacord_decoder::fd::{self, FilterBank, NoiseSigns, Spectrum, Synthesis};
use aacord_decoder::usac::fill_noise;
use aacord_dsp::gain::{Method, Modification, ModifiedSynthesis};
use aacord_dsp::mdct::Mdct;
use aacord_dsp::warp::{Edge, NODES, WarpedFrame, WarpedMdct};
use aacord_dsp::window::sine_slope;
use divan::{Bencher, black_box};

fn main() {
    divan::main();
}

fn layout() -> BandLayout {
    BandLayout::new(Syntax::Usac, 48000, MAX_LINES)
}

/// Lines that fall off with frequency, about as many bits as music at 64 kb/s has.
fn channel(seed: u64) -> FdChannel {
    let (mut random, mut channel) = (fastrand::Rng::with_seed(seed), FdChannel::default());
    (channel.quantised.window.coded_bands, channel.noise.level) = (43, 3);
    for (index, line) in channel.quantised.lines[..layout().long.edge(43)].iter_mut().enumerate() {
        *line = ((random.f32() - random.f32()) * (1.0 + 300.0 / (index + 10) as f32)).round() as i16;
    }
    channel
}

fn spectrum() -> Spectrum {
    channel(0).quantised.lines.map(f32::from)
}

/// Many frames in turn, so that the branch predictor cannot learn them.
fn frames() -> Vec<FdChannel> {
    (0..256).map(channel).collect()
}

#[divan::bench]
fn arithmetic_decoding(bencher: Bencher) {
    let mut context = Context::default();
    let encode = |frame: &FdChannel| {
        let mut writer = BitWriter::new();
        context.write(&mut writer, &frame.quantised.lines);
        writer.into_bytes()
    };
    let units: Vec<_> = frames().iter().map(encode).collect();
    let (mut turns, mut lines) = (units.iter().enumerate().cycle(), [0; MAX_LINES]);
    bencher.bench_local(|| {
        let (index, unit) = turns.next().unwrap();
        context.start(MAX_LINES, index == 0);
        context.read(&mut BitReader::new(unit), black_box(&mut lines)).unwrap();
    });
}

#[divan::bench]
fn arithmetic_encoding(bencher: Bencher) {
    let (frames, mut context, mut writer) = (frames(), Context::default(), BitWriter::new());
    let mut turns = frames.iter().cycle();
    bencher.bench_local(|| {
        writer.clear();
        context.write(black_box(&mut writer), &turns.next().unwrap().quantised.lines);
    });
}

#[divan::bench]
fn dequantisation(bencher: Bencher) {
    let (channel, layout, mut spectrum) = (channel(0), layout(), spectrum());
    bencher.bench_local(|| fd::dequantise(black_box(&channel.quantised), &layout, black_box(&mut spectrum)));
}

#[divan::bench]
fn noise_filling(bencher: Bencher) {
    let (channel, layout, mut signs) = (channel(0), layout(), NoiseSigns::default());
    bencher.with_inputs(spectrum).bench_local_refs(|lines| fill_noise(&channel, &layout, &mut signs, lines));
}

#[divan::bench(args = [4, 8, 12])]
fn tns(bencher: Bencher, order: usize) {
    let filter =
        TnsFilter { length: 35, coefficients: (0..order).map(|_| 1).collect(), ..Default::default() };
    let (tns, window, layout) =
        (Tns { filters: [filter].into_iter().collect() }, channel(0).quantised.window, layout());
    bencher.with_inputs(spectrum).bench_local_refs(|lines| fd::apply_tns(&tns, &window, &layout, lines));
}

#[divan::bench(consts = [768, 960, 1024], args = [WindowSequence::OnlyLong, WindowSequence::EightShort])]
fn filter_bank<const LENGTH: usize>(bencher: Bencher, sequence: WindowSequence) {
    let (mut bank, mut synthesis, mut out) = (FilterBank::new(LENGTH), Synthesis::new(), [0.0; LENGTH]);
    let window = WindowInfo { sequence, ..WindowInfo::default() };
    let run = |lines: &mut Spectrum| synthesis.synthesise(&mut bank, &window, lines, black_box(&mut out));
    bencher.with_inputs(spectrum).bench_local_refs(run);
}

#[divan::bench]
fn forward_mdct(bencher: Bencher) {
    let (mut mdct, slope, mut lines) = (Mdct::new(MAX_LINES), sine_slope(MAX_LINES), spectrum());
    let samples = spectrum().repeat(2);
    bencher.bench_local(|| mdct.forward(black_box(&samples), &slope, &slope, black_box(&mut lines)));
}

#[divan::bench]
fn time_warped_filter_bank(bencher: Bencher) {
    let (mut mdct, lines, mut out) = (WarpedMdct::new(MAX_LINES), spectrum(), spectrum());
    let frame = WarpedFrame {
        left: Edge::default(),
        right: Edge::default(),
        eight_short: false,
        ratios: [1.01; NODES],
    };
    bencher.bench_local(|| mdct.inverse(&frame, black_box(&lines), black_box(&mut out)));
}

#[divan::bench(args = [Method::Plain, Method::Cancel, Method::Crossfade])]
fn changing_gain(bencher: Bencher, method: Method) {
    let (mut synthesis, lines, mut out) =
        (ModifiedSynthesis::new(&sine_slope(MAX_LINES), method), spectrum(), spectrum());
    let mut modifications = [(); 2].map(|()| Modification::identity(MAX_LINES));
    modifications[1].gains_mut().fill(0.5);
    let mut turns = modifications.iter().cycle();
    bencher.bench_local(|| synthesis.process(&lines, turns.next().unwrap(), black_box(&mut out)));
}
