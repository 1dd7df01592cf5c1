//! The linear-prediction core of USAC, and the switch between it and the frequency-domain core.
//!
//! An LPD frame spans the same samples as the block of a frequency-domain frame, from one border to the next.
//! So it starts in the middle of one frame of output and ends in the middle of the following one.

pub mod acelp;
pub mod bass;
mod concealment;
pub mod envelope;
pub mod fac;
mod line_codebook;
mod switch;
pub mod synthesis;
mod tables;
pub mod tcx;
#[cfg(test)]
mod tests;
pub mod transforms;

use aacord_bitstream::lpd::LpdFrame;

pub use self::line_codebook::LINE_CODEBOOK;
pub use self::switch::SwitchedChannel;
use crate::stream::{Tool, Tools};

/// The tools that a frame uses.
pub fn tools(frame: &LpdFrame) -> Tools {
    let mut tools = Tools::from(Tool::Lpd);
    tools.note(Tool::Fac, frame.entry.is_some());
    for block in &frame.blocks {
        tools.note(Tool::Acelp, block.is_acelp());
        tools.note(Tool::Tcx, !block.is_acelp());
        tools.note(Tool::Fac, block.fac.is_some());
        tools.note(Tool::BassPostFilter, block.is_acelp() && frame.bass_filter);
    }
    tools
}
