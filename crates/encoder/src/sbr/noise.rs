//! Gives the patch the source's tonality: by inverse filtering, added noise and added sines.

use aacord_bitstream::sbr::{FrequencyTables, InverseFiltering, MAX_NOISE_BANDS, Resolution};
use aacord_decoder::sbr::envelope::ranges;

use super::MAX_BANDS;
use super::levels::{BandMap, QUIETEST, Row};
use super::tonality::Tonality;

/// The coded value of a noise floor that is as loud as the patch, and the value for none to speak of.
const EQUAL_NOISE: f32 = 6.0;
const NO_NOISE: f32 = 30.0;
/// The coded balance of equal noise floors.
const EQUAL_BALANCE: u8 = 12;
/// The least share of noise: the core's quantiser thins out the low band that the patch is made from.
const LEAST_NOISE: f32 = 0.03;
const MOST_NOISE: f32 = 0.9;
/// Keeps chance differences between two noisy signals from counting as a lack of noise.
const TONALITY_MARGIN: f32 = 0.25;
/// A noise floor holds until its target is this many steps of 3 dB away.
const NOISE_HYSTERESIS: f32 = 1.2;
/// The part of each new measurement in the running one.
const SMOOTHING: f32 = 0.6;
/// The excess of the patch's tonal share over the source's at which each level of inverse filtering starts.
const FILTERING_FROM: [f32; 3] = [0.35, 0.55, 0.7];
/// The tonal share from which a band's peak is a sine, for one that starts and one that goes on.
const SINE_STARTS: f32 = 0.9;
const SINE_HOLDS: f32 = 0.75;
/// A sine is missing if the patch has less than this part of its tonal share.
const SINE_MISSING: f32 = 0.5;
/// The ratio of energy by which a sine stands out from the bands two away.
const SINE_PROMINENCE: f32 = 4.0;

/// The levels that take out of copied bands the tonality which the source lacks. `patch` gives a band's tonal share.
pub(super) fn inverse_filtering(
    source: &Tonality,
    patch: impl Fn(usize) -> f32,
    tables: &FrequencyTables,
) -> [InverseFiltering; MAX_NOISE_BANDS] {
    let mut levels = [InverseFiltering::Off; MAX_NOISE_BANDS];
    for (level, bands) in levels.iter_mut().zip(ranges(tables.noise_bands())) {
        let excess = source.mean(bands, |band| patch(band) - source.share[band]);
        *level = InverseFiltering::ALL[FILTERING_FROM.iter().filter(|&&from| excess > from).count()];
    }
    levels
}

/// One channel's noise floors and sines.
#[derive(Clone, Default)]
pub(super) struct NoiseAnalysis {
    pub floors: [u8; MAX_NOISE_BANDS],
    pub sines: u64,
    /// The running share of noise that each noise band needs.
    shares: [f32; MAX_NOISE_BANDS],
    energy: f32,
}

impl NoiseAnalysis {
    pub fn update(&mut self, source: &Tonality, patch: &Tonality, tables: &FrequencyTables) {
        self.find_sines(source, patch, tables);
        self.energy = source.energy[tables.crossover()..tables.top()].iter().sum::<f32>() + QUIETEST;
        for (index, bands) in ranges(tables.noise_bands()).enumerate() {
            let [wanted, present] =
                [source, patch].map(|one| source.mean(bands.clone(), |band| one.share[band]));
            let mut share = ((present - wanted) / (present + TONALITY_MARGIN)).clamp(LEAST_NOISE, MOST_NOISE);
            // No gain makes anything of an empty patch.
            let energy = |one: &Tonality| one.energy[bands.clone()].iter().sum::<f32>() / bands.len() as f32;
            if energy(patch) < 1e-4 * energy(source) {
                share = share.max(MOST_NOISE * (1.0 - wanted));
            }
            self.shares[index] += SMOOTHING * (share - self.shares[index]);
            let ratio = self.shares[index] / (1.0 - self.shares[index]);
            // Even the quietest envelope would make noise of digital silence.
            let target = if energy(source) < 1.0 { NO_NOISE } else { EQUAL_NOISE - ratio.log2() };
            if (target - f32::from(self.floors[index])).abs() > NOISE_HYSTERESIS {
                self.floors[index] = target.round().clamp(0.0, NO_NOISE) as u8;
            }
        }
    }

    fn find_sines(&mut self, source: &Tonality, patch: &Tonality, tables: &FrequencyTables) {
        let before = std::mem::take(&mut self.sines);
        for (index, bands) in ranges(tables.bands(Resolution::High)).enumerate() {
            let energy = |band: usize| source.energy.get(band).copied().unwrap_or(0.0);
            let Some(peak) = bands.clone().max_by(|&a, &b| energy(a).total_cmp(&energy(b))) else { continue };
            let goes_on = before >> index & 1 == 1;
            let is_peak = energy(peak) >= energy(peak - 1).max(energy(peak + 1))
                && energy(peak) > SINE_PROMINENCE * (energy(peak - 2).min(energy(peak + 2)) + QUIETEST);
            let is_sine = source.share[peak] > if goes_on { SINE_HOLDS } else { SINE_STARTS };
            let is_missing = source.mean(bands, |band| patch.share[band]) < SINE_MISSING * source.share[peak];
            self.sines |= u64::from(is_peak && is_sine && (is_missing || goes_on)) << index;
        }
    }

    /// The part of each band's energy that the patch gives. Added noise and sines give the rest.
    pub fn patch_shares(&self, bands: &BandMap) -> Row {
        let mut shares = [0.0; MAX_BANDS];
        for (band, (share, &floor)) in shares.iter_mut().zip(&bands.noise).enumerate() {
            let ratio = (EQUAL_NOISE - f32::from(self.floors[floor])).exp2();
            // In a band with a sine, that takes the patch's part, and the patch takes the noise's.
            *share = if self.sines >> band & 1 == 1 { ratio } else { 1.0 } / (1.0 + ratio);
        }
        shares
    }

    /// The level and balance for a coupled pair, in which both channels get the floors of the louder.
    pub fn coupled_floors(&self, other: &Self) -> [[u8; MAX_NOISE_BANDS]; 2] {
        // The margin keeps channels of equal level from taking turns.
        let louder = if other.energy > 2.0 * self.energy { other } else { self };
        [louder.floors, [EQUAL_BALANCE; MAX_NOISE_BANDS]]
    }
}
