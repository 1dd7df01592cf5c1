//! The rotations that turn a complex FFT of `N/2` points into a DCT-IV of `N`.

use std::f64::consts::PI;

use crate::fft::Complex;

/// `exp(−iπ·(n + ⅛)/N)` for each complex point.
#[derive(Clone)]
pub struct Twiddles {
    re: Vec<f32>,
    im: Vec<f32>,
}

impl Twiddles {
    pub fn new(points: usize) -> Self {
        let angles = (0..points).map(|n| -PI * (n as f64 + 0.125) / (2 * points) as f64);
        let (re, im) = angles.map(|angle| (angle.cos() as f32, angle.sin() as f32)).unzip();
        Self { re, im }
    }

    /// Even values, rising, become the real parts; odd ones, falling, the imaginary parts.
    #[inline(always)]
    pub fn before(&self, pairs: &[[f32; 2]], scale: f32, points: &mut [Complex]) {
        let count = points.len();
        let (pairs, re, im) = (&pairs[..count], &self.re[..count], &self.im[..count]);
        for (up, down) in (0..count).zip((0..count).rev()) {
            points[up] = Complex::new(pairs[up][0], pairs[down][1]) * Complex::new(re[up], im[up]) * scale;
        }
    }

    /// The way back to real values, which `MIRRORED` reverses and negates.
    #[inline(always)]
    pub fn after<const MIRRORED: bool>(&self, points: &[Complex], pairs: &mut [[f32; 2]]) {
        let count = points.len();
        let (pairs, re, im) = (&mut pairs[..count], &self.re[..count], &self.im[..count]);
        for (up, down) in (0..count).zip((0..count).rev()) {
            let rising = points[up] * Complex::new(re[up], im[up]);
            let falling = points[down] * Complex::new(re[down], im[down]);
            pairs[up] = if MIRRORED { [rising.im, -falling.re] } else { [rising.re, -falling.im] };
        }
    }
}
