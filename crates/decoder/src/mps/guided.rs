//! Guided envelope shaping (GES): each channel's direct part is scaled until the whole has the sent envelope.

use std::ops::Range;

use aacord_bitstream::mps::{MAX_SLOTS, Shaping};
use aacord_dsp::hybrid::{BandMap, BandValues, HybridSlot, MAX_PARAMETER_BANDS};
use aacord_dsp::vectorized;

use super::{BANDS, NEGLIGIBLE, Pair, add, scale};
use crate::stream::FULL_SCALE;

/// The bands, out of 20, in which envelopes are measured.
const MEASURED: Range<usize> = 10..19;
/// The lowest hybrid band that is shaped.
const SHAPED_FROM: usize = 6;
/// The time constants, in slots, of the spectrum that is flattened (0.4 s) and of the envelope's mean (40 ms).
const SPECTRUM_SLOTS: f32 = 0.4 * 44100.0 / 64.0;
const MEAN_SLOTS: f32 = 0.04 * 44100.0 / 64.0;
/// The largest gain or loss: 12 dB.
const MAX_GAIN: f32 = 4.0;
/// Added to the energies, so that the means do not decay into subnormal numbers.
const FLOOR: f32 = 1e-15;

/// Measures the amplitude of a signal, with its spectrum flattened, against its recent mean.
#[derive(Clone, Copy)]
struct EnvelopeMeter {
    spectrum: BandValues,
    mean: f32,
}

impl EnvelopeMeter {
    fn measure(&mut self, signal: &[HybridSlot]) -> [f32; MAX_SLOTS] {
        let [spectrum_share, mean_share] =
            [SPECTRUM_SLOTS, MEAN_SLOTS].map(|slots| 1.0 - (-1.0 / slots).exp());
        let mut energies = [[0.0; MAX_PARAMETER_BANDS]; MAX_SLOTS];
        BandMap::with(20).energies(signal, &mut energies);
        let mut envelope = [0.0; MAX_SLOTS];
        for (amplitude, energies) in envelope.iter_mut().zip(&energies[..signal.len()]) {
            let (mut flattened, mut level) = (0.0, 0.0);
            for band in MEASURED {
                self.spectrum[band] += (energies[band] + FLOOR - self.spectrum[band]) * spectrum_share;
                flattened += energies[band] / (self.spectrum[band] + NEGLIGIBLE);
                level += self.spectrum[band] / MEASURED.len() as f32;
            }
            self.mean += (flattened * level + FLOOR - self.mean) * mean_share;
            *amplitude = (flattened * level / (self.mean + NEGLIGIBLE)).sqrt();
        }
        envelope
    }
}

pub(super) struct GuidedShaper {
    downmix: EnvelopeMeter,
    downmix_envelope: [f32; MAX_SLOTS],
    channels: [EnvelopeMeter; 2],
    whole: Vec<HybridSlot>,
}

impl GuidedShaper {
    pub fn new() -> Self {
        let meter = EnvelopeMeter { spectrum: [0.0; MAX_PARAMETER_BANDS], mean: FULL_SCALE * FULL_SCALE };
        Self {
            downmix: meter,
            downmix_envelope: [0.0; MAX_SLOTS],
            channels: [meter; 2],
            whole: Vec::with_capacity(MAX_SLOTS),
        }
    }

    /// Measures the envelope that the frame's sent ones are relative to.
    pub fn follow_downmix(&mut self, downmix: &[HybridSlot]) {
        self.downmix_envelope = self.downmix.measure(downmix);
    }

    /// Adds each channel's diffuse part to its direct one.
    pub fn process(&mut self, direct: &mut Pair, diffuse: &Pair, shaping: &Shaping) {
        for (channel, (direct, diffuse)) in direct.iter_mut().zip(diffuse).enumerate() {
            self.whole.clone_from(direct);
            add_all(&mut self.whole, diffuse);
            let found = self.channels[channel].measure(&self.whole);
            if let Shaping::Guided(envelopes) = shaping
                && let Some(steps) = &envelopes[channel]
            {
                for (slot, (direct, diffuse)) in direct.iter_mut().zip(diffuse).enumerate() {
                    let wanted = (f32::from(steps[slot]) / 2.0 - 1.0).exp2() * self.downmix_envelope[slot];
                    let gain = wanted / (found[slot] + 1e-9);
                    // The diffuse part stays as it is, so the direct one must move the further.
                    let diffuseness = (shaped_energy(diffuse) / (shaped_energy(direct) + NEGLIGIBLE)).sqrt();
                    scale(
                        direct,
                        SHAPED_FROM,
                        (gain + diffuseness * (gain - 1.0)).clamp(1.0 / MAX_GAIN, MAX_GAIN),
                    );
                }
            }
            add_all(direct, diffuse);
        }
    }
}

fn add_all(sums: &mut [HybridSlot], slots: &[HybridSlot]) {
    vectorized!(for (sum, slot) in sums.iter_mut().zip(slots) {
        add(sum, slot, |_| 1.0);
    });
}

fn shaped_energy(slot: &HybridSlot) -> f32 {
    (SHAPED_FROM..BANDS).map(|band| slot.get(band).norm_sqr()).sum()
}
