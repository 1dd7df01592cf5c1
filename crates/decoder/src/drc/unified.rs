//! MPEG-D DRC in a USAC stream: the gains of the chosen sets, applied to the decoded samples.

use aacord_bitstream::config::speakers::WaveLayout;
use aacord_bitstream::config::{ExtensionKind, UsacConfig};
use aacord_bitstream::drc::{
    ChannelGains, Coefficients, DrcSet, LoudnessInfo, Node, Timing, UniDrcConfig, effect, read_gains,
};
use aacord_bitstream::usac::extension::Fragment;
use aacord_bitstream::{BitReader, Error, Result, ensure};

use super::Dynamics;
use super::crossover::{Crossover, apply_by_band};
use super::envelope::{Envelope, Mapping};
use super::selection::select;
use crate::stream::Pcm;

/// With SBR the gains refer to the QMF samples, which reach the output this much later.
const SYNTHESIS_DELAY: usize = 257;
/// The most bands in one gain set that the standard's profiles allow.
const MAX_BANDS: usize = 4;
/// The most that the fragments of one payload may add up to.
const MAX_PAYLOAD_BYTES: usize = 1 << 16;

/// The channels that share gains.
struct Group {
    /// For each band, the index of its sequence and its curve.
    bands: Vec<(usize, Envelope)>,
    /// For each channel, its place in the output and its crossovers.
    channels: Vec<(usize, Vec<Crossover>)>,
}

/// Applies the dynamic range control of one configuration.
pub struct UniDrc {
    coefficients: Coefficients,
    /// In the order in which they apply.
    groups: Vec<Group>,
    loudness: Option<f32>,
    payload: Vec<u8>,
    is_payload_whole: bool,
    sequences: Vec<Vec<Node>>,
    /// A frame of gains for each band.
    gains: Vec<Vec<f32>>,
}

impl UniDrc {
    /// `None` if no effect is wanted, or the stream has nothing for it.
    pub fn new(config: &UsacConfig, dynamics: Dynamics) -> Result<Option<Self>> {
        let Some((wanted, extension)) = dynamics.effect.zip(config.extension(ExtensionKind::DRC)) else {
            return Ok(None);
        };
        let unreadable =
            |cause| Error::malformed(format!("the stream's dynamic range control is unreadable: {cause}"));
        let stated = UniDrcConfig::read(&mut BitReader::new(&extension.config)).map_err(unreadable)?;
        let selection = select(&stated, wanted, dynamics.loudness)?;
        if selection.compression.is_empty() && selection.mixing.is_empty() {
            return Ok(None);
        }
        let frame_length = config.layout.output_length();
        if stated.coefficients.frame_length.is_some_and(|length| length != frame_length) {
            return Err(Error::unsupported(
                "the stream's dynamic range control has frames of its own length",
            ));
        }
        let loudness = config.loudness.as_ref().and_then(|all| {
            let after = selection
                .compression
                .last()
                .and_then(|set| all.entries(set.id).find_map(LoudnessInfo::loudness));
            after.or(all.loudness())
        });
        let normalisation = dynamics.normalisation(loudness).unwrap_or(0.0);
        let mut groups = Vec::new();
        for set in selection.compression.iter().chain(&selection.mixing) {
            groups.extend(groups_of(set, &stated.coefficients, config, normalisation)?);
        }
        Ok(Some(Self {
            coefficients: stated.coefficients,
            groups,
            loudness,
            payload: Vec::new(),
            is_payload_whole: false,
            sequences: Vec::new(),
            gains: vec![vec![0.0; frame_length]; MAX_BANDS],
        }))
    }

    /// The loudness in LKFS that the stream has after these gains.
    pub fn loudness(&self) -> Option<f32> {
        self.loudness
    }

    /// Takes the frame's share of the gains.
    pub fn receive(&mut self, fragment: &Fragment) {
        if fragment.first || self.payload.len() > MAX_PAYLOAD_BYTES {
            self.payload.clear();
        }
        self.payload.extend(fragment.content.whole_bytes());
        self.is_payload_whole = fragment.last;
    }

    /// Applies a frame of gains. If they are `lost`, absent or broken, the last ones hold.
    pub fn apply(&mut self, pcm: &mut Pcm, lost: bool) {
        let clock = (pcm.format().sample_rate, pcm.format().frame_length);
        let has_nodes = std::mem::take(&mut self.is_payload_whole)
            && !lost
            && read_gains(&mut BitReader::new(&self.payload), &self.coefficients, clock, &mut self.sequences)
                .is_ok();
        for group in &mut self.groups {
            for ((sequence, envelope), gains) in group.bands.iter_mut().zip(&mut self.gains) {
                let nodes = self.sequences.get(*sequence).filter(|_| has_nodes);
                envelope.render(nodes.map_or(&[], Vec::as_slice), gains);
            }
            for (place, crossovers) in &mut group.channels {
                apply_by_band(crossovers, &self.gains, pcm.channel_mut(*place));
            }
        }
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        self.is_payload_whole = false;
        for group in &mut self.groups {
            group.bands.iter_mut().for_each(|(_, envelope)| envelope.reset());
            group.channels.iter_mut().flat_map(|(_, crossovers)| crossovers).for_each(Crossover::reset);
        }
    }
}

fn groups_of(
    set: &DrcSet,
    all: &Coefficients,
    config: &UsacConfig,
    normalisation: f32,
) -> Result<Vec<Group>> {
    let places = WaveLayout::new(&config.channels.speakers()).places;
    let (listed, coded) = (set.channels.len(), places.len());
    ensure!(listed == coded, "the stream's dynamic range control is for {listed} channels, not {coded}");
    let mut shared = Vec::<(&ChannelGains, Vec<usize>)>::new();
    for (own, place) in set.channels.iter().zip(places) {
        // A set that ducks others names the channels that stay, and its gains go to the rest.
        let gains = match set.effects & effect::DUCK_OTHER {
            0 => own.as_ref(),
            _ => set.channels.iter().flatten().next().filter(|_| own.is_none()),
        };
        match (shared.iter_mut().find(|known| Some(known.0) == gains), gains) {
            (Some((_, places)), _) => places.push(place),
            (None, gains) => shared.extend(gains.map(|gains| (gains, vec![place]))),
        }
    }
    // Gains come one frame ahead of their audio, so that a curve can be drawn to the next node.
    let frame_length = config.layout.output_length();
    let delay = frame_length + config.layout.sbr_ratio().map_or(0, |_| SYNTHESIS_DELAY);
    let group = |(gains, places): (&ChannelGains, Vec<usize>)| {
        let gain_set = &all.gain_sets[gains.gain_set];
        ensure!(gain_set.bands.len() <= MAX_BANDS, "a DRC gain set has more than {MAX_BANDS} bands");
        let timing = Timing::new(gain_set, config.sample_rate, frame_length);
        let bands = gain_set.bands.iter().zip(gains.modifiers.iter().cycle()).map(|(band, &modifier)| {
            let mapping = Mapping::new(set, modifier, band, all, normalisation);
            (band.sequence, Envelope::new(mapping, timing, gain_set.has_splines, delay))
        });
        let crossovers: Vec<_> =
            gain_set.bands[1..].iter().map(|band| Crossover::new(band.lower_edge)).collect();
        Ok(Group {
            bands: bands.collect(),
            channels: places.iter().map(|&place| (place, crossovers.clone())).collect(),
        })
    };
    shared.into_iter().map(group).collect()
}
