//! From quantised lines and scale factors to a spectrum.

use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::fd::{QuantisedChannel, UNITY_SCALE_FACTOR};
use aacord_dsp::vectorized;

use super::Spectrum;

/// The step size of a scale factor: `2^((scale_factor − 100)/4)`, kept within the normal numbers.
#[inline]
pub fn step(scale_factor: i16) -> f32 {
    const QUARTER_OCTAVES: [f32; 4] = [1.0, 1.189_207_1, std::f32::consts::SQRT_2, 1.681_792_9];
    let quarters = i32::from(scale_factor) - i32::from(UNITY_SCALE_FACTOR);
    let octaves = f32::from_bits((((quarters >> 2).clamp(-126, 126) + 127) as u32) << 23);
    octaves * QUARTER_OCTAVES[quarters as usize % 4]
}

/// Writes every line of the frame as `sign(q)·|q|^(4/3)·step`.
pub fn dequantise(channel: &QuantisedChannel, layout: &BandLayout, spectrum: &mut Spectrum) {
    let QuantisedChannel { window: info, scale_factors, lines, .. } = channel;
    let bands = layout.of(info);
    let coded = bands.edge(info.coded_bands);
    // Whole vectors are cheaper than a ragged end, and lines that are not coded are zero.
    let used = ((info.window_count() - 1) * bands.lines() + coded).next_multiple_of(64);
    vectorized!(expand_all(&lines[..used], &mut spectrum[..used]));
    spectrum[used..].fill(0.0);
    layout.for_each_band(info, |at, lines| {
        let step = step(scale_factors[at]);
        for quad in spectrum[lines].as_chunks_mut::<4>().0 {
            *quad = quad.map(|line| line * step);
        }
    });
}

#[inline(always)]
fn expand_all(lines: &[i16], expanded: &mut [f32]) {
    for (to, &line) in expanded.iter_mut().zip(lines) {
        *to = expand(line.into());
    }
}

/// `sign(x)·|x|^(4/3)` as `(x·|x|^(−1/3))²`, which vectorises where a table would not.
#[inline(always)]
fn expand(value: f32) -> f32 {
    let magnitude = value.abs();
    // A float's bits are nearly its logarithm, so a third of them is a guess within 4 %. Each of Newton's steps
    // then squares the error.
    let mut root = f32::from_bits(0x54a2_1d2a - (magnitude.to_bits() >> 16) * (0x1_0000 / 3));
    let third = magnitude * (1.0 / 3.0);
    for _ in 0..3 {
        root += root * (1.0 / 3.0 - third * root * (root * root));
    }
    (value * root) * (magnitude * root)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_follows_the_power_law() {
        let lines: Vec<i16> = (i16::MIN..=i16::MAX).collect();
        let mut expanded = vec![0.0; lines.len()];
        vectorized!(expand_all(&lines, &mut expanded));
        for (line, value) in lines.into_iter().map(f64::from).zip(expanded) {
            let exact = line * line.abs().cbrt();
            assert!((f64::from(value) - exact).abs() <= 4e-7 * exact.abs(), "{line}: {value}");
        }
    }

    #[test]
    fn steps_are_quarter_octaves() {
        for scale_factor in -200..400 {
            let exact = (f32::from(scale_factor - 100) / 4.0).exp2();
            assert!((step(scale_factor) / exact - 1.0).abs() < 2e-7, "{scale_factor}");
        }
    }
}
