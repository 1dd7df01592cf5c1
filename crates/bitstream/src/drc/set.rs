//! `drcInstructionsUniDrc`: what a DRC set is for, and which gains it gives each channel.

use std::ops::RangeInclusive;

use super::coefficients::IN_FRAMES;
use super::{Coefficients, Downmix, Version, optional};
use crate::{BitReader, BitSink, Result, ensure};

/// The `downmixId` of the stream's own channels, and the one that stands for every downmix.
const BASE_LAYOUT: u8 = 0;
const ANY_DOWNMIX: u8 = 127;
/// The lowest target loudness that can be stated, in LKFS.
const LOWEST_TARGET: i8 = -63;

/// The bits of `drcSetEffect`.
#[expect(missing_docs, reason = "the names are the standard's")]
pub mod effect {
    pub const NIGHT: u16 = 1;
    pub const NOISY: u16 = 1 << 1;
    pub const LIMITED: u16 = 1 << 2;
    pub const LOW_LEVEL: u16 = 1 << 3;
    pub const DIALOG: u16 = 1 << 4;
    pub const GENERAL: u16 = 1 << 5;
    pub const CLIPPING: u16 = 1 << 8;
    pub const FADE: u16 = 1 << 9;
    pub const DUCK_OTHER: u16 = 1 << 10;
    pub const DUCK_SELF: u16 = 1 << 11;
    pub const DUCKING: u16 = DUCK_OTHER | DUCK_SELF;
}

/// One way to control the dynamic range of the stream's own channels.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DrcSet {
    /// From 1 to 62.
    pub id: u8,
    /// Bits from [`effect`].
    pub effects: u16,
    /// The level in dBFS to which its gains hold the peaks.
    pub peak_target: Option<f32>,
    /// The target loudness that it is meant for, in LKFS. The lower end is excluded.
    pub targets: Option<RangeInclusive<i8>>,
    /// A set that must be applied before it.
    pub depends_on: Option<u8>,
    /// Whether it serves only for others to depend on.
    pub is_dependency_only: bool,
    /// Whether it needs an equaliser or a shape filter.
    pub needs_filters: bool,
    /// The gains of each channel, in the order of the stream.
    pub channels: Vec<Option<ChannelGains>>,
}

/// The gains that a set gives one channel.
#[derive(Clone, Debug, PartialEq)]
pub struct ChannelGains {
    /// The index of a gain set.
    pub gain_set: usize,
    /// One for each band, or one for all.
    pub modifiers: Vec<Modifier>,
}

/// How a set changes the gains that it shares with others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modifier {
    /// For each side, the number of one of the stream's curves that replaces the one that made the gains, or 0.
    pub curves: [u8; 2],
    /// The factor on cuts in decibels.
    pub cut: f32,
    /// The factor on boosts.
    pub boost: f32,
    /// Decibels that are added.
    pub offset: f32,
}

impl Default for Modifier {
    fn default() -> Self {
        Self { curves: [0; 2], cut: 1.0, boost: 1.0, offset: 0.0 }
    }
}

/// What reading a set needs from earlier in the config.
pub(super) struct Context<'a> {
    pub channels: usize,
    pub downmixes: &'a [Downmix],
    /// Each with its location.
    pub coefficients: &'a [(u32, Coefficients)],
}

impl DrcSet {
    /// Reads a set. One for a downmix, or with gains from outside the frames, gives `None`.
    pub(super) fn read(reader: &mut BitReader, version: Version, context: &Context) -> Result<Option<Self>> {
        let is_new = version == Version::One;
        let mut set = Self { id: reader.read_u8(6), ..Self::default() };
        reader.skip(if is_new { 4 } else { 0 }); // The complexity.
        let location = reader.read(4);
        let (mut downmixes, mut follows_downmix) = (vec![BASE_LAYOUT], false);
        if !is_new || reader.flag() {
            downmixes[0] = reader.read_u8(7);
            follows_downmix = if is_new { reader.flag() } else { downmixes[0] != BASE_LAYOUT };
            downmixes.extend(read_further_downmixes(reader));
        }
        set.read_purpose(reader);
        set.depends_on = reader.flag().then(|| reader.read_u8(6));
        set.is_dependency_only = set.depends_on.is_none() && reader.flag();
        set.needs_filters = is_new && reader.flag();

        let is_ducking = set.effects & effect::DUCKING != 0;
        let count = match downmixes[..] {
            _ if is_ducking || (is_new && !follows_downmix) => Some(context.channels),
            [BASE_LAYOUT] => Some(context.channels),
            [ANY_DOWNMIX] | [_, _, ..] => Some(1),
            _ => context.downmixes.iter().find(|known| known.id == downmixes[0]).map(|known| known.channels),
        };
        set.read_channels(reader, count, is_ducking)?;
        if !is_ducking {
            let coefficients = context.coefficients.iter().rfind(|known| known.0 == location);
            set.read_modifiers(reader, version, coefficients.map(|known| &known.1));
        }
        if let [all] = &set.channels[..] {
            set.channels = vec![all.clone(); context.channels];
        }
        let is_ours = downmixes.iter().any(|id| matches!(*id, BASE_LAYOUT | ANY_DOWNMIX));
        Ok((is_ours && location == IN_FRAMES).then_some(set))
    }

    /// Passes over a `drcInstructionsBasic`, which describes gains of the older kind that AAC carries.
    pub(super) fn skip_basic(reader: &mut BitReader) {
        reader.skip(6 + 4 + 7);
        read_further_downmixes(reader);
        Self::default().read_purpose(reader);
    }

    fn read_purpose(&mut self, reader: &mut BitReader) {
        self.effects = reader.read(16) as u16;
        let has_peak = self.effects & effect::DUCKING == 0 && reader.flag();
        self.peak_target = has_peak.then(|| reader.read(8) as f32 / -8.0);
        self.targets = reader.flag().then(|| {
            let upper = LOWEST_TARGET + reader.read(6) as i8;
            LOWEST_TARGET + if reader.flag() { reader.read(6) as i8 } else { 0 }..=upper
        });
    }

    /// Without a `count`, a single run covers all channels.
    fn read_channels(
        &mut self,
        reader: &mut BitReader,
        count: Option<usize>,
        is_ducking: bool,
    ) -> Result<()> {
        while self.channels.len() < count.unwrap_or(1) {
            let gain_set = reader.read_usize(6).checked_sub(1);
            let mut modifier = Modifier::default();
            if is_ducking && reader.flag() {
                let (is_weaker, eighths) = (reader.flag(), reader.read(3) as f32 + 1.0);
                modifier.cut += eighths / if is_weaker { -8.0 } else { 8.0 };
                modifier.boost = modifier.cut;
            }
            let run = if reader.flag() { reader.read_usize(5) + 2 } else { 1 };
            let gains = gain_set.map(|gain_set| ChannelGains { gain_set, modifiers: vec![modifier] });
            self.channels.extend(std::iter::repeat_n(gains, run));
        }
        ensure!(count.is_none_or(|count| count == self.channels.len()), "a DRC set has too many channels");
        Ok(())
    }

    /// The gain sets in use, in the order of their first channels. The channels of each form a group.
    fn groups(&self) -> Vec<ChannelGains> {
        let mut groups = Vec::<ChannelGains>::new();
        for gains in self.channels.iter().flatten() {
            if groups.iter().all(|group| group.gain_set != gains.gain_set) {
                groups.push(gains.clone());
            }
        }
        groups
    }

    fn read_modifiers(
        &mut self,
        reader: &mut BitReader,
        version: Version,
        coefficients: Option<&Coefficients>,
    ) {
        for ChannelGains { gain_set, .. } in self.groups() {
            let known = coefficients.and_then(|known| known.gain_sets.get(gain_set));
            let count = known.filter(|_| version == Version::One).map_or(1, |known| known.bands.len());
            let modifiers: Vec<_> = (0..count).map(|_| Modifier::read(reader, version)).collect();
            if version == Version::One && count == 1 && reader.flag() {
                reader.skip(4);
                self.needs_filters = true;
            }
            let group = self.channels.iter_mut().flatten().filter(|gains| gains.gain_set == gain_set);
            group.for_each(|gains| gains.modifiers.clone_from(&modifiers));
        }
    }

    pub(super) fn write(&self, sink: &mut impl BitSink, version: Version) {
        let (is_new, is_ducking) = (version == Version::One, self.effects & effect::DUCKING != 0);
        sink.put(self.id.into(), 6);
        sink.put(0, if is_new { 4 } else { 0 });
        sink.put(IN_FRAMES, 4);
        sink.put(0, if is_new { 1 } else { 7 + 1 }); // No downmix.
        sink.put(self.effects.into(), 16);
        if !is_ducking {
            optional(sink, self.peak_target.map(|level| (-8.0 * level) as u32), 8);
        }
        sink.flag(self.targets.is_some());
        if let Some(targets) = &self.targets {
            sink.put((targets.end() - LOWEST_TARGET) as u32, 6);
            optional(sink, Some((targets.start() - LOWEST_TARGET) as u32), 6);
        }
        optional(sink, self.depends_on.map(u32::from), 6);
        if self.depends_on.is_none() {
            sink.flag(self.is_dependency_only);
        }
        if is_new {
            sink.flag(self.needs_filters);
        }
        for gains in &self.channels {
            sink.put(gains.as_ref().map_or(0, |gains| gains.gain_set as u32 + 1), 6);
            if is_ducking {
                let eighths = gains.as_ref().map_or(0, |gains| (8.0 * gains.modifiers[0].cut) as i32 - 8);
                optional(
                    sink,
                    (eighths != 0).then(|| u32::from(eighths < 0) << 3 | (eighths.unsigned_abs() - 1)),
                    4,
                );
            }
            sink.flag(false);
        }
        for ChannelGains { modifiers, .. } in self.groups().iter().filter(|_| !is_ducking) {
            modifiers.iter().for_each(|modifier| modifier.write(sink, version));
            if is_new && modifiers.len() == 1 {
                sink.flag(false);
            }
        }
    }
}

fn read_further_downmixes(reader: &mut BitReader) -> Vec<u8> {
    let count = if reader.flag() { reader.read(3) } else { 0 };
    (0..count).map(|_| reader.read_u8(7)).collect()
}

impl Modifier {
    fn read(reader: &mut BitReader, version: Version) -> Self {
        let mut modifier = Self::default();
        if version == Version::One {
            modifier.curves = [(); 2].map(|()| if reader.flag() { reader.read_u8(4) } else { 0 });
        }
        if reader.flag() {
            [modifier.cut, modifier.boost] = [(); 2].map(|()| reader.read(4) as f32 / 8.0);
        }
        if reader.flag() {
            let (is_negative, quarters) = (reader.flag(), reader.read(5) as f32 + 1.0);
            modifier.offset = quarters / if is_negative { -4.0 } else { 4.0 };
        }
        modifier
    }

    fn write(&self, sink: &mut impl BitSink, version: Version) {
        for number in self.curves.into_iter().filter(|_| version == Version::One) {
            optional(sink, (number != 0).then_some(number.into()), 4);
        }
        optional(sink, Some(((8.0 * self.cut) as u32) << 4 | (8.0 * self.boost) as u32), 8);
        let quarters = (4.0 * self.offset) as i32;
        optional(
            sink,
            (quarters != 0).then(|| u32::from(quarters < 0) << 5 | (quarters.unsigned_abs() - 1)),
            6,
        );
    }
}
