//! One core channel's way from a frame to samples.

use aacord_bitstream::config::UsacConfig;
use aacord_bitstream::lpd::Layout;
use aacord_bitstream::usac::{CoreChannel, CoreMode, FdChannel, Warp};
use aacord_bitstream::{Error, Result};

use super::warped::WarpedChannel;
use crate::fd::{self, FilterBank, NoiseSigns, Spectrum};
use crate::lpd::{self, SwitchedChannel};
use crate::stream::{Tool, Tools};

/// What one channel carries from frame to frame.
pub struct Channel {
    pub signs: NoiseSigns,
    synthesis: Synthesis,
}

enum Synthesis {
    Switched(Box<SwitchedChannel>),
    Warped(Box<WarpedChannel>),
}

impl Channel {
    pub fn new(config: &UsacConfig, signs: NoiseSigns) -> Self {
        let length = config.layout.core_length();
        // The warped filter bank is half a frame late, so all channels take it if one does.
        let synthesis = if config.elements.iter().any(|element| element.core().time_warp) {
            Synthesis::Warped(Box::new(WarpedChannel::new(length)))
        } else {
            Synthesis::Switched(Box::new(SwitchedChannel::new(Layout::new(config.core_rate(), length))))
        };
        Self { signs, synthesis }
    }

    /// The tools that a frame uses, or why this channel cannot play it.
    pub fn check(&self, CoreChannel { mode, fd: frame, lpd }: &CoreChannel) -> Result<Tools> {
        match (mode, &self.synthesis) {
            (CoreMode::Lpd, Synthesis::Switched(_)) => Ok(lpd::tools(lpd)),
            (CoreMode::Lpd, Synthesis::Warped(_)) => Err(Error::unsupported(
                "the linear prediction core is not supported with the time-warped MDCT",
            )),
            (CoreMode::Fd, _) => {
                let mut tools = fd::tools(&frame.quantised);
                tools.note(Tool::NoiseFilling, frame.noise.level > 0);
                tools.note(Tool::TimeWarp, frame.warp != Warp::FLAT);
                tools.note(Tool::Fac, frame.fac.is_some());
                Ok(tools)
            }
        }
    }

    pub fn synthesise(
        &mut self,
        frame: &CoreChannel,
        bank: &mut FilterBank,
        spectrum: &mut Spectrum,
        out: &mut [f32],
    ) {
        let FdChannel { quantised, fac, .. } = &frame.fd;
        match (&mut self.synthesis, frame.mode) {
            (Synthesis::Switched(it), CoreMode::Fd) => {
                it.fd(bank, &quantised.window, spectrum, fac.as_ref(), out)
            }
            (Synthesis::Switched(it), CoreMode::Lpd) => it.lpd(&frame.lpd, &mut self.signs, out),
            (Synthesis::Warped(it), _) => it.synthesise(&frame.fd, spectrum, &mut out[..bank.frame_length()]),
        }
    }

    pub fn conceal(&mut self, bank: &mut FilterBank, out: &mut [f32]) {
        match &mut self.synthesis {
            Synthesis::Switched(it) => it.conceal(bank, out),
            Synthesis::Warped(it) => it.conceal(&mut out[..bank.frame_length()]),
        }
    }

    pub fn reset(&mut self, signs: NoiseSigns) {
        self.signs = signs;
        match &mut self.synthesis {
            Synthesis::Switched(it) => it.reset(),
            Synthesis::Warped(it) => it.reset(),
        }
    }
}
