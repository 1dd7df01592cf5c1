//! LOAS: a sync word and a length before each `AudioMuxElement` of LATM.

use aacord_bitstream::config::{AudioSpecificConfig, SbrSignal};
use aacord_bitstream::{self as bitstream, BitReader, BitSink, BitWriter};

use super::length_field;
use super::sync::{Frame, Mark};
use super::units::Units;
use crate::{Error, Result};

pub const HEADER_BYTES: usize = 3;
pub const IDENTITY_MASK: u32 = 0xffe0_0000;

const SYNC: u32 = 0x2b7;
/// The buffer fullness that stands for a variable bit rate.
const VARIABLE_RATE: u32 = 0xff;
/// Frames from one configuration to the next: about half a second to tune in, for under 0.2 kb/s.
const CONFIG_INTERVAL: usize = 20;
/// A configuration that is refused so many times in a row is meant, and not the result of damage.
const REFUSALS_BELIEVED: u32 = 3;

/// The framing that a header states, if `bytes` start with one.
pub fn mark(bytes: &[u8]) -> Option<Mark> {
    let &[0x56, high @ 0xe0..=0xff, low] = bytes.first_chunk()? else { return None };
    let length = usize::from(u16::from_be_bytes([high & 0x1f, low]));
    (length > 0).then_some(Mark { identity: SYNC << 21, length: HEADER_BYTES + length })
}

/// How the payloads of a frame are laid out.
#[derive(Clone, Copy, Debug)]
struct Multiplex {
    subframes: usize,
    /// The bytes in every payload, unless each states its own.
    fixed_length: Option<usize>,
}

impl Multiplex {
    /// Reads a `StreamMuxConfig`.
    fn read(reader: &mut BitReader) -> bitstream::Result<(Self, AudioSpecificConfig)> {
        let refusal = |what: &str| bitstream::Error::unsupported(format!("the LATM stream {what}"));
        let states_lengths = reader.flag();
        if states_lengths {
            if reader.flag() {
                return Err(refusal("has a reserved version"));
            }
            read_value(reader); // The buffer fullness.
        }
        let same_time_framing = reader.flag();
        let subframes = reader.read_usize(6) + 1;
        if reader.read(4 + 3) != 0 || !same_time_framing {
            return Err(refusal("has several programs or layers"));
        }
        let config = if states_lengths {
            let bits = read_value(reader).min(reader.remaining() + 1);
            AudioSpecificConfig::read(&mut reader.take(bits)?, true)?
        } else {
            AudioSpecificConfig::read(reader, false)?
        };
        let fixed_length = match reader.read(3) {
            0 => {
                reader.skip(8); // The buffer fullness.
                None
            }
            1 => Some(reader.read_usize(9) + 20),
            _ => return Err(refusal("is framed for CELP or HVXC")),
        };
        // Other data follows the payloads, so its length is of no use.
        if reader.flag() {
            if states_lengths {
                read_value(reader);
            } else {
                while reader.read(1 + 8) >> 8 == 1 {}
            }
        }
        if reader.flag() {
            reader.skip(8); // A checksum of the config.
        }
        reader.check().map(|()| (Self { subframes, fixed_length }, config))
    }

    /// Splits off the next payload.
    fn payload<'a>(&self, reader: &mut BitReader<'a>) -> bitstream::Result<BitReader<'a>> {
        let bytes = self.fixed_length.unwrap_or_else(|| {
            let mut bytes = 0;
            loop {
                let part = reader.read_usize(8);
                bytes += part;
                if part < 255 {
                    return bytes;
                }
            }
        });
        reader.take(8 * bytes)
    }

    fn fits(&self, mut reader: BitReader) -> bool {
        (0..self.subframes).all(|_| self.payload(&mut reader).is_ok())
    }
}

/// `LatmGetValue`.
fn read_value(reader: &mut BitReader) -> usize {
    let bytes = reader.read(2) + 1;
    reader.read_usize(8 * bytes)
}

/// Takes frames apart.
#[derive(Clone, Debug, Default)]
pub struct Unpacker {
    multiplex: Option<Multiplex>,
    /// Why the latest configurations were refused, and how many were.
    refusal: Option<(bitstream::Error, u32)>,
}

impl Unpacker {
    /// Queues the frame's payloads. Gives the bytes that they take, or `None` if they do not fit.
    pub fn unpack(&mut self, frame: &Frame, units: &mut Units) -> Result<Option<usize>> {
        let mut reader = BitReader::new(frame.bytes);
        reader.skip(8 * HEADER_BYTES);
        let mut is_sound = reader.flag() || self.read_config(&mut reader, units)?;
        let Some(multiplex) = self.multiplex else { return Ok(Some(0)) };
        for _ in 0..multiplex.subframes {
            match multiplex.payload(&mut reader) {
                Ok(mut payload) if is_sound => {
                    units.push((0..payload.remaining() / 8).map(|_| payload.read_u8(8)))
                }
                _ => {
                    is_sound = false;
                    units.push_damaged();
                }
            }
        }
        Ok(is_sound.then(|| reader.position().div_ceil(8)))
    }

    /// The error for a stream that ended without a usable configuration.
    pub fn why_unconfigured(&mut self) -> Error {
        let never_sent = || Error::malformed("the LOAS stream never states its configuration");
        self.refusal.take().map_or_else(never_sent, |(error, _)| error.into())
    }

    /// Adopts the frame's configuration, unless it seems damaged.
    fn read_config(&mut self, reader: &mut BitReader, units: &mut Units) -> Result<bool> {
        match Multiplex::read(reader) {
            Ok((multiplex, config)) if multiplex.fits(reader.clone()) => {
                (self.multiplex, self.refusal) = (Some(multiplex), None);
                units.configure(config);
                Ok(true)
            }
            Ok(_) => Ok(false),
            Err(error) => {
                let earlier = self.refusal.take().filter(|(earlier, _)| *earlier == error);
                let count = earlier.map_or(1, |(_, count)| count + 1);
                if count == REFUSALS_BELIEVED {
                    return Err(error.into());
                }
                self.refusal = Some((error, count));
                Ok(false)
            }
        }
    }
}

/// Writes frames of one payload in the first version of the syntax, which every receiver reads.
#[derive(Clone, Debug)]
pub struct Packer {
    config: AudioSpecificConfig,
    frames_until_config: usize,
    element: BitWriter,
}

impl Packer {
    pub fn new(config: &AudioSpecificConfig) -> Self {
        let mut config = config.clone();
        // This version gives the config no length, so nothing that is appended to one can be found.
        if let AudioSpecificConfig::Aac(aac) = &mut config {
            match &mut aac.sbr {
                SbrSignal::Present { backward_compatible, .. } => *backward_compatible = false,
                signal => *signal = SbrSignal::Implicit,
            }
        }
        Self { config, frames_until_config: 0, element: BitWriter::new() }
    }

    pub fn pack(&mut self, unit: &[u8], is_playout_frame: bool, out: &mut Vec<u8>) -> Result<()> {
        let has_config = match self.config {
            AudioSpecificConfig::Aac(_) => self.frames_until_config == 0,
            AudioSpecificConfig::Usac(_) => is_playout_frame,
        };
        self.frames_until_config = self.frames_until_config.checked_sub(1).unwrap_or(CONFIG_INTERVAL - 1);
        let element = &mut self.element;
        element.clear();
        element.flag(!has_config);
        if has_config {
            element.put(0b01, 2); // Version 0, and all streams have the same framing.
            element.put(0, 6 + 4 + 3); // One subframe, program and layer.
            self.config.write(element);
            element.put(0, 3); // Each payload states its length.
            element.put(VARIABLE_RATE, 8);
            element.put(0, 2); // No other data, no checksum.
        }
        (0..unit.len() / 255).for_each(|_| element.put(255, 8));
        element.put((unit.len() % 255) as u32, 8);
        element.bytes(unit);
        let element = element.finish();
        out.extend_from_slice(&(SYNC << 13 | length_field(element.len())?).to_be_bytes()[1..]);
        out.extend_from_slice(element);
        Ok(())
    }
}
