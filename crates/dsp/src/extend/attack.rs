//! Tells the frames that a vocoder would smear.

/// A change of energy from one frame to the next that is larger than this share counts as an attack.
const ENERGY_CHANGE: f32 = 0.5;
/// So does a move of this share of the energy into other octaves.
const MOVED_SHARE: f32 = 0.2;
/// The lowest one reaches down to 0 Hz.
const OCTAVES: usize = 4;

/// What counts as an attack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detector {
    /// A change of energy in the low band's top octave, which is what the high band is made from.
    Energy,
    /// A change in how the energy is shared among the octaves, as from a vowel to a sibilant.
    Spectrum,
}

/// The energy in each octave of a low band, from the top down.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Octaves([f32; OCTAVES]);

impl Octaves {
    pub fn of(mut powers: &[f32]) -> Self {
        Self(std::array::from_fn(|octave| {
            let start = if octave + 1 < OCTAVES { powers.len() / 2 } else { 0 };
            powers.split_off(start..).unwrap_or_default().iter().sum()
        }))
    }

    fn shares(self) -> [f32; OCTAVES] {
        let total = self.0.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        self.0.map(|energy| energy / total)
    }
}

impl Detector {
    pub(super) fn is_attack(self, last: Octaves, next: Octaves) -> bool {
        match self {
            Self::Energy => (next.0[0] - last.0[0]).abs() > ENERGY_CHANGE * last.0[0],
            Self::Spectrum => {
                let changes =
                    next.shares().into_iter().zip(last.shares()).map(|(next, last)| (next - last).abs());
                // What one octave gains, another loses.
                changes.sum::<f32>() / 2.0 > MOVED_SHARE
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_detector_follows_the_level_and_the_other_the_shape() {
        let spectrum = |lowest: f32, top: f32| Octaves::of(&[lowest, 1.0, 1.0, 1.0, top, top, top, top]);
        let found = |last, next| [Detector::Energy, Detector::Spectrum].map(|by| by.is_attack(last, next));
        assert_eq!(found(spectrum(1.0, 1.0), spectrum(1.2, 1.4)), [false, false]);
        assert_eq!(found(spectrum(1.0, 1.0), Octaves::of(&[2.0; 8])), [true, false]);
        assert_eq!(found(spectrum(50.0, 1.0), spectrum(1.0, 1.0)), [false, true]);
        assert_eq!(found(Octaves::default(), spectrum(1.0, 1.0)), [true, true]);
        assert_eq!(found(Octaves::default(), Octaves::default()), [false, false]);
    }
}
