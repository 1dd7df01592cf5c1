//! What the reader and the writer both remember of the frame before.

use super::{MAX_BANDS, MAX_NOISE_BANDS, PVC_STEPS, PvcData, TimeGrid};

/// What a channel's next frame refers to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct History {
    pub envelope: LastEnvelope,
    pub noise_floor: [u8; MAX_NOISE_BANDS],
    pub overhang: u8,
    pub pvc_id: u8,
}

impl History {
    pub(super) fn end_frame(&mut self, grid: &TimeGrid, pvc: Option<&PvcData>, steps: usize) {
        self.overhang = (grid.extent().end - steps) as u8;
        self.pvc_id = pvc.map_or(0, |pvc| pvc.ids[PVC_STEPS - 1]);
    }
}

/// The last envelope, by band of the high resolution, which the next one's differences in time refer to.
#[derive(Clone, Copy, Debug)]
pub(super) struct LastEnvelope([u8; MAX_BANDS]);

impl Default for LastEnvelope {
    fn default() -> Self {
        Self([0; MAX_BANDS])
    }
}

impl LastEnvelope {
    /// The envelope as a row of `bands`, which is `high_bands` or the low resolution's count.
    pub(super) fn recall(&self, bands: usize, high_bands: usize) -> [u8; MAX_BANDS] {
        let mut row = self.0;
        if bands < high_bands {
            (1..bands).for_each(|band| row[band] = self.0[2 * band - high_bands % 2]);
        }
        row
    }

    pub(super) fn remember(&mut self, row: &[u8], high_bands: usize) {
        if row.len() < high_bands {
            (0..high_bands).for_each(|band| self.0[band] = row[(band + high_bands % 2) / 2]);
        } else {
            self.0[..high_bands].copy_from_slice(row);
        }
    }
}
