//! Parametric stereo for HE-AAC v2.
//!
//! It keeps to the baseline that every decoder has: 10 or 20 bands, mixing procedure A and no phases.

use aacord_bitstream::ps::{Envelope, Header, Image, Mode, PHASE_STEPS, PsFrame, Resolution};
use aacord_decoder::ps::{Decorrelator, upmix};
use aacord_dsp::hybrid::{BandMap, MAX_BANDS, Matrix};
use aacord_dsp::subband::Slot;

use crate::spatial::{Analyser, Choice, Scales, Search, Upmixing};
pub use crate::spatial::{DELAY_FRAMES, StereoSettings};

/// From this rate up, 20 bands are worth their bits. Below it there are 10.
const TWENTY_BANDS_KBPS: f32 = 14.0;
/// From this rate up the levels are on the fine scale, which keeps a source at one side from leaking into the other.
const FINE_LEVELS_KBPS: f32 = 28.0;
/// The bits of a further envelope, and the least of any, for each band.
const ENVELOPE_BITS: f32 = 5.0;
const RESTATING_BITS: f32 = 2.0;

/// Turns stereo into a downmix and its image.
pub struct PsEncoder {
    header: Header,
    analyser: Analyser,
    decorrelator: Decorrelator,
    search: Search,
    frame: PsFrame,
}

impl PsEncoder {
    /// An encoder at the start of a stream.
    pub fn new(settings: &StereoSettings) -> Self {
        let resolution = if settings.kbps < TWENTY_BANDS_KBPS { Resolution::Low } else { Resolution::Medium };
        let coherence = Mode { enabled: true, resolution, alternative: false };
        let level = Mode { alternative: settings.kbps >= FINE_LEVELS_KBPS, ..coherence };
        let header = Header { level, coherence, extension: false };
        let top = header.levels_db().len() as i8 - 1;
        let scales = Scales { levels: &Vec::from_iter(-top..=top), step: 1, full_turn: PHASE_STEPS };
        let upmixing =
            Upmixing { map: BandMap::with(resolution.bands()), residual_bands: 0, phase_bands: 0, gain: 1.0 };
        Self {
            header,
            analyser: Analyser::new(settings, upmixing, matrix(&header, Choice::default())),
            decorrelator: Decorrelator::new(BandMap::with(Resolution::Medium.bands())),
            search: Search::new(settings, upmixing, &scales, |choice| matrix(&header, choice)),
            frame: PsFrame { header: Some(header), ..PsFrame::default() },
        }
    }

    /// Takes a frame, and puts in `left` the downmix from [`DELAY_FRAMES`] before, whose image it returns.
    /// An `independent` frame can be decoded without those before it.
    pub fn process(&mut self, left: &mut [Slot], right: &[Slot], independent: bool) -> &PsFrame {
        self.analyser
            .push([left, right], |downmix, output| self.decorrelator.process(downmix, output, MAX_BANDS));
        let mut frame = PsFrame { states_header: independent, ..self.frame.successor() };
        let points = self.analyser.points(Some(self.search.price_for_all_bands(ENVELOPE_BITS)));
        let may_be_empty = !independent && points.len() == 1;
        for point in points {
            self.search
                .advance(&self.analyser.tiles(&point), if may_be_empty { RESTATING_BITS } else { 0.0 });
            self.analyser.correct(&point, &self.search.choices.map(|choice| matrix(&self.header, choice)));
            let mut image = Image::default();
            for (band, choice) in self.search.choices.iter().enumerate() {
                (image.level[band], image.coherence[band]) = (choice.level, choice.coherence);
            }
            frame.envelopes.push(Envelope { end: point.slot, image });
        }
        if !independent && frame.envelopes.iter().all(|envelope| envelope.image == frame.previous) {
            frame.envelopes.clear();
        }
        let count = frame.envelopes.len();
        // Three envelopes never share 32 slots evenly.
        frame.states_borders =
            (1..).zip(&frame.envelopes).any(|(number, envelope)| envelope.end * count != number * left.len());
        self.analyser.output(0, left);
        self.frame = frame;
        &self.frame
    }
}

fn matrix(header: &Header, choice: Choice) -> Matrix {
    upmix::matrix(header, choice.level, choice.coherence)
}
