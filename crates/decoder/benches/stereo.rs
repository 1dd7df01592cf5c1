//! The hybrid kernels, and whole frames of parametric stereo and MPEG Surround.

use aacord_bitstream::mps::{self, Mps212Config, MpsFrame, ParameterSet, TemporalShaping};
use aacord_bitstream::ps::{self, Envelope, Header, Image, Mode, PsFrame, Resolution};
use aacord_decoder::mps::MpsDecoder;
use aacord_decoder::ps::PsDecoder;
use aacord_dsp::hybrid::{self, BandMap, Complex32, HybridAnalysis, HybridSlot, MAX_PARAMETER_BANDS, Split};
use aacord_dsp::subband::{QMF_BANDS, Slot};
use divan::{Bencher, black_box};

const SLOTS: usize = 32;

fn main() {
    divan::main();
}

fn noise() -> Vec<Slot> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut values = || std::array::from_fn(|_| 1000.0 * (random.f32() - 0.5));
    (0..SLOTS).map(|_| Slot { re: values(), im: values() }).collect()
}

fn hybrid_noise() -> Vec<HybridSlot> {
    let mut hybrid = vec![HybridSlot::ZERO; SLOTS];
    HybridAnalysis::default().process(Split::Coarse, &noise(), &noise(), &mut hybrid);
    hybrid
}

#[divan::bench(args = [Split::Coarse, Split::Fine])]
fn hybrid_analysis(bencher: Bencher, split: Split) {
    let (mut analysis, slots, mut hybrid) = (HybridAnalysis::default(), noise(), hybrid_noise());
    bencher.bench_local(|| analysis.process(split, black_box(&slots), &slots, &mut hybrid));
}

#[divan::bench]
fn band_energies(bencher: Bencher) {
    let (hybrid, mut energies) = (hybrid_noise(), [[0.0; MAX_PARAMETER_BANDS]; SLOTS]);
    bencher.bench_local(|| BandMap::with(20).energies(black_box(&hybrid), &mut energies));
}

#[divan::bench]
fn mixing(bencher: Bencher) {
    let (mut first, mut second) = (hybrid_noise(), hybrid_noise());
    let swap = [[[Complex32::ZERO, Complex32::ONE], [Complex32::ONE, Complex32::ZERO]]; 20];
    bencher
        .bench_local(|| hybrid::mix(BandMap::with(20), black_box(&swap), &swap, [&mut first, &mut second]));
}

#[divan::bench(args = [Resolution::Medium, Resolution::High])]
fn ps_frame(bencher: Bencher, resolution: Resolution) {
    let mode = Mode { enabled: true, resolution, alternative: false };
    let image = Image { coherence: [3; ps::MAX_BANDS], ..Image::default() };
    let frame = PsFrame {
        header: Some(Header { level: mode, coherence: mode, extension: false }),
        envelopes: [Envelope { end: SLOTS, image }].into_iter().collect(),
        ..PsFrame::default()
    };
    let (mut decoder, ahead, mut right) = (PsDecoder::new(), noise(), noise());
    bencher
        .with_inputs(noise)
        .bench_local_refs(|left| decoder.process(Some(&frame), left, &ahead, &mut right, QMF_BANDS));
}

#[divan::bench(args = [TemporalShaping::Off, TemporalShaping::Subband, TemporalShaping::Guided])]
fn mps_frame(bencher: Bencher, shaping: TemporalShaping) {
    let config = Mps212Config {
        bands: 28,
        downmix_gain_index: 2,
        shaping,
        decorrelator: 0,
        high_rate: false,
        phase_coding: true,
        stated_phase_bands: None,
        residual: None,
    };
    let phase = std::array::from_fn(|band| (band < config.phase_bands()).into());
    let set = ParameterSet { end: SLOTS, coherence: [3; mps::MAX_BANDS], phase, ..ParameterSet::default() };
    let frame = MpsFrame { sets: [set].into_iter().collect(), has_phases: true, ..MpsFrame::default() };
    let (mut decoder, ahead, mut right) = (MpsDecoder::new(&config), noise(), noise());
    bencher
        .with_inputs(noise)
        .bench_local_refs(|left| decoder.process(Some(&frame), left, &mut right, [&ahead; 2]));
}
