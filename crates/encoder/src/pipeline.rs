//! The whole encoder: frames of PCM in, access units out.
//!
//! ```text
//! delays, LFE filter -> splitter -> extractor -> coder
//! ```
//!
//! The splitter and the extractor are there only with SBR.

mod coder;
mod parcel;
mod stages;

use std::collections::VecDeque;

use aacord_bitstream::config::AudioSpecificConfig;
use aacord_bitstream::drc::LoudnessInfoSet;

use self::coder::Coder;
pub(crate) use self::parcel::{Input, Parcel};
use self::stages::Stages;
use crate::delay::Delay;
use crate::layout::MAX_CHANNELS;
use crate::lfe::{self, LfeFilter};
use crate::schedule::Schedule;
use crate::subband::{Extractor, Splitter};
use crate::workers::Crew;
use crate::{Loudness, Plan, SettingError, mux};

static SILENCE: [f32; 4096] = [0.0; 4096];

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
    /// The bytes of USAC's config, if it has changed since the stages took theirs.
    restated: Option<Vec<u8>>,
    schedule: Schedule,
    /// One for each channel, or none if the input is not held back.
    delays: Vec<Delay>,
    lfe: Option<LfeFilter>,
    /// The parcel that is being filled, those that have come back with units, and empty ones.
    filling: Option<Box<Parcel>>,
    done: VecDeque<Box<Parcel>>,
    spare: VecDeque<Box<Parcel>>,
    stages: Stages,
    /// The number of the next frame to go in.
    next_in: i64,
    /// The number of frames in the stream, once it is known.
    end: Option<i64>,
}

impl Encoder {
    /// An encoder at the start of a stream.
    pub fn new(plan: Plan) -> Result<Self, SettingError> {
        let refused = |error: aacord_bitstream::Error| SettingError::Setting(error.to_string());
        let schedule = Schedule::new(&plan);
        let stages = |sbr| Ok((Splitter::new(&plan, sbr, schedule), Extractor::new(&plan, sbr, schedule)?));
        let mut subband = plan.sbr.as_ref().map(stages).transpose().map_err(refused)?;
        let splitter = subband.as_ref().map(|(splitter, _)| splitter);
        let config = plan.config(splitter.and_then(Splitter::surround_config));
        let core = plan.core_settings(splitter.map_or(0.0, Splitter::residual_hz));
        let crew = Crew::new(plan.settings.threads);
        let mut coder = Coder::new(&plan, &config, schedule, core, crew.board()).map_err(refused)?;
        let first = schedule.first_frame();
        if let Some((splitter, extractor)) = &mut subband {
            // Side information comes with the input before, so the first frame's is made from silence.
            let mut input = Input::silent(&plan, first - 1);
            splitter.process(&mut input);
            extractor.process(&mut input);
            coder.queue_side(&mut input);
        }
        let delay = |samples| Delay::new(samples, plan.frame_length());
        let delayed = if schedule.input_delay > 0 { plan.layout.channels() } else { 0 };
        let mut delays = vec![delay(schedule.input_delay); delayed];
        let lfe = plan.layout.has_lfe().then(|| {
            delays[delayed - 1] = delay(schedule.input_delay - lfe::DELAY);
            LfeFilter::new(plan.lfe_bandwidth_hz(), plan.sample_rate, plan.frame_length())
        });
        let mut encoder = Self {
            delays,
            lfe,
            filling: None,
            done: VecDeque::new(),
            spare: VecDeque::new(),
            stages: Stages::new(subband, coder, crew),
            next_in: first,
            restated: None,
            end: None,
            plan,
            config,
            schedule,
        };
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
        let mut parcel = self.open_parcel();
        let input = parcel.add();
        input.number = self.next_in;
        input.samples.clear();
        let sources = &self.plan.layout.sources;
        for (index, &source) in sources.iter().enumerate() {
            let mut channel = channels[source];
            if let Some(delay) = self.delays.get_mut(index) {
                delay.advance().copy_from_slice(channel);
                channel = delay.output();
            }
            if let Some(filter) = self.lfe.as_mut().filter(|_| index + 1 == sources.len()) {
                channel = filter.process(channel);
            }
            input.samples.extend_from_slice(channel);
        }
        self.next_in += 1;
        parcel.is_last = Some(self.next_in) == self.end;
        if parcel.is_full() || parcel.is_last {
            self.done.extend(self.stages.pass(parcel));
        } else {
            self.filling = Some(parcel);
        }
    }

    fn push_silence(&mut self) {
        self.push(&[&SILENCE[..self.frame_length()]; MAX_CHANNELS]);
    }

    fn open_parcel(&mut self) -> Box<Parcel> {
        self.filling.take().or_else(|| self.spare.pop_back()).unwrap_or_else(|| Parcel::new(&self.plan))
    }

    /// Ends a source of so many samples, after which [`pull`](Self::pull) gives all units that are left.
    pub fn finish(&mut self, length: u64) {
        let frames = (length + self.delay() as u64).div_ceil(self.frame_length() as u64) as i64;
        self.end = Some(frames);
        if self.next_in >= frames {
            let mut parcel = self.open_parcel();
            parcel.is_last = true;
            self.done.extend(self.stages.pass(parcel));
        }
    }

    /// The next access unit, if the look-ahead has passed it.
    pub fn pull(&mut self) -> Option<Unit<'_>> {
        while self.done.front().is_none_or(|parcel| parcel.units.is_empty()) {
            if let Some(mut parcel) = self.done.pop_front() {
                parcel.clear();
                self.spare.push_back(parcel);
            } else if self.next_in < self.end? {
                self.push_silence();
            } else {
                self.done.push_back(self.stages.drain()?);
            }
        }
        self.done.front_mut()?.units.pop()
    }

    /// Replaces the loudness that the settings gave. Units keep the old one until
    /// [`restate_config`](Self::restate_config).
    pub fn set_loudness(&mut self, loudness: Loudness) {
        if let AudioSpecificConfig::Usac(config) = &mut self.config
            && let Some(set) = &mut config.loudness
        {
            *set = LoudnessInfoSet::measured(loudness.lkfs, loudness.peak_dbfs);
            self.restated = Some(config.to_bytes());
        }
    }

    /// Brings the config inside one of this stream's playout frames up to date. Its size stays.
    pub fn restate_config(&self, unit: &mut [u8]) {
        if let (AudioSpecificConfig::Usac(config), Some(bytes)) = (&self.config, &self.restated) {
            mux::restate_config(unit, config, bytes);
        }
    }
}
