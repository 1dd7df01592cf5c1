//! One frame of harmonic patching for one channel, with orders 2 to 4. At 48 kHz a frame lasts 42.7 ms.

use aacord_bitstream::transposer::TransposerConfig;
use aacord_decoder::harmonic::{Controls, HarmonicPatcher, Method};
use aacord_dsp::subband::Slot;
use divan::Bencher;

const BORDERS: [u8; 7] = [13, 18, 22, 26, 32, 39, 46];

fn main() {
    divan::main();
}

fn frame(bencher: Bencher, method: Method, pitch_in_bins: u8) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut noise = || std::array::from_fn(|_| 2000.0 * random.f32() - 1000.0);
    let core: Vec<Slot> = (0..32).map(|_| Slot { re: noise(), im: noise() }).collect();
    let mut patcher = HarmonicPatcher::new(32, 8, method);
    patcher.configure(&BORDERS, &BORDERS);
    bencher.bench_local(|| {
        patcher.push(&core, Controls { oversampling: true, pitch_in_bins });
        divan::black_box(patcher.patched());
    });
}

#[divan::bench(args = [0, 40])]
fn qmf(bencher: Bencher, pitch_in_bins: u8) {
    frame(bencher, Method::Qmf, pitch_in_bins);
}

#[divan::bench(args = [0, 40])]
fn dft(bencher: Bencher, pitch_in_bins: u8) {
    frame(bencher, Method::Dft, pitch_in_bins);
}

#[divan::bench]
fn dft_oversampled_by_two_and_a_half(bencher: Bencher) {
    frame(bencher, Method::Extended(TransposerConfig::new(2.5, 4).unwrap()), 0);
}
