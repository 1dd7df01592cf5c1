//! `uniDrcGain`: one frame of each gain sequence, as nodes of a curve.

use super::tables::{GAIN_STEP, SLOPE_INDEX, SLOPES, WIDE_GAIN_STEP};
use super::{Coefficients, GainProfile, GainSet};
use crate::huffman::PrefixCode;
use crate::{BitReader, BitSink, Error, Result, ensure};

/// The first number of time steps that each prefix stands for.
const STEP_CLASSES: [u32; 4] = [1, 2, 6, 14];

/// A point that a gain curve passes through.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Node {
    /// The sample within the frame. It is negative for a node of the frame before that was sent late.
    pub time: i32,
    /// In decibels, a multiple of an eighth.
    pub gain: f32,
    /// In decibels for each time step; 0 without splines.
    pub slope: f32,
}

/// The times that the nodes of a gain set can have.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// Samples in a time step.
    pub step: i32,
    frame_length: i32,
    /// The time of the last step of the frame before.
    origin: i32,
}

impl Timing {
    /// The timing at an output rate in Hz.
    pub fn new(set: &GainSet, sample_rate: u32, frame_length: usize) -> Self {
        // Usually the power of two between half a millisecond and one.
        let usual = ((sample_rate + 1000) / 2000 + 1).next_power_of_two();
        let step = set.time_step.map_or(usual as i32, |step| step as i32);
        Self {
            step,
            frame_length: frame_length as i32,
            origin: if set.is_centred { (step - 1) / 2 - step } else { -1 },
        }
    }

    /// The latest time within a frame.
    pub fn end(self) -> i32 {
        self.origin + self.frame_length
    }

    /// The bits that follow each prefix. The longest distance spans two frames.
    fn widths(self) -> [u32; 4] {
        [0, 2, 3, ((2 * (self.frame_length / self.step)).max(2) as u32).next_power_of_two().ilog2()]
    }
}

/// Reads a frame of every sequence. `sequences` keeps its memory.
pub fn read_gains(
    reader: &mut BitReader,
    coefficients: &Coefficients,
    (sample_rate, frame_length): (u32, usize),
    sequences: &mut Vec<Vec<Node>>,
) -> Result<()> {
    sequences.resize_with(coefficients.sequence_count, Vec::new);
    for (index, nodes) in sequences.iter_mut().enumerate() {
        let set =
            coefficients.set_of(index).ok_or_else(|| Error::malformed("a DRC gain sequence has no set"))?;
        read_sequence(reader, set, Timing::new(set, sample_rate, frame_length), nodes)?;
    }
    reader.check()
}

/// Writes a frame of every sequence. None may have late nodes.
pub fn write_gains(
    sink: &mut impl BitSink,
    coefficients: &Coefficients,
    (sample_rate, frame_length): (u32, usize),
    sequences: &[Vec<Node>],
) {
    for (index, nodes) in sequences.iter().enumerate() {
        if let Some(set) = coefficients.set_of(index).filter(|set| set.profile != GainProfile::Constant) {
            write_sequence(sink, set, Timing::new(set, sample_rate, frame_length), nodes);
        }
    }
    sink.flag(false); // No extension.
}

fn read_sequence(reader: &mut BitReader, set: &GainSet, timing: Timing, nodes: &mut Vec<Node>) -> Result<()> {
    nodes.clear();
    nodes.push(Node { time: timing.end(), ..Node::default() });
    if set.profile != GainProfile::Constant && reader.flag() {
        while !reader.flag() {
            ensure!(
                nodes.len() as i32 * timing.step < 2 * timing.frame_length,
                "a DRC frame has too many nodes"
            );
            nodes.push(nodes[0]);
        }
        // Slopes come before the times but in the order of time, so they wait until the nodes are sorted.
        let mut slopes = reader.clone();
        nodes.iter().filter(|_| set.has_splines).for_each(|_| _ = SLOPE_INDEX.read(reader));
        read_times(reader, set, timing, nodes);
        for node in nodes.iter_mut().filter(|_| set.has_splines) {
            node.slope = SLOPES[SLOPE_INDEX.read(&mut slopes) as usize];
        }
    }
    let mut eighths = match set.profile {
        GainProfile::Constant => 0,
        GainProfile::Regular => (if reader.flag() { -1 } else { 1 }) * reader.read(8) as i32,
        profile => {
            if reader.flag() {
                -1 - reader.read(cut_width(profile)) as i32
            } else {
                0
            }
        }
    };
    for (index, node) in nodes.iter_mut().enumerate() {
        eighths += if index == 0 { 0 } else { step_code(set.profile).read(reader) };
        node.gain = eighths as f32 / 8.0;
    }
    Ok(())
}

fn read_times(reader: &mut BitReader, set: &GainSet, timing: Timing, nodes: &mut [Node]) {
    let ends_frame = set.ends_frames || reader.flag();
    let (stated, mut time) = (nodes.len() - usize::from(ends_frame), timing.origin);
    for node in &mut nodes[..stated] {
        let class = reader.read_usize(2);
        time += (STEP_CLASSES[class] + reader.read(timing.widths()[class])) as i32 * timing.step;
        // Times beyond the frame are those of nodes that the frame before had no bits for.
        node.time = if time < timing.frame_length { time } else { time - 2 * timing.frame_length };
    }
    nodes.sort_unstable_by_key(|node| node.time);
}

fn write_sequence(sink: &mut impl BitSink, set: &GainSet, timing: Timing, nodes: &[Node]) {
    sink.flag(true);
    (1..=nodes.len()).for_each(|count| sink.flag(count == nodes.len()));
    for node in nodes.iter().filter(|_| set.has_splines) {
        SLOPE_INDEX.write(sink, SLOPES.partition_point(|&slope| slope < node.slope) as i32);
    }
    let ends_frame = nodes.last().is_some_and(|node| node.time == timing.end());
    if !set.ends_frames {
        sink.flag(ends_frame);
    }
    nodes[..nodes.len() - usize::from(ends_frame)].iter().fold(timing.origin, |previous, node| {
        let steps = ((node.time - previous) / timing.step) as u32;
        let class = STEP_CLASSES.partition_point(|&first| first <= steps) - 1;
        sink.put(class as u32, 2);
        sink.put(steps - STEP_CLASSES[class], timing.widths()[class]);
        node.time
    });
    let eighths = |node: &Node| (8.0 * node.gain) as i32;
    let first = eighths(&nodes[0]);
    sink.flag(first < 0);
    match set.profile {
        GainProfile::Regular => sink.put(first.unsigned_abs(), 8),
        profile if first < 0 => sink.put(first.unsigned_abs() - 1, cut_width(profile)),
        _ => {}
    }
    nodes
        .windows(2)
        .for_each(|pair| step_code(set.profile).write(sink, eighths(&pair[1]) - eighths(&pair[0])));
}

fn cut_width(profile: GainProfile) -> u32 {
    if profile == GainProfile::Fading { 10 } else { 8 }
}

fn step_code(profile: GainProfile) -> &'static PrefixCode {
    if profile == GainProfile::ClippingOrDucking { &WIDE_GAIN_STEP } else { &GAIN_STEP }
}
