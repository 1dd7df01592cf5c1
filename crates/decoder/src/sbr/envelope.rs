//! From quantised values to what each QMF band should hold.

use std::ops::Range;

use aacord_bitstream::sbr::{AmplitudeStep, Resolution, SbrFrame};
use aacord_dsp::hf::PerBand;
use aacord_dsp::subband::QMF_BANDS;

/// What one stretch of time should sound like.
pub(super) struct Target<'a> {
    /// The bands that `energies` was coded in.
    pub borders: &'a [u8],
    /// The mean energy of a sample; zero outside the SBR range.
    pub energies: &'a PerBand,
    /// The ratio of noise to the rest.
    pub noise_ratios: &'a PerBand,
    /// A bit for each QMF band that gets a sine.
    pub sines: u64,
    /// An attack, which noise and smoothing would blur.
    pub is_transient: bool,
}

/// The bands between borders.
#[inline(always)]
pub fn ranges(borders: &[u8]) -> impl Iterator<Item = Range<usize>> {
    borders.windows(2).map(|pair| pair[0].into()..pair[1].into())
}

/// The energies of one envelope.
pub fn energies(frame: &SbrFrame, channel: usize, envelope: usize) -> PerBand {
    let grid = &frame.channels[channel].grid;
    let step = if grid.amplitude_step(frame.info.amplitude) == AmplitudeStep::Fine { 1 } else { 2 };
    let borders = frame.tables.bands(grid.resolution(envelope));
    dequantise(frame, channel, borders, [step, step], |channel| frame.envelope(channel, envelope))
}

/// The noise ratios of one noise floor.
pub fn noise_ratios(frame: &SbrFrame, channel: usize, floor: usize) -> PerBand {
    dequantise(frame, channel, frame.tables.noise_bands(), [-2, 2], |channel| {
        frame.noise_floor(channel, floor)
    })
}

/// The QMF bands of a channel's sines.
pub(super) fn sine_bands(frame: &SbrFrame, channel: usize) -> u64 {
    let flags = frame.channels[channel].sines;
    let bands =
        ranges(frame.tables.bands(Resolution::High)).enumerate().take_while(|(index, _)| flags >> index != 0);
    bands.map(|(index, bands)| (flags >> index & 1) << bands.start.midpoint(bands.end)).sum()
}

/// Spreads a row over its bands. A level counts from 64 and a balance from 2^-12, both in half octaves by `steps`.
fn dequantise<'a>(
    frame: &SbrFrame,
    channel: usize,
    borders: &[u8],
    [level_step, balance_step]: [i32; 2],
    row: impl Fn(usize) -> &'a [u8],
) -> PerBand {
    let mut values = [0.0; QMF_BANDS];
    let level = |value: u8| half_octaves(12 + level_step * i32::from(value));
    if frame.coupled {
        let side = if channel == 0 { 1 } else { -1 };
        for ((bands, &mean), &balance) in ranges(borders).zip(row(0)).zip(row(1)) {
            let other_to_own = half_octaves(side * (24 - balance_step * i32::from(balance)));
            values[bands].fill(2.0 * level(mean) / (1.0 + other_to_own));
        }
    } else {
        ranges(borders).zip(row(channel)).for_each(|(bands, &value)| values[bands].fill(level(value)));
    }
    values
}

/// The square root of two to a power, held within what keeps the products of damaged data finite.
fn half_octaves(count: i32) -> f32 {
    let count = count.clamp(-100, 100);
    let mantissa = if count % 2 == 0 { 1.0 } else { std::f32::consts::SQRT_2 };
    mantissa * f32::from_bits(((127 + (count >> 1)) as u32) << 23)
}
