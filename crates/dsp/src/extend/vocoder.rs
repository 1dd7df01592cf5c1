//! The raw high band: order k stretches by k, decimates by k and keeps `(k − 1)·cutoff` to `k·cutoff`.

use super::oscillators::{Bank, OscillatorBank};
use super::psola::Psola;
use super::{Gap, frame_length};
use crate::qmf::{Analysis, Synthesis};
use crate::stream::Blockwise;
use crate::subband::{QMF_BANDS, Slot};
use crate::transpose::{Design, QmfTransposer, Voice, Window};

/// What stretches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vocoder {
    /// The DFT transposer, with orders up to 8.
    Fft,
    /// The same, but every order starts at the cutoff, so that the partials lie closer.
    DenseFft,
    /// The QMF transposer, with orders up to 4. It is cheaper and coarser.
    FilterBank,
    /// Filters of equal width that steer oscillators, with orders up to 8.
    Oscillators,
    /// The same with wavelets as the filters.
    Wavelet,
    /// No vocoder, but repeats of each pitch period, with orders up to 8.
    Psola,
}

impl Vocoder {
    fn highest_order(self, gap: Gap) -> usize {
        let [cutoff, top] = gap.edges();
        ((top / cutoff).ceil() as usize).clamp(2, if self == Self::FilterBank { 4 } else { 8 })
    }

    /// The highest frequency that it fills, as a fraction of the sample rate.
    pub(super) fn reach(self, gap: Gap) -> f32 {
        self.highest_order(gap) as f32 * gap.edges()[0]
    }

    /// Its hop is a power of two.
    pub(super) fn start(self, gap: Gap) -> Box<dyn Blockwise> {
        let (cutoff, highest) = (gap.edges()[0], self.highest_order(gap));
        let start = |order: usize| if self == Self::DenseFft { cutoff } else { (order - 1) as f32 * cutoff };
        let voice = |order: usize| Voice { order, gain: 1.0, band: start(order)..order as f32 * cutoff };
        let (voices, length) = ((2..=highest).map(voice).collect::<Vec<_>>(), frame_length(gap.sample_rate));
        match self {
            Self::Fft | Self::DenseFft => {
                let design = Design {
                    window: Window::Sine,
                    analysis_length: length,
                    synthesis_length: length,
                    hop: length / (2 * highest).next_power_of_two().max(8),
                    // Attacks are not transposed, so there is no echo to make room for.
                    oversampling: Some(1.0),
                };
                Box::new(design.transpose(&voices, 1))
            }
            Self::FilterBank => Box::new(FilterBank::new(cutoff, highest)),
            Self::Oscillators => Box::new(OscillatorBank::new(Bank::Uniform, length, &voices)),
            Self::Wavelet => Box::new(OscillatorBank::new(Bank::Wavelet, length, &voices)),
            Self::Psola => Box::new(Psola::new(gap.sample_rate, length, &voices)),
        }
    }
}

struct FilterBank {
    analysis: Analysis,
    transposer: QmfTransposer,
    synthesis: Synthesis,
    low: Vec<Slot>,
    high: Vec<Slot>,
}

impl FilterBank {
    const SLOTS: usize = 32;
    /// Of analysis and synthesis together.
    const BANK_DELAY: usize = 577;

    fn new(cutoff: f32, highest_order: usize) -> Self {
        let crossover = 2.0 * cutoff * QMF_BANDS as f32;
        let border = |order: usize| ((order as f32 * crossover) as usize).min(QMF_BANDS);
        let source_bands = (crossover as usize + 2).next_multiple_of(4).min(QMF_BANDS / 2);
        Self {
            analysis: Analysis::new(QMF_BANDS),
            transposer: QmfTransposer::new(
                0..source_bands,
                &(1..=highest_order).map(border).collect::<Vec<_>>(),
            ),
            synthesis: Synthesis::new(QMF_BANDS),
            low: vec![Slot::ZERO; Self::SLOTS],
            high: vec![Slot::ZERO; Self::SLOTS],
        }
    }
}

impl Blockwise for FilterBank {
    fn hop(&self) -> usize {
        Self::SLOTS * QMF_BANDS
    }

    fn delay(&self) -> usize {
        self.hop() + Self::BANK_DELAY
    }

    fn process(&mut self, input: &[f32], output: &mut [f32]) {
        self.analysis.process(input, &mut self.low);
        self.transposer.process(&self.low, 0.0, &mut self.high);
        self.synthesis.process(&self.high, output);
    }
}
