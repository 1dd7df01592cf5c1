//! Quantises a frame's LPC filters, trading the bits of each against how well it fits.

use std::array::from_fn;

use aacord_bitstream::BitCounter;
use aacord_bitstream::lpd::lattice::{self, DIMENSION, Point};
use aacord_bitstream::lpd::{CODING_ORDER, Guess, QUARTERS, QuantisedLpc};
use aacord_decoder::lpd::LINE_CODEBOOK;
use aacord_decoder::lpd::envelope::{BorderLines, Envelope, Estimate, LEAST_GAP};
use aacord_dsp::lpc::{LineFrequencies, NYQUIST, ORDER};
use aacord_dsp::vectorized;

/// The entries of the first stage that are refined in full.
const SHORTLIST: usize = 4;

/// The bits that it costs the excitation when one line is off by one step of the refinement, at one bit a sample.
const MISFIT_BITS: f32 = 1.3;

/// The refinement is also tried shortened by this factor, since points near the origin are cheaper.
const SHORTENING: f32 = 0.75;

/// What the fit of a line above the bandwidth is worth, relative to one below.
const OUT_OF_BAND_WORTH: f32 = 0.2;

/// A refinement's step, relative to the gaps beside its line.
const STEP: f32 = 0.15;

/// A filter as it is sent and as it is decoded.
#[derive(Clone, Copy, Debug)]
pub struct CodedFilter {
    /// Missing for an LPC0 that the frame before gave.
    pub code: Option<QuantisedLpc>,
    /// The length of the code.
    pub bits: usize,
    /// What the decoder makes of it.
    pub envelope: Envelope,
}

/// Quantises the filters at all borders. The search later drops those that fall inside a TCX block.
pub fn quantise(
    targets: &BorderLines,
    first: Option<&Envelope>,
    bandwidth: f32,
    bits_per_sample: f32,
) -> [CodedFilter; QUARTERS + 1] {
    let envelope = first.copied().unwrap_or_else(|| targets[0].into());
    let mut coded = [CodedFilter { code: None, bits: 0, envelope }; QUARTERS + 1];
    let mut known = [envelope.recalled_lines(); QUARTERS + 1];
    for border in CODING_ORDER.into_iter().filter(|&border| border > 0 || first.is_none()) {
        let fit = Fit::new(targets[border], bandwidth, MISFIT_BITS * bits_per_sample.sqrt());
        coded[border] = fit.best(border, &known);
        known[border] = coded[border].envelope.lines;
    }
    coded
}

/// A bound that spares counting the bits of most codes: each point but the origin has an index of 8 bits or more.
fn least_bits(code: &QuantisedLpc) -> f32 {
    let indices = code.refinement.iter().filter(|&point| *point != Point::default()).count();
    8.0 * (indices + usize::from(matches!(code.guess, Guess::Codebook(_)))) as f32
}

/// The cost in bits of missing one filter's lines.
struct Fit {
    target: LineFrequencies,
    weights: [f32; ORDER],
}

impl Fit {
    fn new(mut target: LineFrequencies, bandwidth: f32, misfit_bits: f32) -> Self {
        target.spread(LEAST_GAP);
        let gaps = target.gaps();
        let worth = |line: f32| if line < bandwidth * NYQUIST { 1.0 } else { OUT_OF_BAND_WORTH };
        Self {
            target,
            weights: from_fn(|k| misfit_bits * worth(target.0[k]) / (STEP * STEP * gaps[k] * gaps[k + 1])),
        }
    }

    #[inline(always)]
    fn cost(&self, lines: &[f32; ORDER]) -> f32 {
        let squares: [f32; ORDER] = from_fn(|k| self.weights[k] * (lines[k] - self.target.0[k]).powi(2));
        (0..4).map(|k| (squares[k] + squares[k + 8]) + (squares[k + 4] + squares[k + 12])).sum()
    }

    fn shortlist(&self) -> [Guess; SHORTLIST] {
        let mut ranked: [(f32, u8); 256] =
            vectorized!(from_fn(|entry| (self.cost(&LINE_CODEBOOK[entry]), entry as u8)));
        ranked.select_nth_unstable_by(SHORTLIST, |a, b| a.0.total_cmp(&b.0));
        from_fn(|rank| Guess::Codebook(ranked[rank].1))
    }

    fn best(&self, border: usize, known: &BorderLines) -> CodedFilter {
        let relative = Guess::choices(border).iter().filter(|guess| !matches!(guess, Guess::Codebook(_)));
        let candidates = relative.copied().chain(self.shortlist()).flat_map(|guess| {
            let estimate = Estimate::new(guess, border, known);
            let offsets: [f32; ORDER] =
                from_fn(|k| (self.target.0[k] - estimate.lines.0[k]) / estimate.steps[k]);
            let [low, high] = [0, DIMENSION].map(|first| {
                let point = |scale: f32| lattice::nearest(&from_fn(|k| scale * offsets[first + k]));
                [Point::default(), point(SHORTENING), point(1.0)]
            });
            let refinements = low.into_iter().flat_map(move |low| high.map(|high| [low, high]));
            refinements.map(move |refinement| (QuantisedLpc { guess, refinement }, estimate))
        });

        let (mut least, mut best) = (f32::INFINITY, None);
        for (mut code, estimate) in candidates {
            let lines = estimate.refined(&code, border);
            let misfit = self.cost(&lines.0);
            if misfit + least_bits(&code) < least || best.is_none() {
                if !code.guess.is_refined(border) {
                    code.refinement = Default::default();
                }
                let bits = BitCounter::count(|counter| code.write(counter, border));
                if misfit + (bits as f32) < least || best.is_none() {
                    (least, best) = (misfit + bits as f32, Some((code, bits, lines)));
                }
            }
        }
        let (code, bits, lines) = best.expect("every border allows the codebook");
        CodedFilter { code: Some(code), bits, envelope: lines.into() }
    }
}
