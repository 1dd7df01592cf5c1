//! Whole frames of the parametric stereo and MPEG Surround encoders.

use aacord_dsp::subband::Slot;
use aacord_encoder::mps::MpsEncoder;
use aacord_encoder::ps::{PsEncoder, StereoSettings};
use divan::Bencher;

const SETTINGS: StereoSettings = StereoSettings { kbps: 20.0, slots: 32, band_hz: 375.0, core_bands: 16 };

fn main() {
    divan::main();
}

/// Frames of unrelated noise for left and right.
fn pairs() -> impl FnMut() -> [Vec<Slot>; 2] {
    let mut random = fastrand::Rng::with_seed(1);
    let mut values = move || std::array::from_fn(|_| 1000.0 * (random.f32() - 0.5));
    move || [(); 2].map(|()| (0..SETTINGS.slots).map(|_| Slot { re: values(), im: values() }).collect())
}

#[divan::bench]
fn ps_frame(bencher: Bencher) {
    let mut encoder = PsEncoder::new(&SETTINGS);
    bencher
        .with_inputs(pairs())
        .bench_local_refs(|[left, right]| encoder.process(left, right, false).envelopes.len());
}

#[divan::bench(args = [false, true])]
fn mps_frame(bencher: Bencher, with_residual: bool) {
    let mut encoder = MpsEncoder::new(&SETTINGS, with_residual);
    bencher
        .with_inputs(pairs())
        .bench_local_refs(|[left, right]| encoder.process(left, right, false).has_phases);
}
