//! One way to code a frame up to a border, and how a block is added to it.

use aacord_bitstream::BitCounter;
use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{Acelp, Block, Coding, Fac, LpdFrame, MAX_FAC_LENGTH, Tcx};
use aacord_bitstream::usac::arithmetic::Context;
use aacord_decoder::fd::NoiseSigns;
use aacord_decoder::lpd::synthesis::{FRAME_START, Synthesis};
use aacord_decoder::lpd::transforms::Transforms;
use aacord_dsp::lpc::ORDER;

use super::acelp::QuarterCoder;
use super::fac;
use super::levels::LevelMeter;
use super::scene::Scene;
use super::tcx::Spectrum;

/// What an error of one step in a correction costs, in bits.
const FAC_STEP_PRICE: f32 = 0.5;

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

/// The blocks so far, the state that they leave, and their cost.
#[derive(Clone)]
pub struct Way {
    pub memory: Memory,
    pub frame: LpdFrame,
    context: Context,
    /// Bits, and noise at its price, but for that of the last overlap.
    settled_cost: f32,
    /// The cost of the noise in the last overlap, which the next block may change.
    open_cost: f32,
}

impl Way {
    /// A way with no blocks yet.
    pub fn new(memory: Memory, context: Context, frame: LpdFrame) -> Self {
        Self { memory, frame, context, settled_cost: 0.0, open_cost: 0.0 }
    }

    /// The cost in bits.
    pub fn cost(&self) -> f32 {
        self.settled_cost + self.open_cost
    }
}

/// Adds blocks to the ways of one frame.
pub struct BlockCoder<'a> {
    pub scene: &'a Scene,
    pub transforms: &'a mut Transforms,
    pub meter: &'a mut LevelMeter,
    /// The bits that a unit of weighted noise is worth.
    pub price: f32,
}

impl BlockCoder<'_> {
    /// Adds a TCX block that is quantised with this step size.
    pub fn add_tcx(&mut self, way: &mut Way, spectrum: &Spectrum, step: f32) {
        let quarters = spectrum.quarters.clone();
        let lines = &mut way.frame.lines[self.scene.layout.samples(&quarters)];
        way.context
            .start(lines.len(), way.frame.reset_context && way.frame.blocks.iter().all(Block::is_acelp));
        spectrum.quantise(self.price, step, &way.context, lines);
        let bits = Tcx::BITS + BitCounter::count(|counter| way.context.write(counter, lines));
        let coded = spectrum.finish(self.transforms, lines, step, &mut way.memory.signs);

        let (synthesis, end) = (&mut way.memory.synthesis, self.scene.filters[quarters.end].envelope);
        let fac = synthesis.ends_in_acelp().then(|| {
            let mut bare = synthesis.clone();
            bare.add_tcx(self.transforms, &coded.block, None, end);
            self.correct(&bare, synthesis, synthesis.position(), &coded.block.fac_steps)
        });
        synthesis.add_tcx(self.transforms, &coded.block, fac.as_ref(), end);
        way.memory.drift = 0.0;
        way.settled_cost -= self.price * coded.filled_noise;
        self.push(way, Block { quarters, fac, coding: Coding::Tcx(coded.tcx) }, bits);
    }

    /// Adds a quarter of ACELP.
    pub fn add_acelp(&mut self, way: &mut Way, quarter: usize, starts: usize) {
        let (scene, codebook, synthesis) = (self.scene, way.frame.codebook, &mut way.memory.synthesis);
        let fac = (!synthesis.ends_in_acelp()).then(|| {
            let mut bare = synthesis.clone();
            bare.begin_acelp(self.transforms, None);
            self.correct(&bare, synthesis, synthesis.final_until(), synthesis.fac_steps())
        });
        let correction = fac.as_ref().map(|fac| synthesis.correction(self.transforms, fac));
        synthesis.begin_acelp(self.transforms, correction.as_ref());
        let acelp = QuarterCoder { scene, quarter, codebook, starts }.code(synthesis, &mut way.memory.drift);
        let block = Block { quarters: quarter..quarter + 1, fac, coding: Coding::Acelp(acelp) };
        self.push(way, block, Acelp::bits(&scene.layout, codebook));
    }

    /// The correction from `start` on, for a synthesis that went on from `before` without one.
    fn correct(&mut self, bare: &Synthesis, before: &Synthesis, start: usize, steps: &[f32]) -> Fac {
        let span = start..start + self.scene.layout.overlap();
        let signals = [&self.scene.original[span.clone()], &bare.signal()[span]];
        let price = FAC_STEP_PRICE / steps[steps.len() - 1].powi(2);
        fac::quantise(self.transforms, signals, before.envelope(), steps, price)
    }

    /// Charges a block that has been synthesised for its bits, its correction, its filter and its noise.
    fn push(&mut self, way: &mut Way, block: Block, bits: usize) {
        let (scene, synthesis, overlap) = (self.scene, &way.memory.synthesis, self.scene.layout.overlap());
        let (start, end) = (scene.place(block.quarters.start) - overlap, synthesis.position());
        let (original, decoded) = (&scene.original[start - ORDER..end], &synthesis.signal()[start - ORDER..]);
        let mut work = [0.0; ORDER + MAX_FAC_LENGTH + MAX_LINES];
        let error = &mut work[..original.len()];
        error.copy_from_slice(original);
        if !block.is_acelp() {
            // A transform's end is still aliased, so it is compared with the original folded likewise.
            scene.fold_end(error, end);
        }
        error.iter_mut().zip(decoded).for_each(|(error, decoded)| *error -= decoded);
        let split = error.len() - overlap;
        let settled = scene.weighting.noise(&error[..split], start);
        let open = scene.weighting.noise(&error[split - ORDER..], end - overlap);
        error.iter_mut().zip(original).for_each(|(error, original)| *error = original - *error);
        let levels = self.meter.noise(&error[ORDER..], &block.quarters);

        let filter = &scene.filters[block.quarters.end];
        let fac_bits = BitCounter::count(|counter| block.fac.iter().for_each(|fac| fac.write(counter)));
        way.settled_cost += (bits + fac_bits + filter.bits) as f32 + self.price * (settled + levels);
        way.open_cost = self.price * open;
        way.frame.filters[block.quarters.end] = filter.code;
        way.frame.blocks.push(block);
    }
}
