//! The noise filling of USAC.

/// The standard's generator of signs. A channel has one, for noise filling and TCX alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NoiseSigns(pub u32);

impl NoiseSigns {
    /// The generators of an element's first and second channel at the start of a stream.
    pub const INITIAL: [Self; 2] = [Self(0x3039), Self(0x10932)];

    /// The next sign, as 1 or −1.
    #[inline(always)]
    pub fn next_sign(&mut self) -> f32 {
        self.0 = self.0.wrapping_mul(69069).wrapping_add(5);
        f32::from_bits(1f32.to_bits() | self.0 >> 16 << 31)
    }
}
