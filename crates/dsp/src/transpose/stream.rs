//! Runs a DFT transposer along a signal.

use super::DftTransposer;

/// A transposer with its overlap-add. The output is aligned with the input, and a whole number of times as long.
#[derive(Clone)]
pub struct Stream {
    transposer: DftTransposer,
    hop: usize,
    ratio: usize,
    input: Vec<f32>,
    overlap: Vec<f32>,
    /// Output samples still to drop, which lie before the signal's start.
    early: usize,
    /// Output samples that the input so far is worth, and that have not been given.
    owed: usize,
}

impl Stream {
    /// Takes a block every `hop` samples, and places the results `ratio` times as far apart.
    pub fn new(transposer: DftTransposer, hop: usize, ratio: usize) -> Self {
        let (half_in, half_out) = (transposer.input_length() / 2, transposer.output_length() / 2);
        // The first block is centred this far before the signal, so that its start is covered like the rest.
        let lead = half_in.next_multiple_of(hop);
        Self {
            hop,
            ratio,
            input: vec![0.0; lead + half_in],
            overlap: vec![0.0; 2 * half_out],
            early: lead * ratio + half_out,
            owed: 0,
            transposer,
        }
    }

    /// Takes samples, and appends the output that they complete.
    pub fn push(&mut self, samples: &[f32], output: &mut Vec<f32>) {
        self.owed += samples.len() * self.ratio;
        self.input.extend_from_slice(samples);
        self.run(output);
    }

    /// Appends the rest of the output, and ends the signal.
    pub fn finish(&mut self, output: &mut Vec<f32>) {
        while self.owed > 0 {
            self.input.resize(self.input.len() + self.hop, 0.0);
            self.run(output);
        }
    }

    fn run(&mut self, output: &mut Vec<f32>) {
        let (mut start, step) = (0, self.hop * self.ratio);
        while self.input.len() - start >= self.transposer.input_length() {
            self.transposer.add_block(&self.input[start..], 0.0, &mut self.overlap);
            let dropped = self.early.min(step);
            let given = self.owed.min(step - dropped);
            output.extend_from_slice(&self.overlap[dropped..][..given]);
            (self.early, self.owed) = (self.early - dropped, self.owed - given);
            self.overlap.copy_within(step.., 0);
            let kept = self.overlap.len() - step;
            self.overlap[kept..].fill(0.0);
            start += self.hop;
        }
        self.input.drain(..start);
    }
}
