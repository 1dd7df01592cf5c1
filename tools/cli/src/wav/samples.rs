//! Turns floats into stored samples.

/// How samples are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SampleFormat {
    /// 16-bit integers.
    S16,
    /// 24-bit integers.
    S24,
    /// 32-bit floating point, which keeps peaks above full scale.
    F32,
}

impl SampleFormat {
    /// In bytes.
    pub(super) fn width(self) -> usize {
        match self {
            Self::S16 => 2,
            Self::S24 => 3,
            Self::F32 => 4,
        }
    }

    /// Fills `bytes`, rounding to the nearest value and clipping.
    #[inline(always)]
    pub(super) fn store(self, samples: &[f32], bytes: &mut [u8]) {
        // Adding 1.5 * 2^n, where n is the width of the mantissa, leaves the rounded integer in its low bits.
        // Unlike a cast, that vectorises on every processor.
        match self {
            Self::S16 => fill(samples, bytes, |sample| {
                let rounded = (sample * 32_768.0).clamp(-32_768.0, 32_767.0) + 1.5 * (1 << 23) as f32;
                (rounded.to_bits() as u16).to_le_bytes()
            }),
            Self::S24 => fill(samples, bytes, |sample| {
                let rounded = f64::from((sample * 8_388_608.0).clamp(-8_388_608.0, 8_388_607.0))
                    + 1.5 * (1u64 << 52) as f64;
                let [low, middle, high, ..] = rounded.to_le_bytes();
                [low, middle, high]
            }),
            Self::F32 => fill(samples, bytes, f32::to_le_bytes),
        }
    }
}

#[inline(always)]
fn fill<const WIDTH: usize>(samples: &[f32], bytes: &mut [u8], convert: impl Fn(f32) -> [u8; WIDTH]) {
    for (bytes, &sample) in bytes.as_chunks_mut().0.iter_mut().zip(samples) {
        *bytes = convert(sample);
    }
}

/// Triangular noise of one step either way, which makes the rounding error independent of the signal.
pub struct Dither {
    random: fastrand::Rng,
    step: f32,
    samples: Vec<f32>,
}

impl Dither {
    /// `None` for floats, which are not rounded.
    pub fn new(format: SampleFormat) -> Option<Self> {
        let step = 0.5f32.powi(8 * format.width() as i32 - 1);
        let dither = Self { random: fastrand::Rng::with_seed(1), step, samples: Vec::new() };
        (format != SampleFormat::F32).then_some(dither)
    }

    pub fn add_to(&mut self, samples: &[f32]) -> &[f32] {
        self.samples.clear();
        self.samples.extend(
            samples.iter().map(|sample| sample + self.step * (self.random.f32() - self.random.f32())),
        );
        &self.samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_rounded_and_clipped() {
        let mut random = fastrand::Rng::with_seed(2);
        let samples: Vec<f32> = (0..9999).map(|_| 2.2 * random.f32() - 1.1).chain([1.0, -1.0, 0.0]).collect();
        for (format, scale) in [(SampleFormat::S16, 32_768.0), (SampleFormat::S24, 8_388_608.0)] {
            let mut bytes = vec![0; samples.len() * format.width()];
            format.store(&samples, &mut bytes);
            for (bytes, sample) in bytes.chunks(format.width()).zip(&samples) {
                let expected = (sample * scale).round_ties_even().clamp(-scale, scale - 1.0) as i32;
                assert_eq!(bytes, &expected.to_le_bytes()[..format.width()]);
            }
        }
    }
}
