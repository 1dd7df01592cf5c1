//! Which coding tools a stream uses, and how often.

/// Declares [`Tool`] from one list of variants, names and descriptions.
macro_rules! tools {
    ($($variant:ident $name:literal $description:literal,)+) => {
        /// A coding tool that a frame may use.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Tool {
            $(#[doc = $description] $variant,)+
        }

        impl Tool {
            /// Every tool, in the order of the signal flow.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name in reports, which never changes.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }
    };
}

tools! {
    Independent "independent" "A USAC frame that can be parsed without those before it.",
    PreRoll "pre-roll" "An immediate playout frame.",
    ConfigChange "config-change" "A change of configuration.",
    Fd "fd" "The frequency-domain core.",
    ShortWindows "short-windows" "Eight short transforms.",
    KaiserBessel "kbd-window" "The Kaiser-Bessel derived window.",
    TimeWarp "time-warp" "The time-warped MDCT with a contour that is not flat.",
    Tns "tns" "Temporal noise shaping.",
    Pulses "pulses" "Pulse data.",
    NoiseSubstitution "pns" "Perceptual noise substitution.",
    NoiseFilling "noise-filling" "Noise filling.",
    MidSide "mid-side" "Mid and side stereo.",
    Intensity "intensity" "Intensity stereo.",
    RealPrediction "real-prediction" "Stereo prediction with real coefficients.",
    ComplexPrediction "complex-prediction" "Stereo prediction with complex coefficients.",
    Coupling "coupling" "A coupling channel.",
    Lpd "lpd" "The linear prediction core.",
    Acelp "acelp" "Algebraic code-excited linear prediction.",
    Tcx "tcx" "Transform-coded excitation.",
    Fac "fac" "Forward aliasing cancellation.",
    BassPostFilter "bass-post-filter" "The bass post-filter.",
    Sbr "sbr" "Spectral band replication.",
    SbrCoupling "sbr-coupling" "SBR data as level and balance.",
    AddedSines "added-sines" "Sines that SBR adds.",
    PreFlattening "pre-flattening" "SBR patches from a low band without its slope.",
    HarmonicPatching "harmonic-patching" "SBR patches from a transposer.",
    Oversampling "oversampling" "Frequency-domain oversampling in the transposer.",
    CrossProducts "cross-products" "Cross products in the transposer.",
    Pvc "pvc" "Predictive vector coding of the SBR envelope.",
    InterTes "inter-tes" "Temporal envelope shaping in SBR.",
    ParametricStereo "ps" "Parametric stereo.",
    PsFineBands "ps-34-bands" "Parametric stereo with 34 bands.",
    PsPhases "ps-phases" "Phase parameters in parametric stereo.",
    Mps "mps" "MPEG Surround 2-1-2.",
    MpsResidual "mps-residual" "Unified stereo: MPEG Surround with a residual.",
    MpsPhases "mps-phases" "Phase parameters in MPEG Surround.",
    MpsSmoothing "mps-smoothing" "Smoothing of the MPEG Surround upmix or its phases.",
    SubbandShaping "stp" "Subband domain temporal processing.",
    GuidedShaping "ges" "Guided envelope shaping.",
    TransientSteering "tsd" "The transient steering decorrelator.",
    Drc "drc" "Dynamic range control data.",
    Concealment "concealed" "A frame that was lost or damaged, and made up.",
}

/// The tools of one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tools(u64);

impl Tools {
    /// Adds `tool` if it is `used`.
    #[inline]
    pub fn note(&mut self, tool: Tool, used: bool) {
        self.0 |= u64::from(used) << tool as u32;
    }

    /// Whether `tool` is among them.
    pub fn contains(self, tool: Tool) -> bool {
        self.0 >> tool as u32 & 1 == 1
    }
}

impl From<Tool> for Tools {
    fn from(tool: Tool) -> Self {
        Self(1 << tool as u32)
    }
}

impl std::ops::BitOrAssign for Tools {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// How many frames used each tool.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ToolCounts {
    frames: u64,
    counts: [u64; Tool::ALL.len()],
}

impl Default for ToolCounts {
    fn default() -> Self {
        Self { frames: 0, counts: [0; Tool::ALL.len()] }
    }
}

impl ToolCounts {
    /// All frames so far, concealed ones too.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The frames that used `tool`.
    pub fn of(&self, tool: Tool) -> u64 {
        self.counts[tool as usize]
    }

    /// Each tool that was used, with its count.
    pub fn used(&self) -> impl Iterator<Item = (Tool, u64)> {
        Tool::ALL.iter().copied().zip(self.counts).filter(|&(_, count)| count > 0)
    }

    pub(super) fn add_frame(&mut self, tools: Tools) {
        self.frames += 1;
        self.counts.iter_mut().enumerate().for_each(|(index, count)| *count += tools.0 >> index & 1);
    }
}
