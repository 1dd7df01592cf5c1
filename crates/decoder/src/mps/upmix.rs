//! From the parameters of MPEG Surround to mixing matrices and angles.
//!
//! The encoder follows the same steps, since its downmix and residual must invert them.

use std::f32::consts::{PI, TAU};
use std::ops::Range;
use std::sync::LazyLock;

use aacord_bitstream::mps::{
    COHERENCES, LEVELS_DB, MAX_BANDS, Mps212Config, MpsFrame, PHASE_STEPS, ParameterSet,
};
use aacord_dsp::hybrid::{Complex32, Matrix};

/// The most by which the downmix of unified stereo makes up for channels that cancel.
const MAX_DOMINANT_GAIN: f32 = 1.2;
/// The time constant of phase smoothing.
const PHASE_SMOOTHING_SLOTS: f32 = 128.0;
/// How far the smoothed phase difference may lag before it jumps, with fine and with coarse phases.
const PHASE_TOLERANCE_DEGREES: [f32; 2] = [25.0, 50.0];
const LEVELS: usize = 2 * LEVELS_DB.len() - 1;

/// The upmix at one slot.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Weights {
    /// For each band, from the downmix and from the residual or the decorrelated signal, to left and right.
    pub matrices: [Matrix; MAX_BANDS],
    /// The radians by which left and right are then turned, by band.
    pub angles: [[f32; MAX_BANDS]; 2],
}

/// A run of slots over which the upmix moves in even steps.
#[derive(Clone, Debug)]
pub struct Glide {
    /// The slots.
    pub slots: Range<usize>,
    /// The upmix at the slot before them, with angles within half a turn of those that follow.
    pub from: Weights,
    /// The upmix at their last.
    pub to: Weights,
}

/// Follows a stream's upmix from frame to frame.
#[derive(Clone, Debug)]
pub struct Upmix {
    config: Mps212Config,
    present: Weights,
}

impl Upmix {
    /// Starts with both channels alike.
    pub fn new(config: &Mps212Config) -> Self {
        let mut upmix = Self { config: *config, present: Weights::default() };
        upmix.present = upmix.weights(&ParameterSet::default());
        upmix
    }

    /// Lists the glides that make up a frame of `slots`. Without `frame` the upmix holds still.
    pub fn plan(&mut self, frame: Option<&MpsFrame>, slots: usize, glides: &mut impl Extend<Glide>) {
        let Some(frame) = frame else {
            return glides.extend([Glide { slots: 0..slots, from: self.present, to: self.present }]);
        };
        let held = ParameterSet { end: slots, ..*frame.last_set() };
        let mut start = 0;
        for set in frame.sets.iter().chain([&held]) {
            if set.end > start {
                glides.extend([self.glide(set, start..set.end, frame.smooth_phases)]);
            }
            start = set.end;
        }
    }

    fn glide(&mut self, set: &ParameterSet, slots: Range<usize>, smooth_phases: bool) -> Glide {
        let (mut from, mut to) = (self.present, self.weights(set));
        let share = slots.len() as f32 / set.smoothing.slots() as f32;
        for band in (self.config.residual_bands()..self.config.bands)
            .filter(|band| set.smoothing.bands >> band & 1 == 1)
        {
            for (new, old) in
                to.matrices[band].as_flattened_mut().iter_mut().zip(from.matrices[band].as_flattened())
            {
                *new = old + (*new - old) * share;
            }
        }
        for band in 0..self.config.phase_bands() {
            if smooth_phases {
                let [from, target] = [&from, &to].map(|weights| weights.angles.map(|angles| angles[band]));
                [to.angles[0][band], to.angles[1][band]] =
                    smooth_angles(from, target, slots.len(), set.coarse_phases);
            }
            for (from, to) in from.angles.iter_mut().zip(&to.angles) {
                from[band] = nearest_turn(from[band], to[band]);
            }
        }
        self.present = to;
        Glide { slots, from, to }
    }

    fn weights(&self, set: &ParameterSet) -> Weights {
        let mut weights = Weights::default();
        for band in 0..self.config.bands {
            let indices = [set.level[band], set.coherence[band], set.phase[band]];
            weights.matrices[band] = matrix(&self.config, band, indices);
            if self.config.residual.is_none() {
                [weights.angles[0][band], weights.angles[1][band]] = channel_angles(indices);
            }
        }
        weights
    }
}

/// A band's matrix, by its level, coherence and phase index.
pub fn matrix(config: &Mps212Config, band: usize, [level, coherence, phase]: [i8; 3]) -> Matrix {
    if config.residual.is_some() {
        let has_residual = band < config.residual_bands();
        by_prediction(RATIOS[from_lowest(level)], COHERENCES[coherence as usize], phase, has_residual)
    } else {
        BY_ANGLE[from_lowest(level)][coherence as usize].map(|row| row.map(Complex32::from))
    }
}

fn from_lowest(level: i8) -> usize {
    (LEVELS / 2).wrapping_add_signed(level.into())
}

/// Left's amplitude over right's, by level index from the lowest up.
static RATIOS: LazyLock<[f32; LEVELS]> = LazyLock::new(|| {
    let level_db = |index: usize| {
        f32::from(LEVELS_DB[index.abs_diff(LEVELS / 2)]) * if index < LEVELS / 2 { -1.0 } else { 1.0 }
    };
    std::array::from_fn(|index| 10f32.powf(level_db(index) / 20.0))
});

/// Without a residual, the angle between the channels opens until their coherence is right,
/// and is placed so that the decorrelated signal cancels in their sum.
static BY_ANGLE: LazyLock<[[[[f32; 2]; 2]; COHERENCES.len()]; LEVELS]> = LazyLock::new(|| {
    RATIOS.map(f64::from).map(|ratio| {
        let (left, right) = (ratio / ratio.hypot(1.0), 1.0 / ratio.hypot(1.0));
        COHERENCES.map(|coherence| {
            let half_angle = f64::from(coherence).acos() / 2.0;
            let turn = (half_angle.tan() * (right - left) / (right + left)).atan();
            let row = |gain: f64, angle: f64| [(gain * angle.cos()) as f32, (gain * angle.sin()) as f32];
            [row(left, turn + half_angle), row(right, turn - half_angle)]
        })
    })
});

fn radians(phase: i8) -> f32 {
    f32::from(phase) * (TAU / f32::from(PHASE_STEPS))
}

/// Unified stereo is mid/side coding in which the parameters predict the side from the mid.
fn by_prediction(ratio: f32, coherence: f32, phase: i8, has_residual: bool) -> Matrix {
    let (sin, cos) = if phase == 0 { (0.0, 1.0) } else { radians(phase).sin_cos() };
    if ratio == 1.0 && coherence == 1.0 && phase == PHASE_STEPS / 2 {
        // The channels cancel, so there is no mid to predict from.
        let gain = Complex32::from(0.5 / MAX_DOMINANT_GAIN);
        return if has_residual {
            [[gain, gain], [gain, -gain]]
        } else {
            [[gain, Complex32::ZERO], [-gain, Complex32::ZERO]]
        };
    }
    let (both, cross) = (ratio * ratio + 1.0, 2.0 * ratio * coherence);
    let mid = both + cross * cos;
    let gain = 0.5 / (both / mid).sqrt().min(MAX_DOMINANT_GAIN);
    let prediction = Complex32::new(ratio * ratio - 1.0, cross * sin) / mid;
    let rest =
        if has_residual { gain } else { 2.0 * ratio * (1.0 - coherence * coherence).sqrt() * gain / mid };
    [[(1.0 + prediction) * gain, rest.into()], [(1.0 - prediction) * gain, (-rest).into()]]
}

/// Shares a phase difference between left and right, so that the louder turns less against the downmix.
fn channel_angles([level, coherence, phase]: [i8; 3]) -> [f32; 2] {
    let (ratio, coherence) = (RATIOS[from_lowest(level)], COHERENCES[coherence as usize]);
    let difference = radians(phase);
    if phase == 0 || ratio == 1.0 && phase == PHASE_STEPS / 2 {
        return [0.0, difference];
    }
    let (sin, cos) = difference.sin_cos();
    let (both, cross) = (ratio * ratio + 1.0, 2.0 * ratio * coherence);
    let right_weight = ((both + cross * cos) / (both + cross)).max(0.0).powf(0.25);
    let left = (right_weight * sin).atan2((2.0 - right_weight) * ratio + right_weight * cos);
    [left, left - difference].map(within_turn)
}

/// From 0 up to, but never rounded up to, a whole turn: it decides which way a step of half a turn goes.
fn within_turn(angle: f32) -> f32 {
    angle.rem_euclid(TAU) % TAU
}

/// `angle`, give or take a whole turn, as near to `other` as it comes.
fn nearest_turn(angle: f32, other: f32) -> f32 {
    match other - angle {
        gap if gap > PI => angle + TAU,
        gap if gap < -PI => angle - TAU,
        _ => angle,
    }
}

fn smooth_angles(from: [f32; 2], target: [f32; 2], slots: usize, coarse: bool) -> [f32; 2] {
    let target = [0, 1].map(|channel| nearest_turn(target[channel], from[channel]));
    let smooth = [0, 1].map(|channel| {
        from[channel] + (target[channel] - from[channel]) * slots as f32 / PHASE_SMOOTHING_SLOTS
    });
    let lag = nearest_turn((target[0] - target[1]) - (smooth[0] - smooth[1]), 0.0);
    let tolerated = lag.abs() <= PHASE_TOLERANCE_DEGREES[usize::from(coarse)].to_radians();
    if tolerated { smooth } else { target }.map(within_turn)
}
