//! Parametric stereo for HE-AAC v2.
//!
//! It keeps to the baseline that every decoder has: 10 or 20 bands, mixing procedure A and no phases.

use aacord_bitstream::ps::{Envelope, Header, Image, Mode, PHASE_STEPS, PsFrame, Resolution};
use aacord_decoder::ps::{Decorrelator, upmix};
use aacord_dsp::hybrid::{BandMap, Complex32, MAX_BANDS, Matrix};
use aacord_dsp::subband::Slot;

use crate::spatial::{Analyser, BANDS, Candidates, Choice, Search};
pub use crate::spatial::{DELAY_FRAMES, StereoSettings};

/// From this rate up, 20 bands are worth their bits.
const TWENTY_BANDS_KBPS: f32 = 18.0;
const FINE_LEVELS_KBPS: f32 = 100.0;
/// The error that a bit is worth at 24 kb/s. It falls with the square of the rate, as the core's own error does.
const PS_PRICE: f32 = 0.004;

/// Turns stereo into a downmix and its image.
pub struct PsEncoder {
    analyser: Analyser,
    decorrelator: Decorrelator,
    search: Search,
    map: &'static BandMap,
    price: f32,
    corrections: [Matrix; BANDS],
    frame: PsFrame,
}

impl PsEncoder {
    /// An encoder at the start of a stream.
    pub fn new(settings: &StereoSettings) -> Self {
        let resolution = if settings.kbps < TWENTY_BANDS_KBPS { Resolution::Low } else { Resolution::Medium };
        let mode = Mode { enabled: true, resolution, alternative: false };
        let header = Header {
            level: Mode { alternative: settings.kbps >= FINE_LEVELS_KBPS, ..mode },
            coherence: mode,
            extension: false,
        };
        let weights = upmix::weights(&header);
        let top = (weights.len() / 2) as i8;
        let matrix = |level: i8, coherence: i8| {
            weights[(top + level) as usize][coherence as usize].map(|row| row.map(Complex32::from))
        };
        let candidates = Candidates::new(
            &Vec::from_iter(-top..=top),
            Choice { level: 1, coherence: 1, phase: 1 },
            PHASE_STEPS,
            matrix,
        );
        let price = PS_PRICE * (24.0 / settings.kbps).powi(2) * resolution.bands() as f32 / 20.0;
        Self {
            analyser: Analyser::new(settings, 0),
            decorrelator: Decorrelator::new(BandMap::with(Resolution::Medium.bands())),
            search: Search::new(candidates, price, 0),
            map: BandMap::with(resolution.bands()),
            price,
            corrections: [[[Complex32::ONE, Complex32::ZERO]; 2]; BANDS],
            frame: PsFrame { header: Some(header), ..PsFrame::default() },
        }
    }

    /// Takes a frame, and puts in `left` the downmix from [`DELAY_FRAMES`] before, whose image it returns.
    /// An `independent` frame can be decoded without those before it.
    pub fn process(&mut self, left: &mut [Slot], right: &[Slot], independent: bool) -> &PsFrame {
        self.analyser
            .push([left, right], |downmix, output| self.decorrelator.process(downmix, output, MAX_BANDS));
        let mut frame = PsFrame { states_header: independent, ..self.frame.successor() };
        let mut start = 0;
        for point in self.analyser.points(self.price) {
            // An envelope takes at least a bit for each value.
            let overhead = if independent && start == 0 { 0 } else { 2 * self.map.count() };
            self.search.advance(&self.analyser.tiles(self.map, &point), 0, overhead as f32);
            let (mut image, from) = (Image::default(), self.corrections);
            for (band, choice) in self.search.choices[..self.map.count()].iter().enumerate() {
                (image.level[band], image.coherence[band]) = (choice.level, choice.coherence);
                self.corrections[band][0][0] = self.search.gain(band, 1.0).into();
            }
            self.analyser.correct(self.map, start..point.slot, &from, &self.corrections);
            frame.envelopes.push(Envelope { end: point.slot, image });
            start = point.slot;
        }
        if !independent && frame.envelopes.iter().all(|envelope| envelope.image == frame.previous) {
            frame.envelopes.clear();
        }
        let count = frame.envelopes.len();
        frame.states_borders = count == 3
            || (1..)
                .zip(&frame.envelopes)
                .any(|(number, envelope)| envelope.end * count != number * left.len());
        self.analyser.output(0, left);
        self.frame = frame;
        &self.frame
    }
}
