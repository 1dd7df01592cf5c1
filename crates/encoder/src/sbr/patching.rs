//! Makes the high band as the decoder will, and chooses between copy-up and harmonic transposition.

use aacord_bitstream::sbr::{self, FrequencyTables, MAX_OVERHANG, SbrFormat, SbrFrame, SbrRatio};
use aacord_decoder::harmonic::{Controls, HarmonicPatcher, Method};
use aacord_decoder::sbr::HfGenerator;
use aacord_dsp::pitch::PitchEstimator;
use aacord_dsp::subband::{QMF_BANDS, Slot};

use super::levels::BandMap;
use super::tonality::Tonality;
use super::{Channel, LOOK_BACK, STEPS, noise};
use crate::Patching;
use crate::delay::Delay;
use crate::plan::SbrPlan;

/// A block is an attack if its energy is this many times that of the block before: a change of over 50 %.
const ATTACK_RATIO: f32 = 2.0;
const BLOCK_STEPS: usize = 4;
/// The lead in likeness of partials that harmonic patching needs to start, and to go on. It is large because
/// the lead is measured on the clean low band, and a transposer multiplies the core's noise along with its phases.
const HARMONIC_STARTS: f32 = 0.45;
const HARMONIC_HOLDS: f32 = 0.25;
/// The pitches, in `sbrPitchInBins`, for which the transposers make cross products.
const PITCH_BINS: [f32; 2] = [12.0, 127.0];
/// The normalised correlation from which a pitch is steady enough for cross products.
const PITCH_STRENGTH: f32 = 0.8;

/// One channel's high band, made in one way.
#[derive(Clone)]
pub(super) struct Candidate {
    generator: HfGenerator,
    pub slots: Vec<Slot>,
    pub tonality: Tonality,
}

impl Candidate {
    fn generate(&mut self, frame: &SbrFrame, index: usize, low: &[Slot], transposed: &[Slot], slots: usize) {
        self.generator.generate(
            frame,
            index,
            &low[..LOOK_BACK + self.slots.len()],
            transposed,
            &mut self.slots,
        );
        self.tonality.measure(&self.slots, slots, frame.tables.crossover()..frame.tables.top());
    }
}

/// The transposers of an element, and the pitch that guides them.
struct Transposers {
    patchers: Vec<HarmonicPatcher>,
    candidates: Vec<Candidate>,
    estimator: PitchEstimator,
    /// The sum of the core's channels, held back to the frame in hand.
    core: Delay,
    /// A pitch in bins times its period in samples.
    bins_times_period: f32,
}

impl Transposers {
    fn new(plan: &SbrPlan, format: &SbrFormat, tables: &FrequencyTables, candidates: Vec<Candidate>) -> Self {
        let core_bands = format.ratio.core_bands();
        let method = plan.transposer.map_or(Method::Qmf, Method::Extended);
        let patcher = |_| {
            let history = LOOK_BACK + MAX_OVERHANG * format.ratio.slots_per_step();
            let mut patcher = HarmonicPatcher::new(core_bands, history, method);
            patcher.configure(tables.bands(sbr::Resolution::Low), tables.bands(sbr::Resolution::High));
            patcher
        };
        let core_length = core_bands * format.slots();
        let bins_times_period = 1.5 * core_length as f32;
        let lowest = PITCH_BINS[0] * if format.ratio == SbrRatio::FourToOne { 2.0 } else { 1.0 };
        let [shortest, longest] = [PITCH_BINS[1], lowest].map(|bins| (bins_times_period / bins) as usize);
        let core_rate = (2.0 * plan.band_hz() * core_bands as f32) as u32;
        Self {
            patchers: candidates.iter().map(patcher).collect(),
            candidates,
            estimator: PitchEstimator::new(core_rate, shortest + 1..=longest),
            core: Delay::new(core_length / 2, core_length),
            bins_times_period,
        }
    }

    fn pitch_in_bins(&mut self) -> u8 {
        let pitch = self.estimator.estimate(self.core.output());
        let bins = (self.bins_times_period / pitch.period).round();
        let usable = pitch.strength >= PITCH_STRENGTH && (PITCH_BINS[0]..=PITCH_BINS[1]).contains(&bins);
        if usable { bins as u8 } else { 0 }
    }
}

/// Patches an element's channels. They share one mode and one inverse filtering, so that they can be coupled.
pub(super) struct PatchChooser {
    wish: Patching,
    slots: usize,
    copies: Vec<Candidate>,
    transposers: Option<Transposers>,
    /// The QMF band that is copied to each one.
    origins: [usize; QMF_BANDS],
    last_block: f32,
    was_harmonic: bool,
}

impl PatchChooser {
    pub fn new(plan: &SbrPlan, format: &SbrFormat, tables: &FrequencyTables) -> Self {
        let candidate = Candidate {
            generator: HfGenerator::new(format),
            slots: vec![Slot::ZERO; (STEPS + MAX_OVERHANG) * format.ratio.slots_per_step()],
            tonality: Tonality::default(),
        };
        let copies = vec![candidate; format.channels];
        let mut origins = std::array::from_fn(|band| band);
        for patch in tables.patches() {
            patch.targets().zip(patch.sources()).for_each(|(target, source)| origins[target] = source);
        }
        Self {
            wish: plan.patching,
            slots: format.slots(),
            transposers: format
                .options()
                .harmonic
                .then(|| Transposers::new(plan, format, tables, copies.clone())),
            copies,
            origins,
            last_block: 0.0,
            was_harmonic: false,
        }
    }

    /// Takes the newest samples of the core's channels.
    pub fn push_core(&mut self, core: &[&[f32]]) {
        if let Some(transposers) = &mut self.transposers {
            let sum = transposers.core.advance();
            sum.copy_from_slice(core[0]);
            for other in &core[1..self.copies.len()] {
                sum.iter_mut().zip(*other).for_each(|(sum, sample)| *sum += sample);
            }
        }
    }

    /// Sets the frame's patching and inverse filtering, and gives each channel's patch.
    pub fn choose(&mut self, frame: &mut SbrFrame, channels: &[Channel], bands: &BandMap) -> &[Candidate] {
        let wanted = |channel: &Channel| {
            let source = &channel.tonality;
            noise::inverse_filtering(source, |band| source.share[self.origins[band]], &frame.tables)
        };
        let least = |a: [_; 5], b: [_; 5]| std::array::from_fn(|band| Ord::min(a[band], b[band]));
        let filtering = channels.iter().map(wanted).reduce(least).unwrap_or_default();
        // The generator covers the frame's envelopes, so these must reach as far as any may.
        let widest = sbr::TimeGrid::predicted(0, 0, MAX_OVERHANG as u8);
        for coded in &mut frame.channels {
            (coded.patching, coded.inverse_filtering, coded.grid) =
                (sbr::Patching::Copy, filtering, widest.clone());
        }
        for (index, (copy, channel)) in self.copies.iter_mut().zip(channels).enumerate() {
            copy.generate(frame, index, &channel.history, &[], self.slots);
        }
        let attack = self.transposers.is_some() && self.finds_attack(channels, bands);
        let Some(transposers) = &mut self.transposers else { return &self.copies };

        let controls = Controls { oversampling: attack, pitch_in_bins: transposers.pitch_in_bins() };
        let overhang = MAX_OVERHANG * bands.slots_per_step;
        for (patcher, channel) in transposers.patchers.iter_mut().zip(channels) {
            patcher.push(&channel.history[LOOK_BACK + self.slots + overhang..][..self.slots], controls);
        }
        let forced = self.wish == Patching::Harmonic;
        let held = std::mem::take(&mut self.was_harmonic);
        if attack && !forced {
            return &self.copies;
        }
        let harmonic = sbr::Patching::Harmonic { oversampling: attack, pitch: controls.pitch_in_bins };
        let mut lead = 0.0;
        for (index, channel) in channels.iter().enumerate() {
            let (candidate, source) = (&mut transposers.candidates[index], &channel.tonality);
            frame.channels[index].patching = harmonic;
            candidate.generate(
                frame,
                index,
                &channel.history,
                transposers.patchers[index].patched(),
                self.slots,
            );
            let gain = |band| {
                source.distance(&self.copies[index].tonality, band)
                    - source.distance(&candidate.tonality, band)
            };
            lead += source.mean(frame.tables.crossover()..frame.tables.top(), gain) / channels.len() as f32;
        }
        self.was_harmonic = forced || lead > if held { HARMONIC_HOLDS } else { HARMONIC_STARTS };
        if self.was_harmonic {
            return &transposers.candidates;
        }
        frame.channels.iter_mut().for_each(|coded| coded.patching = sbr::Patching::Copy);
        &self.copies
    }

    /// Whether the high band's energy leaps within the frame. A transposer would smear that.
    fn finds_attack(&mut self, channels: &[Channel], bands: &BandMap) -> bool {
        let mut found = false;
        for start in (0..STEPS).step_by(BLOCK_STEPS) {
            let block =
                channels.iter().map(|one| one.levels.loudness(start..start + BLOCK_STEPS, bands)).sum();
            found |= block > ATTACK_RATIO * std::mem::replace(&mut self.last_block, block);
        }
        found
    }
}
