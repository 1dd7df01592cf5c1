//! Whole frames through the encoder. Throughput is in samples of each channel: divide by 48000 for times real time.

use aacord_encoder::{Effort, Encoder, Plan, Profile, Rate, Settings};
use divan::Bencher;
use divan::counter::ItemsCount;

#[expect(dead_code, reason = "the tests use the other signals")]
#[path = "../tests/core/signals.rs"]
mod signals;

const LENGTH: usize = 48 * 4096;
const EFFORTS: [Effort; 3] = [Effort::Fast, Effort::Normal, Effort::Best];

fn main() {
    divan::main();
}

fn encode(bencher: Bencher, profile: Profile, kbps: u32, effort: Effort) {
    let (tune, other) = (signals::music(1, LENGTH), signals::music(2, LENGTH));
    let source = [signals::mix(&tune, 0.7, &other, 0.3), signals::mix(&tune, 0.4, &other, 0.6)];
    let rate = Some(Rate::Average(1000 * kbps));
    let settings =
        Settings { profile: Some(profile), rate, effort, ..Settings::new(signals::RATE as u32, 2) };
    let encoder = || Encoder::new(Plan::new(&settings).unwrap()).unwrap();
    bencher.counter(ItemsCount::new(LENGTH)).with_inputs(encoder).bench_local_refs(|encoder| {
        let length = encoder.frame_length();
        for start in (0..LENGTH).step_by(length) {
            encoder.push(&source.each_ref().map(|channel| &channel[start..][..length]));
            while encoder.pull().is_some() {}
        }
        encoder.finish(LENGTH as u64);
        while encoder.pull().is_some() {}
    });
}

#[divan::bench(args = EFFORTS, sample_count = 10)]
fn lc_128(bencher: Bencher, effort: Effort) {
    encode(bencher, Profile::Lc, 128, effort);
}

#[divan::bench(args = EFFORTS, sample_count = 10)]
fn he_64(bencher: Bencher, effort: Effort) {
    encode(bencher, Profile::He, 64, effort);
}

#[divan::bench(args = EFFORTS, sample_count = 10)]
fn usac_96(bencher: Bencher, effort: Effort) {
    encode(bencher, Profile::Usac, 96, effort);
}

#[divan::bench(args = EFFORTS, sample_count = 10)]
fn usac_32(bencher: Bencher, effort: Effort) {
    encode(bencher, Profile::Usac, 32, effort);
}
