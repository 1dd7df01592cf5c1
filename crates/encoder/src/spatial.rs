//! What the encoders of parametric stereo and MPEG Surround share.
//!
//! ```text
//! pair -> hybrid bands -> downmix -> the decoder's decorrelator -> search -> correction -> QMF bands
//! ```
//!
//! Measuring the pair and quantising the result is right only if the decorrelated signal is unrelated to the downmix
//! and as loud. On a tone it is merely the downmix turned, and after an attack it is turned down. So the encoder runs
//! the decorrelator too, and searches for the parameters whose upmix comes nearest to the pair.

mod borders;
mod correction;
mod covariance;
mod downmix;
mod image;
mod search;
#[cfg(test)]
mod tests;

use aacord_dsp::hybrid::{BandMap, HybridAnalysis, HybridSlot, Matrix, Split};
use aacord_dsp::subband::Slot;
use arrayvec::ArrayVec;

pub(crate) use self::borders::{Point, Points};
use self::correction::Corrector;
use self::covariance::Timeline;
pub(crate) use self::covariance::{BANDS, Covariance};
use self::downmix::Downmixer;
pub(crate) use self::search::{Choice, Scales, Search, Tile};

/// The frames by which the downmix is late: one each for the filter bank, the downmix and the search to look ahead.
pub const DELAY_FRAMES: usize = 3;

const SPLIT: Split = Split::Coarse;
/// The share of the downmix's correlation with its decorrelated copy that is taken to survive the core.
const TRUST: f32 = 0.9;
/// An energy far below hearing, which keeps ratios finite.
const SILENT: f32 = 1e-9;

/// Errors add up over time, in units of 32 slots.
fn duration(slots: usize) -> f32 {
    slots as f32 / 32.0
}

/// What a stereo encoder needs to know of its stream.
#[derive(Clone, Copy, Debug)]
pub struct StereoSettings {
    /// The bit rate of the pair.
    pub kbps: f32,
    /// QMF slots in a frame.
    pub slots: usize,
    /// The width of a QMF band.
    pub band_hz: f32,
    /// The QMF bands below SBR, where the decoder has the downmix's own waveform.
    pub core_bands: usize,
}

/// How the decoder will upmix.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Upmixing {
    /// The parameter bands.
    pub map: &'static BandMap,
    /// How many of them have a residual.
    pub residual_bands: usize,
    /// How many of them have a phase.
    pub phase_bands: usize,
    /// The gain that the matrices need to give each channel the downmix's energy, and that the decoder applies.
    pub gain: f32,
}

type Pair = [Vec<HybridSlot>; 2];

/// Carries a pair through the stages up to the search, and on from there.
pub(crate) struct Analyser {
    settings: StereoSettings,
    map: &'static BandMap,
    /// The last input, which waits for the next to give the filter bank its look ahead.
    held: [Vec<Slot>; 2],
    banks: [HybridAnalysis; 2],
    /// From the oldest frame, which is due, to the newest. All but that hold the downmix and the side signal.
    frames: [Pair; DELAY_FRAMES],
    downmixer: Downmixer,
    decorrelated: Vec<HybridSlot>,
    /// Of left and right.
    wanted: Timeline,
    /// Of the downmix and its decorrelated copy.
    available: Timeline,
    corrector: Corrector,
}

impl Analyser {
    pub fn new(settings: &StereoSettings, upmixing: Upmixing, first_upmix: Matrix) -> Self {
        let frame = || vec![HybridSlot::ZERO; settings.slots];
        Self {
            settings: *settings,
            map: upmixing.map,
            held: [(); 2].map(|()| vec![Slot::ZERO; settings.slots]),
            banks: Default::default(),
            frames: std::array::from_fn(|_| [frame(), frame()]),
            downmixer: Downmixer::new(
                covariance::groups(upmixing.map).filter(|&band| band < upmixing.residual_bands).count(),
            ),
            decorrelated: frame(),
            wanted: Timeline::new(settings.slots, DELAY_FRAMES),
            available: Timeline::new(settings.slots, DELAY_FRAMES - 1),
            corrector: Corrector::new(upmixing, first_upmix),
        }
    }

    /// Takes a frame, which makes the one [`DELAY_FRAMES`] before it due.
    pub fn push(&mut self, pair: [&[Slot]; 2], decorrelate: impl FnOnce(&[HybridSlot], &mut [HybridSlot])) {
        self.frames.rotate_left(1);
        let [_, middle, newest] = &mut self.frames;
        for (channel, input) in pair.into_iter().enumerate() {
            self.banks[channel].process(SPLIT, &self.held[channel], input, &mut newest[channel]);
            self.held[channel].copy_from_slice(input);
        }
        self.wanted.push(&newest[0], &newest[1], |_| 1.0);
        self.downmixer.process(&self.wanted, self.settings.slots, middle);
        decorrelate(&middle[0], &mut self.decorrelated);
        // SBR makes up a waveform of its own, whose relation to its decorrelated copy is unknown.
        let replicated = SPLIT.hybrid_band(self.settings.core_bands);
        self.available.push(
            &middle[0],
            &self.decorrelated,
            |band| if band < replicated { TRUST } else { 0.0 },
        );
    }

    /// The moments at which the due frame should state its image, if each costs an error of `price`.
    /// Without a price there is only one.
    pub fn points(&self, price: Option<f32>) -> Points {
        borders::choose(&self.wanted, self.map, self.settings.slots, price)
    }

    /// What the search needs to know of each band around a point.
    pub fn tiles(&self, point: &Point) -> ArrayVec<Tile, BANDS> {
        let [wanted, available] = [&self.wanted, &self.available]
            .map(|timeline| covariance::regroup(&timeline.around(point), self.map));
        Tile::list(&wanted[..self.map.count()], &available, point)
    }

    /// Finishes the slots before a point, over which the decoder will glide to `upmix`.
    pub fn correct(&mut self, point: &Point, upmix: &[Matrix; BANDS]) {
        let slots = point.slot - point.before..point.slot;
        self.corrector.process([&self.wanted, &self.available], slots, upmix, &mut self.frames[0]);
    }

    /// The due frame's downmix (0) or residual (1).
    pub fn output(&self, channel: usize, slots: &mut [Slot]) {
        SPLIT.synthesize(&self.frames[0][channel], slots);
    }
}
