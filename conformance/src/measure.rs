//! How far a decoded waveform is from its reference.

use std::f64::consts::PI;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

/// One channel of the reference and of the decoded audio, aligned and equally long.
pub type Pair<'a> = [&'a [f32]; 2];

/// The largest shift that is looked for, in samples: more than any codec's delay.
const MAX_LAG: usize = 16_384;
/// The samples that decide the shift.
const LAG_WINDOW: usize = 1 << 20;
/// Stands for no error at all, and so caps the accuracy at 31 bits.
const LEAST_ERROR: f64 = 1.0 / (1u64 << 30) as f64;

/// The largest K at which every channel meets the RMS/LSB criterion of ISO/IEC 14496-26: an RMS error below
/// 2^−(K−1)/√12, and no sample off by more than 2^−(K−2). Both are clipped first, as a stored reference is.
pub fn accuracy_bits(pairs: &[Pair]) -> f64 {
    let channel = |[wanted, got]: &Pair| {
        let errors = wanted
            .iter()
            .zip(*got)
            .map(|(a, b)| f64::from(a.clamp(-1.0, 1.0)) - f64::from(b.clamp(-1.0, 1.0)));
        let (squares, peak) = errors
            .fold((0.0, 0f64), |(squares, peak), error| (squares + error * error, peak.max(error.abs())));
        let rms = (squares / wanted.len() as f64).sqrt();
        (1.0 - (rms * 12f64.sqrt() + LEAST_ERROR).log2()).min(2.0 - (peak + LEAST_ERROR).log2())
    };
    pairs.iter().map(channel).fold(f64::INFINITY, f64::min)
}

fn spectrum(
    planner: &mut RealFftPlanner<f64>,
    samples: impl Iterator<Item = f64>,
    size: usize,
) -> Vec<Complex64> {
    let mut input: Vec<f64> = samples.chain(std::iter::repeat(0.0)).take(size).collect();
    let transform = planner.plan_fft_forward(size);
    let mut output = transform.make_output_vec();
    transform.process(&mut input, &mut output).expect("the buffers have the transform's size");
    output
}

/// The energy before each sample, and of all.
fn running_energy(samples: &[f32]) -> Vec<f64> {
    let mut sum = 0.0;
    let sums = samples.iter().map(|&sample| {
        sum += f64::from(sample).powi(2);
        sum
    });
    [0.0].into_iter().chain(sums).collect()
}

/// How many samples late `decoded` is, judged by the reference's loudest channel.
pub fn lag(reference: &[Vec<f32>], decoded: &[Vec<f32>]) -> isize {
    let energy = |channel: &[f32]| channel.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>();
    let loudest = reference.iter().zip(decoded).max_by(|(a, _), (b, _)| energy(a).total_cmp(&energy(b)));
    let Some((a, b)) = loudest else { return 0 };
    let (a, b) = (&a[..a.len().min(LAG_WINDOW)], &b[..b.len().min(LAG_WINDOW)]);

    let (size, mut planner) = ((a.len().max(b.len()) + MAX_LAG).next_power_of_two(), RealFftPlanner::new());
    let [of_a, of_b] =
        [a, b].map(|samples| spectrum(&mut planner, samples.iter().copied().map(f64::from), size));
    let mut cross: Vec<_> = of_a.iter().zip(of_b).map(|(a, b)| a.conj() * b).collect();
    let mut products = vec![0.0; size];
    if planner.plan_fft_inverse(size).process(&mut cross, &mut products).is_err() {
        return 0;
    }
    // Each overlap is normalised, so that a periodic signal does not prefer the longest.
    let (energy_a, energy_b) = (running_energy(a), running_energy(b));
    let likeness = |lag: isize| {
        let (from_a, from_b) = ((-lag).max(0) as usize, lag.max(0) as usize);
        let length = (a.len() - from_a).min(b.len() - from_b);
        let energies =
            (energy_a[from_a + length] - energy_a[from_a]) * (energy_b[from_b + length] - energy_b[from_b]);
        products[lag.rem_euclid(size as isize) as usize] / (energies + 1e-30).sqrt()
    };
    let lags = -(MAX_LAG.min(a.len() / 2) as isize)..=MAX_LAG.min(b.len() / 2) as isize;
    lags.fold(0, |best, lag| if likeness(lag) > likeness(best) { lag } else { best })
}

/// The mean difference of band levels in dB, over the bands within 60 dB of the reference's loudest.
pub fn envelope_error(pairs: &[Pair]) -> f64 {
    const SIZE: usize = 4096;
    // Twenty edges in equal ratios, from 8 to 1400 lines, and the top.
    let edges: Vec<usize> = (0..20)
        .map(|band| (8.0 * 175f64.powf(f64::from(band) / 19.0)) as usize)
        .chain([SIZE / 2 + 1])
        .collect();
    let mut planner = RealFftPlanner::new();
    let mut levels: Vec<[f64; 2]> = Vec::new();
    for pair in pairs {
        for start in (0..pair[0].len()).step_by(SIZE / 2) {
            let windowed = |(index, &sample): (usize, &f32)| {
                f64::from(sample) * (PI * index as f64 / SIZE as f64).sin().powi(2)
            };
            let spectra = pair.map(|samples| {
                spectrum(&mut planner, samples[start..].iter().enumerate().map(windowed), SIZE)
            });
            let level = |lines: &[Complex64]| {
                10.0 * (lines.iter().map(Complex64::norm_sqr).sum::<f64>() + 1e-6).log10()
            };
            levels.extend(
                edges.windows(2).map(|band| spectra.each_ref().map(|lines| level(&lines[band[0]..band[1]]))),
            );
        }
    }
    let loudest = levels.iter().map(|[wanted, _]| *wanted).fold(f64::MIN, f64::max);
    levels.retain(|[wanted, _]| *wanted > loudest - 60.0);
    levels.iter().map(|[wanted, got]| (wanted - got).abs()).sum::<f64>() / levels.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise() -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(1);
        (0..40_000).map(|_| random.f32() - 0.5).collect()
    }

    #[test]
    fn rounding_to_k_bits_has_k_bits_and_one_bad_sample_counts() {
        let exact = noise();
        let mut rounded: Vec<f32> = exact.iter().map(|sample| (sample * 2048.0).round() / 2048.0).collect();
        assert!((accuracy_bits(&[[&exact, &exact], [&exact, &rounded]]) - 12.0).abs() < 0.02);
        rounded[7] = exact[7] + 1.0 / 64.0;
        assert!((accuracy_bits(&[[&exact, &rounded]]) - 8.0).abs() < 0.02);
    }

    #[test]
    fn a_shift_is_found_either_way() {
        let (whole, cut) = ([noise()], [noise()[2112..].to_vec()]);
        assert_eq!((lag(&whole, &cut), lag(&cut, &whole), lag(&whole, &whole)), (-2112, 2112, 0));
    }

    #[test]
    fn half_the_amplitude_is_six_decibels() {
        let half: Vec<f32> = noise().iter().map(|sample| sample / 2.0).collect();
        assert!((envelope_error(&[[&noise(), &half]]) - 6.02).abs() < 0.01);
    }
}
