//! A spectrum for a frame that is lost: the last good one with new signs, fading.

use aacord_bitstream::fd::{MAX_LINES, SHORT_WINDOWS, WindowInfo};
use aacord_dsp::vectorized;

use super::{NoiseSigns, Spectrum};

/// The gain of each frame in a run of lost ones. One loss hardly dips; a long run would buzz, and is muted.
const FADE_OUT: [f32; 6] = [0.9, 0.6, 0.35, 0.17, 0.07, 0.02];

/// How many places of [`FADE_OUT`] each good frame climbs back.
const FADE_IN_STEPS: usize = 3;

/// No recording has a frame whose RMS is 24 dB above full scale, but a damaged frame that still parses often does.
const MAX_RMS: f32 = 16.0 * 32768.0;

/// One channel's memory for concealment.
#[derive(Clone)]
pub struct Concealment {
    /// The last good frame's last window.
    lines: Spectrum,
    short: bool,
    /// Lost frames that good ones have not yet made up for.
    depth: usize,
    signs: NoiseSigns,
}

impl Default for Concealment {
    fn default() -> Self {
        Self { lines: [0.0; MAX_LINES], short: false, depth: 0, signs: NoiseSigns::default() }
    }
}

impl Concealment {
    /// Remembers a good frame and fades it in after a loss. A frame too loud to be real is refused.
    pub fn accept(&mut self, window: &WindowInfo, lines: &mut [f32]) -> bool {
        let length = lines.len() / window.window_count();
        let limit = 2.0 * (lines.len() * length) as f32 * MAX_RMS * MAX_RMS;
        let plausible = vectorized!(energy(lines)) <= limit;
        if plausible {
            self.short = window.is_short();
            self.lines[..length].copy_from_slice(&lines[lines.len() - length..]);
            self.depth = self.depth.saturating_sub(FADE_IN_STEPS);
            if self.depth > 0 {
                lines.iter_mut().for_each(|line| *line *= FADE_OUT[self.depth - 1]);
            }
        }
        plausible
    }

    /// Makes up the lines of one long window.
    pub fn substitute(&mut self, lines: &mut [f32]) {
        // Each short line stands for eight long ones, which must grow to keep the level.
        let spread = if self.short { SHORT_WINDOWS } else { 1 };
        let gain = FADE_OUT.get(self.depth).map_or(0.0, |gain| gain * (spread as f32).sqrt());
        self.depth = (self.depth + 1).min(FADE_OUT.len() + 1);
        for (lines, kept) in lines.chunks_mut(spread).zip(self.lines) {
            lines.fill_with(|| kept * gain * self.signs.next_sign());
        }
    }
}

#[inline(always)]
fn energy(lines: &[f32]) -> f32 {
    /// Added to each line, so that the square of a tiny one is not a slow subnormal number.
    const BIAS: f32 = 1e-9;
    let mut sums = [0.0; 32];
    for chunk in lines.as_chunks::<32>().0 {
        for (sum, line) in sums.iter_mut().zip(chunk) {
            *sum += (line + BIAS) * (line + BIAS);
        }
    }
    sums.iter().sum()
}
