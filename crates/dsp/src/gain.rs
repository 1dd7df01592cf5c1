//! Gains and patches in the MDCT domain that change from frame to frame without aliasing (EP 3 036 738).
//!
//! Two blocks cancel each other's aliasing only if both were modified alike. One cure makes their overlap twice, once
//! with each modification, and fades between the two. The other computes the aliasing that is left and cancels it.

mod canceller;
mod filter;
mod modification;
#[cfg(test)]
mod tests;

pub use self::canceller::Canceller;
pub use self::filter::{Filter, Modifier};
pub use self::modification::Modification;
use crate::mdct::{Dct4, overlap};

/// What is done where the modification changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Cancel the aliasing. The result is that of the usual cross-fade.
    #[default]
    Cancel,
    /// Fade from the overlap with the old modification to that with the new.
    Crossfade,
    /// Nothing, which leaves the aliasing in.
    Plain,
}

/// An inverse MDCT of one block length that modifies each block on the way.
#[derive(Clone)]
pub struct ModifiedSynthesis {
    dct: Dct4,
    slope: Vec<f32>,
    /// The aliased time of the previous block and of the present one, each with its own modification.
    blocks: [Vec<f32>; 2],
    cure: Cure,
}

#[derive(Clone)]
enum Cure {
    None,
    Cancel(Box<Canceller>),
    Crossfade(Box<Crossfader>),
}

impl ModifiedSynthesis {
    /// Prepares for blocks with as many lines as the rising `slope` of their window has samples.
    pub fn new(slope: &[f32], method: Method) -> Self {
        match method {
            Method::Plain => Self::with_cure(slope, Cure::None),
            Method::Cancel => Self::with_cure(slope, Cure::Cancel(Canceller::new(slope.len(), 1).into())),
            Method::Crossfade => Self::with_fade(slope, slope.iter().map(|w| 1.0 - w * w).collect()),
        }
    }

    /// A cross-fade whose weight for the old modification is `fade`, falling from 1 to 0 over a frame.
    pub fn with_fade(slope: &[f32], fade: Vec<f32>) -> Self {
        assert_eq!(fade.len(), slope.len(), "a fade lasts one frame");
        let silence = || vec![0.0; slope.len()];
        let crossfader = Crossfader {
            fade,
            previous: silence(),
            modification: Modification::identity(slope.len()),
            swapped: silence(),
            with_new: silence(),
        };
        Self::with_cure(slope, Cure::Crossfade(crossfader.into()))
    }

    fn with_cure(slope: &[f32], cure: Cure) -> Self {
        let blocks = [(); 2].map(|()| vec![0.0; slope.len()]);
        Self { dct: Dct4::new(slope.len()), slope: slope.to_vec(), blocks, cure }
    }

    /// Takes a block from [`Mdct::forward`](crate::mdct::Mdct::forward), and gives the first half of its samples.
    /// Over these the previous block's modification gives way to this one's.
    pub fn process(&mut self, lines: &[f32], modification: &Modification, out: &mut [f32]) {
        let Self { dct, slope, blocks, cure } = self;
        let half = slope.len() / 2;
        blocks.swap(0, 1);
        let [earlier, later] = blocks;
        modification.apply(lines, later);
        dct.to_aliased_time(later);
        overlap(&earlier[half..], slope, later, slope, out);
        match cure {
            Cure::None => {}
            Cure::Cancel(canceller) => canceller.correct(lines, 1, modification, slope, out),
            Cure::Crossfade(crossfader) => {
                if crossfader.modification != *modification {
                    crossfader.blend(dct, slope, blocks, lines, modification, out);
                }
                crossfader.previous.copy_from_slice(lines);
                crossfader.modification.copy_from(modification);
            }
        }
    }
}

#[derive(Clone)]
struct Crossfader {
    fade: Vec<f32>,
    /// The previous block's lines before its modification.
    previous: Vec<f32>,
    modification: Modification,
    /// One of the two blocks with the other's modification.
    swapped: Vec<f32>,
    with_new: Vec<f32>,
}

impl Crossfader {
    fn blend(
        &mut self,
        dct: &mut Dct4,
        slope: &[f32],
        [earlier, later]: &[Vec<f32>; 2],
        lines: &[f32],
        modification: &Modification,
        out: &mut [f32],
    ) {
        let half = slope.len() / 2;
        self.modification.apply(lines, &mut self.swapped);
        dct.to_aliased_time(&mut self.swapped);
        overlap(&earlier[half..], slope, &self.swapped, slope, out);

        modification.apply(&self.previous, &mut self.swapped);
        dct.to_aliased_time(&mut self.swapped);
        overlap(&self.swapped[half..], slope, later, slope, &mut self.with_new);

        for ((with_old, with_new), fade) in out.iter_mut().zip(&self.with_new).zip(&self.fade) {
            *with_old = fade * *with_old + (1.0 - fade) * with_new;
        }
    }
}
