//! The sample type that SBR, PS, MPEG Surround and the transposers pass to one another.

/// Bands of the full QMF bank.
pub const QMF_BANDS: usize = 64;

/// One time slot of complex QMF samples. The parts lie apart so that loops over bands vectorise.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Slot {
    /// Real parts, by band.
    pub re: [f32; QMF_BANDS],
    /// Imaginary parts, by band.
    pub im: [f32; QMF_BANDS],
}

impl Slot {
    /// A silent slot.
    pub const ZERO: Self = Self { re: [0.0; QMF_BANDS], im: [0.0; QMF_BANDS] };

    /// The squared magnitude of one band.
    #[inline(always)]
    pub fn energy(&self, band: usize) -> f32 {
        self.re[band] * self.re[band] + self.im[band] * self.im[band]
    }
}

impl Default for Slot {
    fn default() -> Self {
        Self::ZERO
    }
}
