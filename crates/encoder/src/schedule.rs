//! Which frames a decoder can start at, and how late the sound comes.

use aacord_bitstream::sbr::SbrRatio;

use crate::preset::StereoTool;
use crate::{Plan, Profile, lfe, spatial};

/// The delay of every USAC stream beyond whole frames: the longest that the QMF banks have.
const USAC_DELAY: usize = qmf_delay(SbrRatio::FourToOne);
/// The longest frame. Playout frames lie on multiples of it, whatever a stream's own frame length.
const LONGEST_FRAME: usize = 4096;
/// A lead-in of up to this many samples costs no playout frame of its own.
const LONGEST_LEAD_IN: usize = 4 * LONGEST_FRAME;
const PLAYOUT_SECONDS: usize = 2;
/// AAC repeats its SBR header and its program twice a second, for listeners who tune in.
const HEADERS_PER_SECOND: usize = 2;

/// The delay of the encoder's QMF banks and the decoder's, beyond whole frames, to the nearest sample.
const fn qmf_delay(ratio: SbrRatio) -> usize {
    577 + 64_usize.div_ceil(ratio.core_bands())
}

/// The part that a frame plays in random access.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Role {
    /// It must decode without the frame before.
    pub independent: bool,
    /// It is an immediate playout frame, which carries copies of the frames before it.
    pub playout: bool,
    /// A playout frame will carry a copy of it.
    pub repeated: bool,
}

/// The timing of a stream.
///
/// All USAC streams at one sample rate have their playout frames at the same samples of the source, so a player
/// can switch between encodes of any two bit rates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    /// Frames that a playout frame carries; 0 in AAC.
    pub pre_roll: usize,
    /// Samples by which the input is held back, for the LFE's filter and so that all USAC streams line up.
    pub input_delay: usize,
    /// Decoded samples before the source's first.
    pub delay: usize,
    period: i64,
    phase: i64,
}

impl Schedule {
    pub fn new(plan: &Plan) -> Self {
        let stereo_frames = if plan.stereo == StereoTool::Discrete { 0 } else { spatial::DELAY_FRAMES };
        let (frame, sample_rate) = (plan.frame_length(), plan.sample_rate as usize);
        // One frame each for the MDCT's overlap, for SBR, and for the transposer.
        let depth = 1 + plan.sbr.as_ref().map_or(0, |sbr| 1 + usize::from(sbr.config.harmonic));
        let (lead_in, qmf_delay) = (depth + stereo_frames, plan.ratio().map_or(0, qmf_delay));
        let lfe_delay = if plan.layout.has_lfe() { lfe::DELAY } else { 0 };
        if plan.profile != Profile::Usac {
            let delay = lead_in * frame + qmf_delay + lfe_delay;
            let period = (sample_rate / HEADERS_PER_SECOND / frame).max(1) as i64;
            return Self { pre_roll: 0, input_delay: lfe_delay, delay, period, phase: 0 };
        }
        // The time-warped MDCT is half a frame late, and its blocks reach into one more frame.
        let warped = usize::from(plan.settings.time_warp);
        let period = PLAYOUT_SECONDS * sample_rate / LONGEST_FRAME * LONGEST_FRAME / frame;
        Self {
            pre_roll: depth + warped,
            input_delay: lfe_delay + USAC_DELAY - qmf_delay - warped * frame / 2,
            delay: lead_in * frame + USAC_DELAY + lfe_delay,
            period: period as i64,
            phase: lead_in as i64 - (LONGEST_LEAD_IN / frame) as i64,
        }
    }

    /// The number of the first frame. Those before frame 0 are the silence in the first pre-roll.
    pub fn first_frame(&self) -> i64 {
        -(self.pre_roll as i64)
    }

    /// The role of a frame.
    pub fn role(&self, frame: i64) -> Role {
        let starts = |frame: i64| frame == 0 || (frame > 0 && (frame - self.phase) % self.period == 0);
        let pre_roll = self.pre_roll as i64;
        Role {
            independent: starts(frame) || starts(frame + pre_roll),
            playout: pre_roll > 0 && starts(frame),
            repeated: (1..=pre_roll).any(|ahead| starts(frame + ahead)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Patching, Rate, SbrChoice, Settings};

    #[test]
    fn playout_frames_of_all_presets_meet_and_are_at_most_two_seconds_apart() {
        let variants = [
            (SbrChoice::Off, Patching::Copy, 1),
            (SbrChoice::TwoToOne, Patching::Copy, 1),
            (SbrChoice::EightToThree, Patching::Harmonic, 2),
            (SbrChoice::FourToOne, Patching::Harmonic, 2),
        ];
        let times = variants.map(|(sbr, patching, channels)| {
            let rate = Some(Rate::Average(16000));
            let settings = Settings {
                rate,
                sbr: Some(sbr),
                patching,
                sample_rate: Some(44100),
                ..Settings::new(44100, channels)
            };
            let plan = Plan::new(&settings).unwrap();
            let schedule = Schedule::new(&plan);
            let frames = (0..).filter(|&frame| schedule.role(frame).playout).take(7);
            let starts: Vec<_> = frames.map(|frame| frame as usize * plan.frame_length()).collect();
            assert!(starts.windows(2).all(|pair| pair[1] - pair[0] <= 2 * 44100));
            starts.iter().filter_map(|start| start.checked_sub(schedule.delay)).take(5).collect::<Vec<_>>()
        });
        assert!(times.iter().all(|list| list.len() == 5 && *list == times[0]));
    }
}
