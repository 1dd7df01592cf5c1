//! Writing frames.

use super::frame::{Directions, Section};
use super::history::History;
use super::{
    AmplitudeStep, EXTENSION_SIZE_WIDTHS, PS_EXTENSION, PvcData, Resolution, SbrFormat, SbrFrame, SbrHeader,
    SbrInfo,
};
use crate::ps::PsFrame;
use crate::{BitCounter, BitSink};

/// The loudest envelope in coarse steps, a full-scale sine's. Fixed-point decoders take more for damage.
const HIGHEST_LEVEL: u8 = 35;
/// The balance that is all left, in coarse steps.
const HIGHEST_BALANCE: u8 = 24;
const HIGHEST_NOISE_LEVEL: u8 = 30;

/// Writes the SBR data of one element, frame after frame, each row in time or along frequency as is shorter.
#[derive(Clone, Debug)]
pub struct SbrWriter {
    format: SbrFormat,
    settings: Option<(SbrHeader, SbrInfo)>,
    history: [History; 2],
    /// What the values in `history` mean, unless the next frame must not refer to them.
    meaning: Option<Meaning>,
}

#[derive(Clone, Copy, Debug)]
struct Meaning {
    coupled: bool,
    /// The step of each channel's last envelope, unless it was predicted.
    steps: [Option<AmplitudeStep>; 2],
}

impl SbrWriter {
    /// A writer at the start of a stream.
    pub fn new(format: SbrFormat) -> Self {
        Self { format, settings: None, history: Default::default(), meaning: None }
    }

    /// The bits that [`write`](Self::write) would produce.
    pub fn count(&self, frame: &SbrFrame, independent: bool, ps: Option<&PsFrame>) -> usize {
        BitCounter::count(|counter| self.clone().write(counter, frame, independent, ps))
    }

    /// Writes `UsacSbrData`, or `sbr_extension_data` without CRC and padding.
    ///
    /// An `independent` frame has the header and does not refer to earlier ones. Values that the codes cannot say
    /// are changed as [`restrict`](Self::restrict) does.
    pub fn write(
        &mut self,
        sink: &mut impl BitSink,
        frame: &SbrFrame,
        independent: bool,
        ps: Option<&PsFrame>,
    ) {
        let mut frame = frame.clone();
        Self::restrict(&mut frame);
        let previous = self.settings.replace((frame.header, frame.info)).filter(|_| !independent);
        if !previous.is_some_and(|(header, info)| frame.tables.follow_from(&header, info.crossover_band)) {
            self.meaning = None;
        }
        let has_header = previous.is_none_or(|(header, _)| header != frame.header);
        let has_info = has_header || previous.is_none_or(|(_, info)| info != frame.info);
        if self.format.usac.is_some() {
            if !independent {
                sink.flag(has_info);
            }
            if has_info {
                self.write_usac_settings(sink, &frame, independent, has_header);
            }
            self.write_element(sink, &frame, independent);
        } else {
            sink.flag(has_info);
            if has_info {
                frame.header.write_aac(sink, &frame.info);
            }
            sink.flag(false); // bs_data_extra
            self.write_element(sink, &frame, false);
            write_extension(sink, ps);
        }
    }

    /// Makes a frame what a decoder will get: levels and steps within range, and coupled channels alike.
    pub fn restrict(frame: &mut SbrFrame) {
        frame.share();
        let noise_bands = frame.tables.noise_bands().len() - 1;
        for index in 0..frame.channels.len() {
            let [codes, noise_codes] =
                [Section::Envelopes, Section::NoiseFloors].map(|part| frame.codes(index, part));
            let channel = &mut frame.channels[index];
            let is_balance = frame.coupled && index == 1;
            let [highest, highest_noise] =
                if is_balance { [HIGHEST_BALANCE; 2] } else { [HIGHEST_LEVEL, HIGHEST_NOISE_LEVEL] };
            let is_fine = channel.grid.amplitude_step(frame.info.amplitude) == AmplitudeStep::Fine;
            for envelope in 0..channel.coded_envelopes() {
                let bands = frame.tables.bands(channel.grid.resolution(envelope)).len() - 1;
                codes.restrict(&mut channel.envelopes[envelope][..bands], highest << u8::from(is_fine));
            }
            for row in &mut channel.noise_floors {
                noise_codes.restrict(&mut row[..noise_bands], highest_noise);
            }
        }
    }

    fn write_usac_settings(
        &self,
        sink: &mut impl BitSink,
        frame: &SbrFrame,
        independent: bool,
        has_header: bool,
    ) {
        let options = self.format.options();
        if !independent {
            sink.flag(has_header);
        }
        frame.info.write(sink, options.pvc);
        if has_header {
            sink.flag(frame.header == options.default_header);
            if frame.header != options.default_header {
                frame.header.write_usac(sink);
            }
        }
    }

    fn write_element(&mut self, sink: &mut impl BitSink, frame: &SbrFrame, independent: bool) {
        let mut directions = [Directions::default(); 2];
        for (index, directions) in directions.iter_mut().enumerate().take(frame.channels.len()) {
            *directions = self.choose_directions(frame, index);
        }
        self.write_controls(sink, frame, directions, independent);
        for &(index, section) in frame.sections() {
            match (section, &frame.channels[index].pvc) {
                (Section::Envelopes, Some(pvc)) => {
                    pvc.write(sink, (!independent).then_some(self.history[index].pvc_id))
                }
                (Section::Envelopes, None) => self.write_envelopes(sink, frame, index, &directions[index]),
                (Section::NoiseFloors, _) => self.write_noise_floors(sink, frame, index, &directions[index]),
            }
        }
        let bands = frame.tables.bands(Resolution::High).len() - 1;
        let mut steps = [None; 2];
        for ((channel, history), step) in frame.channels.iter().zip(&mut self.history).zip(&mut steps) {
            sink.flag(channel.sines != 0);
            if channel.sines != 0 {
                (0..bands).for_each(|band| sink.flag(channel.sines >> band & 1 == 1));
                channel.pvc.inspect(|pvc| write_sine_start(sink, pvc.sine_start));
            }
            history.end_frame(&channel.grid, channel.pvc.as_ref(), self.format.steps);
            *step = channel.pvc.is_none().then(|| channel.grid.amplitude_step(frame.info.amplitude));
        }
        self.meaning = Some(Meaning { coupled: frame.coupled, steps });
    }

    /// Decoders differ on what a difference from values of another kind means, so none is written.
    fn choose_directions(&self, frame: &SbrFrame, index: usize) -> Directions {
        let (channel, mut history) = (&frame.channels[index], self.history[index]);
        let meaning = self.meaning.filter(|meaning| meaning.coupled == frame.coupled);
        let step = channel.grid.amplitude_step(frame.info.amplitude);
        let mut directions = Directions::default();

        let codes = frame.codes(index, Section::Envelopes);
        let high_bands = frame.tables.bands(Resolution::High).len() - 1;
        for envelope in 0..channel.coded_envelopes() {
            let row = frame.envelope(index, envelope);
            let may_refer = envelope > 0 || meaning.is_some_and(|meaning| meaning.steps[index] == Some(step));
            directions.envelopes[envelope] =
                may_refer && codes.prefers_time(&history.envelope.recall(row.len(), high_bands), row);
            history.envelope.remember(row, high_bands);
        }
        let codes = frame.codes(index, Section::NoiseFloors);
        let [first, second] = [0, 1].map(|floor| frame.noise_floor(index, floor));
        directions.noise_floors = [
            meaning.is_some() && codes.prefers_time(&history.noise_floor, first),
            codes.prefers_time(first, second),
        ];
        directions
    }

    fn write_controls(
        &self,
        sink: &mut impl BitSink,
        frame: &SbrFrame,
        directions: [Directions; 2],
        independent: bool,
    ) {
        if frame.channels.len() == 2 {
            sink.flag(frame.coupled);
        }
        let leaders = &frame.channels[..frame.leaders()];
        if self.format.options().harmonic {
            leaders.iter().for_each(|channel| channel.patching.write(sink));
        }
        for channel in leaders {
            match channel.pvc {
                Some(_) => channel.grid.write_predicted(sink),
                None => channel.grid.write(sink, self.format.steps),
            }
        }
        for (mut directions, channel) in directions.into_iter().zip(&frame.channels) {
            directions.sent(channel, independent).for_each(|in_time| sink.flag(*in_time));
        }
        let noise_bands = frame.tables.noise_bands().len() - 1;
        for channel in leaders {
            channel.inverse_filtering[..noise_bands].iter().for_each(|&level| sink.put(level as u32, 2));
        }
    }

    fn write_envelopes(
        &mut self,
        sink: &mut impl BitSink,
        frame: &SbrFrame,
        index: usize,
        directions: &Directions,
    ) {
        let (channel, codes) = (&frame.channels[index], frame.codes(index, Section::Envelopes));
        let high_bands = frame.tables.bands(Resolution::High).len() - 1;
        for envelope in 0..channel.grid.envelopes() {
            let row = frame.envelope(index, envelope);
            let before = self.history[index].envelope.recall(row.len(), high_bands);
            codes.write(sink, directions.envelopes[envelope].then_some(&before), row);
            self.history[index].envelope.remember(row, high_bands);
            if self.format.options().inter_tes {
                let shape = channel.temporal_shapes[envelope];
                sink.flag(shape > 0);
                if shape > 0 {
                    sink.put(shape.into(), 2);
                }
            }
        }
    }

    fn write_noise_floors(
        &mut self,
        sink: &mut impl BitSink,
        frame: &SbrFrame,
        index: usize,
        directions: &Directions,
    ) {
        let (codes, before) =
            (frame.codes(index, Section::NoiseFloors), &mut self.history[index].noise_floor);
        for floor in 0..frame.channels[index].grid.noise_floors() {
            let row = frame.noise_floor(index, floor);
            codes.write(sink, directions.noise_floors[floor].then_some(&before[..]), row);
            before[..row.len()].copy_from_slice(row);
        }
    }
}

fn write_sine_start(sink: &mut impl BitSink, step: u8) {
    sink.flag(step != PvcData::NEXT_FRAME);
    if step != PvcData::NEXT_FRAME {
        sink.put(step.into(), 5);
    }
}

/// Writes `bs_extended_data` and what follows it.
fn write_extension(sink: &mut impl BitSink, ps: Option<&PsFrame>) {
    sink.flag(ps.is_some());
    if let Some(ps) = ps {
        let bits = 2 + BitCounter::count(|counter| ps.write(counter));
        sink.escaped(bits.div_ceil(8) as u32, EXTENSION_SIZE_WIDTHS);
        sink.put(PS_EXTENSION, 2);
        ps.write(sink);
        sink.put(0, (bits.wrapping_neg() % 8) as u32);
    }
}
