//! Brings a stream to the wanted loudness, and keeps its peaks below full scale.

use crate::stream::{FULL_SCALE, Pcm};

/// The level that peaks are held to: −1 dBFS, which leaves room for those between samples.
const CEILING: f32 = 0.891_25 * FULL_SCALE;
/// The time in which the limiter's gain may fall from 1 to 0, when it sees the peak coming.
const ATTACK_SECONDS: f32 = 0.005;
/// The time constant with which it recovers: slow beside a bass period, which it would otherwise distort.
const RELEASE_SECONDS: f32 = 0.1;

/// A gain and a limiter. The limiter looks ahead within a frame only, so that it adds no delay.
#[derive(Default)]
pub struct Leveller {
    /// The normalising gain at the end of the last frame.
    gain: Option<f32>,
    /// How far the limiter's gain was below 1 there.
    reduction: f32,
    /// The limiter's gain for each sample.
    gains: Vec<f32>,
}

impl Leveller {
    /// Applies a gain in decibels, reached within the frame if it is new, and then limits.
    pub fn process(&mut self, pcm: &mut Pcm, decibels: f32) {
        let (format, gain) = (pcm.format(), 10f32.powf(decibels / 20.0));
        let from = self.gain.replace(gain).unwrap_or(gain);
        let step = (gain - from) / format.frame_length as f32;
        self.gains.clear();
        self.gains.resize(format.frame_length, CEILING);
        for channel in pcm.channels_mut() {
            for ((sample, peak), index) in channel.iter_mut().zip(&mut self.gains).zip(1u16..) {
                *sample *= from + step * f32::from(index);
                *peak = peak.max(sample.abs());
            }
        }
        if self.reduction > 0.0 || self.gains.iter().any(|&peak| peak > CEILING) {
            self.gains.iter_mut().for_each(|peak| *peak = CEILING / *peak);
            self.smooth(format.sample_rate as f32);
            for channel in pcm.channels_mut() {
                channel.iter_mut().zip(&self.gains).for_each(|(sample, gain)| *sample *= gain);
            }
        }
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        self.reduction = 0.0;
    }

    /// Turns the gains that each sample allows into a curve below them without steps.
    fn smooth(&mut self, sample_rate: f32) {
        /// A reduction of a thousandth of a decibel, at which the limiter lets go.
        const NEGLIGIBLE: f32 = 1e-4;
        // A peak just after the frame's start could not be foreseen, and needs a steeper attack.
        let needed = self
            .gains
            .iter()
            .zip(1u16..)
            .map(|(gain, index)| (1.0 - self.reduction - gain) / f32::from(index));
        let attack = needed.fold(1.0 / (ATTACK_SECONDS * sample_rate), f32::max);
        self.gains.iter_mut().rfold(1.0, |later: f32, gain| {
            *gain = gain.min(later + attack);
            *gain
        });
        let release = (-1.0 / (RELEASE_SECONDS * sample_rate)).exp();
        for gain in &mut self.gains {
            self.reduction = (self.reduction * release).max(1.0 - *gain);
            *gain = gain.min(1.0 - self.reduction);
        }
        if self.reduction < NEGLIGIBLE {
            self.reduction = 0.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stream::Format;

    /// A tone whose amplitude is given for each frame, through the leveller. Gives input and output.
    fn run(amplitudes: &[f32], decibels: f32) -> Vec<(f32, f32)> {
        let (mut leveller, mut pcm, mut pairs) = (Leveller::default(), Pcm::default(), Vec::new());
        pcm.set_format(Format { sample_rate: 48000, channels: 1, frame_length: 1024, ..Format::default() });
        for amplitude in amplitudes {
            let input: Vec<_> =
                (0..1024).map(|n| amplitude * ((pairs.len() + n) as f32 * 0.05).cos()).collect();
            pcm.channel_mut(0).copy_from_slice(&input);
            leveller.process(&mut pcm, decibels);
            pairs.extend(input.into_iter().zip(pcm.channel(0).iter().copied()));
        }
        pairs
    }

    #[test]
    fn below_the_ceiling_it_is_a_plain_gain() {
        assert!(run(&[2000.0; 3], 20.0).iter().all(|(input, output)| (10.0 * input - output).abs() < 0.01));
    }

    #[test]
    fn peaks_are_held_without_clipping_and_the_level_comes_back() {
        let pairs = run(&[[2000.0; 2].as_slice(), &[20000.0; 6], &[2000.0; 50]].concat(), 12.0);
        assert!(pairs.iter().all(|(_, output)| output.abs() <= CEILING * 1.000_01));
        let gain_range = |frame: usize| {
            let loud = pairs[frame * 1024..][..1024].iter().filter(|(input, _)| input.abs() > 100.0);
            let gains = loud.map(|(input, output)| output / input);
            (gains.clone().fold(f32::MAX, f32::min), gains.fold(0.0, f32::max))
        };
        let (lowest, highest) = gain_range(6);
        assert!(
            (lowest - CEILING / 20000.0).abs() < 0.01 && highest < 1.03 * lowest,
            "{lowest} to {highest}"
        );
        assert!((gain_range(57).0 - 3.981).abs() < 0.001);
    }
}
