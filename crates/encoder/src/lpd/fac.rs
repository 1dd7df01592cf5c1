//! Quantises forward aliasing cancellation.

use std::array::from_fn;

use aacord_bitstream::lpd::lattice::{self, Codeword, DIMENSION, Point};
use aacord_bitstream::lpd::{Fac, MAX_FAC_LENGTH};
use aacord_decoder::lpd::envelope::Envelope;
use aacord_decoder::lpd::transforms::Transforms;
use aacord_dsp::lpc::ORDER;

/// Keeps a point well inside the largest codebook.
const LARGEST_COEFFICIENT: f32 = 30000.0;

/// Each point is also tried shortened by this factor, since those near the origin are cheaper.
const SHORTENING: f32 = 0.8;

/// The correction that best turns `decoded` into `original`, given its step sizes.
///
/// `price` is in bits for each unit of energy after the envelope's weighting filter.
pub fn quantise(
    transforms: &mut Transforms,
    [original, decoded]: [&[f32]; 2],
    envelope: &Envelope,
    steps: &[f32],
    price: f32,
) -> Fac {
    let (mut error, mut weighted) = ([0.0; ORDER + MAX_FAC_LENGTH], [0.0; MAX_FAC_LENGTH]);
    let weighted = &mut weighted[..original.len()];
    error[ORDER..].iter_mut().zip(original).zip(decoded).for_each(|((error, a), b)| *error = a - b);
    envelope.weighting().analyse(&error, weighted);
    transforms.dct(weighted, 1.0);
    let groups = weighted.as_chunks().0.iter().zip(steps.as_chunks().0);
    Fac { points: groups.map(|(values, steps)| best_point(values, steps, price)).collect() }
}

fn best_point(values: &[f32; DIMENSION], steps: &[f32; DIMENSION], price: f32) -> Point {
    let target: [f32; DIMENSION] =
        from_fn(|k| (values[k] / steps[k]).clamp(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT));
    let cost = |point: &Point| {
        let noise: f32 = (0..DIMENSION).map(|k| (values[k] - steps[k] * point[k] as f32).powi(2)).sum();
        // The codebook's number in unary, and four bits of index for each unit of it.
        price * noise + (5 * Codeword::of(point).codebook).max(1) as f32
    };
    let points = [0.0, SHORTENING, 1.0].map(|scale| lattice::nearest(&target.map(|value| scale * value)));
    points
        .map(|point| (cost(&point), point))
        .into_iter()
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .expect("three points")
        .1
}
