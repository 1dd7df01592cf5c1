//! The signal methods on 48 kHz mono. An item is a millisecond of input, so Kitem/s is the multiple of real time.

use std::time::Duration;

use aacord::Format;
use aacord::fx::{
    Extend, ExtendMethod, Gain, GainMethod, PitchTracker, Processor, Stretch, Transpose, Vocoder,
};
use divan::Bencher;

const RATE: usize = 48_000;
/// A whole number of every method's blocks, and short enough to run without being interrupted.
const MILLISECONDS: usize = 128;

fn main() {
    divan::Divan::default().items_count(MILLISECONDS).sample_count(300).config_with_args().main();
}

fn mono() -> Format {
    Format::new(RATE as u32, 1).unwrap()
}

/// A buzz at 150 Hz in noise.
fn signal() -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..MILLISECONDS * RATE / 1000).map(|n| (n % 320) as f32 / 640.0 + 0.05 * random.f32() - 0.275).collect()
}

/// Times one pass over the signal, in pieces as a file reader gives them.
fn pass<T>(bencher: Bencher, mut process: impl FnMut(&[f32], &mut Vec<T>) -> aacord::Result<()>) {
    let (signal, mut output) = (signal(), Vec::new());
    bencher.bench_local(|| {
        for piece in signal.chunks(4096) {
            output.clear();
            process(piece, divan::black_box(&mut output)).unwrap();
        }
    });
}

fn run(bencher: Bencher, processor: aacord::Result<Processor>) {
    let mut processor = processor.unwrap();
    pass(bencher, |input, output| processor.process(input, output));
}

#[divan::bench(args = [2, 3, 4, 5, 6, 7, 8])]
fn stretch(bencher: Bencher, factor: usize) {
    run(bencher, Stretch::new(factor).start(mono()));
}

#[divan::bench(args = [&[2][..], &[3], &[4], &[5], &[6], &[7], &[8], &[2, 3, 4]])]
fn transpose(bencher: Bencher, orders: &[usize]) {
    run(bencher, Transpose::new(orders).start(mono()));
}

#[divan::bench(args = ["fft", "filter-bank", "oscillators", "wavelet", "psola", "mdct"])]
fn extend(bencher: Bencher, kind: &str) {
    let extend = match kind {
        "fft" => Extend::new(),
        "filter-bank" => Extend::new().vocoder(Vocoder::FilterBank),
        "oscillators" => Extend::new().vocoder(Vocoder::Oscillators),
        "wavelet" => Extend::new().vocoder(Vocoder::Wavelet),
        "psola" => Extend::new().vocoder(Vocoder::Psola),
        _ => Extend::new().method(ExtendMethod::Mdct),
    };
    let mut extender = extend.cutoff(4000.0).start(mono()).unwrap();
    pass(bencher, |input, output| extender.process(input, output));
}

/// The gain changes in every frame of every pass.
#[divan::bench(args = [GainMethod::Cancel, GainMethod::Crossfade, GainMethod::Plain])]
fn gain(bencher: Bencher, method: GainMethod) {
    let mut gain = Gain::new().method(method);
    for step in 0..50_000_u32 {
        gain.set(Duration::from_millis(10) * step, -((step % 13) as f32), 0.0..f32::INFINITY).unwrap();
    }
    run(bencher, gain.start(mono()));
}

#[divan::bench]
fn pitch(bencher: Bencher) {
    let mut tracker = PitchTracker::new(mono(), PitchTracker::VOICE).unwrap();
    pass(bencher, |input, output| tracker.process(input, output));
}
