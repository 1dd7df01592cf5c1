//! Spectral band replication, in the syntax of HE-AAC and of USAC.
//!
//! An [`SbrFrame`] holds absolute values. The stream codes them as differences, so [`SbrReader`] and [`SbrWriter`]
//! each remember the frame before.

mod bands;
mod deltas;
mod format;
mod frame;
mod grid;
mod header;
mod history;
mod patches;
mod pvc;
mod reader;
mod tables;
mod writer;

pub use bands::{FrequencyTables, MAX_BANDS, MAX_NOISE_BANDS, Resolution};
pub use deltas::DeltaCodes;
pub use format::{SbrConfig, SbrFormat, SbrRatio};
pub use frame::{InverseFiltering, Patching, SbrChannel, SbrFrame};
pub use grid::{MAX_ENVELOPES, MAX_OVERHANG, TimeGrid};
pub use header::{AmplitudeStep, SbrHeader, SbrInfo};
pub use patches::Patch;
pub use pvc::{PVC_STEPS, PvcData};
pub use reader::SbrReader;
pub use writer::SbrWriter;

/// The `bs_extension_id` of parametric stereo.
const PS_EXTENSION: u32 = 2;
const EXTENSION_SIZE_WIDTHS: [u32; 3] = [4, 8, 0];

#[cfg(test)]
mod tests;
