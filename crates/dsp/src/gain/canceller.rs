//! The term that cancels the aliasing of a plainly modified MDCT.

use super::Modification;
use crate::mdct::{Dct4, overlap};

/// Corrects the output of any inverse MDCT whose lines were modified, with window switching too. One for a channel.
#[derive(Clone)]
pub struct Canceller {
    /// For a whole frame, and for a short block.
    transforms: [Dct4; 2],
    /// The previous frame's last block before its modification, or nothing at the start.
    previous: Vec<f32>,
    modification: Modification,
    /// The blocks on either side of the border, weighted by the change of modification.
    differences: [Vec<f32>; 2],
    error: Vec<f32>,
}

impl Canceller {
    /// Prepares for frames of `lines` lines, each one block or `short_blocks` short ones (a power of two).
    pub fn new(lines: usize, short_blocks: usize) -> Self {
        Self {
            transforms: [lines, lines / short_blocks].map(Dct4::new),
            previous: Vec::with_capacity(lines),
            modification: Modification::identity(lines),
            differences: [(); 2].map(|()| vec![0.0; lines]),
            error: vec![0.0; lines],
        }
    }

    /// Forgets the previous frame.
    pub fn reset(&mut self) {
        self.previous.clear();
    }

    /// Takes every frame's `lines`, in `blocks` blocks and not yet modified. `out` is the frame of samples that the
    /// modified lines gave, with the border to the previous frame in its middle and `slope` rising there.
    pub fn correct(
        &mut self,
        lines: &[f32],
        blocks: usize,
        modification: &Modification,
        slope: &[f32],
        out: &mut [f32],
    ) {
        let length = lines.len() / blocks;
        if self.modification != *modification && !self.previous.is_empty() {
            self.add_correction(&lines[..length], modification, slope, out);
        }
        self.modification.copy_from(modification);
        self.previous.clear();
        self.previous.extend_from_slice(&lines[lines.len() - length..]);
    }

    fn add_correction(&mut self, first: &[f32], modification: &Modification, slope: &[f32], out: &mut [f32]) {
        if slope.len() > first.len().min(self.previous.len()) {
            // The windows do not match, so there was no cancellation to restore.
            return;
        }
        for (block, difference) in [&self.previous[..], first].into_iter().zip(&mut self.differences) {
            let changes = modification.applied(block).zip(self.modification.applied(block));
            difference.iter_mut().zip(changes).for_each(|(to, (new, old))| *to = new - old);
            let short = block.len() < difference.len();
            self.transforms[usize::from(short)].to_aliased_time(&mut difference[..block.len()]);
        }
        let ([earlier, later], error) = (&self.differences, &mut self.error[..slope.len()]);
        overlap(&earlier[self.previous.len() - slope.len() / 2..], slope, later, slope, error);

        let start = (out.len() - slope.len()) / 2;
        let weights = slope.iter().zip(slope.iter().rev()).map(|(rising, falling)| rising * falling);
        for ((sample, mirrored), weight) in out[start..].iter_mut().zip(error.iter().rev()).zip(weights) {
            *sample += weight * mirrored;
        }
    }
}
