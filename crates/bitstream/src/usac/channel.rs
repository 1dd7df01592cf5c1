//! One channel of the frequency-domain core (`fd_channel_stream`).

use super::arithmetic::Context;
use crate::aac::SCALE_FACTOR_CODE;
use crate::bands::{BandLayout, Syntax};
use crate::config::CoreConfig;
use crate::fd::{QuantisedChannel, UNITY_SCALE_FACTOR, WindowInfo};
use crate::lpd::{CoreSwitchFac, fac_length};
use crate::{BitReader, BitSink, Result, ensure};

/// The steps of a frame's warp contour.
pub const WARP_NODES: usize = 16;

/// The noise that stands in for lines that were quantised to zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NoiseFilling {
    /// 0 for no noise, or 1 to 7; see [`amplitude`](Self::amplitude).
    pub level: u8,
    /// −16 to 15, added to the scale factor of a band that is all zero.
    pub offset: i8,
}

impl NoiseFilling {
    /// The magnitude of a filled line, as a fraction of the quantiser's step.
    pub fn amplitude(self) -> f32 {
        if self.level == 0 { 0.0 } else { ((f32::from(self.level) - 14.0) / 3.0).exp2() }
    }

    /// Bands are filled if they start at this line or above, in a window of `lines` lines.
    pub fn first_line(lines: usize) -> usize {
        lines * 5 / 32
    }
}

/// How the pitch changes within a frame of the time-warped MDCT (`tw_data`): an index from 0 to 7 for each step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Warp(pub [u8; WARP_NODES]);

impl Default for Warp {
    fn default() -> Self {
        Self::FLAT
    }
}

impl Warp {
    /// A pitch that does not change.
    pub const FLAT: Self = Self([3; WARP_NODES]);

    /// The factor by which the contour rises over a step with this index.
    pub fn ratio(index: u8) -> f32 {
        // The standard lists 1 + (index − 3)/175 with this rounding.
        [0.982_857_17, 0.988_571_4, 0.994_285_7, 1.0, 1.005_714_3, 1.011_428_6, 1.017_142_9, 1.022_857_2]
            [usize::from(index)]
    }

    pub(super) fn read(reader: &mut BitReader) -> Self {
        if reader.flag() { Self(std::array::from_fn(|_| reader.read_u8(3))) } else { Self::FLAT }
    }

    pub(super) fn write(&self, sink: &mut impl BitSink) {
        sink.flag(*self != Self::FLAT);
        if *self != Self::FLAT {
            self.0.iter().for_each(|&index| sink.put(index.into(), 3));
        }
    }
}

/// One channel's frame in the frequency-domain core.
///
/// Every coded band has a scale factor from 0 to 255, which is at most 60 from that of the band before it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FdChannel {
    /// Windows, scale factors, TNS and lines.
    pub quantised: QuantisedChannel,
    /// Of no meaning unless the config has noise filling.
    pub noise: NoiseFilling,
    /// Whether the arithmetic coder forgets the previous frame. In an independent frame it does so anyway.
    pub reset_context: bool,
    /// Flat unless the config has the time-warped MDCT.
    pub warp: Warp,
    /// Present after a frame that ends in ACELP.
    pub fac: Option<CoreSwitchFac>,
}

/// What the config and the element's header say about a channel's syntax.
#[derive(Clone, Copy)]
pub(super) struct ChannelSyntax<'a> {
    pub layout: &'a BandLayout,
    pub tools: CoreConfig,
    pub independent: bool,
    pub own_window: bool,
    pub own_warp: bool,
    pub own_tns: bool,
}

impl FdChannel {
    /// Reads the channel. What it shares with its partner is in place already.
    pub(super) fn read(
        &mut self,
        reader: &mut BitReader,
        syntax: ChannelSyntax,
        context: &mut Context,
    ) -> Result<()> {
        let global_gain = reader.read(8) as i32;
        if syntax.tools.noise_filling {
            self.noise = NoiseFilling { level: reader.read_u8(3), offset: reader.read(5) as i8 - 16 };
        }
        if syntax.own_window {
            self.quantised.window = WindowInfo::read(reader, Syntax::Usac, syntax.layout)?;
        }
        if syntax.own_warp {
            self.warp = Warp::read(reader);
        }
        self.read_scale_factors(reader, global_gain)?;
        let QuantisedChannel { window, tns, lines, .. } = &mut self.quantised;
        if syntax.own_tns {
            tns.read(reader, Syntax::Usac, window)?;
        }
        self.reset_context = syntax.independent || reader.flag();
        let (bands, frame_length) = (syntax.layout.of(window), syntax.layout.frame_length());
        context.start(bands.lines(), self.reset_context);
        for lines in lines[..frame_length].chunks_exact_mut(bands.lines()) {
            let (coded, silent) = lines.split_at_mut(bands.edge(window.coded_bands));
            context.read(reader, coded)?;
            silent.fill(0);
        }
        let length = fac_length(frame_length, window.is_short());
        self.fac = reader.flag().then(|| CoreSwitchFac::read(reader, length)).transpose()?;
        Ok(())
    }

    pub(super) fn write(&self, sink: &mut impl BitSink, syntax: ChannelSyntax, context: &mut Context) {
        let QuantisedChannel { window, scale_factors, tns, lines } = &self.quantised;
        let mut previous = if window.coded_bands > 0 { scale_factors[(0, 0)] } else { UNITY_SCALE_FACTOR };
        sink.put(previous as u32, 8);
        if syntax.tools.noise_filling {
            sink.put(self.noise.level.into(), 3);
            sink.put((self.noise.offset + 16) as u32, 5);
        }
        if syntax.own_window {
            window.write(sink, Syntax::Usac);
        }
        if syntax.own_warp {
            self.warp.write(sink);
        }
        for at in window.coded().skip(1) {
            SCALE_FACTOR_CODE.write(sink, (scale_factors[at] - previous).into());
            previous = scale_factors[at];
        }
        if syntax.own_tns {
            tns.write(sink, Syntax::Usac, window);
        }
        if !syntax.independent {
            sink.flag(self.reset_context);
        }
        let bands = syntax.layout.of(window);
        context.start(bands.lines(), syntax.independent || self.reset_context);
        for lines in lines[..syntax.layout.frame_length()].chunks_exact(bands.lines()) {
            context.write(sink, &lines[..bands.edge(window.coded_bands)]);
        }
        sink.flag(self.fac.is_some());
        self.fac.iter().for_each(|fac| fac.write(sink));
    }

    /// The first scale factor is the global gain itself.
    fn read_scale_factors(&mut self, reader: &mut BitReader, global_gain: i32) -> Result<()> {
        let mut value = global_gain;
        for at in self.quantised.window.coded() {
            if at != (0, 0) {
                value += SCALE_FACTOR_CODE.read(reader);
                ensure!(matches!(value, 0..=255), "a scale factor lies outside 0 to 255");
            }
            self.quantised.scale_factors[at] = value as i16;
        }
        Ok(())
    }
}
