//! From the pitch contour to the places at which the signal is sampled.
//!
//! The places later pick one of 128 filters, so decoders agree closely only if they round alike. All sums here
//! therefore run in single precision and in the standard's order.

use super::interpolator::REACH;

/// The straight pieces of one frame's contour.
pub const NODES: usize = 16;

#[derive(Clone)]
pub struct Contour {
    /// The relative pitch at each sample of three frames.
    pitch: Vec<f32>,
    /// Its sum over each frame, which is the frame's length in warped time but for a common factor.
    spans: [f32; 3],
    positions: Vec<f32>,
}

impl Contour {
    pub fn new(frame_length: usize) -> Self {
        Self {
            pitch: vec![1.0; 3 * frame_length],
            spans: [frame_length as f32; 3],
            positions: vec![0.0; 2 * frame_length + 2 * REACH],
        }
    }

    pub fn reset(&mut self) {
        self.pitch.fill(1.0);
        self.spans.fill((self.pitch.len() / 3) as f32);
    }

    /// Where each sample of the warped window lies in the three frames, with [`REACH`] more on either side.
    pub fn positions(&self) -> &[f32] {
        &self.positions
    }

    /// Moves on by a frame. Returns the length of the longest left and right slope as a fraction of a frame: an
    /// overlap must fit in both of its blocks.
    pub fn advance(&mut self, ratios: &[f32; NODES]) -> [f32; 2] {
        let length = self.pitch.len() / 3;
        self.pitch.copy_within(length.., 0);
        let (known, new) = self.pitch.split_at_mut(2 * length);
        // Each frame's contour starts at 1, so the earlier ones are scaled to meet it.
        let scale = 1.0 / known[2 * length - 1];
        known.iter_mut().for_each(|pitch| *pitch *= scale);
        let mut start = 1.0;
        for (piece, ratio) in new.chunks_exact_mut(length / NODES).zip(ratios) {
            let slope = (start * ratio - start) / piece.len() as f32;
            piece.iter_mut().zip(1u16..).for_each(|(pitch, step)| *pitch = start + f32::from(step) * slope);
            start *= ratio;
        }
        self.spans = [self.spans[1] * scale, self.spans[2] * scale, new.iter().sum()];
        self.place_samples(length);
        [self.spans[0], self.spans[2]].map(|span| (span / self.spans[1]).min(1.0))
    }

    /// Warped time is the integral of the pitch, and runs from 0 to `length` over the middle frame.
    fn place_samples(&mut self, length: usize) {
        let rate = length as f32 / self.spans[1];
        let mut time = -self.spans[0] * rate;
        let mut wanted = 0.5 - (length / 2 + REACH) as f32;
        let mut positions = self.positions.iter_mut();
        for (sample, pitch) in self.pitch.iter().enumerate() {
            let next = time + pitch * rate;
            while wanted <= next {
                let Some(position) = positions.next() else { return };
                // Times are those of a sample's start, and its value belongs to its middle.
                *position = sample as f32 + (wanted - time) / (next - time) - 0.5;
                wanted += 1.0;
            }
            time = next;
        }
    }
}
