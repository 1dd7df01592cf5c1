//! Noise filling: lines that were quantised to zero get a small magnitude and a random sign.

use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::usac::{FdChannel, NoiseFilling};
use aacord_dsp::vectorized;

use crate::fd::{NoiseSigns, Spectrum, step};

/// Fills a dequantised spectrum. Signs are drawn even at level 0, as the standard's generator must stay in step.
pub fn fill_noise(channel: &FdChannel, layout: &BandLayout, signs: &mut NoiseSigns, spectrum: &mut Spectrum) {
    vectorized!(fill_bands(channel, layout, signs, spectrum));
}

#[inline(always)]
fn fill_bands(channel: &FdChannel, layout: &BandLayout, signs: &mut NoiseSigns, spectrum: &mut Spectrum) {
    let (quantised, amplitude) = (&channel.quantised, channel.noise.amplitude());
    let bands = layout.of(&quantised.window);
    let first_line = NoiseFilling::first_line(bands.lines());
    for (group, windows) in quantised.window.groups().enumerate() {
        let filled = bands.ranges(quantised.window.coded_bands).enumerate();
        for (band, range) in filled.filter(|(_, range)| range.start >= first_line) {
            let starts = windows.clone().map(|window| window * bands.lines());
            let spans = starts.map(|start| start + range.start..start + range.end);
            let silent =
                spans.clone().all(|span| quantised.lines[span].iter().fold(0, |any, line| any | line) == 0);
            let offset = if silent { channel.noise.offset.into() } else { 0 };
            let magnitude = amplitude * step(quantised.scale_factors[(group, band)] + offset);
            for span in spans {
                signs.fill_zeros(&quantised.lines[span.clone()], magnitude, &mut spectrum[span]);
            }
        }
    }
}
