//! The filter that predicts a signal best.

use super::{Filter, ORDER, dot};

/// A signal's correlation with itself at the lags 0 to [`ORDER`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Autocorrelation(pub [f32; ORDER + 1]);

/// The autocorrelation of samples that are already windowed.
pub fn autocorrelate(samples: &[f32]) -> Autocorrelation {
    Autocorrelation(std::array::from_fn(|lag| dot(&samples[lag..], samples)))
}

impl Autocorrelation {
    /// The best filter by Levinson's recursion, which stops early where rounding would make it unstable.
    pub fn filter(&self) -> Filter {
        let lags = self.0.map(f64::from);
        let (mut coefficients, mut error) = ([0.0; ORDER], lags[0]);
        for order in 0..ORDER {
            let predicted: f64 = (0..order).map(|k| coefficients[k] * lags[order - k]).sum();
            let reflection = -(lags[order + 1] + predicted) / error;
            if reflection.is_nan() || reflection.abs() >= 1.0 {
                break;
            }
            let before = coefficients;
            (0..order).for_each(|k| coefficients[k] += reflection * before[order - 1 - k]);
            coefficients[order] = reflection;
            error *= 1.0 - reflection * reflection;
        }
        Filter(coefficients.map(|coefficient| coefficient as f32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lpc::tests::peaky_filter;

    #[test]
    fn a_filter_is_found_from_its_impulse_response() {
        let (filter, _) = peaky_filter(&mut fastrand::Rng::with_seed(1));
        let mut response = [0.0; 600];
        response[ORDER] = 1.0;
        filter.synthesise(&mut response);
        let found = autocorrelate(&response).filter();
        assert!(found.0.iter().zip(filter.0).all(|(a, b)| (a - b).abs() < 1e-3));
    }

    #[test]
    fn silence_gives_a_flat_filter() {
        assert_eq!(autocorrelate(&[0.0; 64]).filter(), Filter::default());
    }
}
