//! One channel's way from the low band to the full band.

use std::ops::Range;

use aacord_bitstream::sbr::{
    FrequencyTables, PVC_STEPS, Patching, PvcData, Resolution, SbrFormat, SbrFrame, SbrHeader,
};
use aacord_dsp::hf::{self, FILTER_ORDER, PerBand};
use aacord_dsp::subband::Slot;
use arrayvec::ArrayVec;

use super::adjuster::Adjuster;
use super::envelope::{self, Target};
use super::gains::Limiter;
use super::generator::{HfGenerator, look_ahead};
use super::low_band::LowBand;
use super::pvc::Predictor;
use super::tes;
use crate::harmonic::{Controls, HarmonicPatcher, Method};

/// What a frame leaves for the next one.
#[derive(Clone, Copy, Debug, Default)]
struct Carry {
    /// Slots of the next frame that already have their high band.
    overhang: usize,
    /// QMF bands whose sines go on from the next frame's start, if it still has them.
    sines: u64,
    /// The next frame starts with an attack.
    is_transient: bool,
    /// A PVC frame's noise and sines reach into the next frame, which has the envelope for them.
    pvc: Option<PvcCarry>,
}

#[derive(Clone, Copy, Debug)]
struct PvcCarry {
    noise_ratios: PerBand,
    /// The sines before and from the step `sine_start`, if there are any.
    sines: Option<[u64; 2]>,
    sine_start: usize,
}

/// Generates and adjusts the high band of one channel.
pub(super) struct Extender {
    format: SbrFormat,
    tables: Option<FrequencyTables>,
    /// The header and whether patching was harmonic when the limiter was made.
    limiter_origin: Option<(SbrHeader, bool)>,
    /// Where the low band ended in the last frame.
    crossover: usize,
    patcher: Option<HarmonicPatcher>,
    generator: HfGenerator,
    predictor: Predictor,
    adjuster: Adjuster,
    carry: Carry,
}

impl Extender {
    pub fn new(format: SbrFormat, transposer: Method) -> Self {
        let (bands, history) = (format.ratio.core_bands(), FILTER_ORDER + look_ahead(&format));
        Self {
            format,
            tables: None,
            limiter_origin: None,
            crossover: bands,
            patcher: format.options().harmonic.then(|| HarmonicPatcher::new(bands, history, transposer)),
            generator: HfGenerator::new(&format),
            predictor: Predictor::new(format.ratio.slots_per_step()),
            adjuster: Adjuster::new(),
            carry: Carry::default(),
        }
    }

    /// Makes a frame in `output`, which also keeps the overhang from call to call.
    pub fn process(
        &mut self,
        frame: Option<&SbrFrame>,
        channel: usize,
        low: &mut LowBand,
        output: &mut [Slot],
    ) {
        let (length, overhang) = (self.format.slots(), self.carry.overhang);
        output.copy_within(length..length + overhang, 0);
        frame.inspect(|frame| self.follow_header(frame, channel, low));
        if let Some(patcher) = &mut self.patcher {
            let controls = match frame.map(|frame| frame.channels[channel].patching) {
                Some(Patching::Harmonic { oversampling, pitch }) => {
                    Controls { oversampling, pitch_in_bins: pitch }
                }
                _ => Controls::default(),
            };
            patcher.push(&low.slots[low.past()..], controls);
        }

        let (start, crossover) = if let Some(frame) = frame {
            let start = self.slots(frame.channels[channel].grid.extent()).start;
            output[overhang.min(start)..start].fill(Slot::ZERO);
            self.replicate(frame, channel, &low.slots, output);
            (start, frame.tables.crossover())
        } else {
            output[overhang..length].fill(Slot::ZERO);
            (self.tables, self.carry) = (None, Carry::default());
            self.predictor.interrupt();
            (overhang, self.format.ratio.core_bands())
        };
        hf::insert_low_band(&low.frame()[..start], self.crossover, output);
        hf::insert_low_band(&low.frame()[start..], crossover, &mut output[start..]);
        self.crossover = crossover;
    }

    fn slots(&self, steps: Range<usize>) -> Range<usize> {
        let rate = self.format.ratio.slots_per_step();
        steps.start * rate..steps.end * rate
    }

    /// Resets what depends on the frequency tables if they changed, and keeps the limiter up to date.
    fn follow_header(&mut self, frame: &SbrFrame, channel: usize, low: &mut LowBand) {
        let tables = &frame.tables;
        if !self.tables.as_ref().is_some_and(|own| own.follow_from(&frame.header, frame.info.crossover_band))
        {
            (self.tables, self.limiter_origin) = (Some(tables.clone()), None);
            self.adjuster.restart(tables.crossover()..tables.top());
            if let Some(patcher) = &mut self.patcher {
                patcher.configure(tables.bands(Resolution::Low), tables.bands(Resolution::High));
            }
            if self.format.usac.is_none() {
                // In HE-AAC, the slots that came with the last frame have no more bands than it had.
                let past = low.past();
                for slot in &mut low.slots[..past] {
                    slot.re[self.crossover..].fill(0.0);
                    slot.im[self.crossover..].fill(0.0);
                }
            }
        }
        let origin = (frame.header, frame.channels[channel].patching != Patching::Copy);
        if self.limiter_origin.replace(origin) != Some(origin) {
            self.adjuster.limiter =
                Limiter::new(&frame.header, tables, &self.patch_borders(tables, origin.1));
        }
    }

    /// Where each patch starts, and then the top.
    fn patch_borders(&self, tables: &FrequencyTables, is_harmonic: bool) -> ArrayVec<u8, 16> {
        let mut borders: ArrayVec<u8, _> = match self.patcher.as_ref().filter(|_| is_harmonic) {
            Some(patcher) => patcher.borders().iter().copied().collect(),
            None => {
                let ends = tables.patches().iter().map(|patch| patch.targets().end);
                [tables.crossover()].into_iter().chain(ends).map(|band| band as u8).collect()
            }
        };
        if let [_, .., last] = &mut borders[..] {
            *last = tables.top() as u8;
        }
        borders
    }

    fn replicate(&mut self, frame: &SbrFrame, channel: usize, low: &[Slot], output: &mut [Slot]) {
        let data = &frame.channels[channel];
        let patcher = self.patcher.as_mut().filter(|_| data.patching != Patching::Copy);
        self.generator.generate(frame, channel, low, patcher.map_or(&[], HarmonicPatcher::patched), output);
        match &data.pvc {
            Some(pvc) => self.adjust_predicted(frame, pvc, &low[FILTER_ORDER..], output),
            None => self.adjust_coded(frame, channel, &low[FILTER_ORDER..], output),
        }
        self.carry.overhang = self.slots(data.grid.extent()).end - self.format.slots();
    }

    fn adjust_coded(&mut self, frame: &SbrFrame, channel: usize, low: &[Slot], output: &mut [Slot]) {
        let (tables, data) = (&frame.tables, &frame.channels[channel]);
        let (grid, all_sines) = (&data.grid, envelope::sine_bands(frame, channel));
        let mut sines = all_sines & self.carry.sines;
        for index in 0..grid.envelopes() {
            if index >= grid.transient().unwrap_or(0) {
                sines = all_sines;
            }
            let target = Target {
                borders: tables.bands(grid.resolution(index)),
                energies: &envelope::energies(frame, channel, index),
                noise_ratios: &envelope::noise_ratios(frame, channel, grid.noise_floor_of(index)),
                sines,
                is_transient: grid.transient() == Some(index) || (index == 0 && self.carry.is_transient),
            };
            let slots = self.slots(grid.span(index));
            self.adjuster.adjust(&frame.header, &target, &mut output[slots.clone()], |high| {
                if let shape @ 1.. = data.temporal_shapes[index] {
                    tes::apply(shape, &low[slots], tables.crossover()..tables.top(), high);
                }
            });
        }
        // USAC counts a sine as running even if the transient that it waited for lay at the frame's very end.
        self.carry.sines = if self.format.usac.is_some() { all_sines } else { sines };
        self.carry.is_transient = grid.transient() == Some(grid.envelopes());
        self.carry.pvc = None;
        self.predictor.interrupt();
    }

    /// Each step is an envelope of its own, and they end with the frame: the overhang is left to the next one.
    fn adjust_predicted(&mut self, frame: &SbrFrame, pvc: &PvcData, low: &[Slot], output: &mut [Slot]) {
        let (tables, grid) = (&frame.tables, &frame.channels[0].grid);
        let (start, rate) = (grid.extent().start, self.format.ratio.slots_per_step());
        let first = self.predictor.observe(low, tables.crossover(), start);
        let envelopes = self.predictor.envelopes(frame.info.pvc_mode, pvc, tables.crossover()..tables.top());
        let floors = [0, grid.noise_floors() - 1].map(|floor| envelope::noise_ratios(frame, 0, floor));
        let all_sines = envelope::sine_bands(frame, 0);
        let (sines, sine_start) = ([all_sines & self.carry.sines, all_sines], usize::from(pvc.sine_start));
        for (step, energies) in envelopes.enumerate().skip(first) {
            let before = self.carry.pvc.as_ref().filter(|_| step < start);
            let carried =
                before.and_then(|before| Some(before.sines?[usize::from(step >= before.sine_start)]));
            let target = Target {
                borders: tables.bands(Resolution::Low),
                energies: &energies,
                noise_ratios: before
                    .map_or(&floors[usize::from(step >= grid.span(0).end)], |before| &before.noise_ratios),
                sines: carried.unwrap_or(sines[usize::from(step >= sine_start)]),
                is_transient: false,
            };
            self.adjuster.adjust(&frame.header, &target, &mut output[step * rate..][..rate], |_| {});
        }
        let starts_at_once = pvc.sine_start == PvcData::NEXT_FRAME || sine_start == grid.extent().end;
        let sine_start = if starts_at_once { 0 } else { sine_start.saturating_sub(PVC_STEPS) };
        let carry =
            PvcCarry { noise_ratios: floors[1], sines: (all_sines != 0).then_some(sines), sine_start };
        self.carry = Carry { sines: all_sines, pvc: Some(carry), ..Carry::default() };
    }
}
