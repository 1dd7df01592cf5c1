//! A channel whose filter bank is the time-warped MDCT.

use aacord_bitstream::fd::{MAX_LINES, WindowShape};
use aacord_bitstream::usac::{FdChannel, Warp};
use aacord_dsp::warp::{Edge, NODES, WarpedFrame, WarpedMdct};

use crate::fd::Spectrum;
use crate::fd::concealment::Concealment;

pub struct WarpedChannel {
    mdct: WarpedMdct,
    /// How the latest frame ended.
    edge: Edge,
    concealment: Concealment,
}

impl WarpedChannel {
    pub fn new(frame_length: usize) -> Self {
        Self {
            mdct: WarpedMdct::new(frame_length),
            edge: Edge::default(),
            concealment: Concealment::default(),
        }
    }

    pub fn reset(&mut self) {
        self.mdct.reset();
        (self.edge, self.concealment) = Default::default();
    }

    /// Turns a spectrum into a frame of samples.
    pub fn synthesise(&mut self, channel: &FdChannel, spectrum: &mut Spectrum, out: &mut [f32]) {
        let window = &channel.quantised.window;
        self.concealment.accept(window, &mut spectrum[..out.len()]);
        let kaiser_bessel = window.shape == WindowShape::KaiserBessel;
        let frame = WarpedFrame {
            left: Edge { short: window.sequence.starts_short(), ..self.edge },
            right: Edge { kaiser_bessel, short: window.sequence.ends_short() },
            eight_short: window.is_short(),
            ratios: channel.warp.0.map(Warp::ratio),
        };
        self.mdct.inverse(&frame, spectrum, out);
        self.edge = frame.right;
    }

    pub fn conceal(&mut self, out: &mut [f32]) {
        let mut spectrum = [0.0; MAX_LINES];
        self.concealment.substitute(&mut spectrum[..out.len()]);
        let left = std::mem::take(&mut self.edge);
        let frame = WarpedFrame { left, right: self.edge, eight_short: false, ratios: [1.0; NODES] };
        self.mdct.inverse(&frame, &spectrum, out);
    }
}
