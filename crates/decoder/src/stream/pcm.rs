//! A frame of decoded audio.

/// The level of the largest 16-bit sample, in which the codec counts.
pub const FULL_SCALE: f32 = 32768.0;

/// The family of tools that a stream uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Profile {
    /// AAC-LC.
    #[default]
    Lc,
    /// AAC-LC with SBR.
    He,
    /// AAC-LC with SBR and parametric stereo.
    HeV2,
    /// USAC.
    Usac,
}

/// The shape of a decoder's output. It may change from one frame to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Format {
    /// The profile.
    pub profile: Profile,
    /// The sample rate in Hz.
    pub sample_rate: u32,
    /// The number of channels.
    pub channels: usize,
    /// Their positions, as a WAVE channel mask.
    pub channel_mask: u32,
    /// Samples of each channel in a frame.
    pub frame_length: usize,
}

/// One frame, channel by channel in WAVE order. Samples may go beyond [`FULL_SCALE`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pcm {
    format: Format,
    samples: Vec<f32>,
}

impl Pcm {
    /// The shape of this frame.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Takes on a shape. The samples mean nothing until they are written.
    pub fn set_format(&mut self, format: Format) {
        self.format = format;
        self.samples.resize(format.channels * format.frame_length, 0.0);
    }

    /// One channel.
    pub fn channel(&self, index: usize) -> &[f32] {
        &self.samples[self.span(index)]
    }

    /// One channel, to be written.
    pub fn channel_mut(&mut self, index: usize) -> &mut [f32] {
        let span = self.span(index);
        &mut self.samples[span]
    }

    /// Two different channels, to be written.
    pub fn pair_mut(&mut self, first: usize, second: usize) -> [&mut [f32]; 2] {
        let spans = [self.span(first), self.span(second)];
        self.samples.get_disjoint_mut(spans).expect("a pair has two channels of the frame")
    }

    /// Every channel.
    pub fn channels(&self) -> impl ExactSizeIterator<Item = &[f32]> + Clone {
        self.samples.chunks_exact(self.format.frame_length.max(1))
    }

    /// Every channel, to be written.
    pub fn channels_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [f32]> {
        self.samples.chunks_exact_mut(self.format.frame_length.max(1))
    }

    /// All samples, one channel after the other.
    pub fn samples_mut(&mut self) -> &mut [f32] {
        &mut self.samples
    }

    fn span(&self, index: usize) -> std::ops::Range<usize> {
        index * self.format.frame_length..(index + 1) * self.format.frame_length
    }
}
