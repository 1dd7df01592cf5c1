//! USAC's second core: which frames take it, and their way past the frequency-domain quantiser.

use aacord_bitstream::usac::{CoreCoder, CoreData, CoreMode};

use super::setup::{ElementSetup, Setup};
use super::{CoreChoice, CoreRate, ElementKind, FrameDemand};
use crate::classifier::Classifier;
use crate::lpd::{LpdEncoder, Request, Scene, SceneAnalyser};

/// Picks the core of each frame of one element.
pub enum Switch {
    Fixed(CoreMode),
    Classified(Box<Classifier>),
}

impl Switch {
    pub fn new(setup: &Setup, element: &ElementSetup) -> Self {
        let settings = &setup.settings;
        let classifier = match (settings.core, settings.rate) {
            _ if element.kind == ElementKind::Lfe => None,
            (CoreChoice::Lpd, _) => return Self::Fixed(CoreMode::Lpd),
            (CoreChoice::Auto, CoreRate::Average(rate) | CoreRate::Constant(rate))
                if !element.has_residual =>
            {
                Classifier::new(settings.sample_rate, settings.frame_length, rate / setup.channels() as u32)
            }
            _ => None,
        };
        classifier.map_or(Self::Fixed(CoreMode::Fd), |classifier| Self::Classified(Box::new(classifier)))
    }

    /// Whether any frame can be of the linear-prediction core.
    pub fn may_take_lpd(&self) -> bool {
        !matches!(self, Self::Fixed(CoreMode::Fd))
    }

    /// The inputs by which an answer lags.
    pub fn lag(&self) -> usize {
        if matches!(self, Self::Classified(_)) { Classifier::LOOK_AHEAD } else { 0 }
    }

    /// Takes an input of each channel, and gives the core of the frame [`lag`](Self::lag) before it.
    pub fn push(&mut self, channels: &[&[f32]]) -> CoreMode {
        match self {
            Self::Fixed(mode) => *mode,
            Self::Classified(classifier) => classifier.push(channels),
        }
    }
}

/// What the linear-prediction core needs of one element's frame.
#[derive(Default)]
pub struct LpdInput {
    /// The cores of the frame before, of this one and of the next.
    pub modes: [CoreMode; 3],
    /// The two inputs that the frame's window spans, channel by channel.
    pub samples: Vec<f32>,
}

impl LpdInput {
    /// Whether the frame is of the linear-prediction core.
    pub fn is_active(&self) -> bool {
        self.modes[1] == CoreMode::Lpd
    }
}

/// The bandwidth in Hz of each channel of an element that may take the linear-prediction core; none of another.
fn lpd_bandwidths(setup: &Setup, element: &ElementSetup) -> Vec<f32> {
    let channels = if Switch::new(setup, element).may_take_lpd() { element.channels() } else { 0 };
    element.limits[..channels].iter().map(|&lines| lines as f32 * setup.line_hz()).collect()
}

/// Whether any frame of a stream can be of the linear-prediction core.
pub fn may_take_lpd(setup: &Setup) -> bool {
    setup.elements.iter().any(|element| Switch::new(setup, element).may_take_lpd())
}

/// The linear-prediction analysers of one element's channels; none if it never takes that core.
pub struct LpdAnalysers(Vec<SceneAnalyser>);

impl LpdAnalysers {
    pub fn new(setup: &Setup, element: &ElementSetup) -> Self {
        let analyser = |hz| SceneAnalyser::new(setup.settings.sample_rate, setup.frame_length(), hz);
        Self(lpd_bandwidths(setup, element).into_iter().map(analyser).collect())
    }

    /// Adds the scene of each channel, for a frame in which the element aims at so many bits.
    pub fn analyse(&mut self, input: &LpdInput, bits: usize, demand: &FrameDemand, scenes: &mut Vec<Scene>) {
        let count = self.0.len();
        for (analyser, samples) in
            self.0.iter_mut().zip(input.samples.chunks_exact(input.samples.len() / count))
        {
            scenes.push(analyser.analyse(&Request {
                samples,
                bits: bits / count,
                independent: demand.independent,
                entry_point: demand.independent && demand.repeated,
                after_fd: input.modes[0] == CoreMode::Fd,
                before_fd: input.modes[2] == CoreMode::Fd,
            }));
        }
    }
}

/// The linear-prediction encoders of one element's channels; none if it never takes that core.
pub struct LpdChannels(Vec<LpdEncoder>);

impl LpdChannels {
    pub fn new(setup: &Setup, element: &ElementSetup) -> Self {
        let settings = &setup.settings;
        let encoder = |(channel, hz)| {
            LpdEncoder::new(settings.sample_rate, settings.frame_length, hz, settings.effort, channel)
        };
        Self(lpd_bandwidths(setup, element).into_iter().enumerate().map(encoder).collect())
    }

    /// Codes a frame of at most `max_bits` that follows what `coder` has written.
    pub fn encode(&mut self, scenes: &[Scene], max_bits: usize, coder: &CoreCoder, data: &mut CoreData) {
        // Each channel has one more bit, which names its core.
        let max_bits = (max_bits / scenes.len()).saturating_sub(1);
        for (index, (encoder, scene)) in self.0.iter_mut().zip(scenes).enumerate() {
            data.channels[index].mode = CoreMode::Lpd;
            encoder.encode(scene, max_bits, coder.context(index), &mut data.channels[index].lpd);
        }
    }

    /// Follows a frame of the frequency-domain core.
    pub fn pass_fd(&mut self, setup: &Setup, data: &CoreData) {
        for (encoder, channel) in self.0.iter_mut().zip(&data.channels) {
            encoder.pass_fd(&channel.fd, &setup.layout);
        }
    }
}
