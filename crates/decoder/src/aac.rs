//! AAC-LC, HE-AAC and HE-AAC v2: from raw data blocks to PCM.

mod compression;
mod expectation;
mod extension;
mod routing;
mod spectrum;
#[cfg(test)]
mod tests;
mod track;

use aacord_bitstream::aac::{Block, CouplingPoint, ElementSlot};
use aacord_bitstream::bands::{BandLayout, Syntax};
use aacord_bitstream::config::AacStreamConfig;
use aacord_bitstream::config::speakers::WaveLayout;
use aacord_bitstream::drc::LoudnessInfoSet;
use aacord_bitstream::{BitReader, Error, Result};

use self::expectation::Expectation;
use self::extension::Extension;
use self::routing::{Assignment, Routing};
use self::spectrum::{Rebuilder, add_scaled};
use self::track::{Track, Workshop};
use crate::stream::{Codec, Format, Options, Pcm, Profile, Tool, Tools};

/// Decodes the access units of one AAC stream.
pub struct AacDecoder {
    block: Block,
    expectation: Expectation,
    /// What the frames hold.
    routing: Routing,
    /// Where the routing's channels go in the output.
    wave: WaveLayout,
    extension: Extension,
    /// Whether the gains in the frames are applied.
    compresses: bool,
    /// The latest reference level, as coded and as a loudness.
    reference_level: Option<(u8, LoudnessInfoSet)>,
    rebuilder: Rebuilder,
    workshop: Workshop,
    /// One for each slot of the routing.
    tracks: Vec<Track>,
    /// One for each coupling channel that is added to the output, with its tag.
    coupling_tracks: Vec<(u8, Track)>,
    coupled_pcm: Pcm,
}

impl AacDecoder {
    /// A decoder at the start of a stream.
    pub fn new(config: &AacStreamConfig, options: &Options) -> Result<Self> {
        let frame_length = config.core.frame_length;
        let mut decoder = Self {
            block: Block::default(),
            expectation: Expectation::new(config)?,
            routing: Routing::default(),
            wave: WaveLayout::new(&[]),
            extension: Extension::new(config)?,
            compresses: options.dynamics.effect.is_some(),
            reference_level: None,
            rebuilder: Rebuilder::new(BandLayout::new(Syntax::Aac, config.core_rate, frame_length)),
            workshop: Workshop::new(frame_length),
            tracks: Vec::new(),
            coupling_tracks: Vec::new(),
            coupled_pcm: Pcm::default(),
        };
        decoder.reroute(decoder.expectation.first_routing())?;
        Ok(decoder)
    }

    fn reroute(&mut self, routing: Routing) -> Result<()> {
        let track = |slot: &ElementSlot| Track::new(slot.kind.channels(), &self.extension, self.compresses);
        self.tracks = routing.slots.iter().map(track).collect::<Result<_>>()?;
        self.coupling_tracks.clear();
        self.wave = WaveLayout::new(&routing.speakers);
        self.routing = routing;
        Ok(())
    }

    /// Reads a block, and follows what it holds where the config left that open or the stream has moved on.
    fn read(&mut self, unit: &[u8]) -> Result<Assignment> {
        let mut reader = BitReader::new(unit);
        self.block.read(&mut reader, &self.rebuilder.layout)?;
        let rest = &unit[reader.position().div_ceil(8)..];
        let changes = self.expectation.vet(&self.block, rest, &self.routing, self.extension.may_start())?;
        if let Some(routing) = changes.routing {
            self.reroute(routing)?;
        }
        if changes.starts_sbr {
            self.extension.start();
            self.coupling_tracks.clear();
            self.tracks.iter_mut().try_for_each(|track| track.extend(&self.extension))?;
        }
        self.routing.assign(self.block.elements()).ok_or_else(|| Error::malformed("a frame lacks a channel"))
    }

    /// Takes the block's reference level, and hands its gains to the channels that they are meant for.
    fn take_dynamics(&mut self, assignment: &Assignment) {
        let played = self.expectation.program_tag();
        let ours = self
            .block
            .dynamic_ranges
            .iter()
            .filter(|info| info.program.zip(played).is_none_or(|(a, b)| a == b));
        for info in ours {
            let known = self.reference_level.as_ref().map(|level| level.0);
            if let Some(level) = info.reference_level.filter(|&level| Some(level) != known) {
                self.reference_level = Some((level, LoudnessInfoSet::stated(f32::from(level) / -4.0)));
            }
            for (track, &index) in self.tracks.iter_mut().zip(assignment) {
                let before =
                    self.block.elements()[..index].iter().map(|element| element.slot.kind.channels());
                track.take_gains(info, before.sum());
            }
        }
    }

    /// Whether the one coded channel becomes two.
    fn is_parametric_stereo(&self) -> bool {
        self.wave.places.len() == 1 && self.extension.gives_stereo(self.tracks[0].has_stereo_data())
    }

    /// Makes and checks the spectra of every track, which leaves the filter banks as they are.
    fn make_spectra(&mut self, assignment: &Assignment, tools: &mut Tools) -> Result<()> {
        self.rebuilder.start_block(self.block.couplings(), tools);
        for (track, &index) in self.tracks.iter_mut().zip(assignment) {
            let element = &self.block.elements()[index];
            self.rebuilder.element(element, self.block.couplings(), &mut track.spectra, tools);
            track.check_levels(element.coded_channels(), &self.rebuilder.layout)?;
        }
        Ok(())
    }

    /// Synthesises the coupling channels that have windows of their own, and adds them to the output.
    fn couple_output(
        &mut self,
        unit: &[u8],
        assignment: &Assignment,
        pcm: &mut Pcm,
        tools: &mut Tools,
    ) -> Result<()> {
        let couplings = self.block.couplings().iter().enumerate();
        for (index, coupling) in couplings.filter(|(_, coupling)| coupling.point == CouplingPoint::Output) {
            let known = self.coupling_tracks.iter().position(|(tag, _)| *tag == coupling.tag);
            if known.is_none() {
                self.coupling_tracks.push((coupling.tag, Track::new(1, &self.extension, false)?));
            }
            let at = known.unwrap_or(self.coupling_tracks.len() - 1);
            let track = &mut self.coupling_tracks[at].1;
            self.coupled_pcm.set_format(Format { channels: 1, ..pcm.format() });
            track.spectra[0] = *self.rebuilder.coupled(index);
            track.read_extension(unit, coupling.sbr.as_ref(), tools);
            let channels = std::slice::from_ref(&coupling.channel);
            track.render(&mut self.workshop, channels, &mut [self.coupled_pcm.channel_mut(0)]);

            let elements = assignment.iter().map(|&index| self.block.elements()[index].slot);
            let targets =
                elements.flat_map(|slot| (0..slot.kind.channels()).map(move |channel| (slot, channel)));
            for ((slot, channel), &place) in targets.zip(&self.wave.places) {
                for gain in coupling.gains_into(slot, channel) {
                    add_scaled(
                        pcm.channel_mut(place),
                        self.coupled_pcm.channel(0),
                        coupling.gain(gain, (0, 0)),
                    );
                }
            }
        }
        Ok(())
    }
}

/// Hands each track to `render`, with its number and the channels of `pcm` that it fills.
fn for_each_track(
    tracks: &mut [Track],
    wave: &WaveLayout,
    pcm: &mut Pcm,
    mut render: impl FnMut(usize, &mut Track, &mut [&mut [f32]]),
) {
    if pcm.format().profile == Profile::HeV2 {
        return render(0, &mut tracks[0], &mut pcm.pair_mut(0, 1));
    }
    let mut places = &wave.places[..];
    for (index, track) in tracks.iter_mut().enumerate() {
        let own;
        (own, places) = places.split_at(track.channels());
        match *own {
            [left, right] => render(index, track, &mut pcm.pair_mut(left, right)),
            _ => render(index, track, &mut [pcm.channel_mut(own[0])]),
        }
    }
}

impl Codec for AacDecoder {
    fn format(&self) -> Format {
        let (profile, channels, channel_mask) = match self.extension.is_on() {
            true if self.is_parametric_stereo() => (Profile::HeV2, 2, 0b11),
            true => (Profile::He, self.wave.places.len(), self.wave.mask),
            false => (Profile::Lc, self.wave.places.len(), self.wave.mask),
        };
        let (sample_rate, frame_length) = self.extension.output();
        Format { profile, sample_rate, channels, channel_mask, frame_length }
    }

    fn decode(&mut self, unit: &[u8], pcm: &mut Pcm) -> Result<Tools> {
        let assignment = self.read(unit)?;
        self.take_dynamics(&assignment);
        let mut tools = Tools::default();
        tools.note(Tool::Drc, !self.block.dynamic_ranges.is_empty());
        for (track, &index) in self.tracks.iter_mut().zip(&assignment) {
            track.read_extension(unit, self.block.elements()[index].sbr.as_ref(), &mut tools);
        }
        self.make_spectra(&assignment, &mut tools)?;
        pcm.set_format(self.format());
        for_each_track(&mut self.tracks, &self.wave, pcm, |index, track, outputs| {
            let channels = self.block.elements()[assignment[index]].coded_channels();
            track.render(&mut self.workshop, channels, outputs);
        });
        self.couple_output(unit, &assignment, pcm, &mut tools)?;
        Ok(tools)
    }

    fn conceal(&mut self, pcm: &mut Pcm) {
        self.coupling_tracks.iter_mut().for_each(|(_, track)| track.reset());
        pcm.set_format(self.format());
        for_each_track(&mut self.tracks, &self.wave, pcm, |_, track, outputs| {
            track.conceal(&mut self.workshop, outputs);
        });
    }

    fn reset(&mut self) {
        self.tracks.iter_mut().for_each(Track::reset);
        self.coupling_tracks.clear();
    }

    fn loudness(&self) -> Option<&LoudnessInfoSet> {
        self.reference_level.as_ref().map(|level| &level.1)
    }
}
