//! The bands of unified stereo that have a residual, where the parameters predict the side signal from the mid.

use std::f32::consts::TAU;

use aacord_bitstream::mps::{COHERENCES, LEVELS_DB, Mps212Config, PHASE_STEPS};
use aacord_decoder::mps::upmix;
use aacord_dsp::hybrid::{Complex32, Matrix};

use crate::spatial::{Choice, Tile};

/// The core's noise as a share of the pair's energy. A residual below it gains nothing by being smaller.
const NOISE_SHARE: f32 = 0.03;
/// The error that it is worth to shrink the residual's energy by the factor e.
const RESIDUAL_WORTH: f32 = 0.3;
const PREDICTION_STEP_BITS: f32 = 2.0;
const PREDICTION_PHASE_STEP: f32 = 2.0;

/// The parameters that leave the smallest residual for their bits: each is the last one or the measured one.
pub(super) fn choose(config: &Mps212Config, band: usize, tile: &Tile, last: Choice, price: f32) -> Choice {
    let [left, right] = tile.wanted.energies.map(|energy| energy + 1e-9);
    let level_db = 10.0 * (left / right).log10();
    let level = nearest(LEVELS_DB.map(f32::from), level_db.abs()) * level_db.signum() as i8;
    let correlation = tile.wanted.cross / (left.sqrt() * right.sqrt());
    let phase = (correlation.arg() / TAU * f32::from(PHASE_STEPS) / PREDICTION_PHASE_STEP).round()
        * PREDICTION_PHASE_STEP;
    let phase = if config.phase_coding { (phase as i8).rem_euclid(PHASE_STEPS) } else { 0 };
    let with_phase = |phase: i8| {
        let turned = correlation * Complex32::cis(-TAU * f32::from(phase) / f32::from(PHASE_STEPS));
        let coherences = [last.coherence, nearest(COHERENCES, turned.re)];
        let levels = [last.level, (last.level + level) / 2, level];
        coherences
            .into_iter()
            .flat_map(move |coherence| levels.map(|level| Choice { level, coherence, phase }))
    };
    let cost = |choice: &Choice| {
        let matrix = upmix::matrix(config, band, [choice.level, choice.coherence, choice.phase]);
        // What is left of the side signal, from left and right.
        let residual =
            tile.wanted.of_sum([matrix[1][0], -matrix[0][0]]) / (matrix[0][0] + matrix[1][0]).norm_sqr();
        let turn = (choice.phase - last.phase).rem_euclid(PHASE_STEPS);
        let steps = (choice.level - last.level).abs()
            + (choice.coherence - last.coherence).abs()
            + turn.min(PHASE_STEPS - turn) / 2;
        (residual / (left + right) + NOISE_SHARE).ln() * RESIDUAL_WORTH * tile.weight
            + f32::from(steps) * PREDICTION_STEP_BITS * price
    };
    let costs = [last.phase, phase].into_iter().flat_map(with_phase).map(|choice| (cost(&choice), choice));
    costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(last, |(_, choice)| choice)
}

fn nearest<const N: usize>(table: [f32; N], value: f32) -> i8 {
    (0..N).min_by(|&a, &b| (table[a] - value).abs().total_cmp(&(table[b] - value).abs())).unwrap_or(0) as i8
}

/// From mid and side to downmix and residual, for an upmix that has glided part of the way between two matrices.
pub(super) fn inverse(from: &Matrix, to: &Matrix, progress: f32) -> Matrix {
    let [left, right] = [0, 1].map(|row| from[row][0] + (to[row][0] - from[row][0]) * progress);
    // The upmix gives mid = gain * downmix, and side = predicted * downmix + gain * residual.
    let (gain, predicted) = ((left + right).re / 2.0, (left - right) / 2.0);
    [[(1.0 / gain).into(), Complex32::ZERO], [-predicted / (gain * gain), (1.0 / gain).into()]]
}
