//! How much patch, noise and sine make up an envelope, and the limiter that bounds the patch's share.

use std::ops::Range;

use aacord_bitstream::sbr::{FrequencyTables, MAX_BANDS, Resolution, SbrHeader};
use aacord_dsp::hf::PerBand;
use aacord_dsp::subband::QMF_BANDS;
use arrayvec::ArrayVec;

use super::envelope::{Target, ranges};

/// Keeps the ratios of silent bands finite.
const TINY: f32 = 1e-12;
/// The most that a patch's energy is raised: 100 dB.
const LARGEST_GAIN: f32 = 1e10;
/// The most by which a limiter band makes up for what it lost: 4 dB.
const LARGEST_BOOST: f32 = 2.511_886_4;

/// The amplitudes of the three parts of each QMF band.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mix {
    pub patch: PerBand,
    pub noise: PerBand,
    pub sine: PerBand,
}

/// Keeps single bands from being raised far more than their neighbours, which would turn a patch's holes into noise.
#[derive(Clone, Debug, Default)]
pub(super) struct Limiter {
    borders: ArrayVec<u8, MAX_BANDS>,
    /// How far over a limiter band's mean the gain in energy may go.
    headroom: f32,
}

impl Limiter {
    /// Thins out the borders of the low resolution to the header's density, sparing those between patches.
    pub fn new(header: &SbrHeader, tables: &FrequencyTables, patch_borders: &[u8]) -> Self {
        let headroom = [0.70795, 1.0, 1.41254, 1e10_f32][usize::from(header.limiter_gains)].powi(2);
        let mut borders = ArrayVec::from_iter([tables.crossover() as u8]);
        let Some(per_octave) = [None, Some(1.2), Some(2.0), Some(3.0)][usize::from(header.limiter_bands)]
        else {
            borders.push(tables.top() as u8);
            return Self { borders, headroom };
        };
        let narrowest = (0.49_f32 / per_octave).exp2();
        let inner_patch_borders = &patch_borders[..patch_borders.len().saturating_sub(1)];
        let is_candidate =
            |band: &u8| tables.bands(Resolution::Low).contains(band) || inner_patch_borders.contains(band);
        for border in (borders[0] + 1..=tables.top() as u8).filter(is_candidate) {
            let last = borders[borders.len() - 1];
            if f32::from(border) < f32::from(last) * narrowest {
                if !patch_borders.contains(&border) {
                    continue;
                }
                if !patch_borders.contains(&last) {
                    borders.pop();
                }
            }
            borders.push(border);
        }
        Self { borders, headroom }
    }

    /// The mix that gives a patch with the energies `measured` those of `target`.
    pub fn mix(&self, target: &Target, measured: &PerBand) -> Mix {
        aacord_dsp::vectorized!(self.mix_energies(target, measured))
    }

    #[inline(always)]
    fn mix_energies(&self, target: &Target, measured: &PerBand) -> Mix {
        let mut mix = shares(target, measured);
        let mut limits = [0.0; QMF_BANDS];
        let mut wanted = [0.0; MAX_BANDS];
        for (bands, wanted) in ranges(&self.borders).zip(&mut wanted) {
            *wanted = sum(target.energies, &bands);
            let mean_gain = *wanted / sum(measured, &bands);
            limits[bands].fill((mean_gain * self.headroom).min(LARGEST_GAIN));
        }
        let mut reached = [0.0; QMF_BANDS];
        for band in 0..QMF_BANDS {
            let cut = if mix.patch[band] > limits[band] { limits[band] / mix.patch[band] } else { 1.0 };
            mix.patch[band] *= cut;
            mix.noise[band] *= cut;
            let added =
                if mix.sine[band] > 0.0 || target.is_transient { mix.sine[band] } else { mix.noise[band] };
            reached[band] = mix.patch[band] * measured[band] + added;
        }
        let mut boosts = [0.0; QMF_BANDS];
        for (bands, wanted) in ranges(&self.borders).zip(wanted) {
            let boost = wanted / sum(&reached, &bands);
            boosts[bands].fill(boost.min(LARGEST_BOOST));
        }
        for part in [&mut mix.patch, &mut mix.noise, &mut mix.sine] {
            for band in 0..QMF_BANDS {
                part[band] = (part[band] * boosts[band]).sqrt();
            }
        }
        mix
    }
}

#[inline(always)]
fn sum(values: &PerBand, bands: &Range<usize>) -> f32 {
    values[bands.clone()].iter().sum::<f32>() + TINY
}

/// The mix as energies, before the limiter.
#[inline(always)]
fn shares(target: &Target, measured: &PerBand) -> Mix {
    let mut mix = Mix { patch: [0.0; QMF_BANDS], noise: [0.0; QMF_BANDS], sine: [0.0; QMF_BANDS] };
    let mut tonal = *target.energies;
    for ((tonal, noise), ratio) in tonal.iter_mut().zip(&mut mix.noise).zip(target.noise_ratios) {
        *tonal /= 1.0 + ratio;
        *noise = *tonal * ratio;
    }
    mix.patch = if target.is_transient { *target.energies } else { tonal };
    // Where an envelope's band has a sine, that is its tonal part, and the patch is only as loud as the noise.
    for bands in ranges(target.borders).take_while(|bands| target.sines >> bands.start != 0) {
        if (target.sines >> bands.start).trailing_zeros() < bands.len() as u32 {
            mix.patch[bands.clone()].copy_from_slice(&mix.noise[bands.clone()]);
            bands.filter(|band| target.sines >> band & 1 == 1).for_each(|band| mix.sine[band] = tonal[band]);
        }
    }
    for (patch, measured) in mix.patch.iter_mut().zip(measured) {
        *patch /= 1.0 + measured;
    }
    mix
}
