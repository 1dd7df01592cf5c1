//! Predictive vector coding: finds the best run of predictors, and uses it where it beats the coded envelopes.

use std::f32::consts::LOG2_10;
use std::ops::Range;

use aacord_bitstream::sbr::{PVC_STEPS, PvcData, SbrFormat, SbrFrame, TimeGrid};
use aacord_decoder::sbr::pvc::{Codebook, LowLevels, MAX_GROUPS, PREDICTORS, Predictor};
use aacord_dsp::subband::QMF_BANDS;

use super::levels::{BandMap, Levels, Row};
use super::rendering::{Rendering, by_band, heard};
use super::{Channel, LOOK_BACK};

/// The usual bits of a change of predictor: its place and its index.
const CHANGE_BITS: f32 = 11.0;
/// The decoder predicts from the coded low band, not from the source's: the squared error in octaves that this adds.
const CORE_DRIFT: f32 = 0.4;
const OCTAVES_PER_DB: f32 = LOG2_10 / 10.0;

/// Follows the decoder's prediction, for an element with one channel of SBR data.
pub(super) struct PvcChooser {
    predictor: Predictor,
}

impl PvcChooser {
    /// A chooser, if the format allows PVC.
    pub fn new(format: &SbrFormat) -> Option<Self> {
        let predictor = Predictor::new(format.ratio.slots_per_step());
        (format.options().pvc && format.channels == 1).then_some(Self { predictor })
    }

    /// A PVC frame to send in place of `coded`, if one has a smaller sum of error and priced `bits`.
    pub fn propose(
        &mut self,
        coded: &SbrFrame,
        channel: &Channel,
        bands: &BandMap,
        price: f32,
        bits: impl Fn(&SbrFrame) -> usize,
    ) -> Option<SbrFrame> {
        let (range, levels) = (coded.tables.crossover()..coded.tables.top(), &channel.levels);
        let steps = coded.channels[0].grid.extent().start..PVC_STEPS;
        let cost = |frame: &SbrFrame, rendering: Rendering| {
            rendering.error(steps.clone(), levels, bands) + price * bits(frame) as f32
        };
        let drift = CORE_DRIFT * steps.len() as f32 * bands.weights.iter().sum::<f32>();
        let mut best = (cost(coded, Rendering::of_envelopes(coded, 0, levels, bands)) - drift, None);
        self.predictor.observe(&channel.history[LOOK_BACK..], range.start, steps.start);
        for mode in 1..=2 {
            let search = Search::new(Codebook::of(mode), &range, steps.clone(), levels, bands);
            for short_smoothing in [false, true] {
                let ids = search.best(&self.predictor.smoothed(search.codebook, short_smoothing), price);
                let data = PvcData { ids, short_smoothing, sine_start: 0 };
                let mut rendering = Rendering::SILENT;
                for (row, energies) in
                    rendering.0.iter_mut().zip(self.predictor.envelopes(mode, &data, range.clone()))
                {
                    *row = by_band(&energies, bands);
                }
                let mut frame = coded.clone();
                frame.info.pvc_mode = mode;
                (frame.channels[0].grid, frame.channels[0].pvc) =
                    (TimeGrid::predicted(steps.start as u8, 0, 0), Some(data));
                let cost = cost(&frame, rendering);
                if cost < best.0 {
                    best = (cost, Some(frame));
                }
            }
        }
        if best.1.is_none() {
            self.predictor.interrupt();
        }
        best.1
    }
}

/// What one codebook's groups should hold.
struct Search {
    codebook: &'static Codebook,
    steps: Range<usize>,
    weights: [f32; MAX_GROUPS],
    /// By step and group, in octaves of energy: the source as it is heard, and the masking threshold.
    targets: [[f32; MAX_GROUPS]; PVC_STEPS],
    masks: [[f32; MAX_GROUPS]; PVC_STEPS],
}

impl Search {
    fn new(
        codebook: &'static Codebook,
        range: &Range<usize>,
        steps: Range<usize>,
        levels: &Levels,
        bands: &BandMap,
    ) -> Self {
        // The band that each QMF band lies in, and its share of that band's weight.
        let mut owners = [(0, 0.0); QMF_BANDS];
        for (band, subbands) in bands.high.iter().enumerate() {
            owners[subbands.clone()].fill((band, bands.weights[band] / subbands.len() as f32));
        }
        let members = |group: usize| match group < codebook.groups {
            true => owners[codebook.group_bands(group, range, bands.slots_per_step)].iter(),
            false => [].iter(),
        };
        let weights: [f32; MAX_GROUPS] =
            std::array::from_fn(|group| members(group).map(|(_, weight)| weight).sum());
        let mean_octaves = |row: Row| {
            std::array::from_fn(|group| {
                let sum: f32 = members(group).map(|&(band, weight)| weight * row[band].log2()).sum();
                sum / weights[group].max(f32::MIN_POSITIVE)
            })
        };
        Self {
            codebook,
            weights,
            targets: std::array::from_fn(|step| {
                mean_octaves(heard(&levels.source, step, &(0..PVC_STEPS), levels))
            }),
            masks: std::array::from_fn(|step| mean_octaves(levels.mask[step])),
            steps,
        }
    }

    fn error(&self, step: usize, id: u8, low: &LowLevels) -> f32 {
        let predicted = self.codebook.predict(id, low);
        let error = |group: usize| {
            let heard = (predicted[group] * OCTAVES_PER_DB).max(self.masks[step][group]);
            self.weights[group] * (heard - self.targets[step][group]).powi(2)
        };
        (0..MAX_GROUPS).map(error).sum()
    }

    /// The predictors with the least sum of error and priced changes, by the Viterbi algorithm.
    fn best(&self, low: &[LowLevels; PVC_STEPS], price: f32) -> [u8; PVC_STEPS] {
        let cheapest = |costs: &[f32; PREDICTORS]| {
            (0..PREDICTORS as u8)
                .min_by(|&a, &b| costs[usize::from(a)].total_cmp(&costs[usize::from(b)]))
                .unwrap_or(0)
        };
        let mut costs = [0.0; PREDICTORS];
        // For each step and predictor, the one before it.
        let mut origins = [[0; PREDICTORS]; PVC_STEPS];
        for step in self.steps.clone() {
            let leader = cheapest(&costs);
            let changed = costs[usize::from(leader)] + price * CHANGE_BITS;
            for ((cost, origin), id) in costs.iter_mut().zip(&mut origins[step]).zip(0..) {
                *origin = if *cost <= changed { id } else { leader };
                *cost = cost.min(changed) + self.error(step, id, &low[step]);
            }
        }
        let mut ids = [cheapest(&costs); PVC_STEPS];
        for step in self.steps.clone().rev() {
            let before = origins[step][usize::from(ids[step])];
            ids[..step].fill(before);
        }
        ids
    }
}
