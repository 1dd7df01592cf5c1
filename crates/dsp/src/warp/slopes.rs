//! Window slopes of any length, picked from finely sampled ones.

use std::f64::consts::FRAC_PI_2;

use super::SHORT_BLOCKS;
use crate::window::kaiser_bessel_slope;

const OVERSAMPLING: usize = 16;

/// Unlike the plain MDCT, the warped one uses this for short slopes too.
const KAISER_ALPHA: f64 = 4.0;

/// How a window meets one of its borders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Edge {
    /// Whether the slope is Kaiser-Bessel derived rather than a sine.
    pub kaiser_bessel: bool,
    /// Whether it has an eighth of the length.
    pub short: bool,
}

#[derive(Clone)]
pub struct Slopes {
    /// The falling sine and Kaiser-Bessel slopes.
    fine: [Vec<f32>; 2],
    /// The rising slopes of the present frame: at its left border, at its right one, and between short blocks.
    fitted: [Vec<f32>; 3],
}

impl Slopes {
    pub fn new(frame_length: usize) -> Self {
        let length = OVERSAMPLING * frame_length;
        let sine = (0..length).map(|n| (FRAC_PI_2 * n as f64 / length as f64).cos() as f32).collect();
        let mut rising = kaiser_bessel_slope(length, KAISER_ALPHA);
        rising.push(1.0);
        let kaiser_bessel = rising.windows(2).rev().map(|pair| pair[0].midpoint(pair[1])).collect();
        Self { fine: [sine, kaiser_bessel], fitted: [(); 3].map(|()| vec![0.0; frame_length]) }
    }

    /// Makes a frame's slopes. `overlaps` are the lengths of long ones, as fractions of the frame.
    pub fn fit(&mut self, [left, right]: [Edge; 2], overlaps: [f32; 2]) {
        let wanted = [(left, overlaps[0]), (right, overlaps[1]), (Edge { short: true, ..right }, 1.0)];
        for (slope, (edge, overlap)) in self.fitted.iter_mut().zip(wanted) {
            let fine = &self.fine[usize::from(edge.kaiser_bessel)];
            let half_frame = (fine.len() / OVERSAMPLING / 2) as f32;
            let half = half_frame * overlap / if edge.short { SHORT_BLOCKS as f32 } else { 1.0 };
            let (whole, stride) = (half.round(), half_frame / half * OVERSAMPLING as f32);
            let mut place = (half - whole + 0.5) * stride;
            slope.resize(2 * whole as usize, 0.0);
            for weight in slope.iter_mut().rev() {
                *weight = fine.get(place as usize).copied().unwrap_or(0.0);
                place += stride;
            }
        }
    }

    /// The left and right slope of one of a frame's `count` blocks.
    pub fn of_block(&self, index: usize, count: usize) -> [&[f32]; 2] {
        let [left, right, inner] = &self.fitted;
        [if index == 0 { left } else { inner }, if index + 1 == count { right } else { inner }]
    }
}
