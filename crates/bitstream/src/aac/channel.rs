//! `individual_channel_stream`: the order of one channel's parts, and its scale factors.

use super::pulses::{self, Pulses};
use super::sections::{self, for_each_run};
use super::{BandCoding, SCALE_FACTOR_CODE};
use crate::bands::{BandLayout, Syntax};
use crate::fd::{PerBand, QuantisedChannel, UNITY_SCALE_FACTOR, WindowInfo};
use crate::{BitReader, BitSink, Error, Result, ensure};

/// The first noise level is sent in a field of 9 bits, as its distance above the global gain less this.
const FIRST_NOISE_OFFSET: i32 = 90 + 256;
/// Noise levels and intensity positions beyond this are gains of more than 230 dB, which only damage gives.
const LEVEL_LIMIT: i32 = 155;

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
    pub pulses: Pulses,
}

impl Channel {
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
        sections::read(reader, &window, &mut self.codings)?;
        self.read_scale_factors(reader, global_gain)?;
        self.pulses.clear();
        if reader.flag() {
            ensure!(!window.is_short(), "a frame of short windows has pulses");
            self.pulses = pulses::read(reader, &layout.long)?;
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
        pulses::add(self, &layout.long);
        reader.check()
    }

    /// Writes the channel, without its window if the pair has a common one.
    pub fn write(&self, sink: &mut impl BitSink, layout: &BandLayout, common_window: bool) {
        let QuantisedChannel { window, scale_factors, tns, .. } = &self.quantised;
        let first = window.coded().find(|&at| matches!(self.codings[at], BandCoding::Huffman(_)));
        let global_gain = first.map_or(UNITY_SCALE_FACTOR, |at| scale_factors[at]);
        sink.put(global_gain as u32, 8);
        if !common_window {
            window.write(sink, Syntax::Aac);
        }
        sections::write(sink, window, &self.codings);
        self.write_scale_factors(sink, global_gain.into());
        sink.flag(!self.pulses.is_empty());
        pulses::write(sink, &self.pulses, &layout.long);
        sink.flag(tns.is_active());
        if tns.is_active() {
            tns.write(sink, Syntax::Aac, window);
        }
        sink.flag(false); // No gain control.
        let lines = pulses::lines_without(self);
        let Ok(()) = for_each_run(window, &self.codings, layout, |book, run| {
            book.write(sink, &lines[run]);
            Ok::<_, std::convert::Infallible>(())
        });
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
        for at in self.quantised.window.coded() {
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
}
