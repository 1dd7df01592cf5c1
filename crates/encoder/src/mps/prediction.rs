//! The bands of unified stereo that have a residual, where the parameters predict the side signal from the mid.

use aacord_dsp::hybrid::Matrix;

use super::COARSE;
use crate::spatial::{Choice, Tile};

/// The core's noise as a share of the pair's energy. A residual below it gains nothing by being smaller.
const NOISE_SHARE: f32 = 0.03;
/// The error that it is worth to shrink the residual's energy by the factor e.
/// It is low because a prediction that keeps moving modulates what the core has to code.
const RESIDUAL_WORTH: f32 = 0.1;
/// The bits of a step of the level, which is a little over what its code takes.
const LEVEL_STEP_BITS: f32 = 4.0;

/// The level that leaves the smallest residual for its bits. Full coherence reaches every real prediction.
pub(super) fn choose(tile: &Tile, last: Choice, price: f32, upmix: impl Fn(Choice) -> Matrix) -> Choice {
    let cost = |choice: Choice| {
        let [[left, _], [right, _]] = upmix(choice);
        // The residual is what is left when left and right are weighted so that the downmix cancels.
        let residual = tile.wanted.of_sum([right, -left]) / (left + right).norm_sqr();
        let share = residual / (tile.wanted.total() + f32::MIN_POSITIVE);
        let steps = f32::from((choice.level - last.level).abs()) / f32::from(COARSE.step);
        (share + NOISE_SHARE).ln() * RESIDUAL_WORTH * tile.weight + steps * LEVEL_STEP_BITS * price
    };
    let choices = COARSE.levels.iter().map(|&level| Choice { level, ..Choice::default() });
    choices
        .map(|choice| (cost(choice), choice))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(last, |best| best.1)
}
