//! Envelopes and noise floors as quantised values, for channels apart or coupled.

use aacord_bitstream::sbr::{AmplitudeStep, DeltaCodes, Resolution, SbrChannel, SbrFrame, TimeGrid};
use arrayvec::ArrayVec;

use super::grid::{Errors, Search};
use super::levels::{BandMap, QUIETEST};
use super::{Channel, MAX_BANDS, STEPS, overshoot};

/// The loudest envelope in octaves over the quietest; fixed-point decoders take more for damage.
const LOUDEST: f32 = 35.0;
/// The balance of equal channels, in octaves.
const CENTRE: f32 = 12.0;
/// The size of a coupled pair's envelope in rows: the balance is cheaper than a level.
const COUPLED_ROWS: f32 = 1.6;
/// The bits of a channel's own grid, inverse filtering and noise floor, beyond those of a balance.
const CHANNEL_BITS: f32 = 14.0;
/// The price of bits when values are rounded, relative to the grid's, whose errors include chance.
const ROUNDING_PRICE: f32 = 0.7;

/// What one value of a row should be. Levels are in octaves of energy.
#[derive(Clone, Copy)]
struct Target {
    level: f32,
    /// The level below which differences are not heard.
    mask: f32,
    weight: f32,
}

type Targets = ArrayVec<Target, MAX_BANDS>;

impl Target {
    /// The level of the sum of a sound and the mask, within 0.3 dB.
    fn heard(&self, level: f32) -> f32 {
        let nearness = (4.0 - (level - self.mask).abs()).max(0.0);
        level.max(self.mask) + nearness * nearness / 16.0
    }

    fn error(&self, level: f32) -> f32 {
        self.weight * (self.heard(level) - self.heard(self.level)).powi(2)
    }
}

/// The last envelope of a channel, by band of the high resolution.
#[derive(Clone, Copy)]
struct Previous {
    values: [u8; MAX_BANDS],
    step: AmplitudeStep,
}

/// Rounds rows so that their differences are cheap to code.
struct Quantiser {
    codes: DeltaCodes,
    /// Octaves in one coded step.
    octaves: f32,
    highest: i32,
    price: f32,
}

impl Quantiser {
    fn new(step: AmplitudeStep, is_balance: bool, price: f32) -> Self {
        let codes = DeltaCodes::envelope(step, is_balance);
        let octaves = step.octaves() * codes.unit as f32;
        let highest = (if is_balance { 2.0 * CENTRE } else { LOUDEST } / octaves) as i32;
        Self { codes, octaves, highest, price: price * ROUNDING_PRICE }
    }

    /// Fills a row, in time if there is one `before`, and gives its error plus priced bits.
    fn round(&self, targets: &[Target], before: Option<&[u8]>, row: &mut [u8]) -> f32 {
        let code = if before.is_some() { self.codes.time } else { self.codes.frequency };
        let (reach, unit) = (*code.range().end(), self.codes.unit);
        let (mut total, mut last) = (0.0, None);
        for (band, (target, coded)) in targets.iter().zip(row).enumerate() {
            let below = (target.level / self.octaves).floor() as i32;
            let reference = before.map(|before| i32::from(before[band]) / unit).or(last);
            let anchor = reference.unwrap_or(below);
            let cost = |value: i32| {
                let value = value.clamp(anchor - reach, anchor + reach).clamp(0, self.highest);
                let bits = reference.map_or(self.codes.start_bits, |from| code.length(value - from));
                (target.error(value as f32 * self.octaves) + self.price * bits as f32, value)
            };
            let nearer = if anchor > below { below + 2 } else { below - 1 };
            let cheapest = |best: (f32, i32), other: (f32, i32)| if other.0 < best.0 { other } else { best };
            let (least, value) =
                [below + 1, nearer, anchor].map(cost).into_iter().fold(cost(below), cheapest);
            (total, last, *coded) = (total + least, Some(value), (value * unit) as u8);
        }
        total
    }
}

/// Codes the envelopes of one element, frame after frame.
#[derive(Clone, Default)]
pub(super) struct EnvelopeCoder {
    previous: [Option<Previous>; 2],
    coupled: bool,
    /// The step at which each channel's next frame starts.
    starts: [usize; 2],
}

impl EnvelopeCoder {
    /// Keeps the next frame from counting on differences in time.
    pub fn forget(&mut self) {
        self.previous = [None; 2];
    }

    /// Fills in grids, envelopes and noise floors, and gives the state after the frame.
    pub fn code(&self, frame: &mut SbrFrame, channels: &[Channel], bands: &BandMap, price: f32) -> Self {
        let errors: ArrayVec<_, 2> = channels.iter().map(|one| Errors::new(&one.levels, bands)).collect();
        let context = Context { bands, price, amplitude: frame.info.amplitude };
        let mut next = self.continued(false);
        let mut cost = 0.0;
        for (index, (channel, coded)) in channels.iter().zip(&mut frame.channels).enumerate() {
            coded.grid = Search::new(&errors[index], bands, 1.0, price).best(self.starts[index]);
            let targets = |grid: &TimeGrid, envelope| level_targets(&[channel], grid, envelope, bands);
            cost += errors[index].of(&coded.grid)
                + context.quantise(coded, &mut next.previous[index], false, targets);
            coded.noise_floors = [channel.noise.floors; 2];
        }
        // Coupled channels share their grid, so they must start at one step.
        if let [left, right] = channels
            && self.starts[0] == self.starts[1]
        {
            let mut joint = self.continued(true);
            let errors = errors[0].joint(&errors[1]);
            let mut pair = [0, 1].map(|index| frame.channels[index].clone());
            let [level, balance] = &mut pair;
            level.grid = Search::new(&errors, bands, COUPLED_ROWS, price).best(self.starts[0]);
            balance.grid = level.grid.clone();
            let levels = |grid: &TimeGrid, envelope| level_targets(&[left, right], grid, envelope, bands);
            let balances = |grid: &TimeGrid, envelope| balance_targets([left, right], grid, envelope, bands);
            let joint_cost = errors.of(&level.grid)
                + context.quantise(level, &mut joint.previous[0], false, levels)
                + context.quantise(balance, &mut joint.previous[1], true, balances);
            if joint_cost < cost + price * CHANNEL_BITS {
                [level.noise_floors, balance.noise_floors] =
                    left.noise.coupled_floors(&right.noise).map(|row| [row; 2]);
                (frame.channels, next) = (pair.into(), joint);
            }
        }
        frame.coupled = next.coupled;
        for (start, coded) in next.starts.iter_mut().zip(&frame.channels) {
            *start = coded.grid.extent().end - STEPS;
        }
        next
    }

    fn continued(&self, coupled: bool) -> Self {
        Self {
            previous: if coupled == self.coupled { self.previous } else { [None; 2] },
            coupled,
            starts: self.starts,
        }
    }
}

struct Context<'a> {
    bands: &'a BandMap,
    price: f32,
    amplitude: AmplitudeStep,
}

impl Context<'_> {
    /// Fills all envelopes of a channel whose grid is set, and gives their error plus priced bits.
    fn quantise(
        &self,
        coded: &mut SbrChannel,
        previous: &mut Option<Previous>,
        is_balance: bool,
        targets: impl Fn(&TimeGrid, usize) -> Targets,
    ) -> f32 {
        let step = coded.grid.amplitude_step(self.amplitude);
        let quantiser = Quantiser::new(step, is_balance, self.price);
        let mut total = 0.0;
        for envelope in 0..coded.grid.envelopes() {
            let (targets, row) = (targets(&coded.grid, envelope), &mut coded.envelopes[envelope]);
            let groups = || groups(self.bands, coded.grid.resolution(envelope));
            let mut cost = quantiser.round(&targets, None, row);
            if let Some(previous) = previous.filter(|previous| previous.step == step) {
                let before: ArrayVec<u8, MAX_BANDS> =
                    groups().map(|group| previous.values[group.start]).collect();
                let mut in_time = *row;
                let time_cost = quantiser.round(&targets, Some(&before), &mut in_time);
                if time_cost < cost {
                    (cost, *row) = (time_cost, in_time);
                }
            }
            let mut values = [0; MAX_BANDS];
            groups().zip(row).for_each(|(group, value)| values[group].fill(*value));
            *previous = Some(Previous { values, step });
            total += cost;
        }
        total
    }
}

/// The bands of the high resolution that each value of an envelope covers.
fn groups(bands: &BandMap, resolution: Resolution) -> impl Iterator<Item = std::ops::Range<usize>> {
    let is_low = resolution == Resolution::Low;
    let count = if is_low { bands.low.len() } else { bands.high.len() };
    (0..count).map(move |band| if is_low { bands.low[band].clone() } else { band..band + 1 })
}

/// A channel's energy and mask, and the weight of an error, for each value of an envelope.
fn measure(
    channel: &Channel,
    grid: &TimeGrid,
    envelope: usize,
    bands: &BandMap,
) -> ArrayVec<[f32; 3], MAX_BANDS> {
    let steps = grid.span(envelope);
    let [energy, mask] = channel.levels.mean(steps.clone());
    let restraint = overshoot::restraint(channel, steps.clone(), &energy, bands);
    let value = |group: std::ops::Range<usize>| {
        let width = (bands.high[group.end - 1].end - bands.high[group.start].start) as f32;
        let mean = |row: &[f32]| {
            group.clone().map(|band| row[band] * bands.high[band].len() as f32).sum::<f32>() / width
        };
        let weight = bands.weights[group.clone()].iter().sum::<f32>() * steps.len() as f32;
        [restraint * mean(&energy), mean(&mask), weight]
    };
    groups(bands, grid.resolution(envelope)).map(value).collect()
}

/// The mean level of one or two channels.
fn level_targets(channels: &[&Channel], grid: &TimeGrid, envelope: usize, bands: &BandMap) -> Targets {
    let mut sums = measure(channels[0], grid, envelope, bands);
    for other in &channels[1..] {
        let others = measure(other, grid, envelope, bands);
        sums.as_flattened_mut().iter_mut().zip(others.as_flattened()).for_each(|(sum, other)| *sum += other);
    }
    let octaves = |sum: f32| (sum / (QUIETEST * channels.len() as f32)).max(1.0).log2();
    sums.into_iter()
        .map(|[energy, mask, weight]| Target { level: octaves(energy), mask: octaves(mask), weight })
        .collect()
}

/// The ratio of left to right.
fn balance_targets(channels: [&Channel; 2], grid: &TimeGrid, envelope: usize, bands: &BandMap) -> Targets {
    let [left, right] = channels.map(|channel| measure(channel, grid, envelope, bands));
    let target = |([left, left_mask, weight], [right, right_mask, _]): ([f32; 3], [f32; 3])| {
        let (left, right) = (left + QUIETEST, right + QUIETEST);
        // A change of balance moves each channel by the other's share of it, as far as that channel is heard.
        let moved = |own: f32, mask: f32| ((1.0 - own / (left + right)) * own / (own + mask)).powi(2);
        let weight = weight * (moved(left, left_mask) + moved(right, right_mask));
        Target { level: CENTRE + (left / right).log2(), mask: -4.0 * CENTRE, weight }
    };
    left.into_iter().zip(right).map(target).collect()
}
