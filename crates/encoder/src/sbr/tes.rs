//! Inter-TES: tries the decoder's shapes on each envelope, and keeps one where it is worth its bits.

use aacord_bitstream::sbr::SbrFrame;
use aacord_decoder::sbr::tes::{self, PerSlot};

use super::levels::{BandMap, Row};
use super::rendering::Rendering;
use super::{Channel, LOOK_BACK};

/// The bits of a shape, beyond the flag that every envelope has.
const SHAPE_BITS: f32 = 2.0;

/// Sets the temporal shapes of a frame whose envelopes are coded.
pub(super) fn choose(frame: &mut SbrFrame, channels: &[Channel], bands: &BandMap, price: f32) {
    let (rate, crossover) = (bands.slots_per_step, frame.tables.crossover());
    let total =
        |row: &Row| row.iter().zip(&bands.high).map(|(energy, range)| energy * range.len() as f32).sum();
    for (index, channel) in channels.iter().enumerate() {
        let plain = Rendering::of_envelopes(frame, index, &channel.levels, bands);
        let coded = &mut frame.channels[index];
        for envelope in 0..coded.grid.envelopes() {
            let steps = coded.grid.span(envelope);
            let low = tes::slot_energies(
                &channel.history[LOOK_BACK..][steps.start * rate..steps.end * rate],
                0..crossover,
            );
            let high: PerSlot =
                plain.0[steps.clone()].iter().flat_map(|row| std::iter::repeat_n(total(row), rate)).collect();
            let mut least = plain.error(steps.clone(), &channel.levels, bands) - price * SHAPE_BITS;
            coded.temporal_shapes[envelope] = 0;
            for shape in 1..=3 {
                let mut shaped = plain.clone();
                for (row, gains) in
                    shaped.0[steps.clone()].iter_mut().zip(tes::gains(shape, &low, &high).chunks(rate))
                {
                    let gain = gains.iter().map(|gain| gain * gain).sum::<f32>() / rate as f32;
                    row.iter_mut().for_each(|energy| *energy *= gain);
                }
                let error = shaped.error(steps.clone(), &channel.levels, bands);
                if error < least {
                    (least, coded.temporal_shapes[envelope]) = (error, shape);
                }
            }
        }
    }
}
