//! The quantised LPC filters (`lpc_data`).
//!
//! Filters LPC0 to LPC4 sit at the five borders of a frame's quarters. Each is a first guess, from a codebook or
//! from its neighbours, plus a lattice refinement.

use super::lattice::{self, Codeword, Point};
use crate::{BitReader, BitSink, Result};

/// The borders in the order of the stream, in which each filter comes after those that it may refer to.
pub const CODING_ORDER: [usize; 5] = [4, 0, 2, 1, 3];

/// The first guess at a filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guess {
    /// An entry of the first-stage codebook.
    Codebook(u8),
    /// LPC2, in the middle of the frame.
    Middle,
    /// LPC4, at the end of the frame.
    End,
    /// The mean of the two neighbours. For LPC1 it is final: no refinement is sent.
    Between,
}

const CODEBOOK: Guess = Guess::Codebook(0);

impl Guess {
    /// The guesses allowed at a border, in the order of their truncated unary codes.
    pub fn choices(border: usize) -> &'static [Self] {
        match border {
            0 | 2 => &[CODEBOOK, Self::End],
            1 => &[Self::Middle, CODEBOOK, Self::Between],
            3 => &[Self::Between, CODEBOOK, Self::Middle, Self::End],
            _ => &[CODEBOOK],
        }
    }

    /// Whether a refinement follows this guess.
    pub fn is_refined(self, border: usize) -> bool {
        (self, border) != (Self::Between, 1)
    }
}

/// One quantised filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct QuantisedLpc {
    /// The first stage.
    pub guess: Guess,
    /// The weighted difference from the guess: the lower and the upper eight line spectral frequencies.
    pub refinement: [Point; 2],
}

impl QuantisedLpc {
    pub(super) fn read(reader: &mut BitReader, border: usize) -> Result<Self> {
        let choices = Guess::choices(border);
        let guess = match choices[(1..choices.len()).take_while(|_| reader.flag()).count()] {
            Guess::Codebook(_) => Guess::Codebook(reader.read_u8(8)),
            relative => relative,
        };
        let mut refinement = [Point::default(); 2];
        if guess.is_refined(border) {
            for (point, codebook) in refinement.iter_mut().zip(NumberCode::of(guess, border).read(reader)) {
                *point = Codeword::read_indices(reader, codebook)?.point();
            }
        }
        Ok(Self { guess, refinement })
    }

    /// Writes the filter for a border at which its guess is allowed.
    pub fn write(&self, sink: &mut impl BitSink, border: usize) {
        let choices = Guess::choices(border);
        let kind = std::mem::discriminant(&self.guess);
        let choice = choices.iter().take_while(|&guess| std::mem::discriminant(guess) != kind).count();
        (0..=choice).take(choices.len() - 1).for_each(|bit| sink.flag(bit < choice));
        if let Guess::Codebook(index) = self.guess {
            sink.put(index.into(), 8);
        }
        if self.guess.is_refined(border) {
            let codewords = self.refinement.each_ref().map(Codeword::of);
            NumberCode::of(self.guess, border).write(sink, codewords.map(|codeword| codeword.codebook));
            codewords.iter().for_each(|codeword| codeword.write_indices(sink));
        }
    }
}

/// How a refinement's two codebook numbers are coded: the better the guess, the cheaper the origin.
#[derive(Clone, Copy)]
enum NumberCode {
    Unary,
    /// Two bits for 2, 3, 4 or an escape, then the escapes in unary. These numbers come first, the rest in order.
    Escaped(&'static [u32]),
}

impl NumberCode {
    const ESCAPE: u32 = 3;

    fn of(guess: Guess, border: usize) -> Self {
        match (guess, border) {
            (Guess::Between, _) => Self::Unary,
            (Guess::Middle | Guess::End, 1 | 3) => Self::Escaped(&[0]),
            _ => Self::Escaped(&[5, 6, 0]),
        }
    }

    fn read(self, reader: &mut BitReader) -> [u32; 2] {
        let Self::Escaped(first) = self else {
            return std::array::from_fn(|_| lattice::read_unary_codebook(reader));
        };
        [reader.read(2), reader.read(2)].map(|code| {
            if code != Self::ESCAPE {
                return code + 2;
            }
            let ones = lattice::read_unary(reader);
            first.get(ones as usize).copied().unwrap_or(ones + 4)
        })
    }

    fn write(self, sink: &mut impl BitSink, numbers: [u32; 2]) {
        let Self::Escaped(first) = self else {
            return numbers.into_iter().for_each(|number| lattice::write_unary_codebook(sink, number));
        };
        let code = |number: u32| number.wrapping_sub(2).min(Self::ESCAPE);
        numbers.into_iter().for_each(|number| sink.put(code(number), 2));
        for number in numbers.into_iter().filter(|&number| code(number) == Self::ESCAPE) {
            let listed = first.iter().position(|&other| other == number);
            lattice::write_unary(sink, listed.map_or_else(|| number - 4, |ones| ones as u32));
        }
    }
}
