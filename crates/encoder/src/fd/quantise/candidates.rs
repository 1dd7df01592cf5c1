//! Quantises one cell with all its candidate scale factors at once, one in each lane of a vector.

use aacord_bitstream::fd::MAX_LINES;
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::{f32x4, f32x8, i32x4, i32x8, prelude::*};

use super::band::{Band, CANDIDATES, Measured, steps_per_unit};
use crate::fd::spectrum::Spectrum;

/// Added to a magnitude before it is rounded down. The nearest step would need 0.4 to 0.5; less saves more in bits
/// than it adds in error.
pub const ROUNDING: f32 = 0.355;

/// Counts the bits of each candidate.
pub trait Tally<S: Simd> {
    /// Takes the magnitudes of one quad.
    fn add(&mut self, magnitudes: [i32x8<S>; 4]);
}

/// What each candidate does to a cell.
pub struct Outcome<S: Simd> {
    /// The cost of the error in the waveform.
    pub error: f32x8<S>,
    /// The energy that the decoder gets.
    pub energy: f32x8<S>,
    /// The number of lines that are zero.
    pub zeros: f32x8<S>,
    /// The largest magnitude.
    pub peak: i32x8<S>,
}

impl<S: Simd> Outcome<S> {
    /// The cost of all errors, when the decoder adds this energy of its own.
    #[inline(always)]
    pub fn cost(&self, band: &Band, added: f32x8<S>) -> f32x8<S> {
        let change = (self.energy + added + band.level.cover).sqrt() - band.level.root;
        self.error + change * change * band.level.weight
    }
}

/// Each candidate's value of [`steps_per_unit`].
#[inline(always)]
fn scales<S: Simd>(simd: S, band: &Band) -> f32x8<S> {
    const RATIOS: [f32; CANDIDATES] =
        [1.0, 0.878_126_1, 0.771_105_4, 0.677_127_8, 0.594_603_55, 0.522_136_9, 0.458_502_02, 0.402_622_6];
    f32x8::load_array(simd, RATIOS) * steps_per_unit(band.first_candidate)
}

#[inline(always)]
pub fn try_all<S: Simd>(
    simd: S,
    spectrum: &Spectrum,
    measured: &Measured,
    band: &Band,
    tally: &mut impl Tally<S>,
) -> Outcome<S> {
    let (scales, zero) = (scales(simd, band), f32x8::splat(simd, 0.0));
    let (mut error, mut energy, mut kept, mut peak) = (zero, zero, zero, i32x8::splat(simd, 0));
    let inverses = f32x8::splat(simd, 1.0) / scales;
    for run in band.cell.runs() {
        for quad in run {
            let (lines, companded) = (spectrum.quads()[quad], measured.companded.as_chunks::<4>().0[quad]);
            let (mut magnitudes, mut squares) = ([peak; 4], zero);
            for line in 0..4 {
                magnitudes[line] = (scales * companded[line] + ROUNDING).to_int();
                let steps: f32x8<S> = magnitudes[line].to_float();
                // The decoded line is the true one times this ratio to the power 4/3. The ratio is 0 or near 1.
                let ratio = steps * inverses * (companded[line] + 1e-10).recip();
                let off = ratio - 1.0;
                let decoded =
                    ratio * (off * (off * (off * 0.045 - 1.0 / 9.0) + 1.0 / 3.0) + 1.0) * lines[line];
                squares += (decoded - lines[line]) * (decoded - lines[line]);
                (energy, kept) = (energy + decoded * decoded, kept + steps.min(1.0));
                peak = peak.max(magnitudes[line]);
            }
            error += squares * spectrum.weights[quad];
            tally.add(magnitudes);
        }
    }
    Outcome { error: error * measured.gain, energy, zeros: -kept + band.cell.lines(), peak }
}

/// Quantises a cell's lines as [`try_all`] did for one candidate.
#[inline(always)]
pub fn round<S: Simd>(
    simd: S,
    spectrum: &Spectrum,
    measured: &Measured,
    band: &Band,
    candidate: usize,
    lines: &mut [i16; MAX_LINES],
) {
    let scale = scales(simd, band)[candidate];
    for run in band.cell.runs() {
        for quad in run {
            let companded = f32x4::load_array(simd, measured.companded.as_chunks().0[quad]);
            let signed =
                (companded * scale + ROUNDING).copysign(f32x4::load_array(simd, spectrum.quads()[quad]));
            lines.as_chunks_mut().0[quad] = signed.to_int::<i32x4<S>>().to_array().map(|line| line as i16);
        }
    }
}

#[cfg(test)]
mod tests {
    use aacord_bitstream::bands::{BandLayout, Syntax};
    use aacord_bitstream::fd::WindowInfo;
    use aacord_dsp::simd::{levels, vector::dispatch};

    use super::super::band::Tolerance;
    use super::*;
    use crate::fd::spectrum::Cell;

    struct Untallied;

    impl<S: Simd> Tally<S> for Untallied {
        fn add(&mut self, _magnitudes: [i32x8<S>; 4]) {}
    }

    fn check_against_plain_decoding<S: Simd>(simd: S, spectrum: &Spectrum) {
        let bands = BandLayout::new(Syntax::Aac, 48000, MAX_LINES).long;
        let cells: Vec<_> = Cell::all(&WindowInfo::default(), &bands, MAX_LINES).collect();
        let (mut measured, mut lines) = (Measured::default(), [0; MAX_LINES]);
        measured.measure(simd, spectrum, &cells, &[Tolerance::default(); 64], 1.0);
        for band in &measured.bands {
            let outcome = try_all(simd, spectrum, &measured, band, &mut Untallied);
            for candidate in 0..CANDIDATES {
                round(simd, spectrum, &measured, band, candidate, &mut lines);
                let step = (0.25 * (band.first_candidate + candidate as i32 - 100) as f32).exp2();
                let (mut error, mut energy, mut peak) = (0.0, 0.0, 0);
                for line in band.cell.line_runs().flatten() {
                    let decoded = f32::from(lines[line]) * f32::from(lines[line].abs()).cbrt() * step;
                    error += spectrum.weights[line / 4] * (decoded - spectrum.lines[line]).powi(2);
                    (energy, peak) = (energy + decoded * decoded, peak.max(lines[line].abs()));
                }
                assert!((outcome.error[candidate] / error - 1.0).abs() < 0.02, "{:?}", band.cell);
                assert!((outcome.energy[candidate] / energy - 1.0).abs() < 0.01, "{:?}", band.cell);
                assert_eq!(outcome.peak[candidate], peak.into());
            }
        }
    }

    #[test]
    fn each_lane_has_the_error_and_energy_of_its_decoded_lines() {
        let mut random = fastrand::Rng::with_seed(1);
        let spectrum = Spectrum {
            lines: std::array::from_fn(|line| (random.f32() - 0.5) * 3e5 / (line as f32 + 10.0)),
            weights: std::array::from_fn(|_| 1e-5 * (1.0 + random.f32())),
            ..Spectrum::default()
        };
        levels().for_each(|level| dispatch!(level, simd => check_against_plain_decoding(simd, &spectrum)));
    }
}
