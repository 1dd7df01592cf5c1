//! AAC configurations and raw data blocks (ISO/IEC 14496-3, subpart 4).
//!
//! A block is written element by element, then [`ElementId::End`], then zeros up to a whole byte.

mod block;
mod channel;
mod codebook;
mod config;
mod coupling;
mod dynamic_range;
mod element;
pub mod fill;
mod program;
mod pulses;
mod sections;
pub mod tables;
#[cfg(test)]
mod tests;

pub use block::{Block, ElementId, SbrPayload};
pub use channel::Channel;
pub use codebook::Codebook;
pub use config::AacConfig;
pub use coupling::{Coupling, CouplingGain, CouplingPoint, Receivers};
pub use dynamic_range::{DynamicRange, DynamicRangeBand};
pub use element::Element;
pub use program::{CouplingSlot, ElementKind, ElementSlot, MatrixMixdown, ProgramConfig};
pub use pulses::Pulse;
pub use sections::{BandCoding, sections};
pub use tables::SCALE_FACTOR_CODE;
