//! Stereo prediction: the second channel gets back what the encoder predicted from the downmix.
//!
//! A complex coefficient also weighs the downmix's MDST, which short filters estimate from the MDCT of this window
//! and the one before.

use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::fd::{MAX_LINES, WindowInfo, WindowSequence, WindowShape};
use aacord_bitstream::usac::Prediction;
use aacord_dsp::vectorized;

use crate::fd::Spectrum;

/// How far the filters reach to either side of a line.
const REACH: usize = 3;

/// The odd filter over the present window, from the nearest line outward: for long or short, start, stop and
/// stop-start windows, then by the shape of the left slope and of the right.
#[rustfmt::skip]
const PRESENT_TAPS: [[[[f32; REACH]; 2]; 2]; 4] = [
    [[[0.5, 0.0, 0.0],                 [0.540714, 0.057238, 0.045748]],
     [[0.540714, -0.057238, 0.045748], [0.581427, 0.0, 0.091497]]],
    [[[0.567149, 0.103791, 0.102658],  [0.567861, 0.105207, 0.104763]],
     [[0.607863, 0.046553, 0.148406],  [0.608574, 0.047969, 0.150512]]],
    [[[0.567149, -0.103791, 0.102658], [0.607863, -0.046553, 0.148406]],
     [[0.567861, -0.105207, 0.104763], [0.608574, -0.047969, 0.150512]]],
    [[[0.634298, 0.0, 0.205316],       [0.635010, 0.001416, 0.207421]],
     [[0.635010, -0.001416, 0.207421], [0.635722, 0.0, 0.209526]]],
];

/// The even filter over the previous window, from the line itself outward: for a left slope as long as the
/// transform and a shorter one, then by its shape.
#[expect(clippy::approx_constant, reason = "the standard rounds 1/π like this")]
const PREVIOUS_TAPS: [[[f32; REACH + 1]; 2]; 2] = [
    [[0.318310, 0.25, 0.106103, 0.0], [0.213077, 0.186579, 0.123714, 0.059509]],
    [[0.039790, 0.039645, 0.039212, 0.038498], [0.026631, 0.026577, 0.026413, 0.026142]],
];

/// One window's lines, mirrored at both ends.
type Padded = [f32; MAX_LINES + 2 * REACH];

/// What a pair remembers of its previous frame.
pub struct Predictor {
    /// Left and right, since only the next frame's direction tells which downmix it wants of them.
    previous: [Spectrum; 2],
    previous_shape: WindowShape,
}

impl Default for Predictor {
    fn default() -> Self {
        Self { previous: [[0.0; MAX_LINES]; 2], previous_shape: WindowShape::Sine }
    }
}

impl Predictor {
    pub fn reset(&mut self) {
        *self = Self::default();
    }

    /// Keeps the last window of the finished spectra, in its place at the end of the frame.
    ///
    /// After a change of window length the next frame thus finds lines that do not suit it. A stream should not ask
    /// for them, but some do, and mean these.
    pub fn remember(&mut self, window: &WindowInfo, layout: &BandLayout, spectra: &[Spectrum; 2]) {
        for (kept, spectrum) in self.previous.iter_mut().zip(spectra) {
            kept[last_window(window, layout)].copy_from_slice(&spectrum[last_window(window, layout)]);
        }
        self.previous_shape = window.shape;
    }

    /// Turns downmix and residual into left and right.
    pub fn undo(&self, all: &Prediction, window: &WindowInfo, layout: &BandLayout, pair: &mut [Spectrum; 2]) {
        let mdst = all.complex.then(|| self.downmix_mdst(all, window, layout, pair));
        let mdst = mdst.as_ref().unwrap_or(&[0.0; MAX_LINES]);
        let ([first, second], sign) = (pair, if all.from_side { -1.0 } else { 1.0 });
        layout.for_each_band(window, |at, lines| {
            if all.used[at] {
                let [real, imaginary] = all.coefficients[at].map(|part| f32::from(part) * Prediction::STEP);
                let pairs = first[lines.clone()].iter_mut().zip(&mut second[lines.clone()]);
                for ((downmix, residual), mdst) in pairs.zip(&mdst[lines]) {
                    let other = *residual - real * *downmix - imaginary * mdst;
                    (*downmix, *residual) = (*downmix + other, sign * (*downmix - other));
                }
            }
        });
    }

    fn downmix_mdst(
        &self,
        all: &Prediction,
        window: &WindowInfo,
        layout: &BandLayout,
        pair: &[Spectrum; 2],
    ) -> Spectrum {
        let mut lines = downmix(pair, all.from_side);
        layout.for_each_band(window, |at, band| {
            if all.used[at] {
                lines[band.clone()].copy_from_slice(&pair[0][band]);
            }
        });
        let previous = all.use_previous_frame.then(|| downmix(&self.previous, all.from_side));
        let previous = previous.as_ref().map_or(&[][..], |previous| &previous[last_window(window, layout)]);
        estimate_mdst(&mut lines, previous, self.previous_shape, window, layout);
        lines
    }
}

/// Replaces a frame's MDCT by the estimate of its MDST. `previous` is the window before, or empty if it is not used.
pub fn estimate_mdst(
    lines: &mut Spectrum,
    previous: &[f32],
    previous_shape: WindowShape,
    window: &WindowInfo,
    layout: &BandLayout,
) {
    let mut previous = if previous.is_empty() { [0.0; _] } else { padded(previous) };
    let (kind, short_slope) = match window.sequence {
        WindowSequence::OnlyLong | WindowSequence::EightShort => (0, 0),
        WindowSequence::LongStart => (1, 0),
        WindowSequence::LongStop => (2, 1),
        WindowSequence::StopStart => (3, 1),
    };
    let (mut left, right) = (previous_shape as usize, window.shape as usize);
    for lines in lines[..layout.frame_length()].chunks_exact_mut(layout.of(window).lines()) {
        let present = padded(lines);
        let (odd, even) = (PRESENT_TAPS[kind][left][right], PREVIOUS_TAPS[short_slope][left]);
        vectorized!(filter(&present, odd, &previous, even, lines));
        (previous, left) = (present, right);
    }
}

fn last_window(window: &WindowInfo, layout: &BandLayout) -> std::ops::Range<usize> {
    layout.frame_length() - layout.of(window).lines()..layout.frame_length()
}

/// Mid, or side.
fn downmix([left, right]: &[Spectrum; 2], side: bool) -> Spectrum {
    let weight = if side { -0.5 } else { 0.5 };
    std::array::from_fn(|line| 0.5 * left[line] + weight * right[line])
}

fn padded(lines: &[f32]) -> Padded {
    let mut padded = [0.0; _];
    padded[REACH..][..lines.len()].copy_from_slice(lines);
    for distance in 0..REACH {
        padded[REACH - 1 - distance] = lines[distance];
        padded[REACH + lines.len() + distance] = lines[lines.len() - 1 - distance];
    }
    padded
}

#[inline(always)]
fn filter(present: &Padded, odd: [f32; REACH], previous: &Padded, even: [f32; REACH + 1], mdst: &mut [f32]) {
    for (line, mdst) in mdst.iter_mut().enumerate().take(MAX_LINES) {
        let centre = line + REACH;
        let (mut now, mut before) = (0.0, even[0] * previous[centre]);
        for distance in 1..=REACH {
            now += odd[distance - 1] * (present[centre + distance] - present[centre - distance]);
            before += even[distance] * (previous[centre + distance] + previous[centre - distance]);
        }
        *mdst = if line % 2 == 0 { now - before } else { now + before };
    }
}
