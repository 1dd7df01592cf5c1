//! A frame on its way from analysis to the stream.

use super::FrameDemand;
use super::analysis::Settled;
use super::quantise::{Contexts, Quantised, Quantiser};
use super::rate::{Appetite, Grant};
use super::setup::Setup;

/// One frame of all elements, while it waits in the look-ahead.
pub struct Frame {
    pub demand: FrameDemand,
    pub elements: Vec<Settled>,
    pub appetite: Appetite,
    pub grant: Grant,
}

impl Frame {
    pub fn new(setup: &Setup) -> Self {
        Self {
            demand: FrameDemand::default(),
            elements: setup.elements.iter().map(|_| Settled::default()).collect(),
            appetite: Appetite::default(),
            grant: Grant::default(),
        }
    }

    /// Quantises the frequency-domain elements for the granted level, and moves `contexts` on past them.
    pub fn quantise(&self, quantiser: &mut Quantiser, contexts: &mut [Contexts], to: &mut [Quantised]) {
        let gain = self.grant.level.exp2();
        for (index, Settled { analysis, lpd }) in self.elements.iter().enumerate() {
            if lpd.is_active() {
                contexts[index] = [None, None];
                continue;
            }
            if self.demand.independent {
                contexts[index] = [Some(Default::default()), Some(Default::default())];
            }
            quantiser.quantise(index, analysis, gain, &mut contexts[index], &mut to[index]);
        }
    }
}
