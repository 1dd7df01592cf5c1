//! Harmonic patching of eSBR: the high band is the low band transposed by orders 2 to 4.

mod dft;
mod layout;

use aacord_bitstream::transposer::TransposerConfig;
use aacord_dsp::subband::Slot;
use aacord_dsp::transpose::QmfTransposer;
use dft::DftPatcher;
use layout::Layout;

/// Frames of input that a transposer's output depends on. Running that many from any state gives the same result.
const MEMORY_FRAMES: usize = 4;
/// Earlier frames that the standard transposes again after a change of tables.
const REPEATED_FRAMES: usize = 2;

/// Which transposer runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The standard's QMF transposer.
    #[default]
    Qmf,
    /// The standard's DFT transposer.
    Dft,
    /// The DFT transposer with the settings of aacord's extension element.
    Extended(TransposerConfig),
}

/// What a frame tells the transposer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Controls {
    /// `sbrOversamplingFlag`.
    pub oversampling: bool,
    /// `sbrPitchInBins`, or 0 for no cross products.
    pub pitch_in_bins: u8,
}

#[derive(Clone)]
enum Engine {
    Qmf(Box<QmfTransposer>),
    Dft(Box<DftPatcher>),
}

#[derive(Clone)]
struct Frame {
    core: Vec<Slot>,
    controls: Controls,
}

/// The harmonic patcher of one channel.
///
/// It remembers its last frames of input and transposes only when asked. So a run of copy-up frames costs
/// nothing, and a change of tables leaves no gap.
#[derive(Clone)]
pub struct HarmonicPatcher {
    core_bands: usize,
    method: Method,
    layout: Layout,
    engine: Option<Engine>,
    /// The newest core slots, which wait so that every transposer lags by one frame.
    held: Vec<Slot>,
    /// Oldest first.
    frames: [Frame; MEMORY_FRAMES],
    /// How many of them the engine has not seen.
    unseen: usize,
    output: Vec<Slot>,
}

impl HarmonicPatcher {
    /// For a core of 32, 24 or 16 bands. [`patched`](Self::patched) starts `history` slots before its frame.
    pub fn new(core_bands: usize, history: usize, method: Method) -> Self {
        let (slots, held) = match (core_bands, method) {
            (16, Method::Qmf) => (64, 32),
            (16, _) => (64, 8),
            _ => (32, 0),
        };
        Self {
            core_bands,
            method,
            layout: Layout::default(),
            engine: None,
            held: vec![Slot::ZERO; held],
            frames: std::array::from_fn(|_| Frame {
                core: vec![Slot::ZERO; slots],
                controls: Controls::default(),
            }),
            unseen: 0,
            output: vec![Slot::ZERO; history + slots],
        }
    }

    /// Takes the band borders of the low-resolution and high-resolution frequency tables.
    pub fn configure(&mut self, low_table: &[u8], high_table: &[u8]) {
        let highest_order = match self.method {
            Method::Extended(config) => config.highest_order().into(),
            _ => layout::HIGHEST_ORDER,
        };
        let layout = Layout::new(self.core_bands, low_table, high_table, highest_order);
        if layout != self.layout {
            self.layout = layout;
            self.restart();
        }
    }

    /// The crossover band, and then the end of each patch.
    pub fn borders(&self) -> &[u8] {
        &self.layout.borders
    }

    /// Takes the newest frame of the core's analysis. Copy-up frames come too, with default controls.
    pub fn push(&mut self, core: &[Slot], controls: Controls) {
        self.frames.rotate_left(1);
        let frame = &mut self.frames[MEMORY_FRAMES - 1];
        let (now, later) = core.split_at(core.len() - self.held.len());
        frame.core[..later.len()].copy_from_slice(&self.held);
        frame.core[later.len()..].copy_from_slice(now);
        self.held.copy_from_slice(later);
        frame.controls = controls;
        self.unseen = MEMORY_FRAMES.min(self.unseen + 1);
    }

    /// The history and then the high band of the frame that was pushed before the newest.
    pub fn patched(&mut self) -> &[Slot] {
        let slots = self.frames[0].core.len();
        if self.layout.borders.is_empty() {
            return &self.output;
        }
        let engine = self.engine.get_or_insert_with(|| Engine::new(self.method, &self.layout, slots));
        let history = self.output.len() - slots;
        for Frame { core, controls } in &self.frames[MEMORY_FRAMES - std::mem::take(&mut self.unseen)..] {
            self.output.copy_within(slots.., 0);
            let high = &mut self.output[history..];
            match engine {
                Engine::Qmf(transposer) => {
                    // A source band, which is half a core band, has 12 of the pitch's bins, or 24 at 4:1.
                    transposer.process(
                        core,
                        f32::from(controls.pitch_in_bins) / (3 * slots / 8) as f32,
                        high,
                    );
                }
                Engine::Dft(patcher) => patcher.process(core, *controls, high),
            }
            self.layout.copy_above_highest_order(high);
        }
        &self.output
    }

    /// Forgets the signal, and keeps the tables.
    pub fn reset(&mut self) {
        self.held.fill(Slot::ZERO);
        self.frames.iter_mut().for_each(|frame| frame.core.fill(Slot::ZERO));
        self.restart();
    }

    fn restart(&mut self) {
        self.engine = None;
        self.output.fill(Slot::ZERO);
        self.unseen = REPEATED_FRAMES;
    }
}

impl Engine {
    fn new(method: Method, layout: &Layout, slots: usize) -> Self {
        match method {
            Method::Qmf => {
                Self::Qmf(Box::new(QmfTransposer::new(layout.source.clone(), &layout.order_borders())))
            }
            Method::Dft => Self::Dft(Box::new(DftPatcher::standard(layout, slots))),
            Method::Extended(config) => Self::Dft(Box::new(DftPatcher::extended(layout, slots, config))),
        }
    }
}

#[cfg(test)]
mod tests;
