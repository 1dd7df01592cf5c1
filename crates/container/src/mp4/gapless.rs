//! Which of the decoded samples are the recording: edit lists and `iTunSMPB`.

use super::boxes::Versioned;
use crate::{Metadata, Result};

/// The tag in which iTunes and its followers note priming, padding and length.
pub const TAG: &str = "iTunSMPB";
/// The delay of the SBR tool in core samples, which Apple's figures leave out.
const SBR_DELAY: u64 = 481;
/// The priming of Apple's encoder, in core samples.
const APPLE_PRIMING: u64 = 2112;
/// The priming of Nero's HE-AAC and HE-AAC v2 encoders, which counts the SBR delay in.
const NERO_PRIMING: [u64; 2] = [2336, 2808];

/// How the decoder's output is timed. With implicit signalling only decoding tells.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The rate of the output, in Hz.
    pub sample_rate: u32,
    /// Output samples for each access unit.
    pub unit_length: u32,
    /// For HE-AAC, how many output samples there are to a core sample.
    pub sbr_ratio: Option<u32>,
}

/// The part of the decoder's output that is meant to be heard, in samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The number of priming samples.
    pub start: u64,
    /// Where the padding starts, once that is known.
    pub end: Option<u64>,
    /// Units differ in duration, so a sample's number does not tell which unit holds it.
    pub is_uneven: bool,
}

/// How much media a track has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub units: u64,
    /// The duration of all of them. Durations are in media ticks.
    pub ticks: u64,
    pub first_duration: u32,
    /// Writers shorten it to mark where the audio ends.
    pub last_duration: u32,
}

impl Extent {
    /// Whether all units but the last are equally long, as far as their sum tells.
    fn is_even(&self) -> bool {
        let before_last = self.units.saturating_sub(1).saturating_mul(self.first_duration.into());
        self.ticks == before_last.saturating_add(self.last_duration.into())
    }
}

/// An edit list, reduced to the stretch of media where it starts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Edit {
    /// In media ticks.
    start: u64,
    /// In movie ticks; zero for all that follows.
    duration: u64,
    /// The list goes on to cut or repeat audio, which is not followed.
    pub has_more: bool,
}

impl Edit {
    pub fn read(elst: &[u8]) -> Result<Self> {
        let Versioned { time_width, mut fields, .. } = Versioned::new(elst)?;
        let mut first: Option<Self> = None;
        for _ in 0..fields.u32()? {
            let (duration, start) = (fields.uint(time_width)?, fields.uint(time_width)?);
            fields.take(4)?;
            // An empty edit only delays the track against others.
            if start >> (8 * time_width - 1) == 0 {
                first = Some(match first {
                    None => Self { start, duration, has_more: false },
                    Some(first) => Self { duration: 0, has_more: true, ..first },
                });
            }
        }
        Ok(first.unwrap_or_default())
    }
}

/// The figures of `iTunSMPB`.
#[derive(Clone, Copy, Debug)]
pub struct Note {
    priming: u64,
    padding: u64,
    length: u64,
    includes_sbr_delay: bool,
}

impl Note {
    /// Takes the note out of the tags, since it is true of this encoding alone.
    pub fn take(metadata: &mut Metadata) -> Option<Self> {
        let text = metadata.remove_tag(TAG)?;
        let mut numbers = text.split_whitespace().skip(1).map(|word| u64::from_str_radix(word, 16).ok());
        let (priming, padding, length) = (numbers.next()??, numbers.next()??, numbers.next()??);
        let is_nero = metadata.tag("encoder").is_some_and(|name| name.starts_with("Nero"));
        Some(Self {
            priming,
            padding,
            length,
            includes_sbr_delay: is_nero || NERO_PRIMING.contains(&priming),
        })
    }

    pub fn text(priming: u64, padding: u64, length: u64) -> String {
        format!(" 00000000 {priming:08X} {padding:08X} {length:016X}{}", " 00000000".repeat(8))
    }
}

/// All that a file says about where its audio starts and ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timeline {
    pub movie_timescale: u32,
    pub media_timescale: u32,
    pub edit: Edit,
    pub note: Option<Note>,
    /// Unknown until the last fragment of a pipe has arrived.
    pub extent: Option<Extent>,
    /// The track switches between configurations, which need not agree on the duration of a unit.
    pub has_several_configs: bool,
    /// The track is USAC, whose frames can bring another configuration themselves.
    pub may_reconfigure: bool,
}

/// Rounds `value * to / from`; zero if `from` is.
pub fn rescale(value: u64, from: u32, to: u32) -> u64 {
    let scaled = (u128::from(value) * u128::from(to) + u128::from(from / 2)).checked_div(from.into());
    u64::try_from(scaled.unwrap_or(0)).unwrap_or(u64::MAX)
}

impl Timeline {
    pub fn span(&self, clock: Clock) -> Span {
        let counted = self.extent.map(|extent| extent.units.saturating_mul(clock.unit_length.into()));
        // Durations are often slightly wrong, so they are believed only where counting units cannot work.
        let timed = self.extent.map(|extent| rescale(extent.ticks, self.media_timescale, clock.sample_rate));
        let disagree =
            |(counted, timed): (u64, u64)| timed > 0 && counted.abs_diff(timed) >= clock.unit_length.into();
        let has_changed = self.may_reconfigure && self.extent.is_some_and(|extent| !extent.is_even());
        let is_uneven = (self.has_several_configs || has_changed) && counted.zip(timed).is_some_and(disagree);
        let decoded = if is_uneven { timed } else { counted };

        let (start, end) = match self.note {
            Some(note) if self.edit.start == 0 => Self::noted_span(note, clock, decoded),
            _ => self.edited_span(clock, if is_uneven { timed } else { self.media_end(clock) }),
        };
        let (start, end) = match decoded {
            // Figures that skip more than there is describe some other file.
            Some(decoded) if start > decoded => (0, Some(decoded)),
            Some(decoded) => (start, Some(end.unwrap_or(decoded).clamp(start, decoded))),
            None => (start, end),
        };
        Span { start, end, is_uneven }
    }

    /// Forgets the extent, which fragments will add to. An edit that spans just the samples in the movie box was
    /// written before the fragments were, and is not meant to cut them off.
    pub fn await_fragments(&mut self) {
        let in_movie = self.extent.take().map_or(0, |extent| extent.ticks);
        if self.edit.duration <= rescale(in_movie, self.media_timescale, self.movie_timescale) {
            self.edit.duration = 0;
        }
    }

    /// Where the media ends, if all units but the last are whole.
    fn media_end(&self, clock: Clock) -> Option<u64> {
        let (extent, unit_length) = (self.extent?, u64::from(clock.unit_length));
        let last = rescale(extent.last_duration.into(), self.media_timescale, clock.sample_rate);
        let padding = if last == 0 { 0 } else { unit_length.saturating_sub(last) };
        Some(extent.units.saturating_mul(unit_length).saturating_sub(padding))
    }

    fn noted_span(note: Note, clock: Clock, decoded: Option<u64>) -> (u64, Option<u64>) {
        let ratio = u64::from(clock.sbr_ratio.unwrap_or(1));
        // The figures count core samples, unless they add up to too many for that.
        let total = note.priming.saturating_add(note.padding).saturating_add(note.length);
        let scale = if decoded.is_some_and(|decoded| total > decoded / 4 * 3) { 1 } else { ratio };
        let delay = if clock.sbr_ratio.is_some() && !note.includes_sbr_delay { SBR_DELAY * ratio } else { 0 };
        let start = note.priming.saturating_mul(scale).saturating_add(delay);
        (start, (note.length > 0).then(|| start.saturating_add(note.length.saturating_mul(scale))))
    }

    fn edited_span(&self, clock: Clock, media_end: Option<u64>) -> (u64, Option<u64>) {
        let start = rescale(self.edit.start, self.media_timescale, clock.sample_rate);
        let length = rescale(self.edit.duration, self.movie_timescale, clock.sample_rate);
        let edit_end = (length > 0).then(|| start.saturating_add(length));
        // The movie's clock is often coarse; the media's is exact.
        let tick = u64::from(clock.sample_rate.checked_div(self.movie_timescale).unwrap_or(0));
        let end = match (edit_end, media_end) {
            (Some(edit), Some(media)) if tick > 1 && edit.abs_diff(media) <= tick => media_end,
            _ => edit_end.or(media_end),
        };
        let delay = match clock.sbr_ratio.map(u64::from) {
            Some(ratio) if start == APPLE_PRIMING * ratio => SBR_DELAY * ratio,
            _ => 0,
        };
        (start + delay, end.map(|end| end.saturating_add(delay)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LC: Clock = Clock { sample_rate: 44_100, unit_length: 1024, sbr_ratio: None };
    const HE: Clock = Clock { sample_rate: 44_100, unit_length: 2048, sbr_ratio: Some(2) };

    fn span(start: u64, end: u64) -> Span {
        Span { start, end: Some(end), is_uneven: false }
    }

    fn noted(priming: u64, padding: u64, length: u64, clock: Clock) -> Span {
        let mut metadata = Metadata::default();
        metadata.set_tag(TAG, Note::text(priming, padding, length));
        let extent = Some(Extent { units: 46, ticks: 47_104, first_duration: 1024, last_duration: 1024 });
        Timeline { note: Note::take(&mut metadata), extent, ..Timeline::default() }.span(clock)
    }

    #[test]
    fn apple_leaves_the_sbr_delay_out_and_nero_counts_it_in() {
        assert_eq!(noted(2112, 892, 44_100, LC), span(2112, 46_212));
        assert_eq!(noted(2112, 892, 44_100, HE), span(5186, 93_386));
        assert_eq!(noted(4224, 1784, 88_200, HE), span(5186, 93_386));
        assert_eq!(noted(2336, 668, 44_100, HE), span(4672, 92_872));
    }

    #[test]
    fn an_edit_in_milliseconds_yields_to_the_exact_media_end() {
        let timeline = |duration| Timeline {
            movie_timescale: 1000,
            media_timescale: 44_100,
            edit: Edit { start: 1024, duration, has_more: false },
            extent: Some(Extent { units: 131, ticks: 133_310, first_duration: 1024, last_duration: 190 }),
            ..Timeline::default()
        };
        assert_eq!(timeline(3000).span(LC), span(1024, 133_310));
        assert_eq!(timeline(2000).span(LC), span(1024, 89_224));
        assert_eq!(timeline(9000).span(LC), span(1024, 134_144));

        for (duration, end) in [(3000, None), (9000, Some(397_924))] {
            let mut fragmented = timeline(duration);
            fragmented.await_fragments();
            assert_eq!(fragmented.span(LC).end, end);
        }
    }
}
