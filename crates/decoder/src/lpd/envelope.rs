//! From quantised LPC filters to the spectral envelope at each border of a frame.
//!
//! With close lines in the bass, the last bit of a cosine changes a filter's gain by several per cent. So the
//! arithmetic from here to the coefficients keeps to the standard's order and precision.

use std::array::from_fn;

use aacord_bitstream::lpd::{CODING_ORDER, Guess, LpdFrame, QUARTERS, QuantisedLpc};
use aacord_dsp::lpc::{Filter, LineFrequencies, LinePairs, NYQUIST, ORDER};

use super::line_codebook::LINE_CODEBOOK;

/// The `γ` of the weighting filter `A(z/γ)`, whose inverse shapes the noise of TCX and of FAC.
pub const WEIGHTING: f32 = 0.92;

/// The least distance between two quantised lines.
pub const LEAST_GAP: f32 = 50.0;

/// The lines at each border of a frame.
pub type BorderLines = [LineFrequencies; QUARTERS + 1];

/// One LPC filter, in each of the forms that synthesis needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Envelope {
    /// As it is quantised.
    pub lines: LineFrequencies,
    /// As it is interpolated.
    pub pairs: LinePairs,
    /// As it is applied.
    pub filter: Filter,
}

impl From<LineFrequencies> for Envelope {
    fn from(lines: LineFrequencies) -> Self {
        let pairs = lines.pairs();
        Self { lines, pairs, filter: pairs.filter() }
    }
}

impl Envelope {
    /// `A(z/γ)`.
    pub fn weighting(&self) -> Filter {
        self.filter.widened(WEIGHTING)
    }

    /// The filter in the middle of one of the subframes between this envelope and `end`.
    pub fn subframe_filter(&self, end: &Self, subframe: usize, subframes: usize) -> Filter {
        let step = 1.0 / subframes as f32;
        self.pairs.towards(&end.pairs, 0.5 * step + subframe as f32 * step).filter()
    }

    /// The lines as the next frame recalls them for LPC0: from their cosines.
    pub fn recalled_lines(&self) -> LineFrequencies {
        let to_frequency = f64::from(NYQUIST) / std::f64::consts::PI;
        LineFrequencies(self.pairs.0.map(|cosine| (f64::from(cosine).acos() * to_frequency) as f32))
    }

    /// How little the envelope moves on its way to `end`, from 0 to 1.
    pub fn stability(&self, end: &Self) -> f32 {
        let distance: f32 = self.lines.0.iter().zip(end.lines.0).map(|(old, new)| (new - old).powi(2)).sum();
        (1.25 - distance / 400_000.0).clamp(0.0, 1.0)
    }
}

/// The first stage of one filter, and the step size of its refinement.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The guessed lines.
    pub lines: LineFrequencies,
    /// Smaller where lines are close, since the envelope is most sensitive there.
    pub steps: [f32; ORDER],
}

impl Estimate {
    /// Resolves a guess, given the filters that come earlier in the stream.
    pub fn new(guess: Guess, border: usize, known: &BorderLines) -> Self {
        let relative_step = if border.is_multiple_of(2) { 63.0 } else { 64.0 };
        let (lines, step) = match guess {
            Guess::Codebook(index) => (LineFrequencies(LINE_CODEBOOK[usize::from(index)]), 60.0),
            Guess::Middle => (known[QUARTERS / 2], relative_step),
            Guess::End => (known[QUARTERS], relative_step),
            Guess::Between => {
                (LineFrequencies(from_fn(|k| 0.5 * (known[border - 1].0[k] + known[border + 1].0[k]))), 65.0)
            }
        };
        let gaps = lines.gaps();
        Self { lines, steps: from_fn(|k| (step / 400.0 * f64::from(gaps[k] * gaps[k + 1]).sqrt()) as f32) }
    }

    /// The lines of a filter that has this first stage.
    pub fn refined(&self, filter: &QuantisedLpc, border: usize) -> LineFrequencies {
        let mut lines = self.lines;
        if filter.guess.is_refined(border) {
            let refinement = filter.refinement.as_flattened();
            (0..ORDER).for_each(|k| lines.0[k] += self.steps[k] * refinement[k] as f32);
            lines.spread(LEAST_GAP);
        }
        lines
    }
}

/// The lines of the filters that a frame sends. The other borders get those of the envelope `before` it.
pub(super) fn border_lines(frame: &LpdFrame, before: &Envelope) -> BorderLines {
    let mut lines = [before.recalled_lines(); QUARTERS + 1];
    for border in CODING_ORDER {
        if let Some(filter) = &frame.filters[border] {
            lines[border] = Estimate::new(filter.guess, border, &lines).refined(filter, border);
        }
    }
    lines
}
