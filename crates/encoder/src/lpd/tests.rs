use std::f32::consts::TAU;

use aacord_bitstream::fd::{WindowInfo, WindowSequence};
use aacord_bitstream::lpd::Codebook;
use aacord_bitstream::{BitReader, BitSink, BitWriter};
use aacord_decoder::fd::FilterBank;
use aacord_decoder::lpd::SwitchedChannel;
use aacord_decoder::lpd::synthesis::{EXCITATION_MEMORY, FRAME_START};
use aacord_decoder::lpd::transforms::Transforms;
use aacord_dsp::lpc::energy;
use aacord_dsp::mdct::Mdct;
use aacord_dsp::window::sine_slope;

use super::*;
use crate::plan::MAX_BITS_PER_CHANNEL;

/// Syllables of a gliding voice through two moving formants, with a hiss before each and a pause after.
pub fn speech(rate: u32, length: usize) -> Vec<f32> {
    let (mut random, mut phase, mut resonators) = (fastrand::Rng::with_seed(1), 0.0, [[0f32; 2]; 2]);
    let sample = |index: usize| {
        let time = index as f32 / rate as f32;
        let (syllable, glide) = ((3.0 * time).fract(), (TAU * 2.3 * time).sin());
        phase += (125.0 + 30.0 * glide) / rate as f32;
        let pulse = if phase >= 1.0 { 1500.0 } else { 0.0 };
        phase = phase.fract();
        let mut voice = if (0.2..0.8).contains(&syllable) { pulse } else { 0.0 };
        for ([last, before], hz) in resonators.iter_mut().zip([550.0 + 200.0 * glide, 1600.0 - 400.0 * glide])
        {
            let radius = 1.0 - 300.0 / rate as f32;
            voice += 2.0 * radius * (TAU * hz / rate as f32).cos() * *last - radius * radius * *before;
            (*last, *before) = (voice, *last);
        }
        0.5 * voice + (random.f32() - 0.5) * if syllable < 0.2 { 600.0 } else { 20.0 }
    };
    (0..length).map(sample).collect()
}

/// An encoder, and what a decoder reads of it.
struct Link {
    layout: Layout,
    analyser: SceneAnalyser,
    encoder: LpdEncoder,
    max_bits: usize,
    contexts: [Context; 2],
}

impl Link {
    fn new(rate: u32, length: usize) -> Self {
        let encoder = LpdEncoder::new(rate, length, rate as f32 / 2.0, Effort::Normal, 0);
        let (analyser, max_bits) =
            (SceneAnalyser::new(rate, length, rate as f32 / 2.0), MAX_BITS_PER_CHANNEL);
        Self { layout: Layout::new(rate, length), analyser, encoder, max_bits, contexts: Default::default() }
    }

    fn send(&mut self, request: &Request) -> (LpdFrame, usize) {
        let (mut frame, mut writer) = (LpdFrame::default(), BitWriter::new());
        self.encoder.encode(&self.analyser.analyse(request), self.max_bits, &self.contexts[0], &mut frame);
        frame.write(&mut writer, &self.layout, request.independent, &mut self.contexts[0]);
        let bits = writer.position();
        let mut reader = BitReader::new(writer.finish());
        frame.read(&mut reader, &self.layout, request.independent, &mut self.contexts[1]).unwrap();
        (frame, bits)
    }
}

fn request(signal: &[f32], length: usize, index: usize, bits: usize) -> Request<'_> {
    let samples = &signal[index * length..][..2 * length];
    Request {
        samples,
        bits,
        independent: index.is_multiple_of(5),
        entry_point: false,
        after_fd: index == 0,
        before_fd: false,
    }
}

fn snr_db(original: &[f32], decoded: &[f32]) -> f32 {
    let noise: f32 = original.iter().zip(decoded).map(|(a, b)| (a - b).powi(2)).sum();
    10.0 * (energy(original) / noise).log10()
}

#[test]
fn encoder_and_decoder_end_each_frame_in_the_same_state() {
    let (mut lengths_seen, mut codebooks_seen) = ([false; 5], Vec::new());
    for (rate, length) in [(12800, 1024), (18000, 768), (24000, 1024), (6000, 768)] {
        let (mut signal, mut link) = (speech(rate, 17 * length), Link::new(rate, length));
        // Steady tones, which the longest transform suits.
        let tones =
            |n: usize| [0.21, 0.34, 0.57, 0.93].map(|step| 900.0 * (step * n as f32).sin()).iter().sum();
        (4 * length..8 * length).for_each(|n| signal[n] = tones(n));
        let (mut transforms, mut signs) = (Transforms::new(&link.layout), NoiseSigns::INITIAL[0]);
        let mut decoder = Synthesis::after_transform(link.layout, &[], false);
        for index in 0..16 {
            let (frame, _) = link.send(&request(&signal, length, index, 300 + 110 * index));
            decoder.decode(&mut transforms, &frame, &mut signs);
            decoder.next_frame();

            // The encoder leaves out the other core's noise, which reaches only the first frame's start.
            let (encoder, first) = (link.encoder.synthesis().unwrap(), FRAME_START - length / 2);
            assert!(
                encoder.signal()[first..FRAME_START] == decoder.signal()[first..FRAME_START],
                "frame {index}"
            );
            if encoder.ends_in_acelp() && index > 0 {
                let reach = FRAME_START - EXCITATION_MEMORY..;
                assert!(encoder.past_excitation()[reach.clone()] == decoder.past_excitation()[reach]);
            }
            assert_eq!(
                (encoder.envelope(), encoder.smoothed_gain()),
                (decoder.envelope(), decoder.smoothed_gain())
            );
            assert_eq!(link.encoder.signs, signs);
            for block in &frame.blocks {
                lengths_seen[if block.is_acelp() { 0 } else { block.quarters.len() }] = true;
                codebooks_seen.extend(block.is_acelp().then_some(frame.codebook));
            }
        }
    }
    assert_eq!(lengths_seen, [true, true, true, false, true]);
    let unused = Codebook::ALL.iter().filter(|codebook| !codebooks_seen.contains(codebook));
    assert!(unused.count() <= 2, "only {codebooks_seen:?}");
}

#[test]
fn more_bits_are_spent_and_give_less_noise() {
    let (signal, mut last_snr) = (speech(16000, 21 * 1024), 4.0);
    for bits in [450, 800, 1600] {
        let (mut link, mut decoded, mut spent) = (Link::new(16000, 1024), vec![0.0; 20 * 1024], 0);
        let (mut channel, mut signs) = (SwitchedChannel::new(link.layout), NoiseSigns::INITIAL[0]);
        for (index, out) in decoded.chunks_mut(1024).enumerate() {
            let (frame, size) = link.send(&request(&signal, 1024, index, bits));
            channel.lpd(&frame, &mut signs, out);
            spent += size;
        }
        let snr = snr_db(&signal[1024..20 * 1024], &decoded[1024..]);
        assert!(snr > last_snr + 2.0, "{snr} dB at {bits} bits");
        assert!(spent.abs_diff(20 * bits) < 2 * bits, "{} bits for {bits}", spent / 20);
        last_snr = snr;
    }
}

#[test]
fn a_switch_of_cores_leaves_no_seam() {
    for length in [1024, 768] {
        let (signal, mut link) = (speech(16000, 13 * length), Link::new(16000, length));
        let (mut channel, mut signs) = (SwitchedChannel::new(link.layout), NoiseSigns::INITIAL[0]);
        let (mut bank, slope, mut out) = (FilterBank::new(length), sine_slope(length / 4), vec![0.0; length]);
        for index in 0..12 {
            let plain = request(&signal, length, index, 3500);
            if index % 3 == 0 {
                let (window, mut spectrum) = (
                    WindowInfo { sequence: WindowSequence::StopStart, ..WindowInfo::default() },
                    [0.0; MAX_LINES],
                );
                Mdct::new(length).forward(plain.samples, &slope, &slope, &mut spectrum);
                channel.fd(&mut bank, &window, &mut spectrum, None, &mut out);
            } else {
                let (frame, _) =
                    link.send(&Request { after_fd: index % 3 == 1, before_fd: index % 3 == 2, ..plain });
                channel.lpd(&frame, &mut signs, &mut out);
            }
            let snr = snr_db(&plain.samples[..length], &out);
            assert!(index == 0 || snr > 12.0, "{snr} dB in frame {index} of {length}");
        }
    }
}

#[test]
fn any_signal_stays_under_the_cap() {
    let mut random = fastrand::Rng::with_seed(2);
    let signals: [Vec<f32>; 4] = [
        vec![0.0; 5 * 1024],
        (0..5 * 1024).map(|_| 65535.0 * (random.f32() - 0.5)).collect(),
        (0..5 * 1024).map(|n| 32767.0 * (0.3 * n as f32).sin()).collect(),
        (0..5 * 1024).map(|n| if n % 1500 == 700 { 1e6 } else { 0.0 }).collect(),
    ];
    for signal in &signals {
        for (bits, max_bits) in [(0, MAX_BITS_PER_CHANNEL), (400, 250), (900, 900), (9000, 5000)] {
            let mut link = Link { max_bits, ..Link::new(16000, 1024) };
            for index in 0..4 {
                let (_, size) = link.send(&request(signal, 1024, index, bits));
                assert!(size <= max_bits, "{size} bits for a cap of {max_bits}");
            }
        }
    }
}
