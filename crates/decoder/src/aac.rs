//! AAC-LC, HE-AAC and HE-AAC v2: from raw data blocks to PCM.

mod extension;
mod routing;
mod spectrum;
#[cfg(test)]
mod tests;
mod track;

use aacord_bitstream::aac::{BandCoding, Block, CouplingPoint, Element, ElementSlot, ProgramConfig};
use aacord_bitstream::bands::{BandLayout, Syntax};
use aacord_bitstream::config::AacStreamConfig;
use aacord_bitstream::config::speakers::WaveLayout;
use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::{BitReader, Error, Result, ensure};

use self::extension::Extension;
use self::routing::{Assignment, Routing};
use self::spectrum::{Rebuilder, add_scaled};
use self::track::{Track, Workshop};
use crate::fd::Spectrum;
use crate::stream::{Codec, Format, Options, Pcm, Profile, Tools};

/// Decodes the access units of one AAC stream.
pub struct AacDecoder {
    block: Block,
    /// What the stream says about its elements, in its config or its latest program.
    declared: Routing,
    program: Option<ProgramConfig>,
    /// What the frames hold.
    routing: Routing,
    /// Where the routing's channels go in the output.
    wave: WaveLayout,
    extension: Extension,
    oddities: Oddities,
    rebuilder: Rebuilder,
    workshop: Workshop,
    /// One for each slot of the routing.
    tracks: Vec<Track>,
    /// One for each coupling channel that is added to the output, with its tag.
    coupling_tracks: Vec<(u8, Track)>,
    spectra: Box<[Spectrum; 2]>,
    coupled_pcm: Pcm,
}

/// Things that a stream may do, but that in a lone frame mean damage which happened to parse.
#[derive(Default)]
struct Oddities {
    has_started: bool,
    /// The routing that the last frame would have needed.
    other_routing: Option<Routing>,
    unannounced_sbr: bool,
    /// Frames in a row with data after the end of the block. It stays at 2 once it gets there.
    trailing_data: u8,
}

impl AacDecoder {
    /// A decoder at the start of a stream.
    pub fn new(config: &AacStreamConfig, _options: &Options) -> Result<Self> {
        let declared = match (&config.core.program, config.channel_configuration) {
            (Some(program), _) => Routing::of_program(program)?,
            (None, 0) => Routing::default(),
            (None, index) => Routing::of_configuration(index)
                .ok_or_else(|| Error::malformed(format!("channel configuration {index} is reserved")))?,
        };
        let frame_length = config.core.frame_length;
        let mut decoder = Self {
            block: Block::default(),
            routing: Routing::default(),
            wave: WaveLayout::new(&[]),
            program: config.core.program.clone(),
            declared,
            extension: Extension::new(config)?,
            oddities: Oddities::default(),
            rebuilder: Rebuilder::new(BandLayout::new(Syntax::Aac, config.core_rate, frame_length)),
            workshop: Workshop::new(frame_length),
            tracks: Vec::new(),
            coupling_tracks: Vec::new(),
            spectra: Box::new([[0.0; MAX_LINES]; 2]),
            coupled_pcm: Pcm::default(),
        };
        // Until a frame tells, stereo is the best guess for a stream that declares nothing.
        let guess = Routing::of_configuration(2).filter(|_| decoder.declared.slots.is_empty());
        decoder.reroute(guess.unwrap_or_else(|| decoder.declared.clone()))?;
        Ok(decoder)
    }

    fn reroute(&mut self, routing: Routing) -> Result<()> {
        let track = |slot: &ElementSlot| Track::new(slot.kind.channels(), &self.extension);
        self.tracks = routing.slots.iter().map(track).collect::<Result<_>>()?;
        self.coupling_tracks.clear();
        self.wave = WaveLayout::new(&routing.speakers);
        self.routing = routing;
        Ok(())
    }

    fn parse(&mut self, unit: &[u8]) -> Result<()> {
        let mut reader = BitReader::new(unit);
        self.block.read(&mut reader, &self.rebuilder.layout)?;
        ensure!(!self.block.elements().is_empty(), "a frame holds no audio");
        let has_intensity = |element: &Element| {
            let first = &element.channels[0];
            first.coded_bands().any(|at| matches!(first.codings[at], BandCoding::Intensity { .. }))
        };
        ensure!(
            !self.block.elements().iter().any(has_intensity),
            "intensity stereo is used outside a right channel"
        );

        let rest = &unit[reader.position().div_ceil(8)..];
        let is_padding = rest.windows(2).all(|pair| pair[0] == pair[1]);
        let count = &mut self.oddities.trailing_data;
        if *count < 2 {
            *count = if is_padding { 0 } else { *count + 1 };
        }
        ensure!(*count != 1 || !self.oddities.has_started, "a frame ends before its data does");
        Ok(())
    }

    /// Follows what the block holds, where the config left that open or the stream has moved on.
    fn adapt(&mut self) -> Result<Assignment> {
        let (elements, is_first) = (self.block.elements(), !self.oddities.has_started);
        if let Some(program) = self.block.program.as_ref().filter(|&new| self.program.as_ref() != Some(new)) {
            let routing = Routing::of_program(program)?;
            if !routing.slots.is_empty() && routing.assign(elements).is_some() {
                (self.declared, self.program) = (routing, Some(program.clone()));
            }
        }
        let is_declared = self.declared.assign(elements).is_some();
        let fits =
            if is_declared { self.routing == self.declared } else { self.routing.assign(elements).is_some() };
        let has_sbr = elements.iter().any(|element| element.sbr.is_some());
        let earlier = self.oddities.other_routing.take();
        if !fits {
            let routing = if is_declared { self.declared.clone() } else { Routing::infer(elements)? };
            if !is_first && !is_declared && earlier.as_ref() != Some(&routing) {
                self.oddities.other_routing = Some(routing);
                return Err(Error::malformed("a frame holds other channels than the stream has"));
            }
            self.reroute(routing)?;
        }
        let is_unannounced = has_sbr && self.extension.may_start();
        if is_unannounced && (is_first || self.oddities.unannounced_sbr) {
            self.extension.start();
            self.coupling_tracks.clear();
            self.tracks.iter_mut().try_for_each(|track| track.extend(&self.extension))?;
        }
        (self.oddities.has_started, self.oddities.unannounced_sbr) = (true, is_unannounced);
        self.routing.assign(self.block.elements()).ok_or_else(|| Error::malformed("a frame lacks a channel"))
    }

    /// Whether the one coded channel becomes two.
    fn is_parametric_stereo(&self) -> bool {
        self.wave.places.len() == 1 && self.extension.gives_stereo(self.tracks[0].has_stereo_data())
    }

    /// Hands each track to `render` with the output channels that it fills.
    fn for_each_track(&mut self, pcm: &mut Pcm, mut render: impl FnMut(Stage, usize, &mut [&mut [f32]])) {
        pcm.set_format(self.format());
        let mut places = if self.is_parametric_stereo() { &[0, 1] } else { &self.wave.places[..] };
        let is_doubled = places.len() != self.wave.places.len();
        for (index, track) in self.tracks.iter_mut().enumerate() {
            let own;
            (own, places) = places.split_at(if is_doubled { 2 } else { track.channels() });
            let stage = Stage {
                track,
                block: &self.block,
                rebuilder: &mut self.rebuilder,
                workshop: &mut self.workshop,
                spectra: &mut self.spectra,
            };
            match *own {
                [left, right] => render(stage, index, &mut pcm.pair_mut(left, right)),
                _ => render(stage, index, &mut [pcm.channel_mut(own[0])]),
            }
        }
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
                self.coupling_tracks.push((coupling.tag, Track::new(1, &self.extension)?));
            }
            let at = known.unwrap_or(self.coupling_tracks.len() - 1);
            let track = &mut self.coupling_tracks[at].1;
            self.coupled_pcm.set_format(Format { channels: 1, ..pcm.format() });
            self.spectra[0] = *self.rebuilder.coupled(index);
            track.read_extension(unit, coupling.sbr.as_ref(), tools);
            let channels = std::slice::from_ref(&coupling.channel);
            track.render(
                &mut self.workshop,
                channels,
                &mut self.spectra,
                &mut [self.coupled_pcm.channel_mut(0)],
            );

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

/// One track, and what all tracks share.
struct Stage<'a> {
    track: &'a mut Track,
    block: &'a Block,
    rebuilder: &'a mut Rebuilder,
    workshop: &'a mut Workshop,
    spectra: &'a mut [Spectrum; 2],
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
        self.parse(unit)?;
        let assignment = self.adapt()?;
        let mut tools = Tools::default();
        for (track, &index) in self.tracks.iter_mut().zip(&assignment) {
            track.read_extension(unit, self.block.elements()[index].sbr.as_ref(), &mut tools);
        }
        self.rebuilder.start_block(self.block.couplings(), &mut tools);
        self.for_each_track(pcm, |stage, index, outputs| {
            let element = &stage.block.elements()[assignment[index]];
            stage.rebuilder.element(element, stage.block.couplings(), stage.spectra, &mut tools);
            stage.track.render(stage.workshop, element.coded_channels(), stage.spectra, outputs);
        });
        self.couple_output(unit, &assignment, pcm, &mut tools)?;
        Ok(tools)
    }

    fn conceal(&mut self, pcm: &mut Pcm) {
        self.coupling_tracks.iter_mut().for_each(|(_, track)| track.reset());
        self.for_each_track(pcm, |stage, _, outputs| stage.track.conceal(stage.workshop, outputs));
    }

    fn reset(&mut self) {
        self.tracks.iter_mut().for_each(Track::reset);
        self.coupling_tracks.clear();
    }
}
