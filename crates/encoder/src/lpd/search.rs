//! The closed-loop choice among ACELP and the three lengths of TCX.
//!
//! At each border two ways to code the frame so far are kept: the cheapest that ends in ACELP, and the cheapest
//! that ends in TCX. They differ in which next block will need a correction.

use aacord_bitstream::BitCounter;
use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{Acelp, Block, Codebook, Coding, Fac, Layout, LpdFrame, QUARTERS, Tcx};
use aacord_bitstream::usac::arithmetic::Context;
use aacord_decoder::fd::NoiseSigns;
use aacord_decoder::lpd::synthesis::{FRAME_START, Synthesis};
use aacord_decoder::lpd::transforms::Transforms;

use super::acelp::QuarterCoder;
use super::fac;
use super::scene::Scene;
use super::tcx::Spectrum;
use crate::fd::Effort;

/// The bits of a frame before its first block, and the flag that resets the context.
const HEADER_BITS: f32 = 12.0;

/// The cost of ACELP's noise relative to that of TCX, which fills the gaps that it leaves in the spectrum.
const ACELP_NOISE_FACTOR: f32 = 1.0;

/// The share of TCX's filled noise that does not count as error.
const FILL_CREDIT: f32 = 1.0;

/// What an error of one step in a correction costs, in bits.
const FAC_STEP_PRICE: f32 = 2.0;

/// A way that is this many bits behind the other at a border is not continued.
const PRUNING_BITS: f32 = 70.0;

/// What the decoder remembers, and what the encoder knows about it.
#[derive(Clone)]
pub struct Memory {
    pub synthesis: Synthesis,
    pub signs: NoiseSigns,
    /// How far the pitch loop has amplified rounding errors, in nepers.
    drift: f32,
}

impl Memory {
    /// The state after a frequency-domain frame. Its noise is left out, since no later frame depends on it.
    pub fn after_fd(scene: &Scene) -> Self {
        let mut past = [0.0; FRAME_START];
        past.copy_from_slice(&scene.original[..FRAME_START]);
        scene.fold_end(&mut past, FRAME_START);
        let mut synthesis = Synthesis::after_transform(scene.layout, &past, false);
        synthesis.set_envelope(scene.filters[0].envelope);
        Self { synthesis, signs: NoiseSigns::default(), drift: 0.0 }
    }
}

/// One way to code the frame up to a border.
#[derive(Clone)]
struct Way {
    memory: Memory,
    context: Context,
    frame: LpdFrame,
    /// Bits, and noise at its price, but for that of the last overlap.
    cost: f32,
    /// The cost of the noise in the last overlap, which the next block may change.
    open_cost: f32,
}

impl Way {
    fn total(&self) -> f32 {
        self.cost + self.open_cost
    }

    /// Adds a block that has been synthesised, with its bits and those of its correction and filter.
    fn push(&mut self, scene: &Scene, block: Block, bits: usize, price: f32) {
        let (start, end) = (block.quarters.start, block.quarters.end);
        let fac_bits = BitCounter::count(|counter| block.fac.iter().for_each(|fac| fac.write(counter)));
        let [settled, open] = scene.noise(&self.memory.synthesis, scene.place(start));
        self.cost += (bits + fac_bits + scene.filters[end].bits) as f32 + price * settled;
        self.open_cost = price * open;
        self.frame.filters[end] = scene.filters[end].code;
        self.frame.blocks.push(block);
    }

    /// Starts the context for a TCX block.
    fn start_context(&mut self, lines: usize) {
        self.context.start(lines, self.frame.reset_context && self.frame.blocks.iter().all(Block::is_acelp));
    }
}

/// The search, and the room that it works in.
#[derive(Clone)]
pub struct Search {
    transforms: Transforms,
    effort: Effort,
    spectra: Vec<Spectrum>,
    /// For each border, the way that ends in TCX and the one that ends in ACELP.
    ways: Vec<[Option<Way>; 2]>,
    /// The last frame's price, from which the next is sought.
    price: f32,
}

impl Search {
    pub fn new(layout: &Layout, effort: Effort) -> Self {
        let (spectra, ways) = (Vec::with_capacity(2 * QUARTERS), Vec::with_capacity(QUARTERS + 1));
        Self { transforms: Transforms::new(layout), effort, spectra, ways, price: 0.1 }
    }

    /// Transforms every block, and finds the price of noise at which two halves of TCX take about `bits`.
    pub fn prepare(&mut self, scene: &Scene, context: &Context, bits: f32) -> f32 {
        self.spectra.clear();
        for quarters in [0..1, 1..2, 0..2, 2..3, 3..4, 2..4, 0..4] {
            self.spectra.push(Spectrum::new(&mut self.transforms, scene, quarters));
        }
        let filter_bits = [0, 2, 4].map(|border| scene.filters[border].bits).iter().sum::<usize>();
        let wanted = (bits - HEADER_BITS - (filter_bits + 2 * Tcx::BITS) as f32).max(0.25 * bits).max(1.0);
        for _ in 0..8 {
            let spent: f32 = self.trial(scene, context, self.price, 2).iter().sum();
            // Near half a bit a line, the bits grow about as the price to the power 0.75.
            let miss = ((wanted + 20.0) / (spent + 20.0)).clamp(0.2, 5.0);
            let power = 1.2 * (1.0 + spent / scene.layout.frame_length as f32);
            self.price = (self.price * miss.powf(power)).clamp(1e-6, 1e4);
            if (0.93..1.07).contains(&miss) {
                break;
            }
        }
        self.price
    }

    /// The bits of the lines when all blocks are TCX of one length, at the first quarter of each.
    fn trial(&self, scene: &Scene, context: &Context, price: f32, quarters: usize) -> [f32; QUARTERS] {
        let (mut context, mut bits, mut lines) = (context.clone(), [0.0; QUARTERS], [0; MAX_LINES]);
        let lines = &mut lines[..quarters * scene.layout.quarter()];
        for spectrum in self.spectra.iter().filter(|spectrum| spectrum.quarters.len() == quarters) {
            context.start(lines.len(), scene.independent && spectrum.quarters.start == 0);
            bits[spectrum.quarters.start] = spectrum.quantise(price, spectrum.step(price), &context, lines);
            context.advance(lines);
        }
        bits
    }

    /// Codes the frame, and returns the decoder's state after it.
    pub fn run(
        &mut self,
        scene: &Scene,
        start: &Memory,
        context: &Context,
        price: f32,
        frame: &mut LpdFrame,
    ) -> Memory {
        let mut empty = LpdFrame { reset_context: scene.independent, ..LpdFrame::default() };
        (empty.codebook, empty.filters[0]) = (self.codebook(scene, context, price), scene.filters[0].code);
        let first =
            Way { memory: start.clone(), context: context.clone(), frame: empty, cost: 0.0, open_cost: 0.0 };
        self.ways.clear();
        self.ways.push([Some(first), None]);

        for border in 1..=QUARTERS {
            let mut best = [None, None];
            for spectrum in self.spectra.iter().filter(|spectrum| spectrum.quarters.end == border) {
                let step = spectrum.step(price);
                for way in self.ways[spectrum.quarters.start].iter().flatten() {
                    let mut way = way.clone();
                    add_tcx(&mut way, &mut self.transforms, scene, spectrum, price, step);
                    keep_cheaper(&mut best[0], way);
                }
            }
            for way in self.ways[border - 1]
                .iter()
                .flatten()
                .filter(|_| scene.acelp_quarters.contains(&(border - 1)))
            {
                let mut way = way.clone();
                let starts = [2, 4, 8][self.effort as usize];
                let coder = QuarterCoder { scene, quarter: border - 1, codebook: way.frame.codebook, starts };
                add_acelp(&mut way, &mut self.transforms, &coder, price);
                keep_cheaper(&mut best[1], way);
            }
            let least = best.iter().flatten().map(Way::total).fold(f32::INFINITY, f32::min);
            let margin = if border == QUARTERS || self.effort == Effort::Fast { 0.0 } else { PRUNING_BITS };
            best.iter_mut().for_each(|way| drop(way.take_if(|way| way.total() > least + margin)));
            self.ways.push(best);
        }
        let way = self.ways[QUARTERS].iter_mut().find_map(Option::take).expect("TCX can end any frame");
        *frame = way.frame;
        frame.reset_context &= !frame.blocks.iter().all(Block::is_acelp);
        way.memory
    }

    /// The codebook whose size is nearest to what TCX spends on the frame's demanding quarters.
    fn codebook(&self, scene: &Scene, context: &Context, price: f32) -> Codebook {
        let bits = self.trial(scene, context, price, 1);
        let wanted = CODEBOOK_SHARE * bits.iter().map(|bits| bits * bits).sum::<f32>()
            / (bits.iter().sum::<f32>() + 1.0);
        let miss = |codebook: &Codebook| Acelp::bits(&scene.layout, *codebook).abs_diff(wanted as usize);
        Codebook::ALL.into_iter().min_by_key(miss).unwrap_or_default()
    }
}

/// ACELP's bits in a quarter, relative to those that TCX's lines take at the same price.
const CODEBOOK_SHARE: f32 = 1.1;

fn keep_cheaper(best: &mut Option<Way>, way: Way) {
    if best.as_ref().is_none_or(|best| way.total() < best.total()) {
        *best = Some(way);
    }
}

fn add_tcx(
    way: &mut Way,
    transforms: &mut Transforms,
    scene: &Scene,
    spectrum: &Spectrum,
    price: f32,
    step: f32,
) {
    let (quarters, samples) = (spectrum.quarters.clone(), scene.layout.samples(&spectrum.quarters));
    way.start_context(samples.len());
    let lines = &mut way.frame.lines[samples];
    spectrum.quantise(price, step, &way.context, lines);
    let bits = Tcx::BITS + BitCounter::count(|counter| way.context.write(counter, lines));
    let coded = spectrum.finish(transforms, lines, step, &mut way.memory.signs);

    let (synthesis, end) = (&mut way.memory.synthesis, scene.filters[quarters.end].envelope);
    let fac = synthesis.ends_in_acelp().then(|| {
        let mut bare = synthesis.clone();
        bare.add_tcx(transforms, &coded.block, None, end);
        correct(transforms, scene, &bare, synthesis, synthesis.position(), &coded.block.fac_steps)
    });
    synthesis.add_tcx(transforms, &coded.block, fac.as_ref(), end);
    way.memory.drift = 0.0;
    way.cost -= price * FILL_CREDIT * coded.filled_noise;
    way.push(scene, Block { quarters, fac, coding: Coding::Tcx(coded.tcx) }, bits, price);
}

fn add_acelp(way: &mut Way, transforms: &mut Transforms, coder: &QuarterCoder, price: f32) {
    let (scene, synthesis) = (coder.scene, &mut way.memory.synthesis);
    let fac = (!synthesis.ends_in_acelp()).then(|| {
        let mut bare = synthesis.clone();
        bare.begin_acelp(transforms, None);
        correct(transforms, scene, &bare, synthesis, synthesis.final_until(), synthesis.fac_steps())
    });
    let correction = fac.as_ref().map(|fac| synthesis.correction(transforms, fac));
    synthesis.begin_acelp(transforms, correction.as_ref());
    let coding = Coding::Acelp(coder.code(synthesis, &mut way.memory.drift));
    let block = Block { quarters: coder.quarter..coder.quarter + 1, fac, coding };
    way.push(scene, block, Acelp::bits(&scene.layout, coder.codebook), price * ACELP_NOISE_FACTOR);
}

/// The correction from `start` on for a synthesis that went on from `before` without one.
fn correct(
    transforms: &mut Transforms,
    scene: &Scene,
    bare: &Synthesis,
    before: &Synthesis,
    start: usize,
    steps: &[f32],
) -> Fac {
    let signals =
        [&scene.original[..], bare.signal()].map(|signal| &signal[start..][..scene.layout.overlap()]);
    let price = FAC_STEP_PRICE / steps[steps.len() - 1].powi(2);
    fac::quantise(transforms, signals, before.envelope(), steps, price)
}
