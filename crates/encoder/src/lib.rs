//! From PCM to syntax.
//!
//! [`Settings`] become a [`Plan`], which an [`Encoder`] carries out.
//!
//! This crate has no API of its own: use the `aacord` crate.

pub mod classifier;
mod delay;
mod ear;
pub mod fd;
mod layout;
mod lfe;
pub mod lpd;
mod math;
pub mod mps;
mod mux;
mod pipeline;
mod plan;
mod preset;
pub mod ps;
mod sbr;
mod schedule;
mod settings;
mod spatial;
mod subband;
mod workers;

pub use pipeline::{Encoder, Unit};
pub use plan::{Plan, SbrPlan};
pub use settings::{
    CoreChoice, Effort, Loudness, Patching, Profile, Rate, SbrChoice, SettingError, Settings,
};
