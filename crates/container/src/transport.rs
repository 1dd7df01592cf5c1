//! The self-framing streams of ISO/IEC 14496-3: ADTS, ADIF and LOAS.

mod adif;
mod adts;
mod foreign;
mod latm;
mod seekable;
mod sync;
#[cfg(test)]
mod tests;
mod units;

use aacord_bitstream::config::AudioSpecificConfig;

pub use self::seekable::{Seekable, Survey};
use self::sync::{Frame, Scanner};
use self::units::Units;
use crate::tags::trailer;
use crate::{Error, Flaw, Packet, Result, Source};

/// How access units are framed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A header with the configuration before each frame.
    Adts,
    /// One header, and then frames without marks.
    Adif,
    /// LATM frames behind a sync word, some of them with the configuration.
    Loas,
}

#[derive(Clone, Debug)]
enum Reader {
    Adts(Scanner, adts::Unpacker),
    Adif(adif::Reader),
    Loas(Scanner, latm::Unpacker),
}

/// Reads access units in order. A clone and the source's position together are a point to come back to.
#[derive(Clone, Debug)]
struct Demuxer {
    reader: Reader,
    units: Units,
}

impl Demuxer {
    /// Finds the first frame, or says what the source holds instead.
    fn open(source: &mut Source) -> Result<Self> {
        trailer::skip_tags(source)?;
        let mut units = Units::default();
        if source.peek(adif::MAGIC.len())? == adif::MAGIC {
            return Ok(Self { reader: Reader::Adif(adif::Reader::open(source, &mut units)?), units });
        }
        let head = source.peek(foreign::MAGIC_BYTES)?;
        if head.is_empty() {
            return Err(Error::malformed("the file holds no audio"));
        }
        let (known, suspected) = (foreign::by_magic(head), foreign::by_sync_word(head));
        if let Some(name) = known {
            return Err(foreign::refusal(Some(name)));
        }
        if foreign::is_transport_stream(source)? {
            return Err(foreign::refusal(Some("an MPEG transport stream")));
        }
        let scanner = Scanner::find(source)?.ok_or_else(|| foreign::refusal(suspected))?;
        let reader = match scanner.framing() {
            sync::Framing::Adts => Reader::Adts(scanner, adts::Unpacker::default()),
            sync::Framing::Loas => Reader::Loas(scanner, latm::Unpacker::default()),
        };
        Ok(Self { reader, units })
    }

    /// How the stream is framed.
    fn kind(&self) -> Kind {
        match self.reader {
            Reader::Adts(..) => Kind::Adts,
            Reader::Adif(_) => Kind::Adif,
            Reader::Loas(..) => Kind::Loas,
        }
    }

    /// The configuration of the latest packet.
    fn config(&self) -> Option<&AudioSpecificConfig> {
        self.units.config()
    }

    /// Fills `packet` with the next access unit. False means the end of the stream.
    fn next(&mut self, source: &mut Source, packet: &mut Packet) -> Result<bool> {
        while !self.units.pop(packet) {
            let units = &mut self.units;
            let more = match &mut self.reader {
                Reader::Adts(scanner, unpacker) => {
                    read_frame(scanner, source, units, |frame, units| unpacker.unpack(frame, units))?
                }
                Reader::Loas(scanner, unpacker) => {
                    let more =
                        read_frame(scanner, source, units, |frame, units| unpacker.unpack(frame, units))?;
                    if units.config().is_none() && units.is_empty() {
                        source.note(Flaw::FramesBeforeConfig);
                        if !more {
                            return Err(unpacker.why_unconfigured());
                        }
                    }
                    more
                }
                Reader::Adif(reader) => reader.read(source, units)?,
            };
            if !more {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Moves one frame's units to `units`. `unpack` gives the bytes that the content takes, or `None` if it is broken.
fn read_frame(
    scanner: &mut Scanner,
    source: &mut Source,
    units: &mut Units,
    unpack: impl FnOnce(&Frame, &mut Units) -> Result<Option<usize>>,
) -> Result<bool> {
    let Some(place) = scanner.next(source)? else { return Ok(false) };
    units.start_frame(place.lost_before);
    let used = unpack(&place.frame(source)?, units)?;
    if used.is_none() && place.is_cut_short {
        source.note(Flaw::CutShort);
        units.drop_damaged_tail();
    }
    scanner.pass(source, &place, used);
    Ok(true)
}

/// Puts transport headers around access units.
#[derive(Clone, Debug)]
pub struct Framer(Writer);

#[derive(Clone, Debug)]
enum Writer {
    Adts(adts::Packer),
    Loas(latm::Packer),
}

impl Framer {
    /// Fails if the transport cannot describe the stream.
    pub fn new(kind: Kind, config: &AudioSpecificConfig) -> Result<Self> {
        match kind {
            Kind::Adts => Ok(Self(Writer::Adts(adts::Packer::new(config)?))),
            Kind::Loas => Ok(Self(Writer::Loas(latm::Packer::new(config)))),
            Kind::Adif => Err(Error::unsupported("ADIF is read but not written; use ADTS")),
        }
    }

    /// Appends one frame to `out`. A receiver can start at a playout frame, as at every frame of AAC.
    pub fn frame(&mut self, unit: &[u8], is_playout_frame: bool, out: &mut Vec<u8>) -> Result<()> {
        match &mut self.0 {
            Writer::Adts(packer) => packer.pack(unit, out),
            Writer::Loas(packer) => packer.pack(unit, is_playout_frame, out),
        }
    }
}

/// Both framings give a length in 13 bits.
const MAX_LENGTH_FIELD: usize = 8191;

fn length_field(bytes: usize) -> Result<u32> {
    if bytes > MAX_LENGTH_FIELD {
        return Err(Error::over_limit(format!(
            "a frame has {bytes} bytes, and ADTS and LOAS hold {MAX_LENGTH_FIELD}; use MP4 or a lower bit rate"
        )));
    }
    Ok(bytes as u32)
}
