//! Decides whether the bass post-filter works on a frame.

use aacord_bitstream::lpd::{Coding, LpdFrame, SUBFRAME};
use aacord_decoder::lpd::bass::{LOW_PASS_REACH, interharmonics, low_pass};
use aacord_decoder::lpd::synthesis::Synthesis;
use aacord_dsp::lpc::energy;

use super::scene::Scene;

/// Whether the filter brings the bass of the frame's ACELP closer to the original.
///
/// It does for one voice, whose gaps between harmonics hold only coding noise. It does not where they hold music.
pub fn filter_helps(scene: &Scene, synthesis: &Synthesis, frame: &LpdFrame) -> bool {
    let signal = &synthesis.signal()[..synthesis.final_until()];
    let bass = |samples: [f32; SUBFRAME]| {
        let mut padded = [0.0; SUBFRAME + 2 * LOW_PASS_REACH];
        padded[LOW_PASS_REACH..][..SUBFRAME].copy_from_slice(&samples);
        energy(&low_pass(&padded))
    };
    let mut gain = 0.0;
    for block in &frame.blocks {
        let Coding::Acelp(acelp) = &block.coding else { continue };
        for (start, subframe) in (scene.place(block.quarters.start)..).step_by(SUBFRAME).zip(&acelp.subframes)
        {
            let removed = interharmonics(signal, start, subframe.lag.rounded());
            let error: [f32; SUBFRAME] =
                std::array::from_fn(|n| signal[start + n] - scene.original[start + n]);
            let filtered = std::array::from_fn(|n| error[n] - removed[n]);
            gain += scene.weighting.at(start).1 * (bass(error) - bass(filtered));
        }
    }
    gain > 0.0
}
