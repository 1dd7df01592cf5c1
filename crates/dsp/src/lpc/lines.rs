//! Line spectra, the form in which filters are quantised and interpolated.
//!
//! `A(z)` is the mean of a symmetric and an antisymmetric polynomial. If `1/A(z)` is stable, their roots lie on
//! the unit circle and alternate. The angles of those roots are the line spectral frequencies.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use super::{Filter, ORDER};
use crate::vectorized;

/// The line frequency of half the sample rate. The unit is the hertz of a 12.8 kHz core, whatever the real rate.
pub const NYQUIST: f32 = 6400.0;

/// The conjugate pairs of roots of each polynomial.
const PAIRS: usize = ORDER / 2;

/// Line spectral frequencies, rising from 0 to [`NYQUIST`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineFrequencies(pub [f32; ORDER]);

/// The cosines of line spectral frequencies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinePairs(pub [f32; ORDER]);

impl Default for LineFrequencies {
    /// Even spacing, which is a flat spectrum.
    fn default() -> Self {
        Self(from_fn(|index| NYQUIST * (index + 1) as f32 / (ORDER + 1) as f32))
    }
}

impl LineFrequencies {
    /// The cosines.
    pub fn pairs(&self) -> LinePairs {
        LinePairs(self.0.map(|frequency| (f64::from(frequency) * (PI / f64::from(NYQUIST))).cos() as f32))
    }

    /// The gap below each line, and the one above the last.
    pub fn gaps(&self) -> [f32; ORDER + 1] {
        let below = |index: usize| index.checked_sub(1).map_or(0.0, |before| self.0[before]);
        from_fn(|index| self.0.get(index).unwrap_or(&NYQUIST) - below(index))
    }

    /// Moves lines until all [`gaps`](Self::gaps) are at least `gap`, which makes the filter stable.
    pub fn spread(&mut self, gap: f32) {
        self.0.iter_mut().fold(0.0, |below, line| {
            *line = line.max(below + gap);
            *line
        });
        self.0.iter_mut().rfold(NYQUIST, |above, line| {
            *line = line.min(above - gap);
            *line
        });
    }

    /// The lines of a stable filter, or `None` if some are too close to be told apart.
    pub fn of(filter: &Filter) -> Option<Self> {
        let mut lines = [0.0; ORDER];
        for (parity, sign) in [1.0, -1.0].into_iter().enumerate() {
            // The polynomial without its fixed root at 0 Hz or Nyquist, as a series of cosines.
            let mut series = [1.0; PAIRS + 1];
            for k in 1..=PAIRS {
                series[k] = filter.0[k - 1] + sign * (filter.0[ORDER - k] - series[k - 1]);
            }
            series[PAIRS] *= 0.5;
            let mut roots = roots(&series);
            for line in lines.iter_mut().skip(parity).step_by(2) {
                *line = roots.next()?;
            }
        }
        lines.is_sorted().then_some(Self(lines))
    }
}

/// The steps of the search for roots: 12.5 Hz, over which a series is nearly straight.
const GRID_STEPS: usize = 512;

/// The zeros of `Σ series[k]·cos((8 − k)·ω)` in rising order.
fn roots(series: &[f32; PAIRS + 1]) -> impl Iterator<Item = f32> {
    static COSINES: LazyLock<[[f32; GRID_STEPS + 1]; PAIRS + 1]> = LazyLock::new(|| {
        from_fn(|k| from_fn(|step| (PI * ((PAIRS - k) * step) as f64 / GRID_STEPS as f64).cos() as f32))
    });
    let mut values = [0.0; GRID_STEPS + 1];
    vectorized!(for (weight, cosines) in series.iter().zip(COSINES.iter()) {
        values.iter_mut().zip(cosines).for_each(|(value, cosine)| *value += weight * cosine);
    });
    (0..GRID_STEPS).filter_map(move |step| {
        let (low, high) = (values[step], values[step + 1]);
        ((low < 0.0) != (high < 0.0))
            .then(|| (step as f32 + low / (low - high)) * (NYQUIST / GRID_STEPS as f32))
    })
}

impl LinePairs {
    /// The pairs a share of the way from these to `other`.
    pub fn towards(&self, other: &Self, share: f32) -> Self {
        Self(from_fn(|index| self.0[index] * (1.0 - share) + other.0[index] * share))
    }

    /// The filter with these lines.
    pub fn filter(&self) -> Filter {
        let [even, odd] = [0, 1].map(|parity| self.expand(parity));
        let mut filter = Filter::default();
        for k in 1..=PAIRS {
            let (symmetric, antisymmetric) = (even[k] + even[k - 1], odd[k] - odd[k - 1]);
            filter.0[k - 1] = 0.5 * (symmetric + antisymmetric);
            filter.0[ORDER - k] = 0.5 * (symmetric - antisymmetric);
        }
        filter
    }

    /// The first half of the symmetric product of `1 − 2·cos ω·z⁻¹ + z⁻²` over every second line.
    #[inline(always)]
    fn expand(&self, parity: usize) -> [f32; PAIRS + 1] {
        let mut half = [0.0; PAIRS + 1];
        (half[0], half[1]) = (1.0, -2.0 * self.0[parity]);
        for middle in 2..=PAIRS {
            let linear = -2.0 * self.0[2 * (middle - 1) + parity];
            half[middle] = linear * half[middle - 1] + 2.0 * half[middle - 2];
            (2..middle).rev().for_each(|k| half[k] += linear * half[k - 1] + half[k - 2]);
            half[1] += linear;
        }
        half
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lpc::tests::peaky_filter;

    #[test]
    fn even_spacing_is_a_flat_filter() {
        assert!(
            LineFrequencies::default().pairs().filter().0.iter().all(|coefficient| coefficient.abs() < 1e-4)
        );
    }

    #[test]
    fn lines_come_back_from_their_filter() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (filter, lines) = peaky_filter(&mut random);
            let found = LineFrequencies::of(&filter).unwrap();
            assert!(found.0.iter().zip(lines.0).all(|(a, b)| (a - b).abs() < 0.5), "{found:?} for {lines:?}");
        }
    }

    #[test]
    fn spreading_opens_every_gap() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut lines = LineFrequencies(from_fn(|_| 9000.0 * random.f32() - 1000.0));
        lines.spread(50.0);
        assert!(lines.gaps().iter().all(|&gap| gap > 49.99));
    }
}
