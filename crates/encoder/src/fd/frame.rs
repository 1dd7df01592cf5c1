//! A frame on its way from analysis to the stream.

use super::FrameDemand;
use super::quantise::{Contexts, Order, Quantised, Quantiser};
use super::rate::{Appetite, Grant};
use super::setup::Setup;
use super::spectrum::Analysis;

/// One frame of all elements, while it waits in the look-ahead.
pub struct Frame {
    pub demand: FrameDemand,
    #[expect(clippy::vec_box, reason = "an analysis is swapped in, not copied")]
    pub elements: Vec<Box<Analysis>>,
    pub appetite: Appetite,
    pub grant: Grant,
}

impl Frame {
    pub fn new(setup: &Setup) -> Self {
        Self {
            demand: FrameDemand::default(),
            elements: setup.elements.iter().map(|_| Box::default()).collect(),
            appetite: Appetite::default(),
            grant: Grant::default(),
        }
    }

    /// Quantises all elements for the level of the grant, and moves `contexts` on past them.
    pub fn quantise(
        &self,
        setup: &Setup,
        quantiser: &mut Quantiser,
        contexts: &mut [Contexts],
        to: &mut [Quantised],
    ) {
        let gain = self.grant.level.exp2();
        for (index, (element, analysis)) in setup.elements.iter().zip(&self.elements).enumerate() {
            if self.demand.independent {
                contexts[index] = [Some(Default::default()), Some(Default::default())];
            }
            quantiser.quantise(Order { element, analysis, gain }, &mut contexts[index], &mut to[index]);
        }
    }
}
