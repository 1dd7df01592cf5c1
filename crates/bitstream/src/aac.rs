//! AAC configurations and raw data blocks (ISO/IEC 14496-3, subpart 4).

mod codebook;
mod config;
mod program;
pub mod tables;

pub use codebook::{Codebook, MAX_MAGNITUDE};
pub use config::AacConfig;
pub use program::{CouplingSlot, ElementKind, ElementSlot, MatrixMixdown, ProgramConfig};
pub use tables::SCALE_FACTOR_CODE;
