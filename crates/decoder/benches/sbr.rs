//! The QMF banks, the inverse filter and a whole SBR frame, each for one channel.

use aacord_bitstream::sbr::{
    InverseFiltering, Resolution, SbrFormat, SbrFrame, SbrHeader, SbrInfo, TimeGrid,
};
use aacord_decoder::sbr::{SbrDecoder, SbrOptions, Stereo};
use aacord_dsp::hf::InverseFilter;
use aacord_dsp::qmf::{Analysis, Synthesis};
use aacord_dsp::subband::{QMF_BANDS, Slot};
use divan::{Bencher, black_box};

const SLOTS: usize = 32;

fn main() {
    divan::main();
}

fn noise(length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..length).map(|_| 1000.0 * (random.f32() - 0.5)).collect()
}

fn noise_slots(count: usize) -> Vec<Slot> {
    let mut slots = vec![Slot::ZERO; count];
    Analysis::new(QMF_BANDS).process(&noise(count * QMF_BANDS), &mut slots);
    slots
}

#[divan::bench(args = [16, 24, 32, 64])]
fn qmf_analysis(bencher: Bencher, bands: usize) {
    let (mut bank, input, mut slots) = (Analysis::new(bands), noise(SLOTS * bands), noise_slots(SLOTS));
    bencher.bench_local(|| bank.process(&input, black_box(&mut slots)));
}

#[divan::bench(args = [16, 24, 32, 64])]
fn qmf_synthesis(bencher: Bencher, bands: usize) {
    let (mut bank, slots, mut output) = (Synthesis::new(bands), noise_slots(SLOTS), noise(SLOTS * bands));
    bencher.bench_local(|| bank.process(&slots, black_box(&mut output)));
}

#[divan::bench]
fn inverse_filter(bencher: Bencher) {
    let filter = InverseFilter { bands: 16..48, chirps: [0.9; QMF_BANDS], gains: [1.0; QMF_BANDS] };
    let (source, mut output) = (noise_slots(SLOTS + 8), noise_slots(SLOTS));
    bencher.bench_local(|| filter.apply(&source, 0, black_box(&mut output)));
}

#[divan::bench(args = [1, 4])]
fn frame_with_envelopes(bencher: Bencher, envelopes: usize) {
    let format = SbrFormat::aac(24000, 1024, 1);
    let header = SbrHeader { start_frequency: 7, stop_frequency: 9, ..SbrHeader::default() };
    let mut frame = SbrFrame::new(&format, header, SbrInfo::default()).expect("the header is sound");
    let channel = &mut frame.channels[0];
    channel.grid = TimeGrid::uniform(envelopes, Resolution::High, format.steps);
    channel.inverse_filtering.fill(InverseFiltering::Intermediate);
    channel.envelopes.as_flattened_mut().fill(16);
    let mut decoder = SbrDecoder::new(format, SbrOptions::default());
    let (core, mut output) = ([noise(1024)], noise(2048));
    bencher.bench_local(|| {
        decoder.decode(Some(&frame), Stereo::None, &core);
        decoder.synthesize(0, black_box(&mut output));
    });
}
