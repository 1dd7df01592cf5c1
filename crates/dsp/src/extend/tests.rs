use std::f64::consts::TAU;
use std::ops::Range;

use super::*;
use crate::fft::{Complex, RealFft};
use crate::gain::Method;
use crate::lpc::energy;
use crate::stream::Stream;
use crate::transpose::Window;

const RATE: u32 = 48_000;
const LENGTH: usize = 24_000;
const GAP: Gap = Gap { sample_rate: RATE, cutoff: 4000.0 };

fn harmonic(gap: Gap, vocoder: Vocoder, attacks: Attacks) -> Stream {
    Stream::new(HarmonicExtender::new(gap, vocoder, attacks, Detector::Energy))
}

fn extenders(gap: Gap) -> [(&'static str, Stream); 9] {
    let harmonic = |vocoder, attacks| harmonic(gap, vocoder, attacks);
    let by_spectrum = HarmonicExtender::new(gap, Vocoder::Fft, Attacks::Copy, Detector::Spectrum);
    [
        ("FFT, copy", harmonic(Vocoder::Fft, Attacks::Copy)),
        ("FFT, mirror", harmonic(Vocoder::Fft, Attacks::Mirror)),
        ("filter bank", harmonic(Vocoder::FilterBank, Attacks::Copy)),
        ("filter bank, transpose", harmonic(Vocoder::FilterBank, Attacks::Transpose)),
        ("MDCT", Stream::new(MdctExtender::new(gap, Method::Cancel))),
        ("FFT, by spectrum", Stream::new(by_spectrum)),
        ("oscillators", harmonic(Vocoder::Oscillators, Attacks::Transpose)),
        ("wavelet", harmonic(Vocoder::Wavelet, Attacks::Transpose)),
        ("PSOLA", harmonic(Vocoder::Psola, Attacks::Transpose)),
    ]
}

/// A signal whose spectrum has a magnitude for each frequency in Hz, and random phases or those of a pulse.
fn shaped(magnitude: impl Fn(f32) -> f32, pulse_at: Option<usize>) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    let bin = |bin: usize| {
        let turns = pulse_at.map_or(random.f64(), |at| -((at * bin) as f64) / LENGTH as f64).fract();
        Complex::from_polar(1e-3 * magnitude((bin * RATE as usize / LENGTH) as f32), (TAU * turns) as f32)
    };
    let (mut bins, mut samples) = ((0..=LENGTH / 2).map(bin).collect::<Vec<_>>(), vec![0.0; LENGTH]);
    RealFft::new(LENGTH).inverse(&mut bins, &mut samples);
    samples
}

fn below(cutoff: f32) -> impl Fn(f32) -> f32 {
    move |frequency| f32::from(frequency < cutoff)
}

/// The mean power of the bins in a band, in dB.
fn level(samples: &[f32], hertz: Range<usize>) -> f32 {
    let mut windowed: Vec<f32> =
        samples.iter().zip(Window::Blackman.analysis(LENGTH)).map(|(a, b)| a * b).collect();
    let mut bins = vec![Complex::ZERO; LENGTH / 2 + 1];
    RealFft::new(LENGTH).forward(&mut windowed, &mut bins);
    let band = &bins[hertz.start / 2..hertz.end / 2];
    10.0 * (band.iter().map(Complex::norm_sqr).sum::<f32>() / band.len() as f32).log10()
}

fn added(extender: Stream, input: &[f32]) -> Vec<f32> {
    extender.process_all(input).iter().zip(input).map(|(output, input)| output - input).collect()
}

#[test]
fn the_gap_gets_a_falling_spectrum_and_the_low_band_stays() {
    let input = shaped(below(4000.0), None);
    let reference = level(&input, 3000..3900);
    for (name, extender) in extenders(GAP) {
        let high = added(extender, &input);
        let [low, first, second, above] =
            [0..3500, 4500..6000, 9000..12_000, 21_000..24_000].map(|band| level(&high, band) - reference);
        assert!(low < -45.0 && above < -60.0, "{name}: {low} and {above} dB outside the gap");
        assert!(
            (-12.0..-3.0).contains(&first) && (7.0..13.0).contains(&(first - second)),
            "{name}: {first}, {second}"
        );
    }
}

#[test]
fn what_is_there_already_is_not_added_again() {
    let input = shaped(|_| 1.0, None);
    for (name, extender) in extenders(GAP) {
        assert!(level(&added(extender, &input), 4000..20_000) < level(&input, 4000..20_000) - 30.0, "{name}");
    }
}

#[test]
fn transposition_continues_the_series_of_partials() {
    let partials = |frequency: f32| if frequency % 350.0 == 0.0 { 30.0 } else { 1.0 };
    let input = shaped(|frequency| below(4000.0)(frequency) * partials(frequency), None);
    for vocoder in [Vocoder::Fft, Vocoder::FilterBank, Vocoder::Oscillators, Vocoder::Wavelet, Vocoder::Psola]
    {
        let high = added(harmonic(GAP, vocoder, Attacks::Transpose), &input);
        for partial in [4900, 5600, 6300] {
            let prominence =
                level(&high, partial - 6..partial + 6) - level(&high, partial + 30..partial + 200);
            assert!(prominence > 10.0, "{vocoder:?} at {partial} Hz: {prominence} dB");
        }
    }
}

/// A vocoder's own output for a signal, without its delay.
fn raw(vocoder: Vocoder, input: &[f32]) -> Vec<f32> {
    let mut vocoder = vocoder.start(GAP);
    let (hop, delay) = (vocoder.hop(), vocoder.delay());
    let input = [input, &vec![0.0; delay + hop]].concat();
    let mut output = vec![0.0; input.len()];
    for (input, output) in input.chunks_exact(hop).zip(output.chunks_exact_mut(hop)) {
        vocoder.process(input, output);
    }
    output[delay..][..LENGTH].to_vec()
}

#[test]
fn each_order_takes_its_partials_into_its_band_at_their_level() {
    // The fundamental is 250 Hz. Order 2 alone takes the 9th partial, and orders 2 to 5 the 14th.
    let input = shaped(|frequency| f32::from([250.0, 2250.0, 3500.0].contains(&frequency)), None);
    let around = |hertz: usize| hertz - 10..hertz + 10;
    let partial = level(&input, around(2250));
    for vocoder in [Vocoder::Fft, Vocoder::Oscillators, Vocoder::Wavelet, Vocoder::Psola] {
        let output = raw(vocoder, &input);
        for hertz in [4500, 7000, 10_500, 14_000, 17_500] {
            let gain = level(&output, around(hertz)) - partial;
            assert!(gain.abs() < 1.0, "{vocoder:?} at {hertz} Hz: {gain} dB");
        }
        for hertz in [2250, 6750, 9000] {
            assert!(level(&output, around(hertz)) < partial - 30.0, "{vocoder:?} at {hertz} Hz");
        }
    }
}

#[test]
fn every_vocoder_keeps_a_swell_in_its_place() {
    let swell = |n: usize| (-((n as f64 - 12_000.0) / 1500.0).powi(2)).exp() * (TAU * n as f64 / 20.0).sin();
    let input: Vec<f32> = (0..LENGTH).map(|n| swell(n) as f32).collect();
    for vocoder in [Vocoder::Fft, Vocoder::Oscillators, Vocoder::Wavelet, Vocoder::Psola] {
        let powers: Vec<f64> =
            raw(vocoder, &input).into_iter().map(|sample| f64::from(sample).powi(2)).collect();
        let moment: f64 = powers.iter().enumerate().map(|(n, power)| n as f64 * power).sum();
        let middle = moment / powers.iter().sum::<f64>();
        // PSOLA moves samples within a pitch period, which is at least 126 samples long.
        let slack = if vocoder == Vocoder::Psola { 63.0 } else { 16.0 };
        assert!((middle - 12_000.0).abs() < slack, "{vocoder:?}: {middle}");
    }
}

#[test]
fn psola_takes_any_pitch_at_any_rate() {
    for sample_rate in [8000, 48_000, 96_000] {
        for hertz in [50, 55, 60, 380, 400] {
            let gap = Gap { sample_rate, cutoff: sample_rate as f32 / 24.0 };
            let period = sample_rate as usize / hertz;
            let saw: Vec<f32> = (0..LENGTH).map(|n| (n % period) as f32 / period as f32 - 0.5).collect();
            let mut psola = Vocoder::Psola.start(gap);
            let (hop, mut output) = (psola.hop(), vec![0.0; LENGTH]);
            saw.chunks_exact(hop)
                .zip(output.chunks_exact_mut(hop))
                .for_each(|(from, to)| psola.process(from, to));
            let share = energy(&output) / energy(&saw);
            assert!((1e-3..1.0).contains(&share), "{hertz} Hz at {sample_rate} Hz: {share}");
        }
    }
}

#[test]
fn dense_orders_add_partials_that_order_two_skips() {
    let input =
        shaped(|frequency| below(4000.0)(frequency) * if frequency == 1750.0 { 100.0 } else { 1.0 }, None);
    let [adjacent, dense] = [Vocoder::Fft, Vocoder::DenseFft].map(|vocoder| {
        let high = added(harmonic(GAP, vocoder, Attacks::Transpose), &input);
        level(&high, 5244..5256) - level(&high, 5280..5400)
    });
    assert!(adjacent < 5.0 && dense > 10.0, "{adjacent} and {dense} dB");
}

#[test]
fn the_high_band_of_an_attack_is_on_time_and_sharper_when_copied() {
    let input = shaped(|frequency| (4000.0 - frequency).clamp(0.0, 100.0), Some(12_100));
    let shares = extenders(GAP).map(|(_, extender)| {
        let high = added(extender, &input);
        energy(&high[12_000..12_200]) / energy(&high)
    });
    let [copy, mirror, filter_bank, transposed, mdct, ..] = shares;
    assert!(
        copy.min(mirror).min(filter_bank) > 0.8 && transposed < filter_bank && transposed.min(mdct) > 0.3,
        "{shares:?}"
    );
}

#[test]
fn changing_patches_cancel_as_they_cross_fade() {
    let input = shaped(below(4000.0), None);
    let [cancel, crossfade, plain] = [Method::Cancel, Method::Crossfade, Method::Plain]
        .map(|method| added(Stream::new(MdctExtender::new(GAP, method)), &input));
    let distance = |other: &[f32]| cancel.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
    assert!(distance(&crossfade) < 1e-6 && distance(&plain) > 1e-3);
}

#[test]
fn cutoffs_are_found_and_slopes_are_not() {
    let find = |samples: &[f32]| {
        let mut finder = CutoffFinder::new(RATE);
        finder.add(samples);
        finder.cutoff()
    };
    let brown = |frequency: f32| 1000.0 / (frequency + 100.0);
    for cutoff in [1500.0, 3400.0, 8000.0, 16_000.0] {
        let wall =
            find(&shaped(|frequency| brown(frequency) * below(cutoff)(frequency) + 1e-4, None)).unwrap();
        assert!((wall - cutoff).abs() < 100.0, "{wall} for {cutoff}");
    }
    let butterworth =
        find(&shaped(|frequency| brown(frequency) / (1.0 + (frequency / 5000.0).powi(24)).sqrt(), None))
            .unwrap();
    assert!((4500.0..6000.0).contains(&butterworth), "{butterworth}");
    for full in [
        shaped(brown, None),
        shaped(|f| brown(f).powi(2), None),
        shaped(below(19_500.0), None),
        vec![0.0; 4000],
        vec![],
    ] {
        assert_eq!(find(&full), None);
    }
}

#[test]
fn any_gap_is_safe_and_silence_stays_silent() {
    let mut random = fastrand::Rng::with_seed(2);
    let input: Vec<f32> = (0..3000).map(|_| random.f32() - 0.5).collect();
    for sample_rate in [4000, 5800, 8000, 11_025, 22_050, 33_000, 44_100, 96_000] {
        let highest = Gap::top(sample_rate) - 1.0;
        for cutoff in [Gap::LOWEST_CUTOFF, Gap::LOWEST_CUTOFF.max(random.f32() * highest), highest] {
            for (name, mut extender) in extenders(Gap { sample_rate, cutoff }) {
                let mut output = Vec::new();
                extender.push(&[0.0; 9000], &mut output);
                assert!(output.iter().all(|&sample| sample == 0.0), "{name} at {cutoff} of {sample_rate}");
                output.extend(extender.process_all(&input));
                assert!(
                    output.len() == 12_000 && output.iter().all(|sample| sample.abs() < 4.0),
                    "{name} at {cutoff} of {sample_rate}"
                );
            }
        }
    }
}
