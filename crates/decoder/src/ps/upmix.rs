//! From the parameters of parametric stereo to mixing matrices.

use std::f64::consts::SQRT_2;
use std::sync::LazyLock;

use aacord_bitstream::ps::{COHERENCES, Header, Image, Indices, MAX_BANDS, Mode, PHASE_STEPS, Resolution};
use aacord_dsp::hybrid::{BandMap, Complex32, Matrix};

/// For each band of one resolution, the bands of another whose mean it takes.
type Regrouping = [&'static [usize]];

#[rustfmt::skip]
static TEN_TO_34: [usize; MAX_BANDS] =
    [0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4, 4, 4, 5, 5, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 9, 9, 9, 9, 9, 9];
#[rustfmt::skip]
static TWENTY_TO_34: &Regrouping = &[
    &[0], &[0, 1], &[1], &[2], &[2, 3], &[3], &[4], &[4], &[5], &[5], &[6], &[7], &[8], &[8], &[9], &[9], &[10],
    &[11], &[12], &[13], &[14], &[14], &[15], &[15], &[16], &[16], &[17], &[17], &[18], &[18], &[18], &[18],
    &[19], &[19],
];
#[rustfmt::skip]
static THIRTY_FOUR_TO_20: &Regrouping = &[
    &[0, 0, 1], &[1, 2, 2], &[3, 3, 4], &[4, 5, 5], &[6, 7], &[8, 9], &[10], &[11], &[12, 13], &[14, 15], &[16],
    &[17], &[18], &[19], &[20, 21], &[22, 23], &[24, 25], &[26, 27], &[28, 29, 30, 31], &[32, 33],
];

fn regrouping_to(bands: usize) -> &'static Regrouping {
    if bands == MAX_BANDS { TWENTY_TO_34 } else { THIRTY_FOUR_TO_20 }
}

/// Indices that were sent at one resolution, for 20 or 34 `bands`.
fn regroup(indices: &Indices, sent: Resolution, bands: usize) -> Indices {
    let mean =
        |sources: &&[usize]| sources.iter().map(|&source| indices[source]).sum::<i8>() / sources.len() as i8;
    match sent {
        _ if sent.bands() == bands => *indices,
        Resolution::Low if bands == MAX_BANDS => TEN_TO_34.map(|source| indices[source]),
        Resolution::Low => std::array::from_fn(|band| indices[band / 2]),
        _ => std::array::from_fn(|band| regrouping_to(bands).get(band).map_or(0, mean)),
    }
}

/// The weights of the mono and the decorrelated signal in left, then in right.
type Weights = [[f32; 2]; 2];

/// Mixing procedure A opens the angle between the channels until their coherence is right.
fn by_angle(ratio: f64, coherence: f64) -> [[f64; 2]; 2] {
    let right = SQRT_2 / ratio.hypot(1.0);
    let left = ratio * right;
    let half_angle = coherence.acos() / 2.0;
    let turn = half_angle * (right - left) / SQRT_2;
    [(left, turn + half_angle), (right, turn - half_angle)]
        .map(|(gain, angle)| [gain * angle.cos(), gain * angle.sin()])
}

/// Mixing procedure B puts the mono signal on the principal axis of the channels, and the other across it.
fn by_principal_axis(ratio: f64, coherence: f64) -> [[f64; 2]; 2] {
    let coherence = coherence.max(0.05);
    let (sin, cos) = ((2.0 * ratio * coherence).atan2(ratio * ratio - 1.0) / 2.0).sin_cos();
    let dominance = (1.0 + 4.0 * (coherence * coherence - 1.0) / (ratio + 1.0 / ratio).powi(2)).sqrt();
    let (along, across) = ((1.0 + dominance).sqrt(), (1.0 - dominance).sqrt());
    [[cos * along, -sin * across], [sin * along, cos * across]]
}

/// The matrix of a level and a coherence index, before any phases.
pub fn matrix(header: &Header, level: i8, coherence: i8) -> Matrix {
    static TABLES: [LazyLock<Vec<[Weights; COHERENCES.len()]>>; 4] = [
        LazyLock::new(|| weight_table(false, by_angle)),
        LazyLock::new(|| weight_table(true, by_angle)),
        LazyLock::new(|| weight_table(false, by_principal_axis)),
        LazyLock::new(|| weight_table(true, by_principal_axis)),
    ];
    let table =
        &TABLES[usize::from(header.level.alternative) + 2 * usize::from(header.coherence.alternative)];
    table[(table.len() / 2).wrapping_add_signed(level.into())][coherence as usize]
        .map(|row| row.map(Complex32::from))
}

/// The weights by level index, from the lowest up, and coherence index.
fn weight_table(fine: bool, procedure: fn(f64, f64) -> [[f64; 2]; 2]) -> Vec<[Weights; COHERENCES.len()]> {
    let levels =
        Header { level: Mode { alternative: fine, ..Mode::default() }, ..Header::default() }.levels_db();
    let negative = levels[1..].iter().rev().map(|&level| -f64::from(level));
    let ratios =
        negative.chain(levels.iter().map(|&level| level.into())).map(|level| 10f64.powf(level / 20.0));
    let narrow = |weights: [[f64; 2]; 2]| weights.map(|row| row.map(|weight| weight as f32));
    ratios.map(|ratio| COHERENCES.map(|coherence| narrow(procedure(ratio, coherence.into())))).collect()
}

/// Smooths a phase over three envelopes, each counting half as much as the next.
#[derive(Clone, Copy)]
struct PhaseSmoother([Complex32; 2]);

impl PhaseSmoother {
    const AT_REST: Self = Self([Complex32::ONE; 2]);

    fn next(&mut self, index: i8) -> Complex32 {
        let phase = Complex32::cis(f32::from(index) * std::f32::consts::TAU / f32::from(PHASE_STEPS));
        let sum = phase + self.0[0] / 2.0 + self.0[1] / 4.0;
        self.0 = [phase, self.0[0]];
        sum / sum.norm()
    }
}

/// The matrices in force.
pub(super) struct Upmix {
    pub bands: &'static BandMap,
    pub matrices: [Matrix; MAX_BANDS],
    /// For each band's phase and overall phase.
    smoothers: [[PhaseSmoother; 2]; MAX_BANDS],
}

impl Upmix {
    /// Gives the mono signal to both channels.
    pub fn new(bands: &'static BandMap) -> Self {
        let matrices = [[[Complex32::ONE, Complex32::ZERO]; 2]; MAX_BANDS];
        Self { bands, matrices, smoothers: [[PhaseSmoother::AT_REST; 2]; MAX_BANDS] }
    }

    /// Carries the matrices over from 20 bands to 34, or back.
    pub fn regroup(&mut self, bands: &'static BandMap) {
        let old = std::mem::replace(self, Self::new(bands)).matrices;
        for (matrix, sources) in self.matrices.iter_mut().zip(regrouping_to(bands.count())) {
            for (at, weight) in matrix.as_flattened_mut().iter_mut().enumerate() {
                let sum: Complex32 = sources.iter().map(|&source| old[source].as_flattened()[at]).sum();
                *weight = sum / sources.len() as f32;
            }
        }
    }

    /// Moves on to the matrices that give an image.
    pub fn aim(&mut self, header: &Header, image: &Image, has_phases: bool) {
        let bands = self.bands.count();
        let levels = regroup(&image.level, header.level.resolution, bands);
        let coherences = regroup(&image.coherence, header.coherence.resolution, bands);
        for band in 0..bands {
            self.matrices[band] = matrix(header, levels[band], coherences[band]);
        }
        if has_phases {
            let phases = regroup(&image.phase, header.level.resolution, bands);
            let overall_phases = regroup(&image.overall_phase, header.level.resolution, bands);
            let resolution = if bands == MAX_BANDS { Resolution::High } else { Resolution::Medium };
            for band in 0..resolution.phase_bands() {
                let left = self.smoothers[band][1].next(overall_phases[band]);
                let right = left * self.smoothers[band][0].next(phases[band]).conj();
                for (row, turn) in self.matrices[band].iter_mut().zip([left, right]) {
                    *row = row.map(|weight| weight * turn);
                }
            }
        }
    }
}
