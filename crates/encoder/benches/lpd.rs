//! The LPC kernels, the classifier, and one frame of the linear-prediction core in each direction.

use aacord_bitstream::lpd::{Layout, LpdFrame};
use aacord_bitstream::usac::arithmetic::Context;
use aacord_decoder::fd::NoiseSigns;
use aacord_decoder::lpd::SwitchedChannel;
use aacord_dsp::lpc::{Filter, LineFrequencies, ORDER};
use aacord_encoder::Effort;
use aacord_encoder::classifier::Classifier;
use aacord_encoder::lpd::{LpdEncoder, Request, SceneAnalyser};
use divan::{Bencher, black_box};

const RATE: u32 = 12000;
const FRAME: usize = 768;

fn main() {
    divan::main();
}

fn formants() -> Filter {
    let lines = LineFrequencies::default().0;
    LineFrequencies(lines.map(|line| line + 120.0 * (0.005 * line).sin())).pairs().filter()
}

/// Two frames of a vowel with a rising pitch.
fn vowel() -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    let cycles = |index: usize| index * (4000 + index) / 400_000;
    let excitation =
        |index| 4000.0 * (cycles(index + 1) - cycles(index)) as f32 + 60.0 * (random.f32() - 0.5);
    let mut signal: Vec<f32> = (0..2 * FRAME).map(excitation).collect();
    formants().synthesise(&mut signal);
    signal
}

fn stages() -> (SceneAnalyser, LpdEncoder) {
    (SceneAnalyser::new(RATE, FRAME, 5000.0), LpdEncoder::new(RATE, FRAME, 5000.0, Effort::Normal, 0))
}

fn encode((analyser, encoder): &mut (SceneAnalyser, LpdEncoder), samples: &[f32], bits: usize) -> LpdFrame {
    let mut frame = LpdFrame::default();
    let (independent, entry_point, after_fd, before_fd) = Default::default();
    let request = Request { samples, bits, independent, entry_point, after_fd, before_fd };
    encoder.encode(&analyser.analyse(&request), usize::MAX, &Context::default(), &mut frame);
    frame
}

#[divan::bench]
fn analysis_filter(bencher: Bencher) {
    let (filter, signal, mut residual) = (formants(), vowel(), [0.0; FRAME]);
    bencher.bench_local(|| filter.analyse(black_box(&signal), black_box(&mut residual)));
}

#[divan::bench]
fn synthesis_filter(bencher: Bencher) {
    let filter = formants();
    bencher.with_inputs(vowel).bench_local_refs(|signal| filter.synthesise(&mut signal[..ORDER + FRAME]));
}

#[divan::bench]
fn line_frequencies(bencher: Bencher) {
    let filter = formants();
    bencher.bench_local(|| LineFrequencies::of(black_box(&filter)));
}

#[divan::bench]
fn classifier(bencher: Bencher) {
    let (mut classifier, signal) =
        (Classifier::new(RATE, FRAME, 12000).expect("rates that suit LPD"), vowel());
    bencher.bench_local(|| classifier.push(&[&signal[..FRAME]]));
}

/// The bits choose ACELP's codebook, from 2 pulses to 16.
#[divan::bench(args = [400, 700, 1100])]
fn frame_encoding(bencher: Bencher, bits: usize) {
    let (mut stages, signal) = (stages(), vowel());
    bencher.bench_local(|| encode(&mut stages, &signal, bits));
}

#[divan::bench]
fn frame_decoding(bencher: Bencher) {
    let frame = encode(&mut stages(), &vowel(), 700);
    let (mut channel, mut out) = (SwitchedChannel::new(Layout::new(RATE, FRAME)), [0.0; FRAME]);
    bencher.bench_local(|| channel.lpd(&frame, &mut NoiseSigns::default(), black_box(&mut out)));
}
