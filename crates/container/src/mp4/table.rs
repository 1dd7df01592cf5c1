//! The sample table: where each access unit lies.

use super::boxes::{self, Versioned};
use crate::{Error, Result};

/// Where one access unit lies, and which sample description decodes it (counted from 1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    pub offset: u64,
    pub size: u32,
    pub description: u32,
}

/// The rows of a table box, `width` bytes each: as many as it announces and holds.
pub fn rows(content: &[u8], width: usize) -> Result<&[u8]> {
    let mut fields = Versioned::new(content)?.fields;
    let count = (fields.u32()? as usize).min(fields.rest().len() / width);
    fields.take(count * width)
}

/// Big-endian numbers of one width, left as the file has them.
#[derive(Debug)]
struct Column {
    bytes: Vec<u8>,
    bits: usize,
}

impl Column {
    fn len(&self) -> usize {
        self.bytes.len() * 8 / self.bits
    }

    fn get(&self, index: usize) -> Option<u64> {
        let bytes = self.bytes.get(index.checked_mul(self.bits)? / 8..)?;
        Some(match self.bits {
            4 => (bytes.first()? >> if index.is_multiple_of(2) { 4 } else { 0 } & 15).into(),
            8 => (*bytes.first()?).into(),
            16 => u16::from_be_bytes(*bytes.first_chunk()?).into(),
            32 => u32::from_be_bytes(*bytes.first_chunk()?).into(),
            _ => u64::from_be_bytes(*bytes.first_chunk()?),
        })
    }
}

#[derive(Debug)]
enum Sizes {
    Same(u32),
    Listed(Column),
}

impl Sizes {
    /// Also gives the number of samples.
    fn read(stbl: &[u8]) -> Result<(Self, usize)> {
        let compact = boxes::find(stbl, &[b"stz2"]);
        let mut fields =
            Versioned::new(compact.map_or_else(|| boxes::require(stbl, &[b"stsz"]), Ok)?)?.fields;
        let (first, count) = (fields.u32()?, fields.u32()? as usize);
        let bits = match (compact, first) {
            (None, 0) => 32,
            (None, size) => return Ok((Self::Same(size), count)),
            (Some(_), bits @ (4 | 8 | 16)) => bits as usize,
            (Some(_), bits) => return Err(Error::malformed(format!("sample sizes of {bits} bits"))),
        };
        let column = Column { bytes: fields.rest().to_vec(), bits };
        let count = count.min(column.len());
        Ok((Self::Listed(column), count))
    }

    fn get(&self, index: usize) -> u32 {
        match self {
            Self::Same(size) => *size,
            Self::Listed(column) => column.get(index).unwrap_or(0) as u32,
        }
    }

    fn sum(&self, samples: std::ops::Range<usize>) -> u64 {
        match self {
            Self::Same(size) => u64::from(*size) * samples.len() as u64,
            Self::Listed(_) => samples.map(|index| u64::from(self.get(index))).sum(),
        }
    }
}

/// Even a long film interleaved frame by frame has a tenth as many.
const MAX_RUNS: usize = 1 << 22;

/// Chunks that hold equally many samples.
#[derive(Clone, Copy, Debug)]
struct Run {
    first_sample: usize,
    first_chunk: usize,
    samples_per_chunk: usize,
    description: u32,
}

/// The samples that the movie box lists for one track.
#[derive(Debug)]
pub struct SampleTable {
    count: usize,
    sizes: Sizes,
    chunk_offsets: Column,
    runs: Vec<Run>,
    /// The index and end of the sample last asked for, so that playing in order adds up no sizes.
    previous: Option<(usize, u64)>,
}

impl SampleTable {
    pub fn empty() -> Self {
        let chunk_offsets = Column { bytes: Vec::new(), bits: 32 };
        Self { count: 0, sizes: Sizes::Same(0), chunk_offsets, runs: Vec::new(), previous: None }
    }

    pub fn read(stbl: &[u8]) -> Result<Self> {
        let (sizes, count) = Sizes::read(stbl)?;
        let chunk_offsets = match boxes::find(stbl, &[b"co64"]) {
            Some(co64) => Column { bytes: rows(co64, 8)?.to_vec(), bits: 64 },
            None => Column { bytes: rows(boxes::require(stbl, &[b"stco"])?, 4)?.to_vec(), bits: 32 },
        };
        let samples_before = |run: Option<&Run>, chunk: usize| {
            run.map_or(0, |run| {
                run.first_sample
                    .saturating_add((chunk - run.first_chunk).saturating_mul(run.samples_per_chunk))
            })
        };
        let mut runs: Vec<Run> = Vec::new();
        for row in rows(boxes::require(stbl, &[b"stsc"])?, 12)?.as_chunks::<4>().0.as_chunks::<3>().0 {
            let [chunk, samples, description] = row.map(u32::from_be_bytes);
            let first_chunk = (chunk as usize).wrapping_sub(1);
            let in_order = runs.last().is_none_or(|last| last.first_chunk < first_chunk);
            if in_order && first_chunk < chunk_offsets.len() {
                if runs.len() == MAX_RUNS {
                    return Err(Error::over_limit(format!("the stsc box has over {MAX_RUNS} entries")));
                }
                let first_sample = samples_before(runs.last(), first_chunk);
                runs.push(Run {
                    first_sample,
                    first_chunk,
                    samples_per_chunk: samples as usize,
                    description,
                });
            }
        }
        let count = count.min(samples_before(runs.last(), chunk_offsets.len()));
        Ok(Self { count, sizes, chunk_offsets, runs, previous: None })
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// Where the last chunk starts.
    pub fn last_chunk_offset(&self) -> Option<u64> {
        self.chunk_offsets.get(self.chunk_offsets.len().checked_sub(1)?)
    }

    pub fn sample(&mut self, index: usize) -> Option<Sample> {
        if index >= self.count {
            return None;
        }
        // Runs of empty chunks start at the same sample as their successor, so this never finds one.
        let run = self.runs[self.runs.partition_point(|run| run.first_sample <= index) - 1];
        let in_run = index - run.first_sample;
        let in_chunk = in_run % run.samples_per_chunk;
        let offset = match self.previous {
            Some((previous, end)) if in_chunk > 0 && previous + 1 == index => end,
            _ => {
                let chunk = self.chunk_offsets.get(run.first_chunk + in_run / run.samples_per_chunk)?;
                chunk.saturating_add(self.sizes.sum(index - in_chunk..index))
            }
        };
        let size = self.sizes.get(index);
        self.previous = Some((index, offset.saturating_add(size.into())));
        Some(Sample { offset, size, description: run.description })
    }
}

/// The `stts` box as pairs of a sample count and the duration of each.
pub fn durations(stbl: &[u8]) -> impl Iterator<Item = [u32; 2]> {
    let rows = boxes::find(stbl, &[b"stts"]).and_then(|stts| rows(stts, 8).ok()).unwrap_or_default();
    rows.as_chunks::<4>().0.as_chunks::<2>().0.iter().map(|row| row.map(u32::from_be_bytes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mp4::boxes::Builder;

    #[test]
    fn compact_sizes_wide_offsets_and_empty_chunks() {
        let mut stbl = Builder::default();
        stbl.leaf(b"stz2", [0, 4, 5, 0x1234_5000]);
        stbl.leaf(b"stsc", [0, 3, 1, 2, 1, 2, 0, 1, 3, 3, 2]);
        stbl.leaf(b"co64", [0, 3, 0, 100, 0, 200, 1, 0]);
        let mut table = SampleTable::read(&stbl.bytes).unwrap();
        let far = 1 << 32;
        let expected = [(100, 1, 1), (101, 2, 1), (far, 3, 2), (far + 3, 4, 2), (far + 7, 5, 2)];
        for index in [0, 1, 2, 3, 4, 1, 4, 3] {
            let (offset, size, description) = expected[index];
            assert_eq!(table.sample(index), Some(Sample { offset, size, description }));
        }
        assert_eq!(table.sample(5), None);
    }
}
