//! A delay line that works a frame at a time.

/// Holds a signal back by a fixed number of samples.
#[derive(Clone, Debug)]
pub(crate) struct Delay {
    /// The frame that is due, then the samples that wait.
    samples: Vec<f32>,
    frame_length: usize,
}

impl Delay {
    pub fn new(delay: usize, frame_length: usize) -> Self {
        Self { samples: vec![0.0; delay + frame_length], frame_length }
    }

    /// Moves on by a frame, and gives the place for the new samples.
    pub fn advance(&mut self) -> &mut [f32] {
        self.samples.copy_within(self.frame_length.., 0);
        let delay = self.samples.len() - self.frame_length;
        &mut self.samples[delay..]
    }

    /// The frame that is due.
    pub fn output(&self) -> &[f32] {
        &self.samples[..self.frame_length]
    }
}
