//! The lengths of Huffman codes, laid out for the searches.

use std::array::from_fn;
use std::sync::LazyLock;

use aacord_bitstream::aac::{Codebook, SCALE_FACTOR_CODE};

/// The cost of what cannot be coded. It is finite, so that sums of it still compare.
pub const FORBIDDEN: f32 = 1e30;

/// The largest magnitude that has a word of its own; from here up, an escape follows.
pub const ESCAPE: usize = 16;

/// One value for each `sect_cb`.
pub type PerBook<T> = [T; 16];

/// All tables of prices.
pub struct Prices {
    /// For each step of a scale factor, from −256 up.
    steps: [f32; 520],
    /// For magnitudes `a` and `b` at `17·a + b`, in the codebooks of pairs, with signs but not escapes.
    pub pairs: [PerBook<u16>; (ESCAPE + 1) * (ESCAPE + 1)],
    /// For four magnitudes as digits of base 3, in the codebooks of quads.
    pub quads: [PerBook<u16>; 81],
    /// For each largest magnitude, 0 in the codebooks that reach it and [`FORBIDDEN`] elsewhere.
    pub reach: [PerBook<f32>; ESCAPE + 1],
}

impl Prices {
    pub fn get() -> &'static Self {
        static PRICES: LazyLock<Prices> = LazyLock::new(Prices::new);
        &PRICES
    }

    fn new() -> Self {
        let reaching = |number: usize, peak: usize| {
            Codebook::new(number as u8).filter(|book| usize::from(book.max_magnitude()) >= peak)
        };
        let lengths = |magnitudes: &[usize]| {
            let values: Vec<i16> = magnitudes.iter().map(|&magnitude| magnitude as i16).collect();
            let escapes = 5 * magnitudes.iter().filter(|&&magnitude| magnitude == ESCAPE).count();
            from_fn(|number| {
                let book = reaching(number, magnitudes.iter().copied().max().unwrap_or(0));
                book.filter(|book| book.arity() == values.len())
                    .map_or(0, |book| (book.bits(&values) - escapes) as u16)
            })
        };
        let step = |step: i32| {
            if SCALE_FACTOR_CODE.range().contains(&step) {
                SCALE_FACTOR_CODE.length(step) as f32
            } else {
                FORBIDDEN
            }
        };
        Self {
            steps: from_fn(|index| step(index as i32 - 256)),
            pairs: from_fn(|index| lengths(&[index / (ESCAPE + 1), index % (ESCAPE + 1)])),
            quads: from_fn(|index| lengths(&[27, 9, 3, 1].map(|place| index / place % 3))),
            reach: from_fn(|peak| from_fn(|number| reaching(number, peak).map_or(FORBIDDEN, |_| 0.0))),
        }
    }

    /// The bits of four magnitudes in a codebook that reaches them, without escapes.
    #[inline(always)]
    pub fn quad_bits(&self, book: Codebook, magnitudes: [u16; 4]) -> f32 {
        let ([a, b, c, d], number) =
            (magnitudes.map(|size| usize::from(size).min(ESCAPE)), usize::from(book.number()));
        f32::from(if book.arity() == 4 {
            self.quads[((a * 3 + b) * 3 + c) * 3 + d][number]
        } else {
            self.pairs[a * (ESCAPE + 1) + b][number] + self.pairs[c * (ESCAPE + 1) + d][number]
        })
    }

    /// The bits for a step between two scale factors.
    #[inline(always)]
    pub fn step(&self, step: i32) -> f32 {
        self.steps[(step + 256) as usize % 512]
    }

    /// The bits for this step and the seven above it.
    #[inline(always)]
    pub fn steps(&self, first: i32) -> [f32; 8] {
        let first = (first + 256) as usize % 512;
        from_fn(|offset| self.steps[first + offset])
    }
}
