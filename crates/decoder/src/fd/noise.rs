//! The noise filling of USAC.

const MULTIPLIER: u32 = 69069;
const INCREMENT: u32 = 5;

/// The standard's generator of signs. A channel has one, for noise filling and TCX alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NoiseSigns(pub u32);

impl NoiseSigns {
    /// The generators of an element's first and second channel at the start of a stream.
    pub const INITIAL: [Self; 2] = [Self(0x3039), Self(0x10932)];

    /// The next sign, as 1 or −1.
    #[inline(always)]
    pub fn next_sign(&mut self) -> f32 {
        self.0 = self.0.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT);
        f32::from_bits(1f32.to_bits() | sign_bit(self.0))
    }

    /// Sets each line that is zero, as its quantised value shows, to `magnitude` with the next sign. Lines go in fours.
    #[inline(always)]
    pub fn fill_zeros(&mut self, quantised: &[i16], magnitude: f32, lines: &mut [f32]) {
        for (lines, quantised) in lines.as_chunks_mut::<4>().0.iter_mut().zip(quantised.as_chunks::<4>().0) {
            let zeros = (0..4).fold(0, |zeros, line| zeros | usize::from(quantised[line] == 0) << line);
            let Leaps { multipliers, increments, masks } = &LEAPS[zeros];
            let state = |line: usize| self.0.wrapping_mul(multipliers[line]).wrapping_add(increments[line]);
            let noise = |line: usize| (magnitude.to_bits() | sign_bit(state(line))) & masks[line];
            *lines = std::array::from_fn(|line| f32::from_bits(lines[line].to_bits() | noise(line)));
            self.0 = state(3);
        }
    }
}

#[inline(always)]
fn sign_bit(state: u32) -> u32 {
    state >> 16 << 31
}

/// The generator's state at each of four lines, as a linear function of its state before them.
#[derive(Clone, Copy)]
struct Leaps {
    multipliers: [u32; 4],
    increments: [u32; 4],
    /// All ones for the lines that draw a sign.
    masks: [u32; 4],
}

/// For each pattern of zeros. Stepping line by line would wait for a multiplication every time.
static LEAPS: [Leaps; 16] = {
    let mut all = [Leaps { multipliers: [0; 4], increments: [0; 4], masks: [0; 4] }; 16];
    let mut zeros = 0;
    while zeros < 16 {
        let (mut multiplier, mut increment, mut line) = (1u32, 0u32, 0);
        while line < 4 {
            if zeros >> line & 1 == 1 {
                multiplier = multiplier.wrapping_mul(MULTIPLIER);
                increment = increment.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT);
                all[zeros].masks[line] = u32::MAX;
            }
            (all[zeros].multipliers[line], all[zeros].increments[line]) = (multiplier, increment);
            line += 1;
        }
        zeros += 1;
    }
    all
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filling_in_fours_draws_the_same_signs_as_one_by_one() {
        let quantised: Vec<i16> =
            (0..16).flat_map(|zeros| [0, 1, 2, 3].map(|line| -(zeros >> line & 1))).collect();
        let [mut plain, mut fast] = [NoiseSigns::INITIAL[1]; 2];
        let expected =
            quantised.iter().map(|&line| if line == 0 { 0.3 * plain.next_sign() } else { line.into() });
        let mut lines: Vec<f32> = quantised.iter().map(|&line| line.into()).collect();
        fast.fill_zeros(&quantised, 0.3, &mut lines);
        assert_eq!((expected.collect::<Vec<_>>(), plain), (lines, fast));
    }
}
