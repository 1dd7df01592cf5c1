//! The frequency tables that follow from a header. Borders count QMF bands.

use arrayvec::ArrayVec;

use super::format::nearest_rate;
use super::patches::{self, Patch, Patches};
use super::{SbrFormat, SbrHeader, SbrRatio};
use crate::{Result, ensure};

/// A bound on the bands of an envelope: each is at least one QMF band wide.
pub const MAX_BANDS: usize = 64;
/// The most bands that a noise floor has.
pub const MAX_NOISE_BANDS: usize = 5;

/// Ascending borders, one more than there are bands.
pub(super) type Borders = ArrayVec<u8, { MAX_BANDS + 1 }>;
type Widths = ArrayVec<i32, MAX_BANDS>;

/// `bs_freq_res`: which table an envelope uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Resolution {
    /// Every other border of the high resolution.
    #[default]
    Low,
    /// The master table from the crossover up.
    High,
}

/// How a header divides the high band.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrequencyTables {
    /// The fields that these tables follow from. A change in any of them resets the decoder.
    origin: (u8, u8, (u8, bool, u8), u8),
    source_bands: u8,
    high: Borders,
    low: Borders,
    noise: Borders,
    patches: Patches,
}

impl FrequencyTables {
    /// Derives the tables, and refuses a header that breaks the standard's limits.
    pub fn new(format: &SbrFormat, header: &SbrHeader, crossover_band: u8) -> Result<Self> {
        let master = master_table(format, header)?;
        let bands = master.len() - 1;
        let skipped = usize::from(crossover_band);
        ensure!(skipped < bands, "the SBR crossover is at band {skipped} of only {bands}");
        let high: Borders = master[skipped..].iter().copied().collect();
        let (crossover, top, core_bands) = (high[0], master[bands], format.ratio.core_bands());
        ensure!(
            usize::from(crossover) <= core_bands,
            "SBR starts at QMF band {crossover}, but the core has only {core_bands}"
        );

        // Bands pair up from the top, so an odd one is left at the bottom.
        let is_low_border = |index: &usize| *index == 0 || (high.len() - index) % 2 == 1;
        let low: Borders = (0..high.len()).filter(is_low_border).map(|index| high[index]).collect();
        let octaves = (f64::from(top) / f64::from(crossover)).log2();
        let noise_bands = ((f64::from(header.noise_bands) * octaves).round() as usize).max(1);
        ensure!(noise_bands <= MAX_NOISE_BANDS, "SBR has {noise_bands} noise bands, and 5 are allowed");
        let mut noise = Borders::from_iter([crossover]);
        let mut index = 0;
        for left in (1..=noise_bands).rev() {
            index += (low.len() - 1 - index) / left;
            noise.push(low[index]);
        }
        let patches = patches::plan(&master, crossover, format.sample_rate)?;
        let origin = origin(header, crossover_band);
        Ok(Self { origin, source_bands: master[0], high, low, noise, patches })
    }

    /// Whether [`new`](Self::new) would give these tables again.
    pub fn follow_from(&self, header: &SbrHeader, crossover_band: u8) -> bool {
        self.origin == origin(header, crossover_band)
    }

    /// `k0`: patches copy from the QMF bands below this one.
    pub fn source_bands(&self) -> usize {
        self.source_bands.into()
    }

    /// `kx`: the first QMF band that SBR makes.
    pub fn crossover(&self) -> usize {
        self.high[0].into()
    }

    /// `k2`: the first QMF band that stays silent.
    pub fn top(&self) -> usize {
        self.high[self.high.len() - 1].into()
    }

    /// The borders of an envelope's bands.
    pub fn bands(&self, resolution: Resolution) -> &[u8] {
        match resolution {
            Resolution::Low => &self.low,
            Resolution::High => &self.high,
        }
    }

    /// The borders of the bands of noise floors and inverse filtering.
    pub fn noise_bands(&self) -> &[u8] {
        &self.noise
    }

    /// The copies that fill the high band, from the crossover up. They may end up to two bands below the top.
    pub fn patches(&self) -> &[Patch] {
        &self.patches
    }
}

fn origin(header: &SbrHeader, crossover_band: u8) -> (u8, u8, (u8, bool, u8), u8) {
    (header.start_frequency, header.stop_frequency, header.scale(), crossover_band)
}

fn master_table(format: &SbrFormat, header: &SbrHeader) -> Result<Borders> {
    // At 4:1 the tables are those of half the rate, with bands that are twice as wide.
    let width = format.ratio.slots_per_step() as u32 / 2;
    let rate = (format.sample_rate / width).max(1);
    let start = start_band(header.start_frequency, rate, width, format.usac.is_some());
    let stop = match header.stop_frequency {
        14 => 2 * start,
        15 => 3 * start,
        steps => {
            let lowest = lowest_band(2, rate, width).clamp(1, 64);
            lowest + geometric_widths(lowest, 64, 13)[..steps.into()].iter().sum::<i32>()
        }
    }
    .min(64);
    let most = match (format.ratio, rate) {
        (SbrRatio::FourToOne, _) => 56,
        (_, ..42000) => 48,
        (_, ..46009) => 35,
        _ => 32,
    };
    ensure!(start > 0 && start < stop, "SBR starts at QMF band {start} and stops at {stop}");
    ensure!(stop - start <= most, "SBR spans {} QMF bands, and {most} are allowed", stop - start);

    let widths = match header.frequency_scale {
        0 => linear_widths(stop - start, header.alter_scale),
        scale => {
            let per_octave = 14 - 2 * i32::from(scale);
            let per_octave =
                if format.ratio == SbrRatio::FourToOne { per_octave.min(start & !1) } else { per_octave };
            logarithmic_widths(start, stop, per_octave, header.alter_scale)
        }
    };
    let widths = widths.filter(|widths| !widths.is_empty() && widths.iter().all(|&width| width > 0));
    ensure!(widths.is_some(), "SBR's frequency scale does not fit QMF bands {start} to {stop}");
    let mut borders = Borders::from_iter([start as u8]);
    for width in widths.into_iter().flatten() {
        borders.push(borders[borders.len() - 1] + width as u8);
    }
    Ok(borders)
}

/// The QMF band of a multiple of 3, 4 or 5 kHz, from which the start and stop frequencies count.
fn lowest_band(multiple: u32, rate: u32, band_width: u32) -> i32 {
    let hertz = match rate {
        ..32000 => 3000,
        32000..64000 => 4000,
        _ => 5000,
    };
    (f64::from(multiple * hertz * 128 / band_width) / f64::from(rate)).round() as i32
}

fn start_band(index: u8, rate: u32, band_width: u32, is_usac: bool) -> i32 {
    const USAC_RATES: [u32; 10] = [16000, 22050, 24000, 32000, 40000, 44100, 48000, 64000, 88200, 96000];
    let rate = if is_usac { nearest_rate(rate, &USAC_RATES) } else { rate };
    let offsets: [i8; 16] = match rate {
        ..=16000 => [-8, -7, -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7],
        22050 => [-5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 13],
        24000 => [-5, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 13, 16],
        32000 => [-6, -4, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 13, 16],
        40000 => [-1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 13, 15, 17, 19],
        44100 | 48000 | 64000 => [-4, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 13, 16, 20],
        _ => [-2, -1, 0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 13, 16, 20, 24],
    };
    lowest_band(1, rate, band_width) + i32::from(offsets[usize::from(index)])
}

/// An even number of bands of one width. The top band takes what is left over, the bottom ones give what is lacking.
fn linear_widths(span: i32, is_wide: bool) -> Option<Widths> {
    let (width, count) = if is_wide { (2, (span + 2) / 4 * 2) } else { (1, span / 2 * 2) };
    let mut widths: Widths = (0..count).map(|_| width).collect();
    let rest = span - count * width;
    *widths.last_mut()? += rest.max(0);
    widths.iter_mut().take((-rest).max(0) as usize).for_each(|width| *width -= 1);
    Some(widths)
}

/// Bands that grow with frequency. A range of much more than an octave has a second region above the first octave.
fn logarithmic_widths(start: i32, stop: i32, per_octave: i32, is_warped: bool) -> Option<Widths> {
    let region = |from: i32, to: i32, warp: f64| {
        let pairs = f64::from(per_octave) * (f64::from(to) / f64::from(from)).log2() / (2.0 * warp);
        geometric_widths(from, to, 2 * pairs.round() as usize)
    };
    if 49 * stop <= 110 * start {
        return Some(region(start, stop, 1.0));
    }
    let mut widths = region(start, 2 * start, 1.0);
    let mut upper = region(2 * start, stop, if is_warped { 1.3 } else { 1.0 });
    // The second region should not start with a narrower band than the first ends with.
    let (narrowest, widest) = (*upper.first()?, *upper.last()?);
    let shift = (widths.last()? - narrowest).min((widest - narrowest) / 2).max(0);
    *upper.first_mut()? += shift;
    *upper.last_mut()? -= shift;
    upper.sort_unstable();
    widths.try_extend_from_slice(&upper).ok()?;
    Some(widths)
}

/// The ascending widths of bands whose borders are a rounded geometric series.
fn geometric_widths(from: i32, to: i32, count: usize) -> Widths {
    let ratio = f64::from(to) / f64::from(from);
    let border = |index: usize| (f64::from(from) * ratio.powf(index as f64 / count as f64)).round() as i32;
    let mut widths: Widths = (0..count.min(MAX_BANDS)).map(|band| border(band + 1) - border(band)).collect();
    widths.sort_unstable();
    widths
}
