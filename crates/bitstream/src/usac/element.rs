//! The core's part of a channel element (`UsacCoreCoderData` and `UsacLfeElement`).

use super::arithmetic::Context;
use super::channel::{ChannelSyntax, FdChannel, Warp};
use super::prediction::{History, Prediction};
use crate::bands::{BandLayout, Syntax};
use crate::config::{CoreConfig, ElementConfig};
use crate::fd::{MidSide, WindowInfo, WindowSequence};
use crate::lpd::{self, LpdFrame};
use crate::{BitReader, BitSink, Result};

/// Which core codes a channel in this frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CoreMode {
    /// The frequency-domain core.
    #[default]
    Fd,
    /// The linear prediction core.
    Lpd,
}

/// One channel's frame. Only the part that `mode` names has a meaning; the other keeps its memory.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CoreChannel {
    /// The core in use.
    pub mode: CoreMode,
    /// The frame of the frequency-domain core.
    pub fd: FdChannel,
    /// The frame of the linear prediction core.
    pub lpd: LpdFrame,
}

/// How the spectra of a pair are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "frames are read in place, without allocation")]
pub enum Stereo {
    /// Left and right, or mid and side.
    MidSide(MidSide),
    /// Prediction, which a pair below MPEG Surround cannot have.
    Prediction(Prediction),
}

impl Default for Stereo {
    fn default() -> Self {
        Self::MidSide(MidSide::Off)
    }
}

/// One frame of an element's core. All but `channels` has a meaning only in a pair of two FD channels.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CoreData {
    /// The second is unused in an element of one core channel.
    pub channels: [CoreChannel; 2],
    /// Whether both have the same windows. Their numbers of coded bands may still differ.
    pub common_window: bool,
    /// Needs a common window.
    pub stereo: Stereo,
    /// Whether TNS filters left and right rather than the channels as they are coded.
    pub tns_on_lr: bool,
}

impl CoreData {
    /// The common window, with the coded bands of the wider channel.
    pub fn stereo_window(&self) -> WindowInfo {
        let [first, second] = self.channels.each_ref().map(|channel| channel.fd.quantised.window);
        WindowInfo { coded_bands: first.coded_bands.max(second.coded_bands), ..first }
    }
}

/// What a pair's header leaves to each channel.
#[derive(Clone, Copy)]
struct Unshared {
    window: bool,
    warp: bool,
    tns: [bool; 2],
}

/// Reads or writes the frames of one element, and keeps what each frame's syntax takes from the one before.
#[derive(Clone, Debug)]
pub struct CoreCoder {
    layout: BandLayout,
    lpd_layout: lpd::Layout,
    tools: CoreConfig,
    channels: usize,
    low_frequency: bool,
    allows_prediction: bool,
    contexts: [Context; 2],
    ended_short: [bool; 2],
    prediction: History,
}

impl CoreCoder {
    /// The coder of a channel element at the start of a stream.
    pub fn new(core_rate: u32, frame_length: usize, element: &ElementConfig) -> Self {
        Self {
            layout: BandLayout::new(Syntax::Usac, core_rate, frame_length),
            lpd_layout: lpd::Layout::new(core_rate, frame_length),
            tools: element.core(),
            channels: element.core_channels(),
            low_frequency: *element == ElementConfig::Lfe,
            allows_prediction: element.mps().is_none(),
            contexts: Default::default(),
            ended_short: [false; 2],
            prediction: History::default(),
        }
    }

    /// The scale factor bands.
    pub fn layout(&self) -> &BandLayout {
        &self.layout
    }

    /// The arithmetic coder's memory of a channel's latest window.
    pub fn context(&self, channel: usize) -> &Context {
        &self.contexts[channel]
    }

    /// Forgets the frames so far.
    pub fn reset(&mut self) {
        (self.contexts, self.ended_short, self.prediction) = Default::default();
    }

    /// Reads the next frame. After an error, only an independent frame can be read.
    pub fn read(&mut self, reader: &mut BitReader, independent: bool, data: &mut CoreData) -> Result<()> {
        for channel in &mut data.channels[..self.channels] {
            channel.mode = if !self.low_frequency && reader.flag() { CoreMode::Lpd } else { CoreMode::Fd };
            channel.fd.quantised.tns.filters.clear();
        }
        (data.common_window, data.stereo, data.tns_on_lr) = (false, Stereo::default(), true);
        let header =
            self.is_fd_pair(data).then(|| self.read_pair_header(reader, independent, data)).transpose()?;
        for (index, channel) in data.channels[..self.channels].iter_mut().enumerate() {
            if channel.mode == CoreMode::Lpd {
                channel.lpd.read(reader, &self.lpd_layout, independent, &mut self.contexts[index])?;
                self.ended_short[index] = true;
                continue;
            }
            let own_tns = header.map_or_else(|| !self.low_frequency && reader.flag(), |own| own.tns[index]);
            let syntax = channel_syntax(&self.layout, self.tools, independent, header, own_tns);
            channel.fd.read(reader, syntax, &mut self.contexts[index])?;
            let sequence = &mut channel.fd.quantised.window.sequence;
            if *sequence == WindowSequence::LongStart && self.ended_short[index] {
                *sequence = WindowSequence::StopStart;
            }
            self.ended_short[index] = sequence.ends_short();
        }
        self.end_frame(data);
        reader.check()
    }

    /// Writes the next frame. What a pair's channels have in common is written once.
    pub fn write(&mut self, sink: &mut impl BitSink, independent: bool, data: &CoreData) {
        let channels = &data.channels[..self.channels];
        if !self.low_frequency {
            channels.iter().for_each(|channel| sink.flag(channel.mode == CoreMode::Lpd));
        }
        let header = self.is_fd_pair(data).then(|| self.write_pair_header(sink, independent, data));
        for (index, channel) in channels.iter().enumerate() {
            if channel.mode == CoreMode::Lpd {
                channel.lpd.write(sink, &self.lpd_layout, independent, &mut self.contexts[index]);
                continue;
            }
            let filtered = channel.fd.quantised.tns.is_active() && !self.low_frequency;
            if header.is_none() && !self.low_frequency {
                sink.flag(filtered);
            }
            let own_tns = header.map_or(filtered, |own| own.tns[index]);
            let syntax = channel_syntax(&self.layout, self.tools, independent, header, own_tns);
            channel.fd.write(sink, syntax, &mut self.contexts[index]);
        }
        self.end_frame(data);
    }

    fn is_fd_pair(&self, data: &CoreData) -> bool {
        self.channels == 2 && data.channels.iter().all(|channel| channel.mode == CoreMode::Fd)
    }

    fn end_frame(&mut self, data: &CoreData) {
        if !(self.is_fd_pair(data) && data.common_window && matches!(data.stereo, Stereo::Prediction(_))) {
            self.prediction = History::default();
        }
    }

    /// `StereoCoreToolInfo`.
    fn read_pair_header(
        &mut self,
        reader: &mut BitReader,
        independent: bool,
        data: &mut CoreData,
    ) -> Result<Unshared> {
        let filtered = reader.flag();
        data.common_window = reader.flag();
        if data.common_window {
            let mut window = WindowInfo::read(reader, Syntax::Usac, &self.layout)?;
            data.channels[0].fd.quantised.window = window;
            if !reader.flag() {
                window.read_coded_bands(reader, &self.layout)?;
            }
            data.channels[1].fd.quantised.window = window;
            let window = data.stereo_window();
            data.stereo = match MidSide::read(reader, window.group_count(), window.coded_bands) {
                None if self.allows_prediction => {
                    Stereo::Prediction(Prediction::read(reader, &window, independent, &mut self.prediction)?)
                }
                mask => Stereo::MidSide(mask.unwrap_or_default()),
            };
        }
        let [first, second] = data.channels.each_mut().map(|channel| &mut channel.fd);
        let common_warp = self.tools.time_warp && reader.flag();
        if common_warp {
            first.warp = Warp::read(reader);
            second.warp = first.warp;
        }
        let mut tns = [false; 2];
        if filtered {
            let common_tns = data.common_window && reader.flag();
            data.tns_on_lr = reader.flag();
            if common_tns {
                first.quantised.tns.read(reader, Syntax::Usac, &first.quantised.window)?;
                second.quantised.tns.clone_from(&first.quantised.tns);
            } else if reader.flag() {
                tns = [true; 2];
            } else {
                tns[reader.read_usize(1)] = true;
            }
        }
        Ok(Unshared { window: !data.common_window, warp: !common_warp, tns })
    }

    fn write_pair_header(&mut self, sink: &mut impl BitSink, independent: bool, data: &CoreData) -> Unshared {
        let [first, second] = data.channels.each_ref().map(|channel| &channel.fd.quantised);
        let mut tns = [first.tns.is_active(), second.tns.is_active()];
        sink.flag(tns.contains(&true));
        sink.flag(data.common_window);
        if data.common_window {
            first.window.write(sink, Syntax::Usac);
            sink.flag(first.window.coded_bands == second.window.coded_bands);
            if first.window.coded_bands != second.window.coded_bands {
                second.window.write_coded_bands(sink);
            }
            let window = data.stereo_window();
            match &data.stereo {
                Stereo::MidSide(mask) => mask.write(sink, window.group_count(), window.coded_bands),
                Stereo::Prediction(prediction) => {
                    sink.put(3, 2);
                    prediction.write(sink, &window, independent, &mut self.prediction);
                }
            }
        }
        let [warp, other_warp] = data.channels.each_ref().map(|channel| channel.fd.warp);
        if self.tools.time_warp {
            sink.flag(warp == other_warp);
            if warp == other_warp {
                warp.write(sink);
            }
        }
        if tns.contains(&true) {
            let common_tns = data.common_window && first.tns == second.tns;
            if data.common_window {
                sink.flag(common_tns);
            }
            sink.flag(data.tns_on_lr);
            if common_tns {
                first.tns.write(sink, Syntax::Usac, &first.window);
                tns = [false; 2];
            } else {
                sink.flag(tns == [true; 2]);
                if tns != [true; 2] {
                    sink.flag(tns[1]);
                }
            }
        }
        Unshared { window: !data.common_window, warp: warp != other_warp, tns }
    }
}

fn channel_syntax(
    layout: &BandLayout,
    tools: CoreConfig,
    independent: bool,
    header: Option<Unshared>,
    own_tns: bool,
) -> ChannelSyntax<'_> {
    let own_warp = tools.time_warp && header.is_none_or(|own| own.warp);
    ChannelSyntax {
        layout,
        tools,
        independent,
        own_window: header.is_none_or(|own| own.window),
        own_warp,
        own_tns,
    }
}
