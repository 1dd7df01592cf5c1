//! Chooses the core of each frame.
//!
//! The frequency-domain core wins where a spectrum holds still long enough for its long window to resolve it. The
//! linear-prediction core wins where it does not, as in speech, whose pitch and formants keep moving. So each frame
//! is transformed both ways, and the bits that the short blocks save are its evidence, as far as a gliding voice
//! explains them. The cores then follow the cheapest path through that evidence, on which every switch has a price.

use std::collections::VecDeque;

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{ACELP_RATES, QUARTERS};
use aacord_bitstream::usac::CoreMode;
use aacord_dsp::lpc::energy;
use aacord_dsp::mdct::Mdct;
use aacord_dsp::pitch::{PitchEstimator, VOICE_RANGE};
use aacord_dsp::window::sine_slope;

/// From this rate for a channel up, the frequency-domain core is as good on speech.
const HIGHEST_RATE: u32 = 19000;

/// Above this core rate the frequency-domain core's frames are short enough for speech, and ACELP's pulses are
/// spread over a band that SBR replaces.
const HIGHEST_CORE_RATE: u32 = 16000;

/// The evidence comes from below this frequency, where most bits go.
const EVIDENCE_HZ: f32 = 4000.0;

/// The lines of a short block that share a noise level.
const BAND_LINES: usize = 8;

/// The noise level at which bits are estimated, relative to a band's mean power.
const NOISE_TO_SIGNAL: f32 = 0.1;

/// The bits a line that short blocks must save to be worth the other core.
const BIAS: f32 = 0.008;

/// A pitch that moves more slowly than this, in octaves a second, is a held note.
const SLOWEST_GLIDE: f32 = 0.4;

/// A pitch that moves faster than this has jumped to another note, or was misjudged.
const FASTEST_GLIDE: f32 = 10.0;

/// The most that short blocks are believed to save in a frame that glides throughout. What they save on other
/// sounds, such as drums, the frequency-domain core gets from its own short windows.
const GLIDE_WORTH: f32 = 0.7;

/// The most evidence that one frame gives, in bits a line, so that no single attack causes a switch.
const EVIDENCE_LIMIT: f32 = 0.15;

/// The price of a switch, in the unit of the evidence.
const SWITCH_PRICE: f32 = 0.35;

/// The power of a sample below which a frame is silent. TCX always makes about this much noise.
const SILENT_POWER: f32 = 2.0;

/// The classifier of one element.
#[derive(Clone)]
pub struct Classifier {
    /// The last two frames, with the channels mixed.
    signal: Vec<f32>,
    /// The long and the short transform, each with its slope.
    transforms: [(Mdct, Vec<f32>); 2],
    bands: usize,
    pitch: PitchEstimator,
    /// The period of the last quarter, if it was voiced.
    period: Option<f32>,
    quarters_per_second: f32,
    /// How much each frame that is not yet decided prefers the linear-prediction core.
    evidence: VecDeque<f32>,
    /// The core of the last frame that was decided.
    core: Option<CoreMode>,
    /// The evidence against that core which has built up since.
    doubt: f32,
}

impl Classifier {
    /// The frames by which an answer lags.
    pub const LOOK_AHEAD: usize = 8;

    /// A classifier, unless the linear-prediction core is of no use at these rates.
    pub fn new(sample_rate: u32, frame_length: usize, channel_bit_rate: u32) -> Option<Self> {
        let share = (2.0 * EVIDENCE_HZ / sample_rate as f32).min(1.0);
        ((*ACELP_RATES.start()..=HIGHEST_CORE_RATE).contains(&sample_rate) && channel_bit_rate < HIGHEST_RATE)
            .then(|| Self {
                signal: vec![0.0; 2 * frame_length],
                transforms: [frame_length, frame_length / QUARTERS]
                    .map(|lines| (Mdct::new(lines), sine_slope(lines))),
                bands: (share * (frame_length / QUARTERS / BAND_LINES) as f32) as usize,
                pitch: PitchEstimator::for_frequencies(sample_rate, VOICE_RANGE),
                period: None,
                quarters_per_second: (QUARTERS as u32 * sample_rate) as f32 / frame_length as f32,
                evidence: VecDeque::with_capacity(Self::LOOK_AHEAD + 1),
                core: None,
                doubt: 0.0,
            })
    }

    /// Takes a frame of each channel, and gives the core of the frame [`LOOK_AHEAD`](Self::LOOK_AHEAD) before it.
    pub fn push(&mut self, channels: &[&[f32]]) -> CoreMode {
        let length = self.signal.len() / 2;
        self.signal.copy_within(length.., 0);
        for (index, sample) in self.signal[length..].iter_mut().enumerate() {
            *sample = channels.iter().map(|channel| channel[index]).sum();
        }
        let evidence = self.weigh();
        self.evidence.push_back(evidence);
        if self.evidence.len() > Self::LOOK_AHEAD {
            let core = self.decide();
            let against =
                self.evidence.pop_front().unwrap_or(0.0) * if core == CoreMode::Lpd { -1.0 } else { 1.0 };
            self.doubt =
                if self.core.replace(core) == Some(core) { (self.doubt + against).max(0.0) } else { 0.0 };
        }
        self.core.unwrap_or(CoreMode::Fd)
    }

    /// The bits a line that short blocks save in the newest frame.
    fn weigh(&mut self) -> f32 {
        let (length, quarter) = (self.signal.len() / 2, self.signal.len() / 2 / QUARTERS);
        if energy(&self.signal[length / 2..][..length]) < SILENT_POWER * length as f32 {
            return -EVIDENCE_LIMIT;
        }
        let [(long, long_slope), (short, short_slope)] = &mut self.transforms;
        let (mut long_lines, mut short_lines) = ([0.0; MAX_LINES], [[0.0; MAX_LINES / QUARTERS]; QUARTERS]);
        long.forward(&self.signal, long_slope, long_slope, &mut long_lines);
        for (block, lines) in short_lines.iter_mut().enumerate() {
            short.forward(
                &self.signal[(length - quarter) / 2 + block * quarter..],
                short_slope,
                short_slope,
                lines,
            );
        }

        let saving = |band: usize| {
            let long = &long_lines[band * BAND_LINES * QUARTERS..][..BAND_LINES * QUARTERS];
            let short = short_lines
                .each_ref()
                .map(|lines| *lines[band * BAND_LINES..].first_chunk().expect("a band"));
            let short: [[f32; BAND_LINES]; QUARTERS] = short;
            bits_per_line(long) - bits_per_line(short.as_flattened())
        };
        let saving = (0..self.bands).map(saving).sum::<f32>() / self.bands as f32;
        (saving.min(GLIDE_WORTH * self.glide()) - BIAS).clamp(-EVIDENCE_LIMIT, EVIDENCE_LIMIT)
    }

    /// The share of the newest frame in which one voice moves its pitch, as speech does and most instruments do not.
    fn glide(&mut self) -> f32 {
        let length = self.signal.len() / 2;
        let mut gliding = 0.0;
        for quarter in 1..=QUARTERS {
            let pitch = self.pitch.estimate(&self.signal[..length / 2 + quarter * length / QUARTERS]);
            let period = pitch.voiced.then_some(pitch.period);
            if let (Some(before), Some(now)) = (std::mem::replace(&mut self.period, period), period) {
                let speed = (now / before).log2().abs() * self.quarters_per_second;
                gliding += f32::from(u8::from((SLOWEST_GLIDE..FASTEST_GLIDE).contains(&speed)));
            }
        }
        gliding / QUARTERS as f32
    }

    /// The first core of the best path through the frames in view. Doubt lets weak but lasting evidence win too.
    fn decide(&self) -> CoreMode {
        let (fd, lpd) = self.evidence.iter().rfold((0f32, 0f32), |(fd, lpd), evidence| {
            (fd.max(lpd - SWITCH_PRICE), evidence + lpd.max(fd - SWITCH_PRICE))
        });
        let price = (SWITCH_PRICE - self.doubt).max(0.0);
        let needed = match self.core {
            None => 0.0,
            Some(CoreMode::Fd) => price,
            Some(CoreMode::Lpd) => -price,
        };
        if lpd - fd > needed { CoreMode::Lpd } else { CoreMode::Fd }
    }
}

/// About what lines take at a fixed ratio of signal to noise. The more their energy gathers in a few, the less.
fn bits_per_line(lines: &[f32]) -> f32 {
    let noise = NOISE_TO_SIGNAL * energy(lines) / lines.len() as f32 + f32::MIN_POSITIVE;
    let products =
        lines.chunks(BAND_LINES).map(|run| run.iter().map(|line| 1.0 + line * line / noise).product::<f32>());
    0.5 * products.map(f32::log2).sum::<f32>() / lines.len() as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lpd::tests::speech;

    const RATE: u32 = 12000;
    const FRAME: usize = 768;
    const FRAMES: usize = 40;

    fn chord(index: usize) -> f32 {
        let phase = std::f32::consts::TAU * (index % RATE as usize) as f32 / RATE as f32;
        [220.0, 277.0, 330.0]
            .iter()
            .flat_map(|hz| (1..8).map(move |k| (phase * hz * k as f32).sin() * 900.0 / k as f32))
            .sum()
    }

    fn cores(signal: &[f32]) -> Vec<CoreMode> {
        let mut classifier = Classifier::new(RATE, FRAME, 12000).unwrap();
        signal.chunks(FRAME).map(|frame| classifier.push(&[frame])).skip(Classifier::LOOK_AHEAD).collect()
    }

    #[test]
    fn speech_between_music_causes_two_switches_near_its_ends() {
        let music: Vec<f32> = (0..FRAMES * FRAME).map(chord).collect();
        let cores = cores(&[&music[..], &speech(RATE, FRAMES * FRAME), &music].concat());
        let switches: Vec<usize> =
            (1..cores.len()).filter(|&frame| cores[frame] != cores[frame - 1]).collect();
        assert_eq!((cores[0], switches.len()), (CoreMode::Fd, 2), "{switches:?}");
        assert!(switches[0].abs_diff(FRAMES) <= 3 && switches[1].abs_diff(2 * FRAMES) <= 3, "{switches:?}");
    }

    #[test]
    fn silence_noise_and_clicks_stay_in_the_frequency_domain() {
        let mut random = fastrand::Rng::with_seed(1);
        let levels: [fn(usize) -> f32; 3] = [|_| 0.0, |_| 2000.0, |n| 9000.0 * 0.99f32.powi(n as i32 % 2500)];
        for level in levels {
            let signal: Vec<f32> = (0..FRAMES * FRAME).map(|n| level(n) * (random.f32() - 0.5)).collect();
            assert!(cores(&signal).iter().all(|&core| core == CoreMode::Fd));
        }
    }
}
