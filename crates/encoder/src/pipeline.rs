//! The whole encoder: frames of PCM in, access units out.

use aacord_bitstream::config::AudioSpecificConfig;
use aacord_bitstream::drc::LoudnessInfoSet;
use arrayvec::ArrayVec;

use crate::delay::Delay;
use crate::fd::{CoreEncoder, FrameDemand};
use crate::layout::MAX_CHANNELS;
use crate::lfe::{self, LfeFilter};
use crate::mux::{Multiplexer, SideQueue};
use crate::schedule::Schedule;
use crate::subband::SubbandStage;
use crate::{Loudness, Plan, Profile, SettingError};

pub(crate) static SILENCE: [f32; 4096] = [0.0; 4096];

/// One access unit.
#[derive(Clone, Copy, Debug)]
pub struct Unit<'a> {
    /// Its bytes.
    pub data: &'a [u8],
    /// Whether playback can start here.
    pub sync: bool,
}

/// Encodes one stream.
pub struct Encoder {
    plan: Plan,
    config: AudioSpecificConfig,
    schedule: Schedule,
    /// One for each channel, or none if the input is not held back.
    delays: Vec<Delay>,
    lfe: Option<LfeFilter>,
    subband: Option<SubbandStage>,
    core: CoreEncoder,
    /// SBR and stereo data, which waits here while the core looks ahead.
    side: SideQueue,
    multiplexer: Multiplexer,
    /// The number of the next frame to go into the core, and of the next to come out.
    next_in: i64,
    next_out: i64,
    /// The number of frames in the stream, once it is known.
    end: Option<i64>,
}

impl Encoder {
    /// An encoder at the start of a stream.
    pub fn new(plan: Plan) -> Result<Self, SettingError> {
        let refused = |error: aacord_bitstream::Error| SettingError::Setting(error.to_string());
        let subband =
            plan.sbr.as_ref().map(|sbr| SubbandStage::new(&plan, sbr)).transpose().map_err(refused)?;
        let schedule = Schedule::new(&plan, subband.as_ref().map_or(0, SubbandStage::stereo_frames));
        let config = plan.config(subband.as_ref().and_then(SubbandStage::surround_config));
        let core_settings = plan.core_settings(subband.as_ref().map_or(0.0, SubbandStage::residual_hz));
        let delay = |samples| Delay::new(samples, plan.frame_length());
        let delayed = if schedule.input_delay > 0 { plan.layout.channels() } else { 0 };
        let mut delays = vec![delay(schedule.input_delay); delayed];
        let lfe = plan.layout.has_lfe().then(|| {
            delays[delayed - 1] = delay(schedule.input_delay - lfe::DELAY);
            LfeFilter::new(plan.lfe_bandwidth_hz(), plan.sample_rate, plan.frame_length())
        });
        let first = -(schedule.pre_roll as i64);
        let mut encoder = Self {
            delays,
            lfe,
            subband,
            multiplexer: Multiplexer::new(&plan, &config, schedule.pre_roll),
            core: CoreEncoder::new(core_settings).map_err(refused)?,
            side: SideQueue::new(),
            next_in: first,
            next_out: first,
            end: None,
            plan,
            config,
            schedule,
        };
        if let Some(stage) = &mut encoder.subband {
            stage.prime(|ahead| schedule.role(first + ahead).independent, &mut encoder.side);
        }
        (first..0).for_each(|_| encoder.push_silence());
        Ok(encoder)
    }

    /// The decisions behind the stream.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// What a decoder needs to know first.
    pub fn config(&self) -> &AudioSpecificConfig {
        &self.config
    }

    /// The samples of each channel in a frame.
    pub fn frame_length(&self) -> usize {
        self.plan.frame_length()
    }

    /// The decoded samples that come before the source's first.
    pub fn delay(&self) -> usize {
        self.schedule.delay
    }

    /// The WAVE channel mask of the decoded stream.
    pub fn channel_mask(&self) -> u32 {
        self.plan.layout.mask()
    }

    /// Takes one frame of each channel, in WAVE order and with full scale at 32768.
    pub fn push(&mut self, channels: &[&[f32]]) {
        let (frame, schedule) = (self.next_in, self.schedule);
        self.next_in += 1;
        let demand = self.demand(frame);
        let mut input: ArrayVec<&[f32], MAX_CHANNELS> =
            self.plan.layout.sources.iter().map(|&source| channels[source]).collect();
        for (delay, channel) in self.delays.iter_mut().zip(&mut input) {
            delay.advance().copy_from_slice(channel);
            *channel = delay.output();
        }
        if let (Some(filter), Some(channel)) = (&mut self.lfe, input.last_mut()) {
            *channel = filter.process(channel);
        }
        if let Some(stage) = &mut self.subband {
            stage.process(&input, |ahead| schedule.role(frame + 1 + ahead).independent, &mut self.side);
            input = stage.core_input().collect();
        }
        self.core.push(&input, demand);
    }

    fn push_silence(&mut self) {
        self.push(&[&SILENCE[..self.frame_length()]; MAX_CHANNELS]);
    }

    fn demand(&self, frame: i64) -> FrameDemand {
        let role = self.schedule.role(frame);
        let payloads = self.subband.as_ref().map_or(0, SubbandStage::side_bits);
        let mut side_bits = payloads + self.multiplexer.framing_bits(role);
        // A playout frame and the frames in it share one access unit.
        let shares = if role.playout || role.repeated { self.schedule.pre_roll + 1 } else { 1 };
        let max_bits =
            (self.plan.max_unit_bits() / shares).saturating_sub(side_bits + Multiplexer::SLACK_BITS);
        let hidden = frame < 0;
        if hidden {
            // These frames take no time to play, so they must not earn bits for the others.
            let earned = self.plan.bit_rate * self.frame_length() as f32 / self.plan.sample_rate as f32;
            side_bits = side_bits.max((earned as usize).min(max_bits) / 2);
        }
        FrameDemand { side_bits, independent: role.independent, repeated: role.repeated, max_bits }
    }

    /// Ends a source of so many samples, after which [`pull`](Self::pull) gives all units that are left.
    pub fn finish(&mut self, length: u64) {
        let frames = (length + self.delay() as u64).div_ceil(self.frame_length() as u64) as i64;
        self.end = Some(frames);
        if self.next_in >= frames {
            self.core.finish();
        }
    }

    /// The next access unit, if the look-ahead has passed it.
    pub fn pull(&mut self) -> Option<Unit<'_>> {
        loop {
            if let Some(frame) = self.core.pull() {
                let role = self.schedule.role(self.next_out);
                self.multiplexer.assemble(frame, &mut self.side, role, self.next_out < 0);
                self.next_out += 1;
                if self.next_out > 0 {
                    let sync = role.playout || self.plan.profile != Profile::Usac;
                    return Some(Unit { data: self.multiplexer.unit(), sync });
                }
            } else if self.next_in < self.end? {
                self.push_silence();
                if Some(self.next_in) == self.end {
                    self.core.finish();
                }
            } else {
                return None;
            }
        }
    }

    /// Replaces the loudness that the settings gave. Units already pulled need [`restate_config`](Self::restate_config).
    pub fn set_loudness(&mut self, loudness: Loudness) {
        if let AudioSpecificConfig::Usac(config) = &mut self.config
            && let Some(set) = &mut config.loudness
        {
            *set = LoudnessInfoSet::measured(loudness.lkfs, loudness.peak_dbfs);
            self.multiplexer.set_config(config);
        }
    }

    /// Brings the config inside one of this stream's playout frames up to date. Its size stays.
    pub fn restate_config(&self, unit: &mut [u8]) {
        self.multiplexer.restate_config(unit);
    }
}
