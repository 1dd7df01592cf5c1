//! Window slopes for the MDCT.
//!
//! A slope is the rising half of a window. It is power complementary: `w[n]² + w[L−1−n]² = 1`.

use std::f64::consts::PI;

/// The rising half of the sine window of `2·length` samples.
pub fn sine_slope(length: usize) -> Vec<f32> {
    (0..length).map(|n| (PI * (n as f64 + 0.5) / (2 * length) as f64).sin() as f32).collect()
}

/// The rising half of the Kaiser-Bessel derived window of `2·length` samples.
pub fn kaiser_bessel_slope(length: usize, alpha: f64) -> Vec<f32> {
    let kernel = kaiser(length + 1, PI * alpha);
    let total: f64 = kernel.iter().sum();
    let mut sum = 0.0;
    let step = |value: &f64| {
        sum += value;
        (sum / total).sqrt() as f32
    };
    kernel[..length].iter().map(step).collect()
}

/// The symmetric Kaiser window of `length` samples (two or more), with a peak of 1.
pub fn kaiser(length: usize, beta: f64) -> Vec<f64> {
    let half = (length - 1) as f64 / 2.0;
    let peak = bessel_i0(beta);
    (0..length).map(|n| bessel_i0(beta * (1.0 - (n as f64 / half - 1.0).powi(2)).sqrt()) / peak).collect()
}

/// The modified Bessel function of order zero, by its power series.
pub fn bessel_i0(x: f64) -> f64 {
    let (mut sum, mut term, mut k) = (1.0, 1.0, 1.0);
    while term > sum * f64::EPSILON {
        term *= (x / (2.0 * k)).powi(2);
        sum += term;
        k += 1.0;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_rise_and_are_power_complementary() {
        for slope in [sine_slope(120), kaiser_bessel_slope(1024, 4.0), kaiser_bessel_slope(96, 6.0)] {
            assert!(slope.is_sorted());
            assert!(slope.iter().zip(slope.iter().rev()).all(|(a, b)| (a * a + b * b - 1.0).abs() < 1e-6));
        }
    }

    #[test]
    fn the_long_kaiser_bessel_slope_starts_as_the_standard_lists_it() {
        assert!((kaiser_bessel_slope(1024, 4.0)[0] - 0.000_292_561_54).abs() < 1e-9);
    }
}
