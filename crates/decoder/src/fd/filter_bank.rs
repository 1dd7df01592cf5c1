//! The inverse MDCT with its window slopes.

use aacord_bitstream::fd::{MAX_LINES, SHORT_WINDOWS, WindowInfo, WindowShape};
use aacord_dsp::mdct::{Dct4, overlap};
use aacord_dsp::vectorized;
use aacord_dsp::window::{kaiser_bessel_slope, sine_slope};

use super::Spectrum;

/// The Kaiser parameter of long slopes, and of all shorter ones.
const KAISER_ALPHAS: [f64; 2] = [4.0, 6.0];

/// The lengths of slopes, as parts of a frame.
const SLOPE_DIVISORS: [usize; 3] = [1, 4, SHORT_WINDOWS];

/// How a window rises or falls at a border.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slope {
    /// The curve.
    pub shape: WindowShape,
    /// The length in samples: that of the frame, a quarter (beside the LPD core) or an eighth.
    pub length: usize,
}

/// Transforms and slopes for one frame length. It holds no signal, so one serves all channels.
#[derive(Clone)]
pub struct FilterBank {
    long: Dct4,
    short: Dct4,
    /// For each shape and length, the slope in the middle of a frame's worth of zeros and ones.
    slopes: [[Vec<f32>; 3]; 2],
}

impl FilterBank {
    /// The bank for frames of 1024, 960 or 768 samples.
    pub fn new(frame_length: usize) -> Self {
        let padded = |shape, length| {
            let slope = match shape {
                WindowShape::Sine => sine_slope(length),
                _ => kaiser_bessel_slope(length, KAISER_ALPHAS[usize::from(length < frame_length)]),
            };
            let flat = (frame_length - length) / 2;
            [vec![0.0; flat], slope, vec![1.0; flat]].concat()
        };
        let slopes = [WindowShape::Sine, WindowShape::KaiserBessel]
            .map(|shape| SLOPE_DIVISORS.map(|divisor| padded(shape, frame_length / divisor)));
        Self { long: Dct4::new(frame_length), short: Dct4::new(frame_length / SHORT_WINDOWS), slopes }
    }

    /// Samples in a frame.
    pub fn frame_length(&self) -> usize {
        self.long.length()
    }

    /// The rising slope of a shape and one of the lengths of a [`Slope`].
    pub fn slope(&self, shape: WindowShape, length: usize) -> &[f32] {
        self.widened(Slope { shape, length }, length)
    }

    /// Replaces a frame's lines by the samples between its two borders. The short windows are overlapped with each
    /// other; the borders keep their aliasing and are not windowed.
    pub fn to_time(&mut self, window: &WindowInfo, spectrum: &mut Spectrum) {
        let lines = &mut spectrum[..self.frame_length()];
        if !window.is_short() {
            return self.long.to_aliased_time(lines);
        }
        self.short.to_aliased_time(lines);
        let length = self.short.length();
        let slope = self.slope(window.shape, length);
        let mut aliased = [0.0; MAX_LINES / SHORT_WINDOWS];
        for around_border in lines[length / 2..].chunks_exact_mut(length) {
            aliased[..length].copy_from_slice(around_border);
            let (tail, head) = aliased.split_at(length / 2);
            vectorized!(overlap(tail, slope, head, slope, around_border));
        }
    }

    /// Makes a frame's samples from the second half of one block and the first half of the next.
    pub fn join(&self, tail: &[f32], falling: Slope, head: &[f32], rising: Slope, out: &mut [f32]) {
        // The two differ only where an encoder breaks the order of window sequences.
        let length = falling.length.max(rising.length);
        let (falling, rising) = (self.widened(falling, length), self.widened(rising, length));
        vectorized!(overlap(tail, falling, head, rising, &mut out[..self.frame_length()]));
    }

    fn widened(&self, slope: Slope, length: usize) -> &[f32] {
        let class = SLOPE_DIVISORS.partition_point(|divisor| slope.length * divisor < self.frame_length());
        &self.slopes[slope.shape as usize][class][(self.frame_length() - length) / 2..][..length]
    }
}
