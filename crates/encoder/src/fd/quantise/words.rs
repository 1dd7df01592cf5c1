//! AAC: the magnitudes of the lines, chosen against the lengths of their Huffman words.

use aacord_bitstream::aac::{BandCoding, Channel, Codebook};
use aacord_bitstream::fd::MAX_LINES;

use super::band::Measured;
use super::prices::{ESCAPE, Prices};
use super::run::{BIT_WEIGHT, Run, signed};
use crate::fd::spectrum::Spectrum;

/// Moves each line that lies between two steps to the one that is cheaper in bits, error and level together.
#[inline(always)]
pub fn refine(spectrum: &Spectrum, measured: &Measured, channel: &mut Channel) {
    for band in &measured.bands {
        let BandCoding::Huffman(book) = channel.codings[band.cell.at] else { continue };
        for lines in band.cell.line_runs() {
            let run =
                Run::new(spectrum, measured, band, lines, channel.quantised.scale_factors[band.cell.at]);
            refine_run(&run, spectrum, book, &mut channel.quantised.lines);
        }
    }
}

#[inline(always)]
fn refine_run(run: &Run, spectrum: &Spectrum, book: Codebook, lines: &mut [i16; MAX_LINES]) {
    let (prices, mut energy) = (Prices::get(), run.energy(lines));
    // From the escape up, a step costs no bits to speak of.
    let largest = book.max_magnitude().min(ESCAPE as u16 - 1);
    for line in run.open_lines() {
        let [lower, upper] = run.steps_around(line, lines[line]);
        if upper.magnitude > largest {
            continue;
        }
        let mut quad = lines.as_chunks::<4>().0[line / 4].map(i16::unsigned_abs);
        let mut cost = |magnitude: u16, error: f32, added: f32| {
            quad[line % 4] = magnitude;
            BIT_WEIGHT * prices.quad_bits(book, quad) + error + run.level.cost((energy + added).max(0.0))
        };
        let up = cost(upper.magnitude, upper.error, upper.energy)
            < cost(lower.magnitude, lower.error, lower.energy);
        let choice = if up { upper } else { lower };
        energy += choice.energy;
        lines[line] = signed(choice.magnitude, spectrum.lines[line]);
    }
}
