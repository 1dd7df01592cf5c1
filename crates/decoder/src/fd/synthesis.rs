//! One channel's way through the filter bank, with or without a frame.

use aacord_bitstream::fd::{MAX_LINES, SHORT_WINDOWS, WindowInfo};

use super::concealment::Concealment;
use super::{FilterBank, Slope, Spectrum};

/// What one channel carries from frame to frame.
#[derive(Clone)]
pub struct Synthesis {
    /// The second half of the latest block, not yet windowed.
    pub(crate) tail: [f32; MAX_LINES / 2],
    /// The slope with which it falls. Silence and made-up frames take the one that suits the next frame.
    pub(crate) edge: Option<Slope>,
    /// Whether the latest frame had eight short windows.
    pub(crate) was_short: bool,
    concealment: Concealment,
}

impl Default for Synthesis {
    fn default() -> Self {
        Self::new()
    }
}

impl Synthesis {
    /// A channel at the start of a stream.
    pub fn new() -> Self {
        Self { tail: [0.0; MAX_LINES / 2], edge: None, was_short: false, concealment: Concealment::default() }
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        *self = Self::new();
    }

    /// Turns a spectrum, which it uses up, into a frame of samples.
    pub fn synthesise(
        &mut self,
        bank: &mut FilterBank,
        window: &WindowInfo,
        spectrum: &mut Spectrum,
        out: &mut [f32],
    ) {
        let frame_length = bank.frame_length();
        self.concealment.accept(window, &mut spectrum[..frame_length]);
        let length = |short| if short { frame_length / SHORT_WINDOWS } else { frame_length };
        let shape = self.edge.map(|edge| edge.shape).unwrap_or_default();
        let rising = Slope { shape, length: length(window.sequence.starts_short()) };
        self.run(bank, window, rising, spectrum, out);
        self.edge = Some(Slope { shape: window.shape, length: length(window.sequence.ends_short()) });
    }

    /// Makes up a frame from the last good one. A run of them fades out, and the good frames after it fade in.
    pub fn conceal(&mut self, bank: &mut FilterBank, out: &mut [f32]) {
        let (window, mut spectrum) = (WindowInfo::default(), [0.0; MAX_LINES]);
        self.concealment.substitute(&mut spectrum[..bank.frame_length()]);
        let rising = self.edge.unwrap_or(Slope { shape: window.shape, length: bank.frame_length() });
        self.run(bank, &window, rising, &mut spectrum, out);
        self.edge = None;
    }

    fn run(
        &mut self,
        bank: &mut FilterBank,
        window: &WindowInfo,
        rising: Slope,
        spectrum: &mut Spectrum,
        out: &mut [f32],
    ) {
        let half = bank.frame_length() / 2;
        bank.to_time(window, spectrum);
        bank.join(&self.tail, self.edge.unwrap_or(rising), spectrum, rising, out);
        self.tail[..half].copy_from_slice(&spectrum[half..2 * half]);
        self.was_short = window.is_short();
    }
}

#[cfg(test)]
mod tests {
    use aacord_bitstream::fd::WindowSequence::{self, *};
    use aacord_bitstream::fd::WindowShape;
    use aacord_dsp::mdct::Mdct;

    use super::*;

    /// The spectra of a signal under these windows, as the standard defines them.
    fn analyse(signal: &[f32], length: usize, sequences: &[WindowSequence]) -> Vec<(WindowInfo, Spectrum)> {
        let (bank, short) = (FilterBank::new(length), length / 8);
        let slope = |shape, is_short| bank.slope(shape, if is_short { short } else { length });
        let shapes = [WindowShape::Sine, WindowShape::KaiserBessel, WindowShape::KaiserBessel];
        let frame = |(index, &sequence): (usize, &WindowSequence)| {
            let window = WindowInfo { sequence, shape: shapes[(index + 1) % 3], ..WindowInfo::default() };
            let left = slope(shapes[index % 3], sequence.starts_short());
            let right = slope(window.shape, sequence.ends_short());
            let (lines, mut spectrum) = (length / window.window_count(), [0.0; MAX_LINES]);
            for (block, out) in spectrum[..length].chunks_mut(lines).enumerate() {
                let samples = &signal[index * length + (length - lines) / 2 + block * lines..];
                Mdct::new(lines).forward(samples, if block == 0 { left } else { right }, right, out);
            }
            (window, spectrum)
        };
        sequences.iter().enumerate().map(frame).collect()
    }

    fn noise(length: usize) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(1);
        (0..length).map(|_| 20000.0 * (random.f32() - 0.5)).collect()
    }

    fn rms(samples: &[f32]) -> f32 {
        (samples.iter().map(|x| x * x).sum::<f32>() / samples.len() as f32).sqrt()
    }

    #[test]
    fn every_transition_gives_the_signal_back_at_every_frame_length() {
        let sequences =
            [OnlyLong, OnlyLong, LongStart, EightShort, EightShort, StopStart, LongStop, LongStart, LongStop];
        for length in [768, 960, 1024] {
            let signal = noise(10 * length);
            let (mut bank, mut channel, mut out) =
                (FilterBank::new(length), Synthesis::new(), vec![0.0; length]);
            for (index, (window, mut spectrum)) in
                analyse(&signal, length, &sequences).into_iter().enumerate()
            {
                channel.synthesise(&mut bank, &window, &mut spectrum, &mut out);
                let mut errors = out.iter().zip(&signal[index * length..]).map(|(a, b)| (a - b).abs());
                assert!(index == 0 || errors.all(|error| error < 0.02), "frame {index} of {length}");
            }
        }
    }

    #[test]
    fn a_loss_keeps_the_level_then_fades_out_and_the_sound_fades_back_in() {
        for sequence in [OnlyLong, EightShort] {
            let signal = noise(17 * 1024);
            let (mut bank, mut channel, mut out) = (FilterBank::new(1024), Synthesis::new(), [0.0; 1024]);
            let mut levels = Vec::new();
            for (index, (window, mut spectrum)) in
                analyse(&signal, 1024, &[sequence; 16]).into_iter().enumerate()
            {
                match index {
                    3..12 => channel.conceal(&mut bank, &mut out),
                    _ => channel.synthesise(&mut bank, &window, &mut spectrum, &mut out),
                }
                levels.push(rms(&out) / rms(&signal));
            }
            assert!(
                (0.8..1.1).contains(&levels[3]) && levels[3..11].is_sorted_by(|a, b| a > b),
                "{levels:?}"
            );
            assert!(levels[11] == 0.0 && levels[12] < 0.2 && levels[11..16].is_sorted(), "{levels:?}");
            assert!(levels[15] > 0.95, "{levels:?}");
        }
    }
}
