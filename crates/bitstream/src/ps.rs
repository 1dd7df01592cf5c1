//! Parametric stereo: `ps_data`, which HE-AAC v2 carries in an SBR extension.

mod deltas;
mod header;
mod tables;

use arrayvec::ArrayVec;

use self::deltas::Coding;
pub use self::header::{Header, Mode, Resolution};
use crate::{BitCounter, BitReader, BitSink, Result, ensure};

/// Parameter bands at the finest resolution.
pub const MAX_BANDS: usize = 34;
/// Envelopes that a frame can hold.
pub const MAX_ENVELOPES: usize = 4;
/// Phases come in this many steps of a full turn.
pub const PHASE_STEPS: i8 = 8;
/// The coherence of the channels, by index.
pub const COHERENCES: [f32; 8] = [1.0, 0.937, 0.84118, 0.60092, 0.36764, 0.0, -0.589, -1.0];

/// Envelopes by `num_env_idx`, when they share the frame evenly.
const EVEN_ENVELOPES: [usize; 4] = [0, 1, 2, 4];
/// The `ps_extension_id` of the phases.
const PHASE_EXTENSION: u32 = 0;
const EXTENSION_SIZE_WIDTHS: [u32; 3] = [4, 8, 0];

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
        header.read(reader)?;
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
        let [level, coherence, phase, overall_phase] = Coding::all(header);
        for at in 0..self.envelopes.len() {
            self.envelopes[at].image.level = level.read(reader, &self.image_before(at).level);
        }
        for at in 0..self.envelopes.len() {
            self.envelopes[at].image.coherence = coherence.read(reader, &self.image_before(at).coherence);
        }
        let bytes = if header.extension { reader.escaped(EXTENSION_SIZE_WIDTHS) as usize } else { 0 };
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

    /// Writes what [`read`](Self::read) reads.
    pub fn write(&self, sink: &mut impl BitSink) {
        let header = self.header.unwrap_or_default();
        sink.flag(self.states_header);
        if self.states_header {
            header.write(sink);
        }
        sink.flag(self.states_borders);
        if self.states_borders {
            sink.put(self.envelopes.len() as u32 - 1, 2);
            self.envelopes.iter().for_each(|envelope| sink.put(envelope.end as u32 - 1, 5));
        } else {
            sink.put(self.envelopes.len().min(3) as u32, 2);
        }
        let [level, coherence, ..] = Coding::all(&header);
        for (image, before) in self.steps() {
            level.write(sink, &image.level, before.map(|before| &before.level));
        }
        for (image, before) in self.steps() {
            coherence.write(sink, &image.coherence, before.map(|before| &before.coherence));
        }
        if header.extension {
            let bits = BitCounter::count(|counter| self.write_phases(counter, &header));
            sink.escaped(bits.div_ceil(8) as u32, EXTENSION_SIZE_WIDTHS);
            self.write_phases(sink, &header);
            sink.put(0, (bits.next_multiple_of(8) - bits) as u32);
        }
    }

    fn write_phases(&self, sink: &mut impl BitSink, header: &Header) {
        let [.., phase, overall_phase] = Coding::all(header);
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

#[cfg(test)]
mod tests;
