//! Reading frames.

use super::frame::{Directions, Section};
use super::history::History;
use super::{
    EXTENSION_SIZE_WIDTHS, InverseFiltering, PS_EXTENSION, Patching, PvcData, Resolution, SbrFormat,
    SbrFrame, SbrHeader, SbrInfo, TimeGrid,
};
use crate::ps::PsFrame;
use crate::{BitReader, Error, Result, ensure};

/// Reads the SBR data of one element, frame after frame. A frame that fails leaves the header and history alone.
#[derive(Clone, Debug)]
pub struct SbrReader {
    format: SbrFormat,
    /// The last good frame, or a quiet one under the first header.
    last: Option<SbrFrame>,
    history: [History; 2],
    is_current: bool,
    ps: Option<PsFrame>,
    is_ps_current: bool,
}

impl SbrReader {
    /// A reader at the start of a stream.
    pub fn new(format: SbrFormat) -> Self {
        Self {
            format,
            last: None,
            history: Default::default(),
            is_current: false,
            ps: None,
            is_ps_current: false,
        }
    }

    /// Forgets the past, the header too.
    pub fn reset(&mut self) {
        *self = Self::new(self.format);
    }

    /// Starts an access unit that may have no SBR data.
    pub fn clear(&mut self) {
        (self.is_current, self.is_ps_current) = (false, false);
    }

    /// The frame just read. There is none before the first header.
    pub fn frame(&self) -> Option<&SbrFrame> {
        self.last.as_ref().filter(|_| self.is_current)
    }

    /// The parametric stereo data of the frame just read.
    pub fn ps(&self) -> Option<&PsFrame> {
        self.ps.as_ref().filter(|_| self.is_current && self.is_ps_current)
    }

    /// Whether any frame has had parametric stereo data.
    pub fn has_ps(&self) -> bool {
        self.ps.is_some()
    }

    /// Reads `UsacSbrData`. `independent` is `usacIndependencyFlag`.
    pub fn read_usac(&mut self, reader: &mut BitReader, independent: bool) -> Result<()> {
        self.clear();
        let options = self.format.options();
        let has_info = independent || reader.flag();
        let has_header = independent || (has_info && reader.flag());
        let info = has_info.then(|| SbrInfo::read(reader, options.pvc));
        let header = has_header
            .then(|| if reader.flag() { options.default_header } else { SbrHeader::read_usac(reader) });
        let header = header.or(self.last.as_ref().map(|last| last.header));
        let info = info.or(self.last.as_ref().map(|last| last.info));
        let (header, info) =
            header.zip(info).ok_or_else(|| Error::malformed("SBR data comes before any header"))?;
        ensure!(info.pvc_mode < 3, "the PVC mode is the reserved one");

        let mut parser = self.parser(header, info, independent)?;
        parser.read(reader)?;
        reader.check()?;
        self.accept(parser);
        Ok(())
    }

    /// Reads `sbr_extension_data` from a reader that ends with its fill element.
    pub fn read_aac(&mut self, payload: &mut BitReader, has_crc: bool) -> Result<()> {
        self.clear();
        if has_crc {
            let stated = payload.read(10);
            ensure!(stated == crc(payload.clone()), "the SBR data fails its CRC");
        }
        let (header, info) = match (payload.flag(), &self.last) {
            (true, _) => SbrHeader::read_aac(payload),
            (false, Some(last)) => (last.header, last.info),
            (false, None) => return Ok(()),
        };
        let mut parser = self.parser(header, info, false)?;
        // In a capture that starts mid-stream, the first header's own frame may refer to one that is missing.
        self.last.get_or_insert_with(|| parser.frame.clone());
        if payload.flag() {
            payload.skip(4 * self.format.channels); // bs_reserved
        }
        parser.read(payload)?;
        let extension = if payload.flag() {
            let bytes = payload.escaped(EXTENSION_SIZE_WIDTHS);
            Some(payload.take(8 * bytes as usize)?)
        } else {
            None
        };
        payload.check()?;
        self.accept(parser);
        if let Some(extension) = extension {
            self.read_extension(extension);
        }
        Ok(())
    }

    /// Bad stereo data is dropped by itself: the high band does not depend on it.
    fn read_extension(&mut self, mut extension: BitReader) {
        if self.format.channels == 1 && extension.remaining() > 0 && extension.read(2) == PS_EXTENSION {
            let ps = self.ps.get_or_insert_default();
            self.is_ps_current = ps.read(&mut extension, self.format.slots()).and(extension.check()).is_ok();
        }
    }

    fn parser(&self, header: SbrHeader, info: SbrInfo, independent: bool) -> Result<Parser> {
        let frame = match &self.last {
            Some(last) if last.tables.follow_from(&header, info.crossover_band) => {
                SbrFrame::with_tables(&self.format, header, info, last.tables.clone())
            }
            _ => SbrFrame::new(&self.format, header, info)?,
        };
        Ok(Parser { format: self.format, independent, frame, history: self.history })
    }

    fn accept(&mut self, parser: Parser) {
        (self.last, self.history, self.is_current) = (Some(parser.frame), parser.history, true);
    }
}

/// `bs_sbr_crc_bits` of all that is left in a reader. The bits do not fill whole bytes.
pub(super) fn crc(mut reader: BitReader) -> u32 {
    const POLYNOMIAL: u32 = 0x633;
    (0..reader.remaining()).fold(0, |sum, _| {
        let shifted = sum << 1 ^ reader.read(1) << 10;
        if shifted >> 10 == 1 { shifted ^ POLYNOMIAL } else { shifted }
    })
}

/// A frame while it is read.
struct Parser {
    format: SbrFormat,
    independent: bool,
    frame: SbrFrame,
    history: [History; 2],
}

impl Parser {
    /// Reads `sbr_single_channel_element` or `sbr_channel_pair_element`, as far as both standards share them.
    fn read(&mut self, reader: &mut BitReader) -> Result<()> {
        let directions = self.read_controls(reader)?;
        for &(channel, section) in self.frame.sections() {
            match section {
                Section::Envelopes => self.read_envelopes(reader, channel, &directions[channel])?,
                Section::NoiseFloors => self.read_noise_floors(reader, channel, &directions[channel])?,
            }
        }
        let bands = self.frame.tables.bands(Resolution::High).len() - 1;
        for (channel, history) in self.frame.channels.iter_mut().zip(&mut self.history) {
            if reader.flag() {
                channel.sines = (0..bands).map(|band| u64::from(reader.flag()) << band).sum();
                if let Some(pvc) = channel.pvc.as_mut().filter(|_| reader.flag()) {
                    pvc.sine_start = reader.read_u8(5);
                }
            }
            history.end_frame(&channel.grid, channel.pvc.as_ref(), self.format.steps);
        }
        Ok(())
    }

    /// Reads all that comes before the envelopes.
    fn read_controls(&mut self, reader: &mut BitReader) -> Result<[Directions; 2]> {
        let frame = &mut self.frame;
        frame.coupled = frame.channels.len() == 2 && reader.flag();
        let (leaders, has_pvc) = (frame.leaders(), frame.info.pvc_mode > 0 && frame.channels.len() == 1);
        if self.format.options().harmonic {
            frame.channels[..leaders]
                .iter_mut()
                .for_each(|channel| channel.patching = Patching::read(reader));
        }
        for channel in &mut frame.channels[..leaders] {
            if has_pvc {
                channel.grid = TimeGrid::read_predicted(reader, self.history[0].overhang)?;
                channel.pvc = Some(PvcData::default());
            } else {
                channel.grid = TimeGrid::read(reader, self.format.steps)?;
            }
        }
        frame.share();
        let mut directions = [Directions::default(); 2];
        for (directions, channel) in directions.iter_mut().zip(&frame.channels) {
            directions.sent(channel, self.independent).for_each(|in_time| *in_time = reader.flag());
        }
        let noise_bands = frame.tables.noise_bands().len() - 1;
        for channel in &mut frame.channels[..leaders] {
            channel.inverse_filtering[..noise_bands]
                .fill_with(|| InverseFiltering::ALL[reader.read_usize(2)]);
        }
        frame.share();
        Ok(directions)
    }

    fn read_envelopes(
        &mut self,
        reader: &mut BitReader,
        index: usize,
        directions: &Directions,
    ) -> Result<()> {
        let codes = self.frame.codes(index, Section::Envelopes);
        let (tables, channel, history) =
            (&self.frame.tables, &mut self.frame.channels[index], &mut self.history[index]);
        if let Some(pvc) = &mut channel.pvc {
            *pvc = PvcData::read(reader, (!self.independent).then_some(history.pvc_id))?;
        }
        let high_bands = tables.bands(Resolution::High).len() - 1;
        for envelope in 0..channel.coded_envelopes() {
            let bands = tables.bands(channel.grid.resolution(envelope)).len() - 1;
            let before = history.envelope.recall(bands, high_bands);
            let row = &mut channel.envelopes[envelope][..bands];
            codes.read(reader, directions.envelopes[envelope].then_some(&before), row)?;
            history.envelope.remember(row, high_bands);
            if self.format.options().inter_tes && reader.flag() {
                channel.temporal_shapes[envelope] = reader.read_u8(2);
            }
        }
        Ok(())
    }

    fn read_noise_floors(
        &mut self,
        reader: &mut BitReader,
        index: usize,
        directions: &Directions,
    ) -> Result<()> {
        let codes = self.frame.codes(index, Section::NoiseFloors);
        let bands = self.frame.tables.noise_bands().len() - 1;
        let (channel, before) = (&mut self.frame.channels[index], &mut self.history[index].noise_floor);
        for floor in 0..channel.grid.noise_floors() {
            let row = &mut channel.noise_floors[floor][..bands];
            codes.read(reader, directions.noise_floors[floor].then_some(&before[..]), row)?;
            before[..bands].copy_from_slice(row);
        }
        Ok(())
    }
}
