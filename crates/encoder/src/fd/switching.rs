//! USAC's second core: which frames take it, and their way past the frequency-domain quantiser.

use aacord_bitstream::usac::{CoreCoder, CoreData, CoreMode};

use super::setup::{ElementSetup, Setup};
use super::{CoreChoice, CoreRate, ElementKind};
use crate::classifier::Classifier;
use crate::lpd::{LpdEncoder, Request};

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

/// The bits for one element's frame.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub bits: usize,
    pub max_bits: usize,
    pub independent: bool,
    /// The frame opens a pre-roll.
    pub entry_point: bool,
}

/// The linear-prediction encoders of one element's channels; none if it never takes that core.
pub struct LpdChannels(Vec<LpdEncoder>);

impl LpdChannels {
    pub fn new(setup: &Setup, element: &ElementSetup, switch: &Switch) -> Self {
        let encoder = |channel: usize| {
            let (settings, bandwidth) = (&setup.settings, element.limits[channel] as f32 * setup.line_hz());
            LpdEncoder::new(settings.sample_rate, settings.frame_length, bandwidth, settings.effort, channel)
        };
        Self((0..element.channels()).filter(|_| switch.may_take_lpd()).map(encoder).collect())
    }

    /// Codes a frame that follows what `coder` has written.
    pub fn encode(&mut self, input: &LpdInput, allowance: Allowance, coder: &CoreCoder, data: &mut CoreData) {
        let count = self.0.len();
        for (index, samples) in input.samples.chunks_exact(input.samples.len() / count).enumerate() {
            let request = Request {
                samples,
                bits: allowance.bits / count,
                // Each channel has one more bit, which names its core.
                max_bits: (allowance.max_bits / count).saturating_sub(1),
                independent: allowance.independent,
                entry_point: allowance.entry_point,
                after_fd: input.modes[0] == CoreMode::Fd,
                before_fd: input.modes[2] == CoreMode::Fd,
            };
            data.channels[index].mode = CoreMode::Lpd;
            self.0[index].encode(&request, coder.context(index), &mut data.channels[index].lpd);
        }
    }

    /// Follows a frame of the frequency-domain core.
    pub fn pass_fd(&mut self, setup: &Setup, data: &CoreData) {
        for (encoder, channel) in self.0.iter_mut().zip(&data.channels) {
            encoder.pass_fd(&channel.fd, &setup.layout);
        }
    }
}
