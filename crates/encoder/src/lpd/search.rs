//! The closed-loop choice among ACELP and the three lengths of TCX.
//!
//! At each border two ways to code the frame so far are kept: the cheapest that ends in ACELP, and the cheapest
//! that ends in TCX. They differ in which next block will need a correction.

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{Acelp, Block, Codebook, Layout, LpdFrame, QUARTERS, Tcx};
use aacord_bitstream::usac::arithmetic::Context;
use aacord_decoder::lpd::transforms::Transforms;

use super::levels::LevelMeter;
use super::scene::Scene;
use super::tcx::Spectrum;
use super::way::{BlockCoder, Memory, Way};
use crate::fd::Effort;

/// The bits of a frame before its first block, and the flag that resets the context.
const HEADER_BITS: f32 = 12.0;

/// A way that is this many bits behind the other at a border is not continued, at each effort.
const PRUNING_BITS: [f32; 3] = [0.0, 50.0, 100.0];

/// ACELP's bits in a quarter, relative to those that TCX's lines take at the same price.
const CODEBOOK_SHARE: f32 = 1.0;

/// The starts of the pulse search at each effort.
const PULSE_STARTS: [usize; 3] = [2, 4, 8];

/// The search, and the room that it works in.
#[derive(Clone)]
pub struct Search {
    transforms: Transforms,
    meter: LevelMeter,
    effort: Effort,
    spectra: Vec<Spectrum>,
    /// For each border, the way that ends in TCX and the one that ends in ACELP.
    ways: Vec<[Option<Way>; 2]>,
    /// The last frame's price, from which the next is sought.
    price: f32,
}

impl Search {
    pub fn new(layout: &Layout, bandwidth: f32, effort: Effort) -> Self {
        Self {
            transforms: Transforms::new(layout),
            meter: LevelMeter::new(layout, bandwidth),
            effort,
            spectra: Vec::with_capacity(2 * QUARTERS),
            ways: vec![[None, None]; QUARTERS + 1],
            price: 0.1,
        }
    }

    /// Transforms every block, and finds the price of noise at which two halves of TCX take about `bits`.
    pub fn prepare(&mut self, scene: &Scene, context: &Context, bits: f32) -> f32 {
        self.meter.set_original(&scene.original);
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

    /// Finds the cheapest way to code the frame.
    pub fn run(&mut self, scene: &Scene, start: &Memory, context: &Context, price: f32) -> Way {
        let likely = self.codebook(scene, context, price) as usize;
        let reach = usize::from(self.effort == Effort::Best);
        let mut best = None;
        for &codebook in Codebook::ALL.iter().take(likely + reach + 1).skip(likely.saturating_sub(reach)) {
            let mut frame = LpdFrame { codebook, reset_context: scene.independent, ..LpdFrame::default() };
            frame.filters[0] = scene.filters[0].code;
            self.ways[0][0] = Some(Way::new(start.clone(), context.clone(), frame));
            keep_cheaper(&mut best, self.complete(scene, price));
        }
        let mut way = best.expect("one codebook or more");
        way.frame.reset_context &= !way.frame.blocks.iter().all(Block::is_acelp);
        way
    }

    /// Carries the way at the first border to the last. Ways are large, so they are built and compared in place.
    fn complete(&mut self, scene: &Scene, price: f32) -> &Way {
        let mut coder = BlockCoder { scene, transforms: &mut self.transforms, meter: &mut self.meter, price };
        for border in 1..=QUARTERS {
            let (before, after) = self.ways.split_at_mut(border);
            let best = &mut after[0];
            best.iter_mut().for_each(|way| *way = None);
            for spectrum in self.spectra.iter().filter(|spectrum| spectrum.quarters.end == border) {
                let step = spectrum.step(price);
                for way in before[spectrum.quarters.start].iter().flatten() {
                    let way = &mut way.clone();
                    coder.add_tcx(way, spectrum, step);
                    keep_cheaper(&mut best[0], way);
                }
            }
            if scene.acelp_quarters.contains(&(border - 1)) {
                for way in before[border - 1].iter().flatten() {
                    let way = &mut way.clone();
                    coder.add_acelp(way, border - 1, PULSE_STARTS[self.effort as usize]);
                    keep_cheaper(&mut best[1], way);
                }
            }
            let least = best.iter().flatten().map(Way::cost).fold(f32::INFINITY, f32::min);
            let margin = if border == QUARTERS { 0.0 } else { PRUNING_BITS[self.effort as usize] };
            let is_behind = |way: &Way| way.cost() > least + margin;
            best.iter_mut().filter(|way| way.as_ref().is_some_and(is_behind)).for_each(|way| *way = None);
        }
        self.ways[QUARTERS].iter().flatten().next().expect("TCX can end any frame")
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

fn keep_cheaper(best: &mut Option<Way>, way: &Way) {
    if best.as_ref().is_none_or(|best| way.cost() < best.cost()) {
        *best = Some(way.clone());
    }
}
