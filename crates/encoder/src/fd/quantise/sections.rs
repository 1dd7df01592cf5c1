//! AAC: scale factors, codebooks and substituted noise, chosen together by a search over all bands.
//!
//! A state of the search is a scale factor and a codebook. Changing the first costs a Huffman word, and changing
//! the second a new section.

use aacord_bitstream::aac::{BandCoding, Channel, Codebook};
use aacord_bitstream::bands::Bands;
use aacord_bitstream::fd::WindowInfo;
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::{f32x8, f32x16, i32x8, prelude::*, u16x16};
use arrayvec::ArrayVec;

use super::band::{Band, CANDIDATES, Measured, scale_factor_of};
use super::candidates::{self, Tally};
use super::prices::{ESCAPE, FORBIDDEN, PerBook, Prices};
use crate::fd::spectrum::{MAX_CELLS, Spectrum};
use crate::math::{cheapest, exp2, nearest};

/// The row of states whose lines are all zero. It keeps the scale factor of the band before.
const EMPTY: usize = CANDIDATES;
const ROWS: usize = CANDIDATES + 1;

const ZERO_BOOK: usize = 0;
const NOISE_BOOK: usize = 13;
const INTENSITY_BOOK: usize = 15;

/// What stereo coding leaves open in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freedom {
    /// Quantised lines or noise.
    Any,
    /// Quantised lines only.
    Lines,
    /// Nothing: the cell is the left channel's at this position.
    Intensity { position: i16, inverted: bool },
}

/// The states of one band.
struct Column {
    scale_factors: [i32; ROWS],
    /// The least cost of all bands so far that ends in each state.
    costs: [PerBook<f32>; ROWS],
    /// The least of each row.
    least: [f32; ROWS],
    noise_level: i32,
}

/// Room for the search.
#[derive(Default)]
pub struct Search {
    columns: ArrayVec<Column, MAX_CELLS>,
}

/// One channel's problem.
pub struct Task<'a> {
    pub window: WindowInfo,
    pub spectrum: &'a Spectrum,
    pub measured: &'a Measured,
    pub freedoms: &'a [Freedom],
    pub bands: &'a Bands,
}

impl Task<'_> {
    fn section_bits(&self) -> f32 {
        if self.window.is_short() { 7.0 } else { 9.0 }
    }
}

/// The bits of each candidate in each codebook.
struct Lengths<S: Simd> {
    prices: &'static Prices,
    words: [u16x16<S>; CANDIDATES],
    escapes: i32x8<S>,
}

impl<S: Simd> Tally<S> for Lengths<S> {
    #[inline(always)]
    fn add(&mut self, [a, b, c, d]: [i32x8<S>; 4]) {
        let (simd, most) = (a.simd, ESCAPE as i32);
        let first = a.min(most) * (most + 1) + b.min(most);
        let second = c.min(most) * (most + 1) + d.min(most);
        let quad = ((a.min(2) * 3 + b.min(2)) * 3 + c.min(2)) * 3 + d.min(2);
        for (lane, words) in self.words.iter_mut().enumerate() {
            *words += u16x16::load_array(simd, self.prices.pairs[first[lane] as usize])
                + u16x16::load_array(simd, self.prices.pairs[second[lane] as usize])
                + u16x16::load_array(simd, self.prices.quads[quad[lane] as usize]);
        }
        if a.max(b).max(c.max(d))[0] >= most {
            for magnitude in [a, b, c, d] {
                let exponent = (magnitude.to_float::<f32x8<S>>().bitcast::<i32x8<S>>() >> 23) - 127;
                self.escapes += magnitude.simd_ge(most).select(exponent * 2 - 3, i32x8::splat(simd, 0));
            }
        }
    }
}

impl Search {
    /// Fills all of `channel` but its windows and TNS, and returns how many bands need coding.
    #[inline(always)]
    pub fn run<S: Simd>(&mut self, simd: S, task: &Task, channel: &mut Channel) -> usize {
        let prices = Prices::get();
        self.columns.clear();
        for (band, &freedom) in task.measured.bands.iter().zip(task.freedoms) {
            let mut column = Column::new(task, band, self.columns.last());
            column.price_empty_row(simd, prices, band, freedom, task, self.columns.last());
            let coded = band.is_audible() && !matches!(freedom, Freedom::Intensity { .. });
            if coded {
                column.price_candidates(simd, prices, task, band);
            }
            if let Some(before) = self.columns.last() {
                column.extend(simd, prices, before, task.section_bits(), band.cell.at.1 == 0);
            }
            for (least, costs) in column.least.iter_mut().zip(column.costs) {
                *least = f32x16::load_array(simd, costs).reduce_min();
            }
            self.columns.push(column);
        }
        let needed = self.trace(simd, prices, task, channel);
        tidy_chains(task, channel);
        needed
    }

    /// Follows the cheapest path back from the last band.
    #[inline(always)]
    fn trace<S: Simd>(&self, simd: S, prices: &Prices, task: &Task, channel: &mut Channel) -> usize {
        channel.quantised.lines.fill(0);
        let (mut later, mut needed): (Option<(i32, usize, bool)>, _) = (None, 0);
        for ((column, band), freedom) in
            self.columns.iter().zip(&task.measured.bands).zip(task.freedoms).rev()
        {
            // Bands that are empty to the end need no section.
            let (scale_factor, book, opens) =
                later.unwrap_or((column.scale_factors[EMPTY], ZERO_BOOK, false));
            let stay = |row: usize| if opens { FORBIDDEN } else { column.costs[row][book] };
            let change = |row: usize| column.least[row] + task.section_bits();
            let step =
                |row: usize| later.map_or(0.0, |_| prices.step(scale_factor - column.scale_factors[row]));
            let row = cheapest((0..ROWS).map(|row| stay(row).min(change(row)) + step(row))).0;
            let book = if stay(row) <= change(row) { book } else { cheapest(column.costs[row]).0 };
            later = Some((column.scale_factors[row], book, band.cell.at.1 == 0));

            let at = band.cell.at;
            (channel.codings[at], channel.quantised.scale_factors[at]) =
                match (Codebook::new(book as u8), *freedom) {
                    (_, Freedom::Intensity { position, inverted }) => {
                        (BandCoding::Intensity { inverted }, position)
                    }
                    (Some(book), _) => (BandCoding::Huffman(book), column.scale_factors[row] as i16),
                    (None, _) if book == NOISE_BOOK => (BandCoding::Noise, column.noise_level as i16),
                    (None, _) => (BandCoding::Zero, 0),
                };
            if row != EMPTY {
                candidates::round(
                    simd,
                    task.spectrum,
                    task.measured,
                    band,
                    row,
                    &mut channel.quantised.lines,
                );
            }
            if book != ZERO_BOOK {
                needed = needed.max(at.1 + 1);
            }
        }
        needed
    }
}

impl Column {
    #[inline(always)]
    fn new(task: &Task, band: &Band, before: Option<&Self>) -> Self {
        let mut scale_factors = std::array::from_fn(|row| band.first_candidate + row as i32);
        scale_factors[EMPTY] =
            before.map_or(band.first_candidate + 4, |before| before.scale_factors[cheapest(before.least).0]);
        let exact = scale_factor_of(band.energy * noise_share(task, band)) - 100.0;
        // Repeating a level takes one bit, and a step four.
        let repeated =
            before.map(|before| before.noise_level).filter(|&level| (level as f32 - exact).abs() < 0.7);
        let noise_level = repeated.unwrap_or(nearest(exact).max(0));
        Self { scale_factors, costs: [[FORBIDDEN; 16]; ROWS], least: [FORBIDDEN; ROWS], noise_level }
    }

    #[inline(always)]
    fn price_empty_row<S: Simd>(
        &mut self,
        simd: S,
        prices: &Prices,
        band: &Band,
        freedom: Freedom,
        task: &Task,
        before: Option<&Self>,
    ) {
        let costs = &mut self.costs[EMPTY];
        if let Freedom::Intensity { inverted, .. } = freedom {
            costs[INTENSITY_BOOK - usize::from(inverted)] = 0.0;
            return;
        }
        let mut zeros = [0.0; 16];
        for (book, bits) in zeros.iter_mut().enumerate() {
            *bits = f32::from(2 * prices.pairs[0][book] + prices.quads[0][book]);
        }
        let bits = f32x16::load_array(simd, zeros) * (0.25 * band.cell.lines());
        (bits + f32x16::load_array(simd, prices.reach[0]) + band.hole_cost()).store_array(costs);
        // These two have no word in the chain of scale factors, for which the search charges a bit.
        costs[ZERO_BOOK] = band.hole_cost() - 1.0;
        if freedom == Freedom::Any {
            let step = before.map_or(0, |before| (self.noise_level - before.noise_level).clamp(-8, 8));
            let energy = exp2(0.5 * self.noise_level as f32) / noise_share(task, band);
            costs[NOISE_BOOK] = band.noise_cost(energy) + prices.step(step) - 1.0;
        }
    }

    #[inline(always)]
    fn price_candidates<S: Simd>(&mut self, simd: S, prices: &'static Prices, task: &Task, band: &Band) {
        let mut lengths =
            Lengths { prices, words: [u16x16::splat(simd, 0); _], escapes: i32x8::splat(simd, 0) };
        let outcome = candidates::try_all(simd, task.spectrum, task.measured, band, &mut lengths);
        let costs = outcome.cost(band, f32x8::splat(simd, 0.0)) + lengths.escapes.to_float::<f32x8<S>>();
        for (row, words) in lengths.words.into_iter().enumerate() {
            let (low, high) = words.widen();
            let bits: f32x16<S> = low.combine(high).cast_signed().to_float();
            let reach = f32x16::load_array(simd, prices.reach[ESCAPE.min(outcome.peak[row] as usize)]);
            (bits + reach + costs[row]).store_array(&mut self.costs[row]);
        }
    }

    /// Adds to each state the cheapest way there.
    #[inline(always)]
    fn extend<S: Simd>(&mut self, simd: S, prices: &Prices, before: &Self, section_bits: f32, opens: bool) {
        let mut best = [f32x16::splat(simd, FORBIDDEN); ROWS];
        // Taking off the least cost keeps sums small, and so precise.
        let base = cheapest(before.least).1;
        for from in (0..ROWS).filter(|&row| before.least[row] < base + 4.0 * section_bits) {
            let change = f32x16::splat(simd, before.least[from] + section_bits);
            let leaving =
                if opens { change } else { change.min(f32x16::load_array(simd, before.costs[from])) };
            let steps = prices.steps(self.scale_factors[0] - before.scale_factors[from]);
            for (best, step) in best.iter_mut().zip(steps) {
                *best = best.min(leaving + step);
            }
            let step = prices.step(self.scale_factors[EMPTY] - before.scale_factors[from]);
            best[EMPTY] = best[EMPTY].min(leaving + step);
        }
        for (costs, best) in self.costs.iter_mut().zip(best) {
            (f32x16::load_array(simd, *costs) + (best - base)).store_array(costs);
        }
    }
}

/// The factor from a cell's energy to the noise that one whole band of one window needs for the same density.
#[inline(always)]
fn noise_share(task: &Task, band: &Band) -> f32 {
    task.bands.range(band.cell.at.1).len() as f32 / band.cell.lines()
}

/// Keeps the steps of noise levels and of intensity positions within the reach of their code.
fn tidy_chains(task: &Task, channel: &mut Channel) {
    let (mut noise, mut position) = (None, Some(0));
    for at in task.measured.bands.iter().map(|band| band.cell.at) {
        let previous = match channel.codings[at] {
            BandCoding::Noise => &mut noise,
            BandCoding::Intensity { .. } => &mut position,
            BandCoding::Zero | BandCoding::Huffman(_) => continue,
        };
        let value = &mut channel.quantised.scale_factors[at];
        *value = previous.map_or(*value, |previous: i16| (*value).clamp(previous - 60, previous + 60));
        *previous = Some(*value);
    }
}
