//! The frequency-domain core of AAC and USAC: from quantised lines to samples.
//!
//! In order: [`dequantise`], noise, stereo and [`apply_tns`] (USAC may swap the last two), [`LevelCheck`], and
//! [`Synthesis`].

pub(crate) mod concealment;
mod dequantise;
mod filter_bank;
mod level;
mod noise;
mod stereo;
mod synthesis;
mod tns;

use aacord_bitstream::fd::{MAX_LINES, QuantisedChannel, WindowShape};

pub use self::dequantise::{dequantise, step};
pub use self::filter_bank::{FilterBank, Slope};
pub use self::level::LevelCheck;
pub use self::noise::NoiseSigns;
pub use self::stereo::mid_side;
pub use self::synthesis::Synthesis;
pub use self::tns::apply_tns;
use crate::stream::{Tool, Tools};

/// One channel's lines, window by window. A frame of 960 or 768 leaves the end unused.
pub type Spectrum = [f32; MAX_LINES];

/// The tools that a channel uses, of those that AAC and USAC share.
pub fn tools(channel: &QuantisedChannel) -> Tools {
    let mut tools = Tools::from(Tool::Fd);
    tools.note(Tool::ShortWindows, channel.window.is_short());
    tools.note(Tool::KaiserBessel, channel.window.shape == WindowShape::KaiserBessel);
    tools.note(Tool::Tns, channel.tns.is_active());
    tools
}
