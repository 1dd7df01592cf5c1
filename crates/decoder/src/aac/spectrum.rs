//! From the quantised lines of an element to its spectra: noise substitution, stereo, coupling and TNS.

use aacord_bitstream::aac::{BandCoding, Channel, Coupling, CouplingPoint, Element, ElementSlot};
use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::fd::{MAX_LINES, MidSide, UNITY_SCALE_FACTOR};

use crate::fd::{self, Spectrum};
use crate::stream::{Tool, Tools};

/// Rebuilds the spectra of one block after another.
pub struct Rebuilder {
    pub layout: BandLayout,
    noise_state: u32,
    /// The spectra of the block's coupling channels.
    coupled: Vec<Spectrum>,
}

impl Rebuilder {
    pub fn new(layout: BandLayout) -> Self {
        Self { layout, noise_state: 1, coupled: Vec::new() }
    }

    /// Begins a block with its coupling channels, which its elements then draw on.
    pub fn start_block(&mut self, couplings: &[Coupling], tools: &mut Tools) {
        let mut coupled = std::mem::take(&mut self.coupled);
        coupled.resize(couplings.len(), [0.0; MAX_LINES]);
        for (Coupling { channel, .. }, spectrum) in couplings.iter().zip(&mut coupled) {
            self.channel(channel, spectrum, tools);
            fd::apply_tns(&channel.quantised.tns, &channel.quantised.window, &self.layout, spectrum);
        }
        self.coupled = coupled;
        tools.note(Tool::Coupling, !couplings.is_empty());
    }

    /// The spectrum of one of the block's coupling channels.
    pub fn coupled(&self, index: usize) -> &Spectrum {
        &self.coupled[index]
    }

    /// Makes the spectra of an element, ready for the filter bank.
    pub fn element(
        &mut self,
        element: &Element,
        couplings: &[Coupling],
        spectra: &mut [Spectrum; 2],
        tools: &mut Tools,
    ) {
        for (channel, spectrum) in element.coded_channels().iter().zip(&mut *spectra) {
            self.channel(channel, spectrum, tools);
        }
        if let [left, right] = element.coded_channels() {
            self.join(left, right, element.joint.as_ref().unwrap_or(&MidSide::Off), spectra, tools);
        }
        for (index, (channel, spectrum)) in element.coded_channels().iter().zip(spectra).enumerate() {
            self.couple(couplings, CouplingPoint::BeforeTns, (element.slot, index), spectrum);
            fd::apply_tns(&channel.quantised.tns, &channel.quantised.window, &self.layout, spectrum);
            self.couple(couplings, CouplingPoint::AfterTns, (element.slot, index), spectrum);
        }
    }

    fn channel(&mut self, channel: &Channel, spectrum: &mut Spectrum, tools: &mut Tools) {
        let window = &channel.quantised.window;
        fd::dequantise(&channel.quantised, &self.layout, spectrum);
        *tools |= fd::tools(&channel.quantised);
        tools.note(Tool::Pulses, !channel.pulses.is_empty());
        self.layout.for_each_band(window, |at, lines| {
            if channel.codings[at] == BandCoding::Noise {
                tools.note(Tool::NoiseSubstitution, true);
                fill_with_noise(
                    &mut spectrum[lines],
                    channel.quantised.scale_factors[at],
                    &mut self.noise_state,
                );
            }
        });
    }

    /// Undoes mid/side and intensity coding.
    fn join(
        &self,
        left: &Channel,
        right: &Channel,
        mask: &MidSide,
        spectra: &mut [Spectrum; 2],
        tools: &mut Tools,
    ) {
        use BandCoding::*;
        let [left_lines, right_lines] = spectra;
        self.layout.for_each_band(&right.quantised.window, |at, lines| {
            let is_marked = mask.is_used(at.0, at.1);
            let level = |channel: &Channel| channel.quantised.scale_factors[at];
            let gain = match (left.codings[at], right.codings[at]) {
                (_, Intensity { inverted }) => {
                    tools.note(Tool::Intensity, true);
                    quarter_octaves(-level(right)) * if inverted == is_marked { 1.0 } else { -1.0 }
                }
                // On noise in both channels, the mark means that it is the same noise.
                (Noise, Noise) if is_marked => quarter_octaves(level(right) - level(left)),
                (Zero | Huffman(_), Zero | Huffman(_)) if is_marked => {
                    tools.note(Tool::MidSide, true);
                    return fd::mid_side(&mut left_lines[lines.clone()], &mut right_lines[lines]);
                }
                _ => return,
            };
            right_lines[lines.clone()]
                .iter_mut()
                .zip(&left_lines[lines])
                .for_each(|(to, from)| *to = gain * from);
        });
    }

    /// Adds the coupling channels that enter one channel of an element at this point.
    fn couple(
        &self,
        couplings: &[Coupling],
        point: CouplingPoint,
        target: (ElementSlot, usize),
        spectrum: &mut Spectrum,
    ) {
        for (coupling, source) in
            couplings.iter().zip(&self.coupled).filter(|(coupling, _)| coupling.point == point)
        {
            for gains in coupling.gains_into(target.0, target.1) {
                self.layout.for_each_band(&coupling.channel.quantised.window, |at, lines| {
                    if coupling.channel.codings[at] != BandCoding::Zero {
                        add_scaled(&mut spectrum[lines.clone()], &source[lines], coupling.gain(gains, at));
                    }
                });
            }
        }
    }
}

pub fn add_scaled(sum: &mut [f32], source: &[f32], gain: f32) {
    sum.iter_mut().zip(source).for_each(|(to, from)| *to += gain * from);
}

fn quarter_octaves(steps: i16) -> f32 {
    fd::step(UNITY_SCALE_FACTOR + steps)
}

/// The standard fixes the noise's energy and leaves its source open.
fn fill_with_noise(lines: &mut [f32], level: i16, state: &mut u32) {
    let mut energy = 0.0;
    for line in &mut *lines {
        *state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        *line = *state as i32 as f32;
        energy += *line * *line;
    }
    let gain = quarter_octaves(level) / energy.sqrt();
    lines.iter_mut().for_each(|line| *line *= gain);
}
