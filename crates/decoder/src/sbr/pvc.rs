//! Predictive vector coding: the high band's envelope as a linear function of three levels below the crossover.

mod tables;

use std::f32::consts::{FRAC_PI_2, LOG2_10};
use std::ops::Range;

use aacord_bitstream::sbr::{PVC_STEPS, PvcData};
use aacord_dsp::hf::{self, PerBand};
use aacord_dsp::subband::{QMF_BANDS, Slot};

/// Groups of QMF bands below the crossover that predict.
const LOW_GROUPS: usize = 3;
/// The most groups of QMF bands that are predicted.
pub const MAX_GROUPS: usize = 8;
/// The predictors in a codebook.
pub const PREDICTORS: usize = 128;
/// The most steps that the low levels are smoothed over.
const LONGEST_SMOOTHING: usize = 16;
/// The energy below which all counts as silence.
const FLOOR: f32 = 0.1;

/// The levels of the low groups, in dB.
pub type LowLevels = [f32; LOW_GROUPS];

/// The predictors of one `bs_pvc_mode`.
#[derive(Debug)]
pub struct Codebook {
    /// How many groups are predicted.
    pub groups: usize,
    /// The width of a group times the slots in a step.
    group_area: usize,
    /// The first predictors of the second and third class. Those of one class share their weights.
    class_starts: [u8; 2],
    weight_units: [f32; LOW_GROUPS],
    offset_unit: f32,
    weights: &'static [i8],
    offsets: &'static [i8],
    /// The steps that the low levels are smoothed over, without and with `nsMode`.
    smoothing_lengths: [usize; 2],
}

impl Codebook {
    /// The codebook of mode 1 or 2.
    pub fn of(mode: u8) -> &'static Self {
        static NARROW: Codebook = Codebook {
            groups: 8,
            group_area: 8,
            class_starts: [17, 68],
            weight_units: [1.0 / 256.0, 1.0 / 256.0, 1.0 / 128.0],
            offset_unit: 0.5,
            weights: tables::NARROW_WEIGHTS.as_flattened(),
            offsets: tables::NARROW_OFFSETS.as_flattened(),
            smoothing_lengths: [16, 4],
        };
        static WIDE: Codebook = Codebook {
            groups: 6,
            group_area: 12,
            class_starts: [16, 52],
            weight_units: [1.0 / 128.0, 1.0 / 128.0, 1.0 / 64.0],
            offset_unit: 1.0,
            weights: tables::WIDE_WEIGHTS.as_flattened(),
            offsets: tables::WIDE_OFFSETS.as_flattened(),
            smoothing_lengths: [12, 3],
        };
        if mode == 1 { &NARROW } else { &WIDE }
    }

    /// The QMF bands of a group within the SBR range. The last group takes all that is left.
    pub fn group_bands(&self, group: usize, range: &Range<usize>, slots_per_step: usize) -> Range<usize> {
        let start = |group: usize| (range.start + group * self.group_area / slots_per_step).min(range.end);
        start(group)..if group + 1 == self.groups { range.end } else { start(group + 1) }
    }

    /// The level of each group, in dB.
    pub fn predict(&self, id: u8, low: &LowLevels) -> [f32; MAX_GROUPS] {
        let class = self.class_starts.iter().filter(|&&start| id >= start).count();
        let weights = self.weights.chunks(self.groups).skip(class * LOW_GROUPS);
        let mut levels = [0.0; MAX_GROUPS];
        for (level, &offset) in
            levels.iter_mut().zip(&self.offsets[usize::from(id) * self.groups..][..self.groups])
        {
            *level = f32::from(offset) * self.offset_unit;
        }
        for ((weights, unit), low) in weights.zip(self.weight_units).zip(low) {
            levels
                .iter_mut()
                .zip(weights)
                .for_each(|(level, &weight)| *level += f32::from(weight) * unit * low);
        }
        levels
    }
}

/// The low levels of a run of PVC frames.
#[derive(Clone, Debug)]
pub struct Predictor {
    slots_per_step: usize,
    /// The steps before the frame that smoothing reaches, then the frame's.
    levels: [LowLevels; LONGEST_SMOOTHING - 1 + PVC_STEPS],
    /// The crossover of the last frame, if that was a PVC frame.
    crossover: Option<usize>,
}

impl Predictor {
    /// A predictor at the start of a run.
    pub fn new(slots_per_step: usize) -> Self {
        Self { slots_per_step, levels: Default::default(), crossover: None }
    }

    /// Notes a frame with coded envelopes.
    pub fn interrupt(&mut self) {
        self.crossover = None;
    }

    /// Measures a frame of the low band, and gives the first step to predict: in a new run the grid's `start`, or else 0.
    pub fn observe(&mut self, low: &[Slot], crossover: usize, start: usize) -> usize {
        let width = 8 / self.slots_per_step;
        self.levels.copy_within(PVC_STEPS.., 0);
        for (levels, slots) in
            self.levels[LONGEST_SMOOTHING - 1..].iter_mut().zip(low.chunks(self.slots_per_step))
        {
            let energies = hf::mean_energies(slots, 0..crossover);
            for (group, level) in levels.iter_mut().enumerate() {
                let first = crossover.checked_sub((LOW_GROUPS - group) * width);
                let energy = first.map_or(0.0, |first| energies[first..first + width].iter().sum::<f32>());
                *level = 10.0 * (energy / width as f32).max(FLOOR).log10();
            }
        }
        let first = if self.crossover.is_some() { 0 } else { start };
        if self.crossover.replace(crossover) != Some(crossover) {
            let (past, present) = self.levels.split_at_mut(LONGEST_SMOOTHING - 1 + first);
            past.fill(present[0]);
        }
        first
    }

    /// The low levels at each step of the frame, smoothed under the root of a quarter cosine.
    pub fn smoothed(&self, codebook: &Codebook, is_short: bool) -> [LowLevels; PVC_STEPS] {
        let length = codebook.smoothing_lengths[usize::from(is_short)];
        let (mut smoothed, mut total) = ([[0.0; LOW_GROUPS]; PVC_STEPS], 0.0);
        for age in 0..length {
            let weight = (FRAC_PI_2 * age as f32 / length as f32).cos().sqrt();
            let past = self.levels[LONGEST_SMOOTHING - 1 - age..].as_flattened();
            smoothed.as_flattened_mut().iter_mut().zip(past).for_each(|(sum, level)| *sum += weight * level);
            total += weight;
        }
        smoothed.map(|levels| levels.map(|level| level / total))
    }

    /// The energies of the bands in `range` at each step of the frame.
    pub fn envelopes(&self, mode: u8, data: &PvcData, range: Range<usize>) -> impl Iterator<Item = PerBand> {
        /// The level, in dB, of the largest coded envelope.
        const CEILING: f32 = 150.0;
        let codebook = Codebook::of(mode);
        self.smoothed(codebook, data.short_smoothing).into_iter().zip(data.ids).map(move |(low, id)| {
            let mut energies = [0.0; QMF_BANDS];
            for (group, level) in codebook.predict(id, &low)[..codebook.groups].iter().enumerate() {
                let energy = (level.min(CEILING) * (LOG2_10 / 10.0)).exp2();
                energies[codebook.group_bands(group, &range, self.slots_per_step)].fill(energy);
            }
            energies
        })
    }
}
