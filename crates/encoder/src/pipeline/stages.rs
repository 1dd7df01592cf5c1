//! The way of a parcel through the stages.

use super::coder::Coder;
use super::parcel::Parcel;
use crate::subband::{Extractor, Splitter};
use crate::workers::{Crew, Workers};

/// Parcels under way in a stage if there are several threads: enough that it has work while the core packs a batch.
const DEPTH: usize = 4;

/// The stages in a row.
pub(super) struct Stages {
    subband: Option<(Workers<Splitter>, Workers<Extractor>)>,
    coder: Workers<Coder>,
    _crew: Crew,
}

impl Stages {
    pub fn new(subband: Option<(Splitter, Extractor)>, coder: Coder, crew: Crew) -> Self {
        let (board, depth) = (crew.board(), if crew.is_alone() { 1 } else { DEPTH });
        Self {
            subband: subband.map(|(splitter, extractor)| {
                (Workers::new(board, depth, [splitter]), Workers::new(board, depth, [extractor]))
            }),
            coder: Workers::new(board, depth, [coder]),
            _crew: crew,
        }
    }

    /// Takes a parcel, and gives the oldest if the stages are full.
    pub fn pass(&mut self, mut parcel: Box<Parcel>) -> Option<Box<Parcel>> {
        if let Some((splitter, extractor)) = &mut self.subband {
            parcel = extractor.pass(splitter.pass(parcel)?)?;
        }
        self.coder.pass(parcel)
    }

    /// The oldest parcel, when no more will follow.
    pub fn drain(&mut self) -> Option<Box<Parcel>> {
        if let Some((splitter, extractor)) = &mut self.subband {
            let mut next = || {
                let passed =
                    std::iter::from_fn(|| splitter.receive()).find_map(|parcel| extractor.pass(parcel));
                passed.or_else(|| extractor.receive())
            };
            if let Some(parcel) = std::iter::from_fn(&mut next).find_map(|parcel| self.coder.pass(parcel)) {
                return Some(parcel);
            }
        }
        self.coder.receive()
    }
}
