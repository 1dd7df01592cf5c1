//! `pulse_data`: up to four large lines of a long window.

use arrayvec::ArrayVec;

use super::{BandCoding, Channel};
use crate::bands::Bands;
use crate::fd::{MAX_LINES, MAX_QUANTISED};
use crate::{BitReader, BitSink, Result, ensure};

/// A part of a line's magnitude that is sent apart, so that its band can use a smaller codebook.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pulse {
    /// The line: within 31 of the pulse before, or for the first, of the start of its band.
    pub line: u16,
    /// Up to 15.
    pub amplitude: u8,
}

pub(super) type Pulses = ArrayVec<Pulse, 4>;

pub(super) fn read(reader: &mut BitReader, bands: &Bands) -> Result<Pulses> {
    let (count, band) = (reader.read(2) + 1, reader.read_usize(6));
    let mut line = bands.edge(band.min(bands.count()));
    let pulse = |_| {
        line += reader.read_usize(5);
        ensure!(line < bands.lines(), "a pulse lies beyond the spectrum");
        Ok(Pulse { line: line as u16, amplitude: reader.read_u8(4) })
    };
    (0..count).map(pulse).collect()
}

pub(super) fn write(sink: &mut impl BitSink, pulses: &[Pulse], bands: &Bands) {
    let Some(first) = pulses.first() else { return };
    let band = band_of(bands, first);
    sink.put(pulses.len() as u32 - 1, 2);
    sink.put(band as u32, 6);
    let mut previous = bands.edge(band) as u16;
    for &Pulse { line, amplitude } in pulses {
        sink.put((line - previous).into(), 5);
        sink.put(amplitude.into(), 4);
        previous = line;
    }
}

/// Adds a channel's pulses to the lines that its codebooks gave.
pub(super) fn add(Channel { quantised, codings, pulses }: &mut Channel, bands: &Bands) {
    for pulse in &*pulses {
        // Only quantised bands have a step size to give a pulse.
        let band = band_of(bands, pulse);
        if band < quantised.window.coded_bands && matches!(codings[(0, band)], BandCoding::Huffman(_)) {
            let line = &mut quantised.lines[usize::from(pulse.line)];
            let step = i16::from(pulse.amplitude) * if *line > 0 { 1 } else { -1 };
            *line = (*line + step).clamp(-MAX_QUANTISED, MAX_QUANTISED);
        }
    }
}

/// What a channel's pulses leave of its lines for the codebooks.
pub(super) fn lines_without(channel: &Channel) -> [i16; MAX_LINES] {
    let mut lines = channel.quantised.lines;
    for pulse in &channel.pulses {
        let line = &mut lines[usize::from(pulse.line)];
        *line -= line.signum() * i16::from(pulse.amplitude);
    }
    lines
}

fn band_of(bands: &Bands, pulse: &Pulse) -> usize {
    bands.ranges(bands.count()).take_while(|lines| lines.end <= pulse.line.into()).count()
}
