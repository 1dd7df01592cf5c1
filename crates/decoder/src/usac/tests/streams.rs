//! Streams that use every tool of the frequency-domain core, made without an encoder.

use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::config::{
    AudioSpecificConfig, CoreConfig, ElementConfig, ExtensionConfig, ExtensionKind, FrameLayout,
    UsacChannels, UsacConfig,
};
use aacord_bitstream::fd::WindowSequence::{self, *};
use aacord_bitstream::fd::{Grouping, MidSide, TnsFilter, WindowInfo, WindowShape};
use aacord_bitstream::usac::extension::{PreRoll, write_payload};
use aacord_bitstream::usac::{CoreCoder, CoreData, FdChannel, NoiseFilling, Prediction, Stereo, Warp};
use aacord_bitstream::{BitSink, BitWriter};

use crate::stream::{Decoder, Options};

/// Every tenth frame is an immediate playout frame, and the frame before it is independent too.
pub const PERIOD: usize = 10;

const SEQUENCES: [WindowSequence; PERIOD] = [
    OnlyLong, OnlyLong, LongStart, EightShort, EightShort, StopStart, LongStop, LongStart, LongStop, OnlyLong,
];

pub struct Stream {
    pub config: UsacConfig,
    pub units: Vec<Vec<u8>>,
}

pub fn pair(core: CoreConfig) -> ElementConfig {
    ElementConfig::Pair { core, sbr: None, stereo_config_index: 0, mps: None }
}

/// A config with a pre-roll element and then `elements`.
pub fn config(layout: FrameLayout, channel_configuration: u8, elements: &[ElementConfig]) -> UsacConfig {
    let pre_roll = ElementConfig::Extension(ExtensionConfig::new(ExtensionKind::PRE_ROLL));
    UsacConfig {
        sample_rate: 32000,
        layout,
        channels: UsacChannels::Configuration(channel_configuration),
        elements: [&[pre_roll], elements].concat(),
        loudness: None,
        stream_id: None,
    }
}

impl Stream {
    /// Each element's content depends on the frame's number and on its entry in `seeds` alone.
    pub fn new(config: UsacConfig, seeds: &[usize], frames: usize) -> Self {
        let coder = |element| CoreCoder::new(config.core_rate(), config.layout.core_length(), element);
        let mut coders: Vec<_> = config.elements[1..].iter().map(coder).collect();
        let mut units: Vec<Vec<u8>> = Vec::new();
        for frame in 0..frames {
            let (mut unit, mut payload) = (BitWriter::new(), BitWriter::new());
            let independent = (frame + 1) % PERIOD < 2;
            unit.flag(independent);
            PreRoll::write(&mut payload, &config.to_bytes(), true, &units[frame.saturating_sub(1)..]);
            let payload = frame.is_multiple_of(PERIOD).then(|| payload.finish());
            write_payload(&mut unit, &ExtensionConfig::new(ExtensionKind::PRE_ROLL), payload);
            for (coder, seed) in coders.iter_mut().zip(seeds) {
                let data = content(coder.layout(), frame, independent, &mut Dice(seed * 1000 + frame));
                coder.write(&mut unit, independent, &data);
            }
            units.push(unit.into_bytes());
        }
        Self { config, units }
    }

    pub fn decoder(&self) -> Decoder {
        Decoder::new(&AudioSpecificConfig::Usac(self.config.clone()), &Options::default()).unwrap()
    }
}

/// Numbers that stay the same for good, since tests hold samples that depend on them.
pub struct Dice(pub usize);

impl Dice {
    pub fn roll(&mut self, range: std::ops::Range<i16>) -> i16 {
        self.0 = self.0.wrapping_mul(1_664_525).wrapping_add(1_013_904_223) & 0xffff_ffff;
        range.start + ((self.0 >> 16) % range.len()) as i16
    }

    pub fn toss(&mut self) -> bool {
        self.roll(0..2) == 1
    }
}

fn content(layout: &BandLayout, frame: usize, independent: bool, dice: &mut Dice) -> CoreData {
    let sequence = SEQUENCES[frame % PERIOD];
    let shape = if frame.is_multiple_of(3) { WindowShape::KaiserBessel } else { WindowShape::Sine };
    let mut window = WindowInfo { sequence, shape, coded_bands: 36, grouping: Grouping(0b101_0011) };
    if window.is_short() {
        window.coded_bands = 10;
    }
    let mut data = CoreData { common_window: true, tns_on_lr: dice.toss(), ..CoreData::default() };
    data.channels.iter_mut().for_each(|to| to.fd = channel(layout, window, dice));
    data.stereo = Stereo::MidSide(MidSide::All);
    if frame % 7 != 6 {
        let complex = frame % 4 != 3;
        let use_previous_frame = complex && !independent;
        let mut all =
            Prediction { complex, use_previous_frame, from_side: dice.toss(), ..Default::default() };
        for at in window.coded() {
            all.used[at] = dice.roll(0..4) > 0;
            all.coefficients[at] = [(); 2].map(|()| dice.roll(-8..9) as i8);
        }
        data.stereo = Stereo::Prediction(all);
    }
    data
}

pub fn channel(layout: &BandLayout, window: WindowInfo, dice: &mut Dice) -> FdChannel {
    let noise = NoiseFilling { level: dice.roll(0..8) as u8, offset: dice.roll(-16..4) as i8 };
    let slope = dice.roll(0..7);
    let warp = Warp(std::array::from_fn(|_| dice.roll(slope..slope + 2) as u8));
    let mut channel = FdChannel { noise, warp, ..FdChannel::default() };
    let quantised = &mut channel.quantised;
    quantised.window = window;
    let gain = if window.is_short() { 142 } else { 150 };
    window.coded().for_each(|at| quantised.scale_factors[at] = gain + dice.roll(-4..4));
    layout.for_each_band(&window, |(_, band), lines| {
        let peak = [9, 2, 1, 0][band * 4 / window.coded_bands];
        quantised.lines[lines].fill_with(|| dice.roll(-peak..peak + 1));
    });
    if dice.toss() {
        let coefficients = (0..3).map(|_| dice.roll(-3..4) as i8).collect();
        let (length, downward) = (if window.is_short() { 12 } else { 40 }, dice.toss());
        quantised.tns.filters.push(TnsFilter { window: 0, length, downward, fine: true, coefficients });
    }
    channel
}
