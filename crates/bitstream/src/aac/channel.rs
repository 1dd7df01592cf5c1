//! `individual_channel_stream`: sections, scale factors, pulses and the spectrum of one channel.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::{Codebook, SCALE_FACTOR_CODE};
use crate::bands::{BandLayout, Bands, Syntax};
use crate::fd::{MAX_LINES, MAX_QUANTISED, PerBand, QuantisedChannel, UNITY_SCALE_FACTOR, WindowInfo};
use crate::{BitReader, BitSink, Error, Result, ensure};

/// The first noise level is sent in a field of 9 bits, as its distance above the global gain less this.
const FIRST_NOISE_OFFSET: i32 = 90 + 256;
/// Noise levels and intensity positions beyond this are gains of more than 230 dB, which only damage gives.
const LEVEL_LIMIT: i32 = 155;

/// How the lines of a band are coded, which also says what its scale factor means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BandCoding {
    /// All lines are zero, and there is no scale factor.
    #[default]
    Zero,
    /// The lines are quantised.
    Huffman(Codebook),
    /// The lines are noise whose squares add up to `2^(scale_factor / 2)` in each window.
    Noise,
    /// The lines are those of the left channel times `2^(−scale_factor / 4)`.
    Intensity {
        /// Whether their sign is turned. A band marked in the mid/side mask turns it again.
        inverted: bool,
    },
}

impl BandCoding {
    fn from_number(number: u8) -> Result<Self> {
        match number {
            0 => Ok(Self::Zero),
            13 => Ok(Self::Noise),
            14 | 15 => Ok(Self::Intensity { inverted: number == 14 }),
            _ => Codebook::new(number)
                .map(Self::Huffman)
                .ok_or_else(|| Error::malformed("codebook 12 is reserved")),
        }
    }

    fn number(self) -> u8 {
        match self {
            Self::Zero => 0,
            Self::Huffman(book) => book.number(),
            Self::Noise => 13,
            Self::Intensity { inverted } => 15 - u8::from(inverted),
        }
    }
}

/// A part of a line's magnitude that is sent apart, so that its band can use a smaller codebook.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pulse {
    /// The line: within 31 of the pulse before, or for the first, of the start of its band.
    pub line: u16,
    /// Up to 15.
    pub amplitude: u8,
}

/// One channel of a frame.
///
/// Scale factors of each [`BandCoding`] form a chain of their own, whose steps are at most 60. Those of quantised
/// bands lie in `0..=255`, and the chain of intensity positions starts from 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Channel {
    /// Windows, scale factors, TNS and lines. The lines include the pulses.
    pub quantised: QuantisedChannel,
    /// The coding of each coded band. A run of equal codings is a section.
    pub codings: PerBand<BandCoding>,
    /// Pulses by rising line, in long windows only.
    pub pulses: ArrayVec<Pulse, 4>,
}

impl Channel {
    /// Every coded band as `(group, band)`, in the order of the stream.
    pub fn coded_bands(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (groups, bands) = (self.quantised.window.group_count(), self.quantised.window.coded_bands);
        (0..groups).flat_map(move |group| (0..bands).map(move |band| (group, band)))
    }

    /// Reads the channel. The pair has already read a `common` window.
    pub fn read(
        &mut self,
        reader: &mut BitReader,
        layout: &BandLayout,
        common: Option<WindowInfo>,
    ) -> Result<()> {
        let global_gain = reader.read(8) as i32;
        let window = common.map_or_else(|| WindowInfo::read(reader, Syntax::Aac, layout), Ok)?;
        self.quantised.window = window;
        self.read_sections(reader)?;
        self.read_scale_factors(reader, global_gain)?;
        self.pulses.clear();
        if reader.flag() {
            ensure!(!window.is_short(), "a frame of short windows has pulses");
            self.read_pulses(reader, &layout.long)?;
        }
        self.quantised.tns.filters.clear();
        if reader.flag() {
            self.quantised.tns.read(reader, Syntax::Aac, &window)?;
        }
        if reader.flag() {
            return Err(Error::unsupported("the frame uses the gain control of AAC-SSR"));
        }
        self.quantised.lines.fill(0);
        for_each_run(&window, &self.codings, layout, |book, run| {
            book.read(reader, &mut self.quantised.lines[run])
        })?;
        self.add_pulses(&layout.long);
        reader.check()
    }

    /// Writes the channel, without its window if the pair has a common one.
    pub fn write(&self, sink: &mut impl BitSink, layout: &BandLayout, common_window: bool) {
        let QuantisedChannel { window, scale_factors, tns, .. } = &self.quantised;
        let first = self.coded_bands().find(|&at| matches!(self.codings[at], BandCoding::Huffman(_)));
        let global_gain = first.map_or(UNITY_SCALE_FACTOR, |at| scale_factors[at]);
        sink.put(global_gain as u32, 8);
        if !common_window {
            window.write(sink, Syntax::Aac);
        }
        self.write_sections(sink);
        self.write_scale_factors(sink, global_gain.into());
        let lines = self.write_pulses(sink, &layout.long);
        sink.flag(tns.is_active());
        if tns.is_active() {
            tns.write(sink, Syntax::Aac, window);
        }
        sink.flag(false);
        let Ok(()) = for_each_run(window, &self.codings, layout, |book, run| {
            book.write(sink, &lines[run]);
            Ok::<_, std::convert::Infallible>(())
        });
    }

    fn read_sections(&mut self, reader: &mut BitReader) -> Result<()> {
        let window = self.quantised.window;
        let (width, escape) = section_length_field(&window);
        for group in 0..window.group_count() {
            let mut start = 0;
            while start < window.coded_bands {
                let coding = BandCoding::from_number(reader.read_u8(4))?;
                let mut end = start;
                loop {
                    let part = reader.read_usize(width);
                    end += part;
                    ensure!(end <= window.coded_bands, "a section runs past the last coded band");
                    if part < escape {
                        break;
                    }
                }
                // Empty sections are legal, so only the end of the data stops a run of zeros.
                reader.check()?;
                (start..end).for_each(|band| self.codings[(group, band)] = coding);
                start = end;
            }
        }
        Ok(())
    }

    fn write_sections(&self, sink: &mut impl BitSink) {
        let window = &self.quantised.window;
        let (width, escape) = section_length_field(window);
        for group in 0..window.group_count() {
            for (coding, bands) in sections(&self.codings, group, window.coded_bands) {
                sink.put(coding.number().into(), 4);
                (0..bands.len() / escape).for_each(|_| sink.put(escape as u32, width));
                sink.put((bands.len() % escape) as u32, width);
            }
        }
    }

    fn read_scale_factors(&mut self, reader: &mut BitReader, global_gain: i32) -> Result<()> {
        let (mut scale, mut noise, mut position) = (global_gain, None, 0);
        for group in 0..self.quantised.window.group_count() {
            for band in 0..self.quantised.window.coded_bands {
                let value = match self.codings[(group, band)] {
                    BandCoding::Zero => 0,
                    BandCoding::Huffman(_) => {
                        scale += SCALE_FACTOR_CODE.read(reader);
                        ensure!(matches!(scale, 0..=255), "a scale factor lies outside 0 to 255");
                        scale
                    }
                    BandCoding::Noise => {
                        let level = match noise {
                            Some(previous) => previous + SCALE_FACTOR_CODE.read(reader),
                            None => global_gain - FIRST_NOISE_OFFSET + reader.read(9) as i32,
                        };
                        noise = Some(level);
                        level.clamp(-LEVEL_LIMIT, LEVEL_LIMIT)
                    }
                    BandCoding::Intensity { .. } => {
                        position += SCALE_FACTOR_CODE.read(reader);
                        position.clamp(-LEVEL_LIMIT, LEVEL_LIMIT)
                    }
                };
                self.quantised.scale_factors[(group, band)] = value as i16;
            }
        }
        Ok(())
    }

    fn write_scale_factors(&self, sink: &mut impl BitSink, global_gain: i32) {
        let (mut scale, mut noise, mut position) = (global_gain, None, 0);
        for at in self.coded_bands() {
            let value = i32::from(self.quantised.scale_factors[at]);
            let previous = match self.codings[at] {
                BandCoding::Zero => continue,
                BandCoding::Huffman(_) => Some(std::mem::replace(&mut scale, value)),
                BandCoding::Noise => noise.replace(value),
                BandCoding::Intensity { .. } => Some(std::mem::replace(&mut position, value)),
            };
            match previous {
                Some(previous) => SCALE_FACTOR_CODE.write(sink, value - previous),
                None => sink.put((value - global_gain + FIRST_NOISE_OFFSET) as u32, 9),
            }
        }
    }

    fn read_pulses(&mut self, reader: &mut BitReader, bands: &Bands) -> Result<()> {
        let (count, band) = (reader.read(2) + 1, reader.read_usize(6));
        let mut line = bands.edge(band.min(bands.count()));
        for _ in 0..count {
            line += reader.read_usize(5);
            ensure!(line < bands.lines(), "a pulse lies beyond the spectrum");
            self.pulses.push(Pulse { line: line as u16, amplitude: reader.read_u8(4) });
        }
        Ok(())
    }

    fn add_pulses(&mut self, bands: &Bands) {
        for pulse in &self.pulses {
            // Only quantised bands have a step size to give a pulse.
            let band = band_of(bands, pulse);
            let coded = band < self.quantised.window.coded_bands;
            if coded && matches!(self.codings[(0, band)], BandCoding::Huffman(_)) {
                let line = &mut self.quantised.lines[usize::from(pulse.line)];
                let step = i16::from(pulse.amplitude) * if *line > 0 { 1 } else { -1 };
                *line = (*line + step).clamp(-MAX_QUANTISED, MAX_QUANTISED);
            }
        }
    }

    /// Writes the pulses, and gives what they leave of the lines.
    fn write_pulses(&self, sink: &mut impl BitSink, bands: &Bands) -> [i16; MAX_LINES] {
        let mut lines = self.quantised.lines;
        sink.flag(!self.pulses.is_empty());
        if let Some(first) = self.pulses.first() {
            let band = band_of(bands, first);
            sink.put(self.pulses.len() as u32 - 1, 2);
            sink.put(band as u32, 6);
            let mut previous = bands.edge(band) as u16;
            for &Pulse { line, amplitude } in &self.pulses {
                sink.put((line - previous).into(), 5);
                sink.put(amplitude.into(), 4);
                previous = line;
                let value = &mut lines[usize::from(line)];
                *value -= value.signum() * i16::from(amplitude);
            }
        }
        lines
    }
}

fn band_of(bands: &Bands, pulse: &Pulse) -> usize {
    bands.ranges(bands.count()).take_while(|lines| lines.end <= pulse.line.into()).count()
}

/// The width of the field for a section's length, and the value that says that another field follows.
fn section_length_field(window: &WindowInfo) -> (u32, usize) {
    if window.is_short() { (3, 7) } else { (5, 31) }
}

/// The runs of equal coding among the first `count` bands of a group.
pub fn sections(
    codings: &PerBand<BandCoding>,
    group: usize,
    count: usize,
) -> impl Iterator<Item = (BandCoding, Range<usize>)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next;
        let coding = (start < count).then(|| codings[(group, start)])?;
        next = (start + 1..count).find(|&band| codings[(group, band)] != coding).unwrap_or(count);
        Some((coding, start..next))
    })
}

/// Visits the Huffman-coded runs of lines in the order of the stream, which interleaves a group's windows by band.
#[inline]
fn for_each_run<E>(
    window: &WindowInfo,
    codings: &PerBand<BandCoding>,
    layout: &BandLayout,
    mut visit: impl FnMut(Codebook, Range<usize>) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    let bands = layout.of(window);
    for (group, windows) in window.groups().enumerate() {
        for (coding, section) in sections(codings, group, window.coded_bands) {
            let BandCoding::Huffman(book) = coding else { continue };
            let step = if windows.len() == 1 { section.len() } else { 1 };
            for band in section.step_by(step) {
                for offset in windows.clone().map(|window| window * bands.lines()) {
                    visit(book, offset + bands.edge(band)..offset + bands.edge(band + step))?;
                }
            }
        }
    }
    Ok(())
}
