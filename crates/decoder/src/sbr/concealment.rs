//! Frames that stand in for lost ones.

use aacord_bitstream::sbr::{AmplitudeStep, MAX_OVERHANG, PVC_STEPS, SbrFrame, TimeGrid};

/// How much quieter each further lost frame is, in steps of 1.5 dB.
const FADE_STEPS: u8 = 4;
/// After this many lost frames the high band is 42 dB down, and is dropped.
const FADE_FRAMES: usize = 8;

/// Holds the last envelope through lost frames, and fades it out.
#[derive(Default)]
pub(super) struct Concealer {
    last: Option<SbrFrame>,
    lost: usize,
}

impl Concealer {
    /// The frame itself if there is one, or else what should be played in its place.
    pub fn pass(&mut self, frame: Option<&SbrFrame>, steps: usize) -> Option<&SbrFrame> {
        if frame.is_some() {
            (self.last, self.lost) = (frame.cloned(), 0);
        } else if let Some(last) = &mut self.last {
            self.lost += 1;
            match self.lost {
                1 => hold(last, steps),
                ..=FADE_FRAMES => fade(last),
                _ => self.last = None,
            }
        }
        self.last.as_ref()
    }
}

/// Stretches the end of a frame over a whole one, and as far beyond as the next frame may start.
fn hold(frame: &mut SbrFrame, steps: usize) {
    for channel in &mut frame.channels {
        let (grid, last) = (&channel.grid, channel.grid.envelopes() - 1);
        let is_coarse = grid.amplitude_step(frame.info.amplitude) == AmplitudeStep::Coarse;
        channel.envelopes[0] = channel.envelopes[last].map(|level| level << u8::from(is_coarse));
        channel.noise_floors[0] = channel.noise_floors[grid.noise_floor_of(last)];
        channel.temporal_shapes[0] = 0;
        let resolution = grid.resolution(last);
        let stretched = TimeGrid::new(&[0, (steps + MAX_OVERHANG) as u8], &[resolution], None, steps);
        // Predicted envelopes follow the low band, and fade with it.
        if let Some(pvc) = &mut channel.pvc {
            pvc.ids = [pvc.ids[PVC_STEPS - 1]; PVC_STEPS];
            channel.grid = TimeGrid::predicted(0, 0, 0);
        } else if let Some(stretched) = stretched {
            channel.grid = stretched;
        }
    }
    frame.info.amplitude = AmplitudeStep::Fine;
}

fn fade(frame: &mut SbrFrame) {
    let levels = if frame.coupled { 1 } else { 2 };
    for channel in frame.channels.iter_mut().take(levels) {
        channel.envelopes[0].iter_mut().for_each(|level| *level = level.saturating_sub(FADE_STEPS));
    }
}
