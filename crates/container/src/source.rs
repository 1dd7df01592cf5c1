//! Buffered input with look-ahead, over a file or a pipe.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use crate::Flaw;

/// Bytes asked of the system at once: enough that system calls cost little beside decoding.
const READ_SIZE: usize = 1 << 16;

trait ReadSeek: Read + Seek {}
impl<T: Read + Seek> ReadSeek for T {}

enum Input<'a> {
    Pipe(Box<dyn Read + Send + 'a>),
    /// `origin` is where the file stood when it was handed over; positions count from there.
    File {
        file: Box<dyn ReadSeek + Send + 'a>,
        origin: u64,
        length: u64,
    },
}

impl Input<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Pipe(pipe) => pipe.read(bytes),
            Self::File { file, .. } => file.read(bytes),
        }
    }
}

/// A stream of bytes that can be looked at before it is consumed, and the flaws found in it.
///
/// It never waits for more bytes than were asked for, so live streams play as they arrive.
pub struct Source<'a> {
    input: Input<'a>,
    buffer: Vec<u8>,
    /// `buffer[start..end]` is read but not consumed.
    start: usize,
    end: usize,
    /// The position of `buffer[0]` in the stream.
    base: u64,
    flaws: Vec<Flaw>,
}

impl<'a> Source<'a> {
    /// Reads from something that cannot go back.
    pub fn pipe(pipe: impl Read + Send + 'a) -> Self {
        Self::new(Input::Pipe(Box::new(pipe)))
    }

    /// Reads from something that can seek, starting at its present position.
    pub fn file(mut file: impl Read + Seek + Send + 'a) -> io::Result<Self> {
        let origin = file.stream_position()?;
        let length = file.seek(SeekFrom::End(0))?.saturating_sub(origin);
        file.seek(SeekFrom::Start(origin))?;
        Ok(Self::new(Input::File { file: Box::new(file), origin, length }))
    }

    /// Reads an open file, which may turn out to be a named pipe or a device.
    pub fn open(file: File) -> io::Result<Self> {
        let kind = file.metadata()?.file_type();
        if kind.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        if kind.is_file() { Self::file(file) } else { Ok(Self::pipe(file)) }
    }

    fn new(input: Input<'a>) -> Self {
        Self { input, buffer: Vec::new(), start: 0, end: 0, base: 0, flaws: Vec::new() }
    }

    /// The number of bytes before the next one.
    pub fn position(&self) -> u64 {
        self.base + self.start as u64
    }

    /// The size of a file; `None` for a pipe.
    pub fn length(&self) -> Option<u64> {
        match self.input {
            Input::Pipe(_) => None,
            Input::File { length, .. } => Some(length),
        }
    }

    /// The next `count` bytes, without consuming them. There are fewer only at the end of the stream.
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        while self.end - self.start < count && self.read_more()? {}
        Ok(&self.buffer[self.start..self.end.min(self.start.saturating_add(count))])
    }

    /// Moves past bytes that [`Self::peek`] has shown.
    pub fn consume(&mut self, count: usize) {
        self.start = self.end.min(self.start + count);
    }

    /// Moves past `count` bytes. False means that the stream ended first.
    pub fn skip(&mut self, count: u64) -> io::Result<bool> {
        self.seek(self.position().saturating_add(count))
    }

    /// Moves to `position`. False means that the stream ends before it.
    ///
    /// A pipe goes forwards by reading, and fails to go back.
    pub fn seek(&mut self, position: u64) -> io::Result<bool> {
        let is_pipe = self.length().is_none();
        if is_pipe && position < self.position() {
            return Err(io::Error::new(ErrorKind::NotSeekable, "cannot go back in a pipe; use a file"));
        }
        while !(self.base..=self.base + self.end as u64).contains(&position) {
            if let Input::File { file, origin, length } = &mut self.input {
                self.base = position.min(*length);
                (self.start, self.end) = (0, 0);
                file.seek(SeekFrom::Start(*origin + self.base))?;
                return Ok(position <= *length);
            }
            self.start = self.end;
            if !self.read_more()? {
                return Ok(false);
            }
        }
        self.start = (position - self.base) as usize;
        Ok(true)
    }

    /// Appends the next `count` bytes to `out`, which grows only as they arrive. False means that the
    /// stream ended first.
    pub fn read_into(&mut self, count: u64, out: &mut Vec<u8>) -> io::Result<bool> {
        let mut left = count;
        while left > 0 {
            let bytes = self.peek(left.min(READ_SIZE as u64) as usize)?;
            let got = bytes.len();
            if got == 0 {
                return Ok(false);
            }
            out.extend_from_slice(bytes);
            self.consume(got);
            left -= got as u64;
        }
        Ok(true)
    }

    /// Records a flaw, once for each kind.
    pub fn note(&mut self, flaw: Flaw) {
        if !self.flaws.contains(&flaw) {
            self.flaws.push(flaw);
        }
    }

    /// The flaws found so far.
    pub fn flaws(&self) -> &[Flaw] {
        &self.flaws
    }

    /// Reads once. False means the end of the stream.
    fn read_more(&mut self) -> io::Result<bool> {
        if self.buffer.len() - self.end < READ_SIZE {
            self.buffer.copy_within(self.start..self.end, 0);
            self.base += self.start as u64;
            (self.start, self.end) = (0, self.end - self.start);
            self.buffer
                .resize(self.buffer.len().max(self.end.next_multiple_of(READ_SIZE) + 2 * READ_SIZE), 0);
        }
        let space = &mut self.buffer[self.end..self.end + READ_SIZE];
        loop {
            match self.input.read(space) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
                Ok(count) => {
                    self.end += count;
                    return Ok(count > 0);
                }
            }
        }
    }
}

impl Read for Source<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.start == self.end && bytes.len() >= READ_SIZE {
            let count = self.input.read(bytes)?;
            (self.base, self.start, self.end) = (self.position() + count as u64, 0, 0);
            return Ok(count);
        }
        self.peek(1)?;
        let count = (&self.buffer[self.start..self.end]).read(bytes)?;
        self.consume(count);
        Ok(count)
    }
}

impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position().checked_add_signed(offset),
            SeekFrom::End(offset) => self.length().and_then(|length| length.checked_add_signed(offset)),
        };
        Source::seek(self, position.ok_or(ErrorKind::InvalidInput)?)?;
        Ok(self.position())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_and_pipes_show_the_same_bytes() {
        let mut random = fastrand::Rng::with_seed(1);
        let data: Vec<u8> = (0..1_000_000).map(|_| random.u8(..)).collect();
        for mut source in [Source::pipe(&data[..]), Source::file(io::Cursor::new(&data)).unwrap()] {
            let mut at = 0;
            while at < data.len() {
                let count = random.usize(..150_000);
                let end = data.len().min(at + count);
                assert_eq!(source.peek(count).unwrap(), &data[at..end]);
                let step = random.usize(..200_000);
                assert_eq!(source.skip(step as u64).unwrap(), at + step <= data.len());
                at = data.len().min(at + step);
                assert_eq!(source.position(), at as u64);
            }
            assert_eq!(source.seek(5).is_ok(), source.length().is_some());
        }
    }
}
