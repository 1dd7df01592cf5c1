//! The last line of defence against damage that parses: the level of the output.
//!
//! A sound stream may go well over full scale, and must be left alone. So the limit is tight only near known damage.

use aacord_dsp::vectorized;

use super::FULL_SCALE;

/// The limit for a stream with no sign of damage: 18 dB above full scale.
const LOOSE_LIMIT: f32 = 8.0 * FULL_SCALE;
/// For a stream that has been over 6 dB already, that limit lies 12 dB above its highest peak.
const LOOSE_RISE: f32 = 4.0;
/// How far a peak may rise above the stream's highest so far, except near known damage.
const HEADROOM: f32 = 1.25;
/// Above this, 24 dB over full scale, the decoder's memory is not trusted either.
const WILD_LIMIT: f32 = 16.0 * FULL_SCALE;
/// Frames after damage or a burst for which more is expected: some ten seconds.
const WARY_FRAMES: u16 = 400;
/// A level that lasts for so many frames is the stream's own, except near known damage.
const MAX_HELD_FRAMES: u8 = 24;

/// What became of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Untouched,
    TurnedDown,
    /// It was wildly loud or not finite, and is silenced.
    Wild,
}

#[derive(Default)]
pub struct BurstGuard {
    /// The highest peak that has passed.
    highest: f32,
    /// Frames left of the time after known damage, and of that after any frame that was turned down.
    strict_frames: u16,
    wary_frames: u16,
    held_frames: u8,
}

impl BurstGuard {
    /// Checks a frame, which may be known to be damaged.
    pub fn check(&mut self, samples: &mut [f32], is_damaged: bool) -> Verdict {
        self.strict_frames = if is_damaged { WARY_FRAMES } else { self.strict_frames.saturating_sub(1) };
        self.wary_frames = self.wary_frames.saturating_sub(1);
        // Magnitudes order as their bits do, with infinity and NaN on top.
        let bits = vectorized!(samples.iter().fold(0, |most, sample| sample.abs().to_bits().max(most)));
        if bits > WILD_LIMIT.to_bits() {
            samples.fill(0.0);
            return Verdict::Wild;
        }
        // Concealment can peak higher than the sound that it stands in for, so near damage no record is believed.
        let is_strict = self.strict_frames > 0;
        let tight = FULL_SCALE.max(if is_strict { self.highest } else { HEADROOM * self.highest });
        let loose = LOOSE_LIMIT.max(LOOSE_RISE * self.highest);
        let limit = if is_strict || self.wary_frames > 0 { tight } else { loose };
        let peak = f32::from_bits(bits);
        if peak <= limit || (!is_strict && self.held_frames == MAX_HELD_FRAMES) {
            (self.highest, self.held_frames) = (self.highest.max(peak), 0);
            return Verdict::Untouched;
        }
        (self.wary_frames, self.held_frames) = (WARY_FRAMES, MAX_HELD_FRAMES.min(self.held_frames + 1));
        // A frame just over the tight limit may be real, and is hardly changed. The further over, the quieter it ends.
        let gain = (tight / peak).powi(2);
        samples.iter_mut().for_each(|sample| *sample *= gain);
        Verdict::TurnedDown
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is left of these peaks, where a negative one stands for a concealed frame.
    fn peaks_after(peaks: &[f32]) -> Vec<f32> {
        let mut guard = BurstGuard::default();
        let check = |&peak: &f32| {
            let mut frame = [0.0, peak * FULL_SCALE];
            guard.check(&mut frame, peak < 0.0);
            frame[1] / FULL_SCALE
        };
        peaks.iter().map(check).collect()
    }

    #[test]
    fn loud_streams_are_left_alone() {
        for peaks in [[0.0, 7.9, 0.0, 9.0], [1.25, -0.5, 1.25, 0.5]] {
            assert_eq!(peaks_after(&peaks), peaks);
        }
    }

    #[test]
    fn the_limit_follows_only_a_stream_that_is_far_over_full_scale() {
        assert_eq!(peaks_after(&[2.5, 0.0, 10.0]), [2.5, 0.0, 10.0]);
        assert!(peaks_after(&[2.0, 0.0, 10.0])[2] < 1.0);
    }

    #[test]
    fn a_burst_ends_below_full_scale_and_a_lasting_level_is_believed() {
        assert_eq!(peaks_after(&[0.5, 16.0, 2.0, 1e9, f32::NAN, 0.5]), [0.5, 0.0625, 0.5, 0.0, 0.0, 0.5]);
        assert_eq!(peaks_after(&[16.0; 26])[23..], [0.0625, 16.0, 16.0]);
    }

    #[test]
    fn near_damage_the_peaks_cannot_climb_step_by_step() {
        let peaks = peaks_after(&[0.9, -1.1, 1.0, 1.2, -1.4, 1.7]);
        assert!(peaks.iter().all(|peak| (0.5..=1.0).contains(&peak.abs())), "{peaks:?}");
    }

    #[test]
    fn a_level_that_starts_near_damage_is_believed_once_that_is_past() {
        let peaks = peaks_after(&[&[-0.5][..], &[2.0; 401]].concat());
        assert_eq!((&peaks[..400], &peaks[400..]), (&[&[-0.5][..], &[0.5; 399]].concat()[..], &[2.0; 2][..]));
    }
}
