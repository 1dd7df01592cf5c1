//! Masking in time: how much dearer an error is in each short block than over the frame as a whole.
//!
//! A window spreads its error over its whole length, so it pays for the block where the error is least masked.
//! That one rule controls pre-echo, and prices block switching, grouping and TNS.

use std::array::from_fn;

use aacord_bitstream::bands::Bands;
use aacord_bitstream::fd::SHORT_WINDOWS;

use super::masking::quiet_line_power;
use crate::fd::setup::Setup;
use crate::math::{exp2, log2};

/// The time in which masking falls to 1/e after a sound, in seconds. With the length of a short window this comes
/// to the ear's temporal window of some 8 ms.
const DECAY_SECONDS: f32 = 0.0028;
/// A dip in level exposes an error by this power of its depth: the louder sound around it still masks in part.
const EXPOSURE_EXPONENT: f32 = 0.68;

/// Blocks under a long window: half of the frame before, the frame's own, and half of the next.
pub const SPAN: usize = 2 * SHORT_WINDOWS;

/// One value for each band of a short window.
pub type Block = [f32; 16];

/// The weight of an error in each block under a long window, relative to the frame's [`Mask`](super::Mask).
pub type Exposure = [Block; SPAN];

/// Follows one channel's level in time.
pub struct Envelope {
    bands: Bands,
    quiet: Block,
    /// What is left of the masking after one block.
    keep: f32,
    /// The last three frames' blocks: their power for each line, and the masking that follows from it.
    powers: [Block; 3 * SHORT_WINDOWS],
    masking: [Block; 3 * SHORT_WINDOWS],
    /// Each block's share in the plain long window.
    shares: [f32; SPAN],
}

impl Envelope {
    pub fn new(setup: &Setup) -> Self {
        let bands = setup.layout.short.clone();
        let quiet =
            from_fn(|band| quiet_line_power(setup, setup.band_hz(&bands, band.min(bands.count() - 1))));
        let angle = |block: usize| std::f32::consts::PI * (block as f32 + 0.5) / SPAN as f32;
        Self {
            bands,
            quiet,
            keep: (-setup.frame_seconds() / SHORT_WINDOWS as f32 / DECAY_SECONDS).exp(),
            powers: [quiet; _],
            masking: [quiet; _],
            shares: from_fn(|block| angle(block).sin().powi(2) / SHORT_WINDOWS as f32),
        }
    }

    /// Takes the power spectra of a frame's short windows.
    #[inline(always)]
    pub fn push(&mut self, powers: &[f32]) {
        self.powers.copy_within(SHORT_WINDOWS.., 0);
        self.masking.copy_within(SHORT_WINDOWS.., 0);
        for (block, lines) in (SPAN..3 * SHORT_WINDOWS).zip(powers.chunks_exact(self.bands.lines())) {
            let mut quads = [0.0; 32];
            for (sum, quad) in quads.iter_mut().zip(lines.as_chunks::<4>().0) {
                *sum = (quad[0] + quad[1]) + (quad[2] + quad[3]);
            }
            let mut power = self.quiet;
            for (power, lines) in power.iter_mut().zip(self.bands.ranges(self.bands.count())) {
                *power += quads[lines.start / 4..lines.end / 4].iter().sum::<f32>() / lines.len() as f32;
            }
            let before = self.masking[block - 1];
            self.powers[block] = power;
            self.masking[block] = from_fn(|band| self.keep * before[band] + (1.0 - self.keep) * power[band]);
        }
    }

    /// Finds the exposure of the frame before the latest. Returns the bits that its long window loses to an
    /// error that follows the masking, in the first `count` bands.
    #[inline(always)]
    pub fn measure(&self, count: usize, exposure: &mut Exposure) -> f32 {
        const FIRST: usize = SHORT_WINDOWS / 2;
        let mut mean = [0.0; 16];
        for (power, share) in self.powers[FIRST..].iter().zip(self.shares) {
            mean = from_fn(|band| mean[band] + share * power[band]);
        }
        let (mut of_weights, mut of_logs) = ([0.0; 16], [0.0; 16]);
        for ((weights, masking), share) in exposure.iter_mut().zip(&self.masking[FIRST..]).zip(self.shares) {
            for band in 0..16 {
                let log = EXPOSURE_EXPONENT * log2(mean[band] / masking[band]);
                weights[band] = exp2(log);
                of_weights[band] += share * weights[band];
                of_logs[band] += share * log;
            }
        }
        let losses = self.bands.ranges(count).zip(of_weights.iter().zip(of_logs));
        losses
            .map(|(lines, (&mean, logs))| 0.5 * (SHORT_WINDOWS * lines.len()) as f32 * (log2(mean) - logs))
            .sum()
    }
}

/// The exposure between the borders of a long window. Aliasing mirrors an error about each border, so a block
/// inside also answers for its twin outside.
#[inline(always)]
pub fn fold(exposure: &Exposure, slopes: [&[f32]; 2], frame_length: usize) -> [Block; SHORT_WINDOWS] {
    const HALF: usize = SHORT_WINDOWS / 2;
    let block_length = frame_length / SHORT_WINDOWS;
    let mut folded = [[0.0; 16]; SHORT_WINDOWS];
    for (block, folded) in folded.iter_mut().enumerate() {
        let (slope, depth, twin) = if block < HALF {
            (slopes[0], block, HALF - 1 - block)
        } else {
            (slopes[1], SHORT_WINDOWS - 1 - block, SPAN + HALF - 1 - block)
        };
        let inside =
            slope.get(slope.len() / 2 + depth * block_length + block_length / 2 - 1).map_or(1.0, |w| w * w);
        *folded =
            from_fn(|band| inside * exposure[HALF + block][band] + (1.0 - inside) * exposure[twin][band]);
    }
    folded
}
