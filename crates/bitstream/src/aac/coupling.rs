//! `coupling_channel_element`: a channel that is added to others with a gain for each.

use arrayvec::ArrayVec;

use super::block::{ElementId, SbrPayload};
use super::{BandCoding, Channel, ElementKind, ElementSlot, SCALE_FACTOR_CODE};
use crate::bands::BandLayout;
use crate::fd::PerBand;
use crate::{BitReader, BitSink, Result, ensure};

/// A gain beyond this many doublings can only come from damage.
const GAIN_LIMIT_OCTAVES: i16 = 32;

/// Where in the targets' synthesis the channel is added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CouplingPoint {
    /// To the spectrum, before TNS.
    #[default]
    BeforeTns,
    /// To the spectrum, after TNS.
    AfterTns,
    /// To the output, so that the channel can have windows of its own.
    Output,
}

/// Which channels of an element receive the coupling channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Receivers {
    /// Both, with one gain.
    Shared,
    /// The second.
    Right,
    /// The first, or the only one.
    Left,
    /// Both, with a gain each.
    Separate,
}

/// The gain for one receiver, in steps that [`Coupling::gain`] turns into a factor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "frames are read in place, without allocation")]
pub enum CouplingGain {
    /// One for all bands.
    Common(i16),
    /// One for each band that is not zero.
    Bands(PerBand<i16>),
}

/// A coupling channel and where it goes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coupling {
    /// The `element_instance_tag`.
    pub tag: u8,
    /// Where it is added.
    pub point: CouplingPoint,
    /// The elements that it is added to.
    pub targets: ArrayVec<(ElementSlot, Receivers), 8>,
    /// Whether the lowest bit of a band's gain is a sign.
    pub signed: bool,
    /// A step of gain is `2^step_size` eighths of an octave.
    pub step_size: u8,
    /// The signal.
    pub channel: Channel,
    /// The gains in the order of the targets. The first is always a common one of 0.
    pub gains: ArrayVec<CouplingGain, 16>,
    /// Where the block holds SBR data for a channel that is added to the output.
    pub sbr: Option<SbrPayload>,
}

impl Coupling {
    /// The gains with which the channel goes into one channel of an element.
    pub fn gains_into(&self, slot: ElementSlot, channel: usize) -> impl Iterator<Item = &CouplingGain> {
        let mut next = 0;
        self.targets.iter().filter_map(move |&(target, receivers)| {
            let first = next;
            next += receivers.gain_count();
            let offset = match (receivers, channel) {
                (Receivers::Shared, _) | (Receivers::Left, 0) | (Receivers::Right, 1) => 0,
                (Receivers::Separate, _) => channel,
                _ => return None,
            };
            (target == slot).then(|| &self.gains[first + offset])
        })
    }

    /// The factor that one of the gains gives a band.
    pub fn gain(&self, gain: &CouplingGain, at: (usize, usize)) -> f32 {
        let (steps, sign) = match gain {
            CouplingGain::Common(steps) => (*steps, 1.0),
            CouplingGain::Bands(steps) if self.signed => (steps[at] >> 1, f32::from(1 - 2 * (steps[at] & 1))),
            CouplingGain::Bands(steps) => (steps[at], 1.0),
        };
        let octaves = f32::from(steps) * f32::from(1u8 << self.step_size) / 8.0;
        sign * (-octaves).min(GAIN_LIMIT_OCTAVES.into()).exp2()
    }

    pub(super) fn read(&mut self, reader: &mut BitReader, layout: &BandLayout) -> Result<()> {
        self.tag = reader.read_u8(4);
        self.sbr = None;
        let independent = reader.flag();
        self.targets = (0..=reader.read(3)).map(|_| read_target(reader)).collect();
        self.point = match (independent, reader.flag()) {
            (true, _) => CouplingPoint::Output,
            (false, true) => CouplingPoint::AfterTns,
            (false, false) => CouplingPoint::BeforeTns,
        };
        (self.signed, self.step_size) = (reader.flag(), reader.read_u8(2));
        self.channel.read(reader, layout, None)?;
        let has_intensity = |at| matches!(self.channel.codings[at], BandCoding::Intensity { .. });
        ensure!(
            !self.channel.quantised.window.coded().any(has_intensity),
            "a coupling channel uses intensity stereo"
        );
        self.gains.clear();
        self.gains.push(CouplingGain::Common(0));
        for _ in 1..self.targets.iter().map(|target| target.1.gain_count()).sum() {
            let gain = if independent || reader.flag() {
                CouplingGain::Common(SCALE_FACTOR_CODE.read(reader) as i16)
            } else {
                let (mut steps, mut sum) = (PerBand::default(), 0);
                for at in self.sounding_bands() {
                    sum += SCALE_FACTOR_CODE.read(reader) as i16;
                    steps[at] = sum;
                }
                CouplingGain::Bands(steps)
            };
            self.gains.push(gain);
        }
        reader.check()
    }

    /// Writes the element with its identifier and tag.
    pub fn write(&self, sink: &mut impl BitSink, layout: &BandLayout) {
        ElementId::Coupling.write(sink);
        sink.put(self.tag.into(), 4);
        let independent = self.point == CouplingPoint::Output;
        sink.flag(independent);
        sink.put(self.targets.len() as u32 - 1, 3);
        for &(slot, receivers) in &self.targets {
            sink.flag(slot.kind == ElementKind::Pair);
            sink.put(slot.tag.into(), 4);
            if slot.kind == ElementKind::Pair {
                sink.put(receivers as u32, 2);
            }
        }
        sink.flag(self.point != CouplingPoint::BeforeTns);
        sink.flag(self.signed);
        sink.put(self.step_size.into(), 2);
        self.channel.write(sink, layout, false);
        for gain in &self.gains[1..] {
            if !independent {
                sink.flag(matches!(gain, CouplingGain::Common(_)));
            }
            match gain {
                CouplingGain::Common(steps) => SCALE_FACTOR_CODE.write(sink, (*steps).into()),
                CouplingGain::Bands(steps) => {
                    self.sounding_bands().fold(0, |previous, at| {
                        SCALE_FACTOR_CODE.write(sink, (steps[at] - previous).into());
                        steps[at]
                    });
                }
            }
        }
    }

    fn sounding_bands(&self) -> impl Iterator<Item = (usize, usize)> {
        self.channel.quantised.window.coded().filter(|&at| self.channel.codings[at] != BandCoding::Zero)
    }
}

impl Receivers {
    fn gain_count(self) -> usize {
        if self == Self::Separate { 2 } else { 1 }
    }
}

fn read_target(reader: &mut BitReader) -> (ElementSlot, Receivers) {
    use Receivers::*;
    let (is_pair, tag) = (reader.flag(), reader.read_u8(4));
    if is_pair {
        (ElementSlot { kind: ElementKind::Pair, tag }, [Shared, Right, Left, Separate][reader.read_usize(2)])
    } else {
        (ElementSlot { kind: ElementKind::Single, tag }, Left)
    }
}
