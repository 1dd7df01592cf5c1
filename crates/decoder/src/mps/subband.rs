//! Subband domain temporal processing (STP): the diffuse part of each channel takes on the direct part's envelope.

use aacord_bitstream::mps::Shaping;
use aacord_dsp::hybrid::{Complex32, MAX_BANDS};
use aacord_dsp::vectorized;

use super::{NEGLIGIBLE, Pair, SPLIT, add};
use crate::stream::FULL_SCALE;

/// The first QMF band of the tables below, and the lowest that is shaped.
const LOWEST: usize = 5;
/// The band-pass filter through which envelopes are measured.
#[rustfmt::skip]
const BAND_PASS: [f32; 20] = [
    0.7392, 0.9791, 0.9993, 1.0, 1.0, 1.0, 1.0, 0.9999, 0.9984, 0.9908, 0.9639, 0.8952, 0.7711, 0.6127, 0.4609, 0.3391,
    0.2493, 0.1848, 0.1387, 0.1053,
];
/// The square roots of the gains that flatten a typical spectrum, in ten-thousandths.
const FLATTENING: [u16; 20] =
    [0, 1, 9, 19, 29, 40, 52, 63, 75, 86, 99, 111, 125, 141, 158, 179, 203, 232, 266, 307];
/// The bands at the filter's lower edge, whose shaped signal passes through it too.
const EDGE_BANDS: usize = 4;
/// A slot's share in the mean energies, and in the gains.
const ENERGY_SMOOTHING: f32 = 0.05;
const GAIN_SMOOTHING: f32 = 0.45;
/// The slots for which a mean energy is held.
const HOLD_SLOTS: usize = 32;
/// The share of a gain that stays at 1.
const DAMPING: f32 = 0.1;
/// The largest gain or loss: 9 dB.
const MAX_GAIN: f32 = 2.82;

/// A signal's energy against its recent mean.
#[derive(Clone, Copy)]
struct Envelope {
    mean: f32,
    held: f32,
}

impl Envelope {
    fn next(&mut self, renew: bool, sample: impl Fn(usize) -> Complex32) -> f32 {
        if renew {
            // The floor keeps the mean from decaying into subnormal numbers.
            self.mean = self.mean.max(1e-20);
            self.held = self.mean;
        }
        let weights =
            BAND_PASS.iter().zip(FLATTENING).map(|(pass, root)| pass * (f32::from(root) * 1e-4).powi(2));
        let energy = (SPLIT.hybrid_band(LOWEST)..)
            .zip(weights)
            .map(|(band, weight)| (sample(band) * weight).norm_sqr())
            .sum::<f32>();
        self.mean += (energy - self.mean) * ENERGY_SMOOTHING;
        energy / (self.held + NEGLIGIBLE)
    }
}

pub(super) struct SubbandShaper {
    direct: Envelope,
    diffuse: [Envelope; 2],
    gains: [f32; 2],
    slots_held: usize,
}

impl SubbandShaper {
    pub fn new() -> Self {
        let envelope = Envelope { mean: 0.0, held: FULL_SCALE * FULL_SCALE };
        Self { direct: envelope, diffuse: [envelope; 2], gains: [1.0; 2], slots_held: 0 }
    }

    /// Adds each channel's diffuse part to its direct one.
    pub fn process(&mut self, direct: &mut Pair, diffuse: &Pair, shaping: &Shaping) {
        let shaped = if let Shaping::Subband(channels) = shaping { *channels } else { [false; 2] };
        for slot in 0..direct[0].len() {
            let renew = self.slots_held == HOLD_SLOTS;
            self.slots_held = self.slots_held % HOLD_SLOTS + 1;
            let wanted =
                self.direct.next(renew, |band| direct[0][slot].get(band) + direct[1][slot].get(band));
            for channel in 0..2 {
                let found = self.diffuse[channel].next(renew, |band| diffuse[channel][slot].get(band));
                let gain = DAMPING + (1.0 - DAMPING) * (wanted / (found + 1e-9)).sqrt();
                self.gains[channel] +=
                    (gain.clamp(1.0 / MAX_GAIN, MAX_GAIN) - self.gains[channel]) * GAIN_SMOOTHING;
                let mut gains = [1.0; MAX_BANDS];
                if shaped[channel] {
                    let gains = &mut gains[SPLIT.hybrid_band(LOWEST)..];
                    gains.fill(self.gains[channel]);
                    gains.iter_mut().zip(&BAND_PASS[..EDGE_BANDS]).for_each(|(gain, pass)| *gain *= pass);
                }
                vectorized!(add(&mut direct[channel][slot], &diffuse[channel][slot], |band| gains[band]));
            }
        }
    }
}
