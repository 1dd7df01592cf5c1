//! From samples to QMF bands, and from a pair to its downmix.

use aacord_bitstream::mps::Mps212Config;
use aacord_dsp::qmf::Analysis;
use aacord_dsp::subband::QMF_BANDS;

use super::stereo::StereoStage;
use crate::pipeline::{Input, Parcel};
use crate::plan::{Plan, SbrPlan};
use crate::preset::StereoTool;
use crate::sbr::SbrEncoder;
use crate::schedule::Schedule;
use crate::workers::Stage;

/// Fills the subbands of each input.
pub(crate) struct Splitter {
    /// One for each channel.
    analyses: Vec<Analysis>,
    /// Only a stream of one pair has it.
    stereo: Option<StereoStage>,
    schedule: Schedule,
    /// The frames by which SBR lags the downmix.
    lag: i64,
    band_hz: f32,
    /// The QMF bands within the bandwidth that was asked for. SBR's own range cannot end just anywhere.
    kept_bands: usize,
}

impl Splitter {
    pub fn new(plan: &Plan, sbr: &SbrPlan, schedule: Schedule) -> Self {
        let (lag, band_hz) = (SbrEncoder::lag(&sbr.format(1)) as i64, sbr.band_hz());
        let mut stereo = (plan.stereo != StereoTool::Discrete).then(|| StereoStage::new(plan, sbr));
        if let Some(stereo) = &mut stereo {
            // The first frames' SBR data is of the silence before the stream, and needs its images.
            let first = schedule.first_frame();
            let silence = &mut Input::silent(plan, first).subbands[0].slots;
            (first..first + lag).for_each(|frame| stereo.process(silence, schedule.role(frame).independent));
        }
        let kept_bands =
            plan.settings.bandwidth_hz.map_or(QMF_BANDS, |hz| (hz as f32 / band_hz).round() as usize);
        let analyses = vec![Analysis::new(QMF_BANDS); plan.layout.channels()];
        Self { analyses, stereo, schedule, lag, band_hz, kept_bands }
    }

    pub fn surround_config(&self) -> Option<&Mps212Config> {
        self.stereo.as_ref()?.surround_config()
    }

    pub fn residual_hz(&self) -> f32 {
        self.stereo.as_ref().map_or(0, StereoStage::residual_bands) as f32 * self.band_hz
    }

    pub fn process(&mut self, input: &mut Input) {
        let channels = input.samples.chunks_exact(input.samples.len() / self.analyses.len());
        let outputs = input.subbands.iter_mut().flat_map(|element| &mut element.slots);
        for ((analysis, samples), slots) in self.analyses.iter_mut().zip(channels).zip(outputs) {
            analysis.process(samples, slots);
            for slot in slots {
                slot.re[self.kept_bands..].fill(0.0);
                slot.im[self.kept_bands..].fill(0.0);
            }
        }
        if let Some(stereo) = &mut self.stereo {
            let pair = &mut input.subbands[0];
            stereo.process(&mut pair.slots, self.schedule.role(input.number + 1 + self.lag).independent);
            stereo.take_image(&mut pair.image);
        }
    }
}

impl Stage for Splitter {
    type Job = Box<Parcel>;

    fn run(&mut self, parcel: &mut Self::Job) {
        parcel.inputs().iter_mut().for_each(|input| self.process(input));
    }
}
