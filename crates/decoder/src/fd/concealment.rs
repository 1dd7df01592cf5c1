//! A spectrum for a frame that is lost: the last good one with new signs, fading.

use aacord_bitstream::fd::{MAX_LINES, SHORT_WINDOWS, WindowInfo};

use super::{NoiseSigns, Spectrum};

/// The gain of each frame in a run of lost ones. One loss hardly dips; a long run would buzz, and is muted.
const FADE_OUT: [f32; 6] = [0.9, 0.6, 0.35, 0.17, 0.07, 0.02];

/// How many places of [`FADE_OUT`] each good frame climbs back.
const FADE_IN_STEPS: usize = 3;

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
    /// Remembers a good frame, and fades it in after a loss.
    pub fn accept(&mut self, window: &WindowInfo, lines: &mut [f32]) {
        let length = lines.len() / window.window_count();
        self.short = window.is_short();
        self.lines[..length].copy_from_slice(&lines[lines.len() - length..]);
        self.depth = self.depth.saturating_sub(FADE_IN_STEPS);
        if self.depth > 0 {
            lines.iter_mut().for_each(|line| *line *= FADE_OUT[self.depth - 1]);
        }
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
