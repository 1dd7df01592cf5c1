//! What the core encoder is asked to do, for the whole stream and for one frame.

pub use aacord_bitstream::aac::ElementKind;
pub use aacord_bitstream::bands::Syntax;

/// How bits are shared over time. Rates are in bits a second and include [`FrameDemand::side_bits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CoreRate {
    /// The mean over the stream.
    Average(u32),
    /// The rate of a channel that feeds the decoder's buffer of 6144 bits a channel.
    Constant(u32),
    /// A steady noise-to-mask ratio, from 1 (smallest) to 9 (best).
    Quality(u8),
}

/// How much time is spent on the search for the best coding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Scale factors chosen for rate and distortion, lines rounded, and short windows tried at clear attacks only.
    Fast,
    /// Lines too chosen for rate and distortion, and short windows tried wherever the level moves.
    #[default]
    Normal,
    /// Both window shapes tried in every frame.
    Best,
}

/// Which of USAC's two cores may code a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CoreChoice {
    /// Always the frequency-domain core; the only choice for AAC.
    Fd,
    /// Always the linear-prediction core.
    Lpd,
    /// Whichever suits each frame.
    Auto,
}

/// The fixed settings of a [`CoreEncoder`](super::CoreEncoder).
#[derive(Clone, Debug)]
pub struct CoreSettings {
    /// AAC or USAC.
    pub syntax: Syntax,
    /// The core's own sample rate in Hz.
    pub sample_rate: u32,
    /// Samples in a frame: 1024, or 768 for USAC.
    pub frame_length: usize,
    /// The channel elements in stream order; input channels follow that order.
    pub elements: Vec<ElementKind>,
    /// The highest coded frequency of each channel.
    pub bandwidth_hz: Vec<f32>,
    /// SBR copies from the core, so its band is kept whole up to the bandwidth.
    pub below_sbr: bool,
    /// The pair is a downmix and its residual, rather than left and right.
    pub has_residual: bool,
    /// The rate control.
    pub rate: CoreRate,
    /// Time against quality.
    pub effort: Effort,
    /// The cores allowed.
    pub core: CoreChoice,
    /// Stereo prediction may use imaginary coefficients.
    pub complex_prediction: bool,
    /// The stream uses the time-warped MDCT.
    pub time_warp: bool,
    /// So many batches are quantised side by side, up to four. It is one if the rate is constant or a frame can take
    /// the linear-prediction core. The bytes are the same.
    pub threads: usize,
}

/// What the rest of the access unit asks of the core in one frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameDemand {
    /// All bits that the access unit holds besides the core's elements and a repeated frame.
    pub side_bits: usize,
    /// The frame must decode without the one before (`usacIndependencyFlag`).
    pub independent: bool,
    /// The frame is sent once more in the pre-roll of the next one, so it costs double.
    pub repeated: bool,
    /// A hard cap on the bits of all core elements together.
    pub max_bits: usize,
}
