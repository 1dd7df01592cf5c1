//! USAC frames (ISO/IEC 23003-3).
//!
//! A frame is the independency flag and then each element of the config in turn. A channel element is its
//! [`CoreData`], then its SBR data and its MPEG Surround data if the config has them.

pub mod arithmetic;
mod channel;
mod element;
pub mod extension;
mod prediction;
#[cfg(test)]
mod tests;

pub use self::channel::{FdChannel, NoiseFilling, WARP_NODES, Warp};
pub use self::element::{CoreChannel, CoreCoder, CoreData, CoreMode, Stereo};
pub use self::prediction::Prediction;
