//! What the encoders of parametric stereo and MPEG Surround share.
//!
//! ```text
//! pair -> hybrid bands -> downmix -> the decoder's decorrelator -> search -> level correction -> QMF bands
//! ```
//!
//! Measuring the pair and quantising the result is right only if the decorrelated signal is unrelated to the downmix
//! and as loud. On a tone it is merely the downmix turned, and after an attack it is turned down. So the encoder runs
//! the decorrelator too, and searches for the parameters whose upmix comes nearest to the pair.

mod borders;
mod covariance;
mod downmix;
mod search;

use aacord_dsp::hybrid::{self, BandMap, HybridAnalysis, HybridSlot, Matrix, Split};
use aacord_dsp::subband::Slot;

pub(crate) use self::borders::{MAX_POINTS, Point};
use self::covariance::Timeline;
pub(crate) use self::covariance::{BANDS, Covariance};
use self::downmix::Downmixer;
pub(crate) use self::search::{Candidates, Choice, Search, Tile};

/// The frames by which the downmix is late: one each for the filter bank, the downmix and the search to look ahead.
pub const DELAY_FRAMES: usize = 3;

const SPLIT: Split = Split::Coarse;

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

type Pair = [Vec<HybridSlot>; 2];

/// Carries a pair through the stages up to the search, and on from there.
pub(crate) struct Analyser {
    settings: StereoSettings,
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
}

impl Analyser {
    /// In the lowest `exact_bands` hybrid bands the downmix and the side signal are half the sum and the difference.
    pub fn new(settings: &StereoSettings, exact_bands: usize) -> Self {
        let frame = || vec![HybridSlot::ZERO; settings.slots];
        Self {
            settings: *settings,
            held: [(); 2].map(|()| vec![Slot::ZERO; settings.slots]),
            banks: Default::default(),
            frames: std::array::from_fn(|_| [frame(), frame()]),
            downmixer: Downmixer::new(exact_bands),
            decorrelated: frame(),
            wanted: Timeline::new(settings.slots, DELAY_FRAMES),
            available: Timeline::new(settings.slots, DELAY_FRAMES - 1),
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
        self.wanted.push(&newest[0], &newest[1]);
        self.downmixer.process(&self.wanted, self.settings.slots, middle);
        decorrelate(&middle[0], &mut self.decorrelated);
        self.available.push(&middle[0], &self.decorrelated);
    }

    /// The moments at which the due frame should state its image.
    pub fn points(&self, price: f32) -> arrayvec::ArrayVec<Point, MAX_POINTS> {
        borders::choose(&self.wanted, self.settings.slots, price)
    }

    /// What the search needs to know of each band around a point.
    pub fn tiles(&self, map: &BandMap, point: &Point) -> arrayvec::ArrayVec<Tile, BANDS> {
        let [wanted, mut available] =
            [&self.wanted, &self.available].map(|timeline| covariance::regroup(&timeline.around(point), map));
        // SBR makes up a waveform of its own, whose relation to its decorrelated copy is unknown.
        let replicated = map.of(SPLIT.hybrid_band(self.settings.core_bands));
        available[replicated..].iter_mut().for_each(|band| band.cross = 0.0.into());
        Tile::list(&wanted[..map.count()], &available)
    }

    /// Mixes some slots of the due frame's downmix and side signal.
    pub fn correct(&mut self, map: &BandMap, slots: std::ops::Range<usize>, from: &[Matrix], to: &[Matrix]) {
        hybrid::mix(map, from, to, self.frames[0].each_mut().map(|signal| &mut signal[slots.clone()]));
    }

    /// The due frame's downmix (0) or residual (1).
    pub fn output(&self, channel: usize, slots: &mut [Slot]) {
        SPLIT.synthesize(&self.frames[0][channel], slots);
    }
}
