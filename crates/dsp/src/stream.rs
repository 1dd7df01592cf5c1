//! Runs a processor that works in blocks, and late, as if it took any number of samples and had no delay.

/// A processor of one channel that takes a fixed number of samples at a time.
pub trait Blockwise: Send {
    /// The samples that it takes at a time.
    fn hop(&self) -> usize;

    /// The samples that it gives for each that it takes.
    fn ratio(&self) -> usize {
        1
    }

    /// How late its output is, in output samples.
    fn delay(&self) -> usize;

    /// Takes one hop, and fills `output`.
    fn process(&mut self, input: &[f32], output: &mut [f32]);
}

/// A processor whose output starts and ends where its input does.
pub struct Stream {
    processor: Box<dyn Blockwise>,
    /// Less than a hop of input.
    waiting: Vec<f32>,
    block: Vec<f32>,
    /// Output samples still to drop, which lie before the signal's start.
    early: usize,
    /// Output samples that the input so far is worth, and that have not been given.
    owed: usize,
}

impl Stream {
    /// Starts a signal.
    pub fn new(processor: impl Blockwise + 'static) -> Self {
        Self {
            waiting: Vec::with_capacity(processor.hop()),
            block: vec![0.0; processor.hop() * processor.ratio()],
            early: processor.delay(),
            owed: 0,
            processor: Box::new(processor),
        }
    }

    /// Takes samples, and appends the output that they complete.
    pub fn push(&mut self, mut samples: &[f32], output: &mut Vec<f32>) {
        self.owed += samples.len() * self.processor.ratio();
        while let Some(rest_of_hop) = samples.split_off(..self.processor.hop() - self.waiting.len()) {
            self.waiting.extend_from_slice(rest_of_hop);
            self.run(output);
        }
        self.waiting.extend_from_slice(samples);
    }

    /// Ends the signal, and appends the rest of the output.
    pub fn finish(mut self, output: &mut Vec<f32>) {
        while self.owed > 0 {
            self.waiting.resize(self.processor.hop(), 0.0);
            self.run(output);
        }
    }

    /// The output for a whole signal.
    pub fn process_all(mut self, samples: &[f32]) -> Vec<f32> {
        let mut output = Vec::new();
        self.push(samples, &mut output);
        self.finish(&mut output);
        output
    }

    fn run(&mut self, output: &mut Vec<f32>) {
        self.processor.process(&self.waiting, &mut self.block);
        self.waiting.clear();
        let dropped = self.early.min(self.block.len());
        let given = self.owed.min(self.block.len() - dropped);
        output.extend_from_slice(&self.block[dropped..][..given]);
        (self.early, self.owed) = (self.early - dropped, self.owed - given);
    }
}

/// Moves `newest` into the end of a window on a signal.
pub(crate) fn slide_in(window: &mut [f32], newest: &[f32]) {
    window.copy_within(newest.len().., 0);
    let kept = window.len() - newest.len();
    window[kept..].copy_from_slice(newest);
}

/// Moves the finished start of an overlap-add into `output`.
pub(crate) fn slide_out(overlap: &mut [f32], output: &mut [f32]) {
    output.copy_from_slice(&overlap[..output.len()]);
    overlap.copy_within(output.len().., 0);
    let kept = overlap.len() - output.len();
    overlap[kept..].fill(0.0);
}
