//! Parametric stereo: `ps_data`, which HE-AAC v2 carries in an SBR extension.

mod tables;

use arrayvec::ArrayVec;

use crate::huffman::PrefixCode;
use crate::{BitCounter, BitReader, BitSink, Result, ensure};

/// Parameter bands at the finest resolution.
pub const MAX_BANDS: usize = 34;
/// Envelopes that a frame can hold.
pub const MAX_ENVELOPES: usize = 4;
/// Phases come in this many steps of a full turn.
pub const PHASE_STEPS: i8 = 8;
/// The coherence of the channels, by index.
pub const COHERENCES: [f32; 8] = [1.0, 0.937, 0.84118, 0.60092, 0.36764, 0.0, -0.589, -1.0];

const LEVELS_DB: [u8; 8] = [0, 2, 4, 7, 10, 14, 18, 25];
const FINE_LEVELS_DB: [u8; 16] = [0, 2, 4, 6, 8, 10, 13, 16, 19, 22, 25, 30, 35, 40, 45, 50];
/// Envelopes by `num_env_idx`, when they share the frame evenly.
const EVEN_ENVELOPES: [usize; 4] = [0, 1, 2, 4];
/// The `ps_extension_id` of the phases.
const PHASE_EXTENSION: u32 = 0;
const EXTENSION_SIZE_BITS: [u32; 3] = [4, 8, 0];

/// How finely a parameter divides the spectrum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resolution {
    /// 10 bands.
    Low,
    /// 20 bands.
    #[default]
    Medium,
    /// 34 bands, which need the finer hybrid filter bank.
    High,
}

impl Resolution {
    /// The number of bands.
    pub fn bands(self) -> usize {
        [10, 20, MAX_BANDS][self as usize]
    }

    /// How many of them, from the lowest up, have phases.
    pub fn phase_bands(self) -> usize {
        [5, 11, 17][self as usize]
    }
}

/// `enable_iid` and `iid_mode`, or `enable_icc` and `icc_mode`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mode {
    /// Frames carry the parameter. Otherwise its index is 0, and the other fields keep their last values.
    pub enabled: bool,
    /// The parameter's bands.
    pub resolution: Resolution,
    /// For levels, the fine quantiser; for coherences, mixing procedure B.
    pub alternative: bool,
}

impl Mode {
    fn read(&mut self, reader: &mut BitReader) -> Result<()> {
        self.enabled = reader.flag();
        if self.enabled {
            let mode = reader.read_usize(3);
            ensure!(mode < 6, "parametric stereo mode {mode} is reserved");
            self.resolution = [Resolution::Low, Resolution::Medium, Resolution::High][mode % 3];
            self.alternative = mode >= 3;
        }
        Ok(())
    }

    fn write(self, sink: &mut impl BitSink) {
        sink.flag(self.enabled);
        if self.enabled {
            sink.put(self.resolution as u32 + 3 * u32::from(self.alternative), 3);
        }
    }
}

/// What frames carry, until the next header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Header {
    /// The level differences. Phases have their resolution too.
    pub level: Mode,
    /// The coherences.
    pub coherence: Mode,
    /// Frames have an extension, which is where phases go.
    pub extension: bool,
}

impl Header {
    /// The level differences in dB, from index 0 up. Negative indices mirror them.
    pub fn levels_db(&self) -> &'static [u8] {
        if self.level.alternative { &FINE_LEVELS_DB } else { &LEVELS_DB }
    }

    /// How levels, coherences, phases and overall phases are coded.
    fn codings(&self) -> [Coding; 4] {
        let sent = |mode: Mode| if mode.enabled { mode.resolution.bands() } else { 0 };
        let level_codes = if self.level.alternative { &tables::FINE_LEVEL } else { &tables::LEVEL };
        let phase_bands = self.level.resolution.phase_bands();
        [
            Coding { codes: level_codes, bands: sent(self.level), wraps: false },
            Coding { codes: &tables::COHERENCE, bands: sent(self.coherence), wraps: false },
            Coding { codes: &tables::PHASE, bands: phase_bands, wraps: true },
            Coding { codes: &tables::OVERALL_PHASE, bands: phase_bands, wraps: true },
        ]
    }
}

/// One parameter's indices, by band; 0 above its bands.
pub type Indices = [i8; MAX_BANDS];

/// The stereo image at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Image {
    /// How much louder left is than right (IID); see [`Header::levels_db`].
    pub level: Indices,
    /// How alike the channels are (ICC); see [`COHERENCES`].
    pub coherence: Indices,
    /// How far left leads right (IPD).
    pub phase: Indices,
    /// How far left leads the downmix (OPD).
    pub overall_phase: Indices,
}

impl Default for Image {
    fn default() -> Self {
        let zeros = [0; MAX_BANDS];
        Self { level: zeros, coherence: zeros, phase: zeros, overall_phase: zeros }
    }
}

/// A stretch of a frame over which the image glides to a new one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Envelope {
    /// The slot after its last.
    pub end: usize,
    /// The image at its last slot.
    pub image: Image,
}

/// `ps_data`. It keeps the header and what the next frame's differences refer to, so one value reads a whole stream.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PsFrame {
    /// The header in force. Before the first, frames cannot be understood.
    pub header: Option<Header>,
    /// This frame states the header. It is then written without reference to earlier frames.
    pub states_header: bool,
    /// The phases apply (`enable_ipdopd`).
    pub has_phases: bool,
    /// The envelopes' ends are sent (`frame_class`). Otherwise 0, 1, 2 or 4 envelopes share the frame evenly.
    pub states_borders: bool,
    /// The envelopes. After the last, or without any, the image holds.
    pub envelopes: ArrayVec<Envelope, MAX_ENVELOPES>,
    /// The image at the end of the frame before.
    pub previous: Image,
}

impl PsFrame {
    /// The image at the end of the frame.
    pub fn last_image(&self) -> &Image {
        self.image_before(self.envelopes.len())
    }

    fn image_before(&self, envelope: usize) -> &Image {
        self.envelopes[..envelope].last().map_or(&self.previous, |envelope| &envelope.image)
    }

    /// The frame after this one, as yet without envelopes.
    pub fn successor(&self) -> Self {
        Self {
            header: self.header,
            has_phases: self.has_phases,
            previous: *self.last_image(),
            ..Self::default()
        }
    }

    /// Reads the next frame, of 30 or 32 QMF `slots`. On an error, nothing changes.
    ///
    /// Before the first header the frame's length is unknown, so the caller must skip the rest of the extension.
    pub fn read(&mut self, reader: &mut BitReader, slots: usize) -> Result<()> {
        let mut next = self.successor();
        next.states_header = reader.flag();
        if next.states_header {
            next.read_header(reader)?;
        }
        if let Some(header) = next.header {
            next.read_borders(reader, slots)?;
            next.read_images(reader, &header)?;
            next.validate(&header)?;
        }
        reader.check()?;
        *self = next;
        Ok(())
    }

    fn read_header(&mut self, reader: &mut BitReader) -> Result<()> {
        let header = self.header.get_or_insert_default();
        header.level.read(reader)?;
        header.coherence.read(reader)?;
        header.extension = reader.flag();
        self.has_phases &= header.extension;
        if !header.level.enabled {
            self.previous.level.fill(0);
        }
        if !header.coherence.enabled {
            self.previous.coherence.fill(0);
        }
        Ok(())
    }

    fn read_borders(&mut self, reader: &mut BitReader, slots: usize) -> Result<()> {
        self.states_borders = reader.flag();
        let index = reader.read_usize(2);
        let count = if self.states_borders { index + 1 } else { EVEN_ENVELOPES[index] };
        for number in 1..=count {
            let end = if self.states_borders { reader.read_usize(5) + 1 } else { number * slots / count };
            self.envelopes.push(Envelope { end: end.min(slots), image: self.previous });
        }
        ensure!(
            self.envelopes.is_sorted_by_key(|envelope| envelope.end),
            "parametric stereo borders run backwards"
        );
        Ok(())
    }

    fn read_images(&mut self, reader: &mut BitReader, header: &Header) -> Result<()> {
        let [level, coherence, phase, overall_phase] = header.codings();
        for at in 0..self.envelopes.len() {
            self.envelopes[at].image.level = level.read(reader, &self.image_before(at).level);
        }
        for at in 0..self.envelopes.len() {
            self.envelopes[at].image.coherence = coherence.read(reader, &self.image_before(at).coherence);
        }
        let bytes = if header.extension { reader.escaped(EXTENSION_SIZE_BITS) as usize } else { 0 };
        let mut extension = reader.take(8 * bytes)?;
        while extension.remaining() >= 8 {
            if extension.read(2) != PHASE_EXTENSION {
                break;
            }
            self.has_phases = extension.flag();
            for at in 0..if self.has_phases { self.envelopes.len() } else { 0 } {
                let before = *self.image_before(at);
                self.envelopes[at].image.phase = phase.read(&mut extension, &before.phase);
                self.envelopes[at].image.overall_phase =
                    overall_phase.read(&mut extension, &before.overall_phase);
            }
            extension.skip(1);
        }
        if !self.has_phases {
            for image in
                self.envelopes.iter_mut().map(|envelope| &mut envelope.image).chain([&mut self.previous])
            {
                (image.phase, image.overall_phase) = ([0; MAX_BANDS], [0; MAX_BANDS]);
            }
        }
        extension.check()
    }

    fn validate(&self, header: &Header) -> Result<()> {
        for image in self.envelopes.iter().map(|envelope| &envelope.image).chain([self.last_image()]) {
            let levels = header.levels_db().len();
            ensure!(
                image.level.iter().all(|level| usize::from(level.unsigned_abs()) < levels),
                "a parametric stereo level is out of range"
            );
            ensure!(
                image.coherence.iter().all(|&index| (index as usize) < COHERENCES.len()),
                "a parametric stereo coherence is out of range"
            );
        }
        Ok(())
    }

    /// Writes what [`read`](Self::read) reads, with differences over time or frequency as is shorter.
    pub fn write(&self, sink: &mut impl BitSink) {
        let header = self.header.unwrap_or_default();
        sink.flag(self.states_header);
        if self.states_header {
            header.level.write(sink);
            header.coherence.write(sink);
            sink.flag(header.extension);
        }
        sink.flag(self.states_borders);
        if self.states_borders {
            sink.put(self.envelopes.len() as u32 - 1, 2);
            self.envelopes.iter().for_each(|envelope| sink.put(envelope.end as u32 - 1, 5));
        } else {
            sink.put(self.envelopes.len().min(3) as u32, 2);
        }
        let [level, coherence, ..] = header.codings();
        for (image, before) in self.steps() {
            level.write(sink, &image.level, before.map(|before| &before.level));
        }
        for (image, before) in self.steps() {
            coherence.write(sink, &image.coherence, before.map(|before| &before.coherence));
        }
        if header.extension {
            let bits = BitCounter::count(|counter| self.write_phases(counter, &header));
            sink.escaped(bits.div_ceil(8) as u32, EXTENSION_SIZE_BITS);
            self.write_phases(sink, &header);
            sink.put(0, (bits.next_multiple_of(8) - bits) as u32);
        }
    }

    fn write_phases(&self, sink: &mut impl BitSink, header: &Header) {
        let [.., phase, overall_phase] = header.codings();
        sink.put(PHASE_EXTENSION, 2);
        sink.flag(self.has_phases);
        for (image, before) in self.steps().filter(|_| self.has_phases) {
            phase.write(sink, &image.phase, before.map(|before| &before.phase));
            overall_phase.write(sink, &image.overall_phase, before.map(|before| &before.overall_phase));
        }
        sink.flag(false);
    }

    /// Each envelope's image, and the one before it if differences may refer to that.
    fn steps(&self) -> impl Iterator<Item = (&Image, Option<&Image>)> {
        let before = |at| (at > 0 || !self.states_header).then(|| self.image_before(at));
        self.envelopes.iter().enumerate().map(move |(at, envelope)| (&envelope.image, before(at)))
    }
}

/// How one parameter of an envelope is coded.
struct Coding {
    /// For differences across frequency, then across time.
    codes: &'static [PrefixCode; 2],
    bands: usize,
    /// The indices are angles.
    wraps: bool,
}

impl Coding {
    fn wrap(&self, index: i8) -> i8 {
        if self.wraps { index.rem_euclid(PHASE_STEPS) } else { index }
    }

    fn read(&self, reader: &mut BitReader, before: &Indices) -> Indices {
        let over_time = self.bands > 0 && reader.flag();
        let mut indices = [0; MAX_BANDS];
        let mut below = 0;
        for (index, &before) in indices[..self.bands].iter_mut().zip(before) {
            let difference = self.codes[usize::from(over_time)].read(reader) as i8;
            *index = self.wrap(difference.saturating_add(if over_time { before } else { below }));
            below = *index;
        }
        indices
    }

    fn write(&self, sink: &mut impl BitSink, indices: &Indices, before: Option<&Indices>) {
        let cost = |before| BitCounter::count(|counter| self.write_differences(counter, indices, before));
        if self.bands > 0 {
            self.write_differences(sink, indices, before.filter(|_| cost(before) < cost(None)));
        }
    }

    fn write_differences(&self, sink: &mut impl BitSink, indices: &Indices, before: Option<&Indices>) {
        sink.flag(before.is_some());
        let mut below = 0;
        for (band, &index) in indices[..self.bands].iter().enumerate() {
            let difference = self.wrap(index - before.map_or(below, |before| before[band]));
            self.codes[usize::from(before.is_some())].write(sink, difference.into());
            below = index;
        }
    }
}

#[cfg(test)]
mod tests;
