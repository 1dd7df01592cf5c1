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

const SMALLEST_CODEBOOK: u32 = 2;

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
    let noise = |point: &Point| {
        price * (0..DIMENSION).map(|k| (values[k] - steps[k] * point[k] as f32).powi(2)).sum::<f32>()
    };
    let mut best = (noise(&Point::default()) + 1.0, Point::default());
    for scale in [SHORTENING, 1.0] {
        if best.0 <= bits(SMALLEST_CODEBOOK) {
            break;
        }
        let target =
            from_fn(|k| (scale * values[k] / steps[k]).clamp(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT));
        let point = lattice::nearest(&target);
        if point != best.1 && noise(&point) + bits(SMALLEST_CODEBOOK) < best.0 {
            let cost = noise(&point) + bits(Codeword::of(&point).codebook);
            best = if cost < best.0 { (cost, point) } else { best };
        }
    }
    best.1
}

/// The number of a codebook in unary, and four bits of index for each unit of it. The origin takes one bit.
fn bits(codebook: u32) -> f32 {
    (5 * codebook).max(1) as f32
}
