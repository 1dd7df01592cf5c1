//! ADIF: one header, then raw data blocks whose ends only parsing finds.

use aacord_bitstream::BitReader;
use aacord_bitstream::aac::{ElementId, ProgramConfig};
use aacord_bitstream::bands::{BandLayout, Syntax};
use aacord_bitstream::config::rates::AAC_RATES;
use aacord_bitstream::config::{AacStreamConfig, AudioSpecificConfig};

use super::adts::Scratch;
use super::units::Units;
use crate::tags::trailer;
use crate::{Error, Flaw, Result, Source};

pub const MAGIC: &[u8] = b"ADIF";

/// Sixteen programs with the longest comments fit.
const MAX_HEADER_BYTES: usize = 8192;
/// Twice what the standard allows a channel in one block, since some encoders overshoot.
const MAX_BYTES_PER_CHANNEL: usize = 2 * 768;
/// Positions at which a block is tried after damage, over the whole stream. Each try is a parse.
const SEARCH_BUDGET: usize = 1 << 17;

#[derive(Clone, Debug)]
pub struct Reader {
    layout: BandLayout,
    program: ProgramConfig,
    scratch: Scratch,
    search_left: usize,
}

impl Reader {
    /// Reads the header. Of several programs the first is played.
    pub fn open(source: &mut Source, units: &mut Units) -> Result<Self> {
        let mut reader = BitReader::new(source.peek(MAX_HEADER_BYTES)?);
        reader.skip(8 * MAGIC.len());
        if reader.flag() {
            reader.skip(72); // The copyright identifier.
        }
        reader.skip(2); // Original, home.
        let is_constant_rate = !reader.flag();
        reader.skip(23); // The bit rate.
        let further_programs = reader.read(4);
        let mut read_program = || {
            reader.skip(if is_constant_rate { 20 } else { 0 }); // The buffer fullness.
            ProgramConfig::read(&mut reader, 0)
        };
        let program = read_program()?;
        (0..further_programs).try_for_each(|_| read_program().map(drop))?;
        let header_bytes = reader.position().div_ceil(8);
        source.consume(header_bytes);

        AacStreamConfig::check_object_type(program.profile + 1)?;
        let reserved = || Error::malformed(format!("sample rate index {} is reserved", program.rate_index));
        let mut config =
            AacStreamConfig::new(*AAC_RATES.get(usize::from(program.rate_index)).ok_or_else(reserved)?, 0);
        config.core.program = Some(program.clone());
        let layout = BandLayout::new(Syntax::Aac, config.core_rate, config.core.frame_length);
        units.configure(AudioSpecificConfig::Aac(config));
        Ok(Self { layout, program, scratch: Scratch::default(), search_left: SEARCH_BUDGET })
    }

    /// Queues the next block. False means the end of the stream.
    pub fn read(&mut self, source: &mut Source, units: &mut Units) -> Result<bool> {
        let window = 2 * MAX_BYTES_PER_CHANNEL * (self.program.channels() + self.program.coupling.len());
        let mut skipped = 0;
        loop {
            trailer::skip_tags(source)?;
            let bytes = source.peek(window.max(1))?;
            if bytes.is_empty() {
                if skipped > 0 {
                    source.note(Flaw::CutShort);
                }
                return Ok(false);
            }
            // Nothing marks a block, so after damage it takes two in a row to be sure of one.
            let length =
                (skipped == 0 || starts_with_audio(bytes)).then(|| self.block_length(bytes)).flatten();
            if let Some(length) =
                length.filter(|&end| skipped == 0 || self.block_length(&bytes[end..]).is_some())
            {
                units.start_frame((skipped + length / 2) / length);
                units.push(bytes[..length].iter().copied());
                source.consume(length);
                return Ok(true);
            }
            let exhausted =
                || Error::malformed("the ADIF stream is damaged, and has no marks to find frames by");
            self.search_left = self.search_left.checked_sub(1).ok_or_else(exhausted)?;
            source.consume(1);
            skipped += 1;
        }
    }

    /// The length of the block that `bytes` start with, if it holds the program's elements.
    fn block_length(&mut self, bytes: &[u8]) -> Option<usize> {
        let (block, mut reader) = (&mut self.scratch.block, BitReader::new(bytes));
        block.read(&mut reader, &self.layout).ok()?;
        let is_whole =
            self.program.elements().all(|slot| block.elements().iter().any(|found| found.slot == slot));
        is_whole.then(|| reader.position().div_ceil(8))
    }
}

/// Random bytes often read as a data element, which may well pass over everything up to a real block.
fn starts_with_audio(bytes: &[u8]) -> bool {
    matches!(ElementId::read(&mut BitReader::new(bytes)), ElementId::Single | ElementId::Pair)
}
