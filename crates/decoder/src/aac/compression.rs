//! The dynamic range control that AAC frames carry: gains by band, for one channel.

use std::collections::VecDeque;
use std::ops::Range;

use aacord_bitstream::aac::DynamicRange;
use aacord_bitstream::fd::{MAX_LINES, SHORT_WINDOWS, WindowInfo};
use aacord_dsp::gain::{Canceller, Modification};
use aacord_dsp::subband::{QMF_BANDS, Slot};

use crate::fd::{FilterBank, Spectrum, Synthesis};

/// Steps of gain in a doubling.
const STEPS_PER_OCTAVE: f32 = 24.0;
/// Slots by which the output of SBR lags the core.
const SBR_LAG: usize = 10;
/// Core samples in a QMF slot, and so the QMF bands that the core fills.
const CORE_BANDS: usize = 32;

type SlotGains = [f32; QMF_BANDS];

/// One channel's gains. They hold until a frame brings others.
pub struct Compressor {
    /// A factor for each line of the frame. With short windows the bands run through one window after the other.
    gains: Modification,
    /// The factor above the core, which is that of the last band.
    top_gain: f32,
    is_banded: bool,
    /// The short window at whose start new gains take over in the QMF domain, or `None` for a slow fade.
    switch_window: Option<usize>,
    canceller: Canceller,
    /// Gains for the slots to come.
    schedule: VecDeque<SlotGains>,
}

impl Compressor {
    pub fn new(frame_length: usize) -> Self {
        Self {
            gains: Modification::identity(frame_length),
            top_gain: 1.0,
            is_banded: false,
            switch_window: None,
            canceller: Canceller::new(frame_length, SHORT_WINDOWS),
            schedule: VecDeque::new(),
        }
    }

    pub fn update(&mut self, info: &DynamicRange) {
        let gains = self.gains.gains_mut();
        let mut start = 0;
        for band in &info.bands {
            let end = usize::from(band.end).clamp(start, gains.len());
            self.top_gain = (f32::from(band.gain) / STEPS_PER_OCTAVE).exp2();
            gains[start..end].fill(self.top_gain);
            start = end;
        }
        gains[start..].fill(1.0);
        self.is_banded = gains.iter().any(|&gain| gain != gains[0]);
        self.switch_window = usize::from(info.interpolation).checked_sub(1);
    }

    pub fn reset(&mut self) {
        self.canceller.reset();
        self.schedule.clear();
    }

    /// Synthesises a frame without SBR. Gains that differ from the last frame's would leave aliasing, which is cancelled.
    pub fn synthesise(
        &mut self,
        core: &mut Synthesis,
        bank: &mut FilterBank,
        window: &WindowInfo,
        spectrum: &Spectrum,
        out: &mut [f32],
    ) {
        let (lines, mut scaled) = (&spectrum[..out.len()], [0.0; MAX_LINES]);
        self.gains.apply(lines, &mut scaled);
        let slope = core.edge;
        core.synthesise(bank, window, &mut scaled, out);
        match slope {
            // Here the gains change within the frame, from one short window to the next.
            _ if window.is_short() && self.is_banded => self.canceller.reset(),
            slope => {
                let slope = slope.map_or(&[][..], |slope| bank.slope(slope.shape, slope.length));
                self.canceller.correct(lines, window.window_count(), &self.gains, slope, out);
            }
        }
    }

    /// Notes that a frame without SBR was lost.
    pub fn interrupt(&mut self) {
        self.canceller.reset();
    }

    /// Plans the gains of a frame with SBR, and gives those that are due for its slots.
    pub fn next_slots(&mut self, is_short: bool) -> impl Iterator<Item = SlotGains> {
        let slots = self.gains.gains_mut().len() / CORE_BANDS;
        let edge = |window: usize| (window * slots + SHORT_WINDOWS / 2) / SHORT_WINDOWS;
        let whole = self.band_gains(0..slots * CORE_BANDS);
        let last = self.schedule.back().copied().unwrap_or(whole);
        self.schedule.resize(SBR_LAG + slots + slots / 2, last);
        if is_short {
            let length = slots * CORE_BANDS / SHORT_WINDOWS;
            for window in 0..SHORT_WINDOWS {
                let gains = self.band_gains(window * length..(window + 1) * length);
                self.schedule.range_mut(SBR_LAG + slots / 2 + edge(window)..).for_each(|slot| *slot = gains);
            }
        } else {
            // The fade lies where this frame overlaps the one before.
            for (index, slot) in self.schedule.range_mut(SBR_LAG..).enumerate() {
                let weight = match self.switch_window {
                    None => (index as f32 / slots as f32).min(1.0),
                    Some(window) => f32::from(index >= edge(window.min(SHORT_WINDOWS))),
                };
                *slot = std::array::from_fn(|band| last[band] + weight * (whole[band] - last[band]));
            }
        }
        self.schedule.drain(..slots)
    }

    /// The gain of each QMF band, from the lines of one window. A band that two gains share takes the upper.
    fn band_gains(&mut self, lines: Range<usize>) -> SlotGains {
        let is_whole = lines.len() == self.gains.gains_mut().len();
        let gains = &self.gains.gains_mut()[lines];
        let above = if is_whole { self.top_gain } else { gains[gains.len() - 1] };
        std::array::from_fn(|band| {
            gains.get(((band + 1) * gains.len()).div_ceil(CORE_BANDS) - 1).copied().unwrap_or(above)
        })
    }
}

pub fn scale_slot(slot: &mut Slot, gains: &SlotGains) {
    for part in [&mut slot.re, &mut slot.im] {
        part.iter_mut().zip(gains).for_each(|(sample, gain)| *sample *= gain);
    }
}
