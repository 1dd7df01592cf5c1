//! Continues a recording a little beyond both of its ends.
//!
//! A track cut from continuous music starts and stops with a step, whose wide spectrum no codec keeps; where two
//! such tracks meet, the loss is a click. A predicted continuation that fades out has no step, and players drop it
//! with the priming and padding.

use std::f64::consts::FRAC_PI_2;

/// Samples of each channel that are added at either end.
pub(super) const EXTENSION: usize = 512;
/// Samples of each channel that the prediction learns from.
pub(super) const HISTORY: usize = 2048;
/// Enough poles for the strongest sixteen partials.
const ORDER: usize = 32;

/// The interleaved samples that lead up to `samples`.
pub(super) fn before(samples: &[f32], channels: usize) -> Vec<f32> {
    let reversed = |samples: &[f32]| samples.rchunks(channels).flatten().copied().collect::<Vec<_>>();
    reversed(&after(&reversed(&samples[..samples.len().min(HISTORY * channels)]), channels))
}

/// The interleaved samples that follow `samples`.
pub(super) fn after(samples: &[f32], channels: usize) -> Vec<f32> {
    let recent = &samples[samples.len().saturating_sub(HISTORY * channels)..];
    let mut extension = vec![0.0; EXTENSION * channels];
    for channel in 0..channels {
        let mut signal: Vec<f64> = recent.chunks_exact(channels).map(|frame| frame[channel].into()).collect();
        let peak = signal.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let filter = error_filter(&signal);
        for (index, frame) in extension.chunks_exact_mut(channels).enumerate() {
            let next =
                -filter[1..].iter().zip(signal.iter().rev()).map(|(tap, sample)| tap * sample).sum::<f64>();
            signal.push(next);
            let fade = (FRAC_PI_2 * (index + 1) as f64 / EXTENSION as f64).cos().powi(2);
            frame[channel] = (fade * next.clamp(-peak, peak)) as f32;
        }
    }
    extension
}

/// The prediction error filter by Burg's method, which needs no window and is always stable.
fn error_filter(signal: &[f64]) -> Vec<f64> {
    /// A smaller share of the signal's energy is rounding noise, and not worth a pole.
    const NEGLIGIBLE: f64 = 1e-12;
    let floor = NEGLIGIBLE * signal.iter().map(|sample| sample * sample).sum::<f64>();
    let (mut forward, mut backward, mut filter) = (signal.to_vec(), signal.to_vec(), vec![1.0]);
    for order in 1..=ORDER.min(signal.len() / 2) {
        let pairs = forward[order..].iter().zip(&backward);
        let (cross, energy) =
            pairs.fold((0.0, 0.0), |(cross, energy), (f, b)| (cross + f * b, energy + f * f + b * b));
        if energy <= floor {
            break;
        }
        let reflection = -2.0 * cross / energy;
        for (f, b) in forward[order..].iter_mut().zip(&mut backward) {
            (*f, *b) = (*f + reflection * *b, *b + reflection * *f);
        }
        filter.push(0.0);
        filter = filter
            .iter()
            .zip(filter.iter().rev())
            .map(|(tap, mirrored)| tap + reflection * mirrored)
            .collect();
    }
    filter
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tones_go_on_in_phase_and_fade_out() {
        let tones: Vec<f32> = (0..6000)
            .flat_map(|index| [0.05, 0.7].map(|step| (step * f64::from(index)).sin() as f32))
            .collect();
        let (start, end) = (2 * 1000, 2 * 5000);
        let (lead, tail) = (before(&tones[start..end], 2), after(&tones[start..end], 2));
        let near = lead
            .iter()
            .rev()
            .zip(tones[..start].iter().rev())
            .take(32)
            .chain(tail.iter().zip(&tones[end..]).take(32));
        near.for_each(|(made, real)| assert!((made - real).abs() < 0.01, "{made} for {real}"));
        assert!(lead[0].abs() < 1e-6 && tail[tail.len() - 1].abs() < 1e-6);
    }

    #[test]
    fn silence_and_nothing_go_on_as_silence() {
        for samples in [&[][..], &[0.0; 100]] {
            assert_eq!([before(samples, 1), after(samples, 1)], [[0.0; EXTENSION]; 2]);
        }
    }
}
