//! The linear-prediction core of USAC (`lpd_channel_stream`).
//!
//! A frame has four quarters. ACELP codes one quarter in the time domain; TCX codes one, two or all four with
//! an MDCT. An LPC filter sits at each border between two blocks, and where ACELP meets a transform, forward
//! aliasing cancellation stands in for the overlap that is missing.

mod acelp;
mod fac;
pub mod lattice;
mod lpc;
mod pulses;
mod tables;
#[cfg(test)]
mod tests;

use std::ops::{Range, RangeInclusive};

use arrayvec::ArrayVec;

pub use self::acelp::{Acelp, Lag, LagRange, MAX_LAG, SUBFRAME, Subframe};
pub use self::fac::{CoreSwitchFac, Fac, MAX_FAC_LENGTH, fac_length};
pub use self::lpc::{CODING_ORDER, Guess, QuantisedLpc};
pub use self::pulses::{Codebook, Pulse, Pulses, TRACKS};
use crate::fd::MAX_LINES;
use crate::usac::arithmetic::Context;
use crate::{BitReader, BitSink, Result, ensure};

/// The quarters of a frame.
pub const QUARTERS: usize = 4;

/// The core rates in Hz for which ACELP's lags are defined.
pub const ACELP_RATES: RangeInclusive<u32> = 6000..=24000;

/// The sizes that follow from the core's rate and frame length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The core's sample rate in Hz.
    pub core_rate: u32,
    /// Samples in a frame: 1024 or 768.
    pub frame_length: usize,
    /// The pitch lags.
    pub lags: LagRange,
}

impl Layout {
    /// The layout of any core. One whose rate lies outside [`ACELP_RATES`] can only use TCX.
    pub fn new(core_rate: u32, frame_length: usize) -> Self {
        let lags = LagRange::new(core_rate.clamp(*ACELP_RATES.start(), *ACELP_RATES.end()));
        Self { core_rate, frame_length, lags }
    }

    /// Samples in a quarter.
    pub fn quarter(&self) -> usize {
        self.frame_length / QUARTERS
    }

    /// The samples of some quarters.
    pub fn samples(&self, quarters: &Range<usize>) -> Range<usize> {
        quarters.start * self.quarter()..quarters.end * self.quarter()
    }

    /// How far a TCX window reaches beyond each of its borders.
    pub fn overlap(&self) -> usize {
        fac_length(self.frame_length, false)
    }

    /// Subframes in a quarter.
    pub fn subframes(&self) -> usize {
        self.quarter() / SUBFRAME
    }

    /// Whether a subframe's lag is sent whole, and not relative to an earlier one.
    pub fn has_absolute_lag(&self, subframe: usize) -> bool {
        subframe == 0 || (subframe, self.subframes()) == (2, 4)
    }
}

/// A transform-coded block (`tcx_coding`). Its lines are in [`LpdFrame::lines`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tcx {
    /// `noise_factor`, 0 to 7: runs of zeros are filled with noise of `(8 − noise) / 16` of a step.
    pub noise: u8,
    /// `global_gain`, 0 to 127: the block's level in 28ths of a decade.
    pub gain: u8,
}

impl Tcx {
    /// The bits before the lines.
    pub const BITS: usize = 10;
}

/// How a block is coded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Coding {
    /// In the time domain.
    Acelp(Acelp),
    /// By an MDCT.
    Tcx(Tcx),
}

/// One, two or four quarters that are coded together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The quarters, which are also the numbers of the filters at both ends.
    pub quarters: Range<usize>,
    /// The correction at the block's start, where ACELP and TCX meet.
    pub fac: Option<Fac>,
    /// The excitation.
    pub coding: Coding,
}

impl Block {
    /// Whether the block is ACELP.
    pub fn is_acelp(&self) -> bool {
        matches!(self.coding, Coding::Acelp(_))
    }
}

/// One frame of one channel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LpdFrame {
    /// The algebraic codebook of all ACELP blocks.
    pub codebook: Codebook,
    /// Whether the bass post-filter works on this frame's ACELP (`bpf_control_info`).
    pub bass_filter: bool,
    /// The blocks in order of time.
    pub blocks: ArrayVec<Block, QUARTERS>,
    /// The filters at the blocks' ends. LPC0 is sent only after a frequency-domain frame (`core_mode_last` 0).
    pub filters: [Option<QuantisedLpc>; QUARTERS + 1],
    /// The correction between a frequency-domain frame and ACELP in the first quarter.
    pub entry: Option<CoreSwitchFac>,
    /// The first TCX block starts the arithmetic coder afresh, as it always does in an independent frame.
    pub reset_context: bool,
    /// The quantised lines of each TCX block, in the place of its samples.
    pub lines: [i16; MAX_LINES],
}

impl Default for LpdFrame {
    fn default() -> Self {
        Self {
            codebook: Codebook::default(),
            bass_filter: false,
            blocks: ArrayVec::new(),
            filters: [None; QUARTERS + 1],
            entry: None,
            reset_context: false,
            lines: [0; MAX_LINES],
        }
    }
}

/// For each quarter: 0 in ACELP, and 1, 2 or 3 in a TCX block of one, two or four quarters.
type Modes = [u32; QUARTERS];

/// The values of `lpd_mode` above this are reserved.
const LAST_MODE: u32 = 25;

fn modes(lpd_mode: u32) -> Modes {
    let bit = |place: u32| lpd_mode >> place & 1;
    match lpd_mode {
        0..16 => [bit(0), bit(1), bit(2), bit(3)],
        16..20 => [2, 2, bit(0), bit(1)],
        20..24 => [bit(0), bit(1), 2, 2],
        24 => [2; QUARTERS],
        _ => [3; QUARTERS],
    }
}

impl LpdFrame {
    /// Reads a frame in place of this one.
    pub fn read(
        &mut self,
        reader: &mut BitReader,
        layout: &Layout,
        independent: bool,
        context: &mut Context,
    ) -> Result<()> {
        self.codebook = Codebook::read(reader);
        let lpd_mode = reader.read(5);
        ensure!(lpd_mode <= LAST_MODE, "LPD mode {lpd_mode} is reserved");
        self.bass_filter = reader.flag();
        let (after_fd, starts_with_fac) = (!reader.flag(), reader.flag());

        let modes = modes(lpd_mode);
        self.blocks.clear();
        self.reset_context = false;
        let mut start = 0;
        while let Some(&mode) = modes.get(start) {
            let quarters = start..start + (1 << mode.saturating_sub(1));
            let has_fac = match self.blocks.last() {
                Some(before) => before.is_acelp() != (mode == 0),
                None => starts_with_fac && !after_fd,
            };
            let fac = has_fac.then(|| Fac::read(reader, layout.overlap())).transpose()?;
            let coding = if mode == 0 {
                Coding::Acelp(Acelp::read(reader, layout, self.codebook)?)
            } else {
                Coding::Tcx(self.read_tcx(reader, layout.samples(&quarters), independent, context)?)
            };
            start = quarters.end;
            self.blocks.push(Block { quarters, fac, coding });
        }

        for border in CODING_ORDER {
            let sent =
                self.blocks.iter().any(|block| block.quarters.end == border) || border == 0 && after_fd;
            self.filters[border] = sent.then(|| QuantisedLpc::read(reader, border)).transpose()?;
        }
        self.entry = None;
        if after_fd && starts_with_fac {
            let length = fac_length(layout.frame_length, reader.flag());
            self.entry = Some(CoreSwitchFac::read(reader, length)?);
        }
        reader.check()
    }

    fn read_tcx(
        &mut self,
        reader: &mut BitReader,
        lines: Range<usize>,
        independent: bool,
        context: &mut Context,
    ) -> Result<Tcx> {
        let tcx = Tcx { noise: reader.read_u8(3), gain: reader.read_u8(7) };
        let is_first = self.blocks.iter().all(Block::is_acelp);
        if is_first {
            self.reset_context = independent || reader.flag();
        }
        context.start(lines.len(), is_first && self.reset_context);
        context.read(reader, &mut self.lines[lines])?;
        Ok(tcx)
    }

    /// Writes the frame.
    pub fn write(&self, sink: &mut impl BitSink, layout: &Layout, independent: bool, context: &mut Context) {
        sink.put(self.codebook.mode(), 3);
        sink.put(self.lpd_mode(), 5);
        sink.flag(self.bass_filter);
        sink.flag(self.filters[0].is_none());
        sink.flag(self.entry.is_some() || self.blocks[0].fac.is_some());

        let mut is_first_tcx = true;
        for block in &self.blocks {
            block.fac.iter().for_each(|fac| fac.write(sink));
            match &block.coding {
                Coding::Acelp(acelp) => acelp.write(sink, layout, self.codebook),
                Coding::Tcx(tcx) => {
                    sink.put(tcx.noise.into(), 3);
                    sink.put(tcx.gain.into(), 7);
                    if is_first_tcx && !independent {
                        sink.flag(self.reset_context);
                    }
                    let lines = &self.lines[layout.samples(&block.quarters)];
                    context.start(lines.len(), is_first_tcx && (independent || self.reset_context));
                    context.write(sink, lines);
                    is_first_tcx = false;
                }
            }
        }

        for border in CODING_ORDER {
            self.filters[border].iter().for_each(|filter| filter.write(sink, border));
        }
        if let Some(entry) = &self.entry {
            sink.flag(entry.fac.coefficients().len() < layout.overlap());
            entry.write(sink);
        }
    }

    fn lpd_mode(&self) -> u32 {
        let mut own = Modes::default();
        for block in self.blocks.iter().filter(|block| !block.is_acelp()) {
            own[block.quarters.clone()].fill(block.quarters.len().ilog2() + 1);
        }
        (0..=LAST_MODE).find(|&lpd_mode| modes(lpd_mode) == own).expect("blocks that start at their own size")
    }
}
