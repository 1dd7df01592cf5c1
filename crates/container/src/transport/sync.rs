//! Finds ADTS and LOAS frames in a stream that may be cut, damaged or mixed with other data.

use std::io;

use super::{MAX_LENGTH_FIELD, adts, latm};
use crate::tags::trailer;
use crate::{Flaw, Source};

/// How far into a file the first frame may lie.
const SEARCH_LIMIT: usize = 1 << 20;
/// By how many bytes a muxer's lengths may all be wrong, as when it leaves out the header or the checksum.
const LENGTH_SLACK: usize = 16;
/// Frames over which the mean length is taken.
const MEAN_FRAMES: f32 = 16.0;
/// A longer gap is a break in the recording rather than damage: about half a minute.
const MAX_LOST_FRAMES: usize = 1500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Adts,
    Loas,
}

/// What a header says about framing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark {
    /// The bits that are the same in every header of a stream.
    pub identity: u32,
    /// Bytes to the next header.
    pub length: usize,
}

impl Framing {
    fn header_bytes(self) -> usize {
        match self {
            Self::Adts => adts::HEADER_BYTES,
            Self::Loas => latm::HEADER_BYTES,
        }
    }

    fn mark_at(self, source: &mut Source, offset: usize) -> io::Result<Option<Mark>> {
        let bytes = peek_at(source, offset, self.header_bytes())?;
        Ok(match self {
            Self::Adts => adts::mark(bytes),
            Self::Loas => latm::mark(bytes),
        })
    }

    /// Whether the audio stops at `offset`: the stream ends there or within the next header, or a tag follows.
    fn stops_at(self, source: &mut Source, offset: usize) -> io::Result<bool> {
        let first_byte = if self == Self::Adts { 0xff } else { 0x56 };
        let Some(rest) = source.peek(offset + self.header_bytes())?.get(offset..) else { return Ok(false) };
        let ends = rest.len() < self.header_bytes() && rest.first().is_none_or(|&byte| byte == first_byte);
        Ok(ends || trailer::starts_tag(rest))
    }

    /// The header at `offset`, if so many `links` to the headers after it show that it is not there by chance.
    fn confirmed_at(self, source: &mut Source, offset: usize, links: usize) -> io::Result<Option<Mark>> {
        let Some(first) = self.mark_at(source, offset)? else { return Ok(None) };
        let slack = if self == Self::Adts { LENGTH_SLACK } else { 0 };
        let mut end = offset + first.length;
        for link in 0..links {
            let earliest = (end - slack.min(end)).max(offset + self.header_bytes());
            let mut next = None;
            for at in earliest..=end + slack {
                next = next.or(self.mark_at(source, at)?.filter(|mark| mark.identity == first.identity));
            }
            let Some(next) = next else {
                let is_cut = link > 0 && source.peek(end)?.len() < end;
                return Ok((is_cut || self.stops_at(source, end)?).then_some(first));
            };
            end += next.length;
        }
        Ok(Some(first))
    }
}

fn peek_at<'a>(source: &'a mut Source, offset: usize, count: usize) -> io::Result<&'a [u8]> {
    Ok(source.peek(offset + count)?.get(offset..).unwrap_or_default())
}

/// A frame at the source's position.
pub struct Place {
    stated_length: usize,
    /// Bytes before the next frame, as far as is known.
    room: usize,
    is_regular: bool,
    /// Whether the stream ends before the frame should.
    pub is_cut_short: bool,
    /// Frames that damage has made unrecognisable since the one before.
    pub lost_before: usize,
}

/// The bytes of a frame, from its header on.
pub struct Frame<'a> {
    pub bytes: &'a [u8],
    /// Whether what follows bears out the stated length. If not, only the content tells where the frame ends.
    pub is_regular: bool,
}

impl Place {
    pub fn frame<'a>(&self, source: &'a mut Source) -> io::Result<Frame<'a>> {
        Ok(Frame { bytes: source.peek(self.room)?, is_regular: self.is_regular })
    }
}

/// Walks from frame to frame.
#[derive(Clone, Debug)]
pub struct Scanner {
    framing: Framing,
    identity: u32,
    mean_length: f32,
    /// Whether the last frame's content belied its header, so that bytes after it are probably more of the same damage.
    after_damage: bool,
}

impl Scanner {
    /// Moves to the first frame of either framing.
    pub fn find(source: &mut Source) -> io::Result<Option<Self>> {
        for skipped in 0..SEARCH_LIMIT {
            trailer::skip_tags(source)?;
            // ADTS repeats 25 bits in each header, and LOAS only 11.
            for (framing, links) in [(Framing::Adts, 1), (Framing::Loas, 3)] {
                if let Some(Mark { identity, length }) = framing.confirmed_at(source, 0, links)? {
                    if skipped > 0 {
                        source.note(Flaw::SkippedBytes);
                    }
                    return Ok(Some(Self {
                        framing,
                        identity,
                        mean_length: length as f32,
                        after_damage: false,
                    }));
                }
            }
            if source.peek(1)?.is_empty() {
                break;
            }
            source.consume(1);
        }
        Ok(None)
    }

    pub fn framing(&self) -> Framing {
        self.framing
    }

    /// Moves to the next frame. `None` means the end of the stream.
    pub fn next(&mut self, source: &mut Source) -> io::Result<Option<Place>> {
        let (mut skipped, mut is_damage) = (0, self.after_damage);
        let mark = loop {
            trailer::skip_tags(source)?;
            if let Some(mark) = self.frame_at(source, 0, skipped == 0)? {
                break mark;
            }
            if source.peek(1)?.is_empty() {
                return Ok(None);
            }
            if skipped == 0 {
                is_damage |= self.resembles_header(source)?;
                let is_cut = self.framing.stops_at(source, 0)?;
                source.note(if is_cut { Flaw::CutShort } else { Flaw::SkippedBytes });
            }
            source.consume(1);
            skipped += 1;
        };
        self.identity = mark.identity;
        let lost = if is_damage { (skipped as f32 / self.mean_length).round() as usize } else { 0 };
        let lost_before = if lost > MAX_LOST_FRAMES { 0 } else { lost };
        let stated_length = mark.length;
        let is_regular = self.framing.mark_at(source, stated_length)?.is_some()
            || self.framing.stops_at(source, stated_length)?;
        let room = if is_regular { stated_length } else { self.room(source)? };
        let is_cut_short = room < stated_length && peek_at(source, room, 1)?.is_empty();
        Ok(Some(Place { stated_length, room, is_regular, is_cut_short, lost_before }))
    }

    /// Moves past a frame whose content takes `used` bytes, or is broken.
    pub fn pass(&mut self, source: &mut Source, place: &Place, used: Option<usize>) {
        let length = used.unwrap_or(0).max(place.stated_length.min(place.room));
        self.mean_length += (length as f32 - self.mean_length) / MEAN_FRAMES;
        self.after_damage = used != Some(place.stated_length);
        source.consume(length);
    }

    /// The header at `offset`, if it can be believed. `is_due` says that the frame before ends there.
    fn frame_at(&self, source: &mut Source, offset: usize, is_due: bool) -> io::Result<Option<Mark>> {
        match self.framing.mark_at(source, offset)? {
            Some(mark) if mark.identity == self.identity && (is_due || self.framing == Framing::Adts) => {
                Ok(Some(mark))
            }
            Some(_) => self.framing.confirmed_at(source, offset, 1),
            None => Ok(None),
        }
    }

    /// Bytes from the header at the source's position to the next, or as many as a frame can have.
    fn room(&self, source: &mut Source) -> io::Result<usize> {
        let mut room = self.framing.header_bytes();
        while room < MAX_LENGTH_FIELD + LENGTH_SLACK
            && !peek_at(source, room, 1)?.is_empty()
            && self.frame_at(source, room, false)?.is_none()
        {
            room += 1;
        }
        Ok(room)
    }

    /// Whether a header with a few wrong bits stands at the source's position, rather than foreign data.
    fn resembles_header(&self, source: &mut Source) -> io::Result<bool> {
        let Some(&bytes) = source.peek(4)?.first_chunk() else { return Ok(false) };
        let (mask, tolerance) = match self.framing {
            Framing::Adts => (adts::IDENTITY_MASK, 8),
            Framing::Loas => (latm::IDENTITY_MASK, 2),
        };
        Ok(((u32::from_be_bytes(bytes) ^ self.identity) & mask).count_ones() <= tolerance)
    }
}
