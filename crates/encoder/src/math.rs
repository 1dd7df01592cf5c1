//! Logarithms and powers that are good to a thousandth, and that the compiler turns into vector code.

/// `log2(x)` for a positive, normal `x`.
#[inline(always)]
pub fn log2(x: f32) -> f32 {
    let bits = x.to_bits();
    let exponent = (bits >> 23).cast_signed() - 127;
    let fraction = f32::from_bits(bits & 0x007f_ffff | 0x3f80_0000) - 1.0;
    exponent as f32 + fraction * (1.422_865 + fraction * (-0.582_085 + fraction * 0.159_22))
}

/// `2^x` for `x` within ±126.
#[inline(always)]
pub fn exp2(x: f32) -> f32 {
    let shifted = x + ROUNDER;
    let rest = x - (shifted - ROUNDER);
    let power = 1.0 + rest * (0.693_283 + rest * (0.242_211 + rest * 0.055_009));
    f32::from_bits(power.to_bits().wrapping_add(shifted.to_bits() << 23))
}

/// Adding this leaves the nearest whole number in the low bits of a float.
const ROUNDER: f32 = 12_582_912.0;

/// The nearest whole number to an `x` within ±4 million.
#[inline(always)]
pub fn nearest(x: f32) -> i32 {
    (x + ROUNDER).to_bits().cast_signed() - ROUNDER.to_bits().cast_signed()
}

/// The power ratio of a level in decibels.
pub fn from_db(db: f32) -> f32 {
    10f32.powf(db / 10.0)
}

/// `Σ a·b`, summed in 16 lanes.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<16>(), b[..length].as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
    }
    fold(lanes) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// `Σ values`, summed in 16 lanes.
#[inline(always)]
pub fn sum(values: &[f32]) -> f32 {
    let (chunks, rest) = values.as_chunks::<16>();
    let mut lanes = [0.0; 16];
    for chunk in chunks {
        lanes = std::array::from_fn(|lane| lanes[lane] + chunk[lane]);
    }
    fold(lanes) + rest.iter().sum::<f32>()
}

#[inline(always)]
fn fold(lanes: [f32; 16]) -> f32 {
    let four: [f32; 4] = std::array::from_fn(|i| (lanes[i] + lanes[i + 8]) + (lanes[i + 4] + lanes[i + 12]));
    (four[0] + four[2]) + (four[1] + four[3])
}

/// The place and value of the least of some costs; the first, if several are equal.
#[inline(always)]
pub fn cheapest(costs: impl IntoIterator<Item = f32>) -> (usize, f32) {
    let lower = |best: (usize, f32), next: (usize, f32)| if next.1 < best.1 { next } else { best };
    costs.into_iter().enumerate().fold((0, f32::INFINITY), lower)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithms_and_powers_follow_the_exact_ones() {
        for step in -4000..4000 {
            let x = step as f32 * 0.0173;
            assert!((exp2(x) / x.exp2() - 1.0).abs() < 1e-3, "exp2({x})");
            assert!((log2(x.exp2()) - x).abs() < 1e-3, "log2(2^{x})");
            assert_eq!(nearest(x), x.round_ties_even() as i32);
        }
    }

    #[test]
    fn sums_take_every_value() {
        let values: Vec<f32> = (1..=37).map(|value| value as f32).collect();
        assert_eq!((sum(&values), dot(&values, &values)), (703.0, 17575.0));
    }
}
