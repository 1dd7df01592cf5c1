//! How the transposer cuts a signal into frames.

use aacord_dsp::transpose::{self, Design};

use super::{frame_length, within};
use crate::Result;

const DEFAULT_LENGTH: usize = 1024;

/// The shape of the analysis window. The synthesis window is biorthogonal to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Window {
    /// Half a period of a sine: sharp in frequency, and clean at odd orders.
    #[default]
    Sine,
    /// The sine window convolved with itself: clean at even orders too.
    DualZero,
    /// A raised cosine.
    Hann,
    /// A raised cosine on a pedestal.
    Hamming,
    /// Three cosine terms.
    Blackman,
    /// A triangle.
    Bartlett,
    /// A bell that is cut off at three standard deviations.
    Gaussian,
    /// No taper.
    Rectangular,
}

/// The frames of a [`Stretch`](super::Stretch) or [`Transpose`](super::Transpose). Lengths are in samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Frames {
    window: Window,
    length: Option<usize>,
    synthesis_length: Option<usize>,
    hop: Option<usize>,
    oversampling: Option<f32>,
}

impl Frames {
    /// Sine windows of 1024 samples, in a transform that is just large enough to keep echoes out.
    pub fn new() -> Self {
        Self::default()
    }

    /// The shape of the windows.
    pub fn window(self, window: Window) -> Self {
        Self { window, ..self }
    }

    /// The analysis window's length L: even, and 32 to 65536. Long windows suit tones, and short ones attacks.
    pub fn length(self, length: usize) -> Self {
        Self { length: Some(length), ..self }
    }

    /// The synthesis window's length, if it differs from L.
    pub fn synthesis_length(self, length: usize) -> Self {
        Self { synthesis_length: Some(length), ..self }
    }

    /// The analysis stride, up to the shorter window over 2T. The default is L/8T up to T = 4, and L/4T above.
    pub fn hop(self, hop: usize) -> Self {
        Self { hop: Some(hop), ..self }
    }

    /// The transform's size over the window's length, F, from 1 to 16. It is rounded up to a size that is quick.
    ///
    /// The default is (T + 1)/2 for windows of one length. Less gives attacks a pre-echo and a post-echo.
    pub fn oversampling(self, factor: f32) -> Self {
        Self { oversampling: Some(factor), ..self }
    }

    pub(super) fn design(self, highest_order: usize) -> Result<Design> {
        let analysis_length = frame_length("the frame length", self.length.unwrap_or(DEFAULT_LENGTH))?;
        let synthesis_length =
            frame_length("the synthesis length", self.synthesis_length.unwrap_or(analysis_length))?;
        let shorter = analysis_length.min(synthesis_length);
        // More output frames over each sample mean less aliasing at even orders, and more work.
        let overlap = if highest_order <= 4 { 8 } else { 4 };
        let usual_hop = shorter / (overlap * highest_order);
        Ok(Design {
            window: match self.window {
                Window::Sine => transpose::Window::Sine,
                Window::DualZero => transpose::Window::DualZero,
                Window::Hann => transpose::Window::Hann,
                Window::Hamming => transpose::Window::Hamming,
                Window::Blackman => transpose::Window::Blackman,
                Window::Bartlett => transpose::Window::Bartlett,
                Window::Gaussian => transpose::Window::Gaussian,
                Window::Rectangular => transpose::Window::Rectangular,
            },
            analysis_length,
            synthesis_length,
            hop: within("the hop", self.hop.unwrap_or(usual_hop), 1..=shorter / (2 * highest_order))?,
            oversampling: self
                .oversampling
                .map(|factor| within("the oversampling factor", factor, 1.0..=16.0))
                .transpose()?,
        })
    }
}
