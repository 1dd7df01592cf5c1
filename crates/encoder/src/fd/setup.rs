//! What follows from the settings, worked out once for all stages.

use aacord_bitstream::aac::ElementSlot;
use aacord_bitstream::bands::{BandLayout, Bands};
use aacord_bitstream::fd::{SHORT_WINDOWS, WindowInfo};

use super::{CoreSettings, ElementKind, Syntax};
use crate::layout::tagged;

/// The bit rate of one channel, and its bandwidth in Hz.
///
/// Substituted noise keeps the treble alive for a few bits a band, so the band can be wide at low rates too.
const BANDWIDTHS: [(f32, f32); 7] = [
    (8_000.0, 8_000.0),
    (16_000.0, 15_000.0),
    (24_000.0, 16_500.0),
    (32_000.0, 18_000.0),
    (48_000.0, 18_800.0),
    (64_000.0, 19_500.0),
    (96_000.0, 20_300.0),
];

/// The bandwidth in Hz that suits a core without SBR, for the bits a second of one channel.
pub fn default_bandwidth_hz(syntax: Syntax, bits_per_second: f32) -> f32 {
    // Arithmetic coding gives the same quality with about a tenth fewer bits.
    let rate = bits_per_second * if syntax == Syntax::Usac { 1.1 } else { 1.0 };
    let above = BANDWIDTHS.partition_point(|point| point.0 < rate).clamp(1, BANDWIDTHS.len() - 1);
    let (low, high) = (BANDWIDTHS[above - 1], BANDWIDTHS[above]);
    low.1 + (high.1 - low.1) * ((rate - low.0) / (high.0 - low.0)).clamp(0.0, 1.0)
}

/// The settings, with the band tables and each element's share of them.
#[derive(Debug)]
pub struct Setup {
    pub settings: CoreSettings,
    pub layout: BandLayout,
    pub elements: Vec<ElementSetup>,
}

/// What is fixed for one element.
#[derive(Clone, Copy, Debug)]
pub struct ElementSetup {
    pub kind: ElementKind,
    /// Its number among the elements of its kind.
    pub tag: u8,
    /// The bandwidth of each channel in lines of a long window: whole quads.
    pub limits: [usize; 2],
    /// Whether it is a pair of a downmix and its residual.
    pub has_residual: bool,
}

impl ElementSetup {
    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.kind.channels()
    }

    /// The bandwidth of a channel in lines of one of these windows: whole quads.
    pub fn limit(&self, channel: usize, window: &WindowInfo) -> usize {
        self.limits[channel].div_ceil(window.window_count()).next_multiple_of(4)
    }
}

impl Setup {
    pub fn new(settings: CoreSettings) -> Self {
        let layout = BandLayout::new(settings.syntax, settings.sample_rate, settings.frame_length);
        let mut setup = Self { settings, layout, elements: Vec::new() };
        let mut first = 0;
        for ElementSlot { kind, tag } in tagged(setup.settings.elements.iter().copied()) {
            let limit = |channel: usize| setup.limit(kind, setup.settings.bandwidth_hz[channel]);
            let limits = [limit(first), limit(first + kind.channels() - 1).min(limit(first))];
            let has_residual = setup.settings.has_residual && kind == ElementKind::Pair;
            setup.elements.push(ElementSetup { kind, tag, limits, has_residual });
            first += kind.channels();
        }
        setup
    }

    fn limit(&self, kind: ElementKind, bandwidth_hz: f32) -> usize {
        let (lines, bands) = ((bandwidth_hz / self.line_hz()).ceil() as usize, &self.layout.long);
        let quads = lines.next_multiple_of(4).clamp(4, bands.lines());
        if kind == ElementKind::Lfe || self.settings.below_sbr {
            quads
        } else {
            // Noise fills whole bands, so the low-pass lies on an edge.
            let edges = (1..=bands.count()).map(|band| bands.edge(band));
            edges.min_by_key(|edge| edge.abs_diff(lines)).unwrap_or(quads)
        }
    }

    /// Samples in a frame, and lines in a long window.
    pub fn frame_length(&self) -> usize {
        self.settings.frame_length
    }

    /// Lines in a short window.
    pub fn short_length(&self) -> usize {
        self.frame_length() / SHORT_WINDOWS
    }

    /// The width of a line of a long window.
    pub fn line_hz(&self) -> f32 {
        self.settings.sample_rate as f32 / (2 * self.frame_length()) as f32
    }

    /// The frequency at the middle of a band.
    pub fn band_hz(&self, bands: &Bands, band: usize) -> f32 {
        let middle = (bands.edge(band) + bands.edge(band + 1)) as f32 / 2.0;
        middle * self.settings.sample_rate as f32 / (2 * bands.lines()) as f32
    }

    /// The length of a frame in seconds.
    pub fn frame_seconds(&self) -> f32 {
        self.frame_length() as f32 / self.settings.sample_rate as f32
    }

    /// An element's part of some bits, by its number of channels.
    pub fn share(&self, element: usize, bits: usize) -> usize {
        bits * self.elements[element].channels() / self.channels()
    }

    /// The number of channels in all elements.
    pub fn channels(&self) -> usize {
        self.settings.bandwidth_hz.len()
    }
}
