//! The raw high band, before its envelope is adjusted.

use aacord_bitstream::sbr::{InverseFiltering, MAX_NOISE_BANDS, MAX_OVERHANG, Patching, SbrFormat, SbrFrame};
use aacord_dsp::hf::{self, FILTER_ORDER, InverseFilter};
use aacord_dsp::subband::{QMF_BANDS, Slot};

use super::envelope::ranges;

/// Slots past a frame that its last envelope may reach.
pub(super) fn look_ahead(format: &SbrFormat) -> usize {
    MAX_OVERHANG * format.ratio.slots_per_step()
}

/// Patches and inverse-filters one channel.
#[derive(Clone, Debug)]
pub struct HfGenerator {
    slots_per_step: usize,
    levels: [InverseFiltering; MAX_NOISE_BANDS],
    chirps: [f32; MAX_NOISE_BANDS],
    copies: Vec<Slot>,
}

impl HfGenerator {
    /// A generator at the start of a stream.
    pub fn new(format: &SbrFormat) -> Self {
        Self {
            slots_per_step: format.ratio.slots_per_step(),
            levels: Default::default(),
            chirps: Default::default(),
            copies: vec![Slot::ZERO; FILTER_ORDER + format.slots() + look_ahead(format)],
        }
    }

    /// Fills the slots of `high` that a channel's envelopes cover; bands outside the SBR range become zero.
    ///
    /// `high` starts with the frame. `low` and `transposed` start two slots before it and reach three steps past
    /// it; only harmonic patching reads `transposed`.
    pub fn generate(
        &mut self,
        frame: &SbrFrame,
        channel: usize,
        low: &[Slot],
        transposed: &[Slot],
        high: &mut [Slot],
    ) {
        let (tables, channel) = (&frame.tables, &frame.channels[channel]);
        let steps = channel.grid.extent();
        let slots = steps.start * self.slots_per_step..steps.end * self.slots_per_step;
        let bands = tables.crossover()..tables.top();
        let mut filter =
            InverseFilter { bands: bands.clone(), chirps: [0.0; QMF_BANDS], gains: [0.0; QMF_BANDS] };
        for (index, bands) in ranges(tables.noise_bands()).enumerate() {
            filter.chirps[bands].fill(self.next_chirp(index, channel.inverse_filtering[index]));
        }
        if channel.patching != Patching::Copy {
            filter.gains[bands].fill(1.0);
            return filter.apply(&transposed[..self.copies.len()], slots.start, &mut high[slots]);
        }

        let gains = if frame.info.pre_flattening {
            let energies = hf::mean_energies(&low[FILTER_ORDER..][slots.clone()], 0..tables.source_bands());
            hf::flattening_gains(&energies[..tables.source_bands()])
        } else {
            [1.0; QMF_BANDS]
        };
        for patch in tables.patches() {
            hf::copy_up(low, patch.sources(), patch.target.into(), &mut self.copies);
            filter.gains[patch.targets()].copy_from_slice(&gains[patch.sources()]);
        }
        filter.apply(&self.copies, slots.start, &mut high[slots]);
    }

    /// Moves a noise band's chirp factor towards that of its new level: quickly up, and more slowly down.
    fn next_chirp(&mut self, band: usize, level: InverseFiltering) -> f32 {
        use InverseFiltering::{Intermediate, Low, Off, Strong};
        let goal = match (std::mem::replace(&mut self.levels[band], level), level) {
            (Off, Low) | (Low, Off) => 0.6,
            (_, Off) => 0.0,
            (_, Low) => 0.75,
            (_, Intermediate) => 0.9,
            (_, Strong) => 0.98,
        };
        let inertia = if goal < self.chirps[band] { 0.25 } else { 0.09375 };
        let chirp = (1.0 - inertia) * goal + inertia * self.chirps[band];
        self.chirps[band] = if chirp < 1.0 / 64.0 { 0.0 } else { chirp };
        self.chirps[band]
    }
}
