//! USAC: the magnitudes of the lines, chosen against the arithmetic coder's own prices.
//!
//! Each line takes one of the two steps around it. A pair's price depends on the pairs below it, so the search
//! keeps the cheapest path to each choice of the latest pair.

use std::ops::Range;
use std::sync::LazyLock;

use aacord_bitstream::fd::{MAX_LINES, MAX_QUANTISED, QuantisedChannel};
use aacord_bitstream::usac::arithmetic::{Context, Models, Recent};
use arrayvec::ArrayVec;

use super::band::{Band, Level, step, steps_per_unit};
use super::scales::{EXPECTED_AMPLITUDE, Task};

/// A line is rounded down if it is less than this far above a step, and up if it is more than that far.
const OPEN_FRACTIONS: Range<f32> = 0.48..0.9;
/// What a bit counts for here. A smaller line also cheapens the next window, which the search does not see.
const BIT_WEIGHT: f32 = 1.0;

/// The decoded size of a magnitude, in steps.
#[inline(always)]
pub fn expand(magnitude: u16) -> f32 {
    static SMALL: LazyLock<[f32; 256]> =
        LazyLock::new(|| std::array::from_fn(|size| (size as f32).powf(4.0 / 3.0)));
    SMALL.get(usize::from(magnitude)).copied().unwrap_or_else(|| f32::from(magnitude).powf(4.0 / 3.0))
}

/// One value that a line may take.
#[derive(Clone, Copy)]
struct Choice {
    magnitude: u16,
    error: f32,
    /// The energy that it adds to that of the line as it was rounded.
    energy: f32,
}

#[derive(Clone, Copy, Default)]
struct Path {
    cost: f32,
    recent: Recent,
    /// The band's energy with the choices so far, and the cost of that level, which `cost` leaves out.
    energy: f32,
    level_cost: f32,
}

/// The magnitudes of a pair, and the path that led to them.
type Link = ([u16; 2], u8);

/// Room for the search.
pub struct Search {
    links: [[Link; 4]; MAX_LINES / 2],
    paths: ArrayVec<Path, 4>,
}

impl Default for Search {
    fn default() -> Self {
        Self { links: [Default::default(); _], paths: ArrayVec::new() }
    }
}

/// One band of one window.
struct Run<'a> {
    task: &'a Task<'a>,
    band: &'a Band,
    lines: Range<usize>,
    scale: f32,
    step: f32,
    /// The energy that the decoder gives a zero.
    noise: f32,
}

impl Run<'_> {
    #[inline(always)]
    fn energy(&self, magnitude: u16) -> f32 {
        if magnitude == 0 { self.noise } else { (self.step * expand(magnitude)).powi(2) }
    }

    #[inline(always)]
    fn choices(&self, line: usize, rounded: i16) -> ArrayVec<Choice, 2> {
        let Task { spectrum, measured, .. } = self.task;
        let exact = (measured.companded[line] * self.scale).min(f32::from(MAX_QUANTISED));
        let (below, weight) = (exact as u16, measured.gain * spectrum.weights[line / 4]);
        let fraction = exact - f32::from(below);
        let choice = |magnitude: u16| Choice {
            magnitude,
            error: weight * (self.step * expand(magnitude) - spectrum.lines[line].abs()).powi(2),
            energy: self.energy(magnitude) - self.energy(rounded.unsigned_abs()),
        };
        let mut choices = ArrayVec::new();
        choices.push(choice(below + u16::from(fraction >= OPEN_FRACTIONS.end)));
        if OPEN_FRACTIONS.contains(&fraction) {
            choices.push(choice(below + 1));
        }
        choices
    }

    /// The level that the run should keep.
    #[inline(always)]
    fn level(&self) -> Level {
        let spectrum = self.task.spectrum;
        let energy = spectrum.lines[self.lines.clone()].iter().map(|line| line * line).sum();
        let cover: f32 = spectrum.cover[self.lines.start / 4..self.lines.end / 4].iter().sum();
        Level::new(energy, 4.0 * cover, self.band.level.weight)
    }
}

impl Search {
    /// Improves rounded lines, and moves `context` on past them.
    pub fn refine(&mut self, task: &Task, quantised: &mut QuantisedChannel, context: &mut Context) {
        let (info, length) = (quantised.window, task.bands.lines());
        let per_group = task.measured.bands.len() / info.group_count();
        for (windows, bands) in info.groups().zip(task.measured.bands.chunks(per_group)) {
            let bands = &bands[..info.coded_bands];
            let kept = |band: &Band| band.cell.line_runs().flatten().any(|line| quantised.lines[line] != 0);
            let kept: ArrayVec<bool, 64> = bands.iter().map(kept).collect();
            let used = kept.iter().rposition(|&kept| kept).map_or(0, |last| last + 1);
            for start in windows.map(|window| window * length) {
                self.paths.clear();
                self.paths.push(Path::default());
                let mut end = start;
                for (band, &kept) in bands[..used].iter().zip(&kept) {
                    let scale_factor = quantised.scale_factors[band.cell.at].into();
                    let (lines, step) = (end..end + 4 * band.cell.width, step(scale_factor));
                    let noise = if task.is_filled(band) { (EXPECTED_AMPLITUDE * step).powi(2) } else { 0.0 };
                    let scale = if kept { steps_per_unit(scale_factor) } else { 0.0 };
                    end = lines.end;
                    self.cross(
                        &Run { task, band, lines, scale, step, noise },
                        &quantised.lines,
                        start,
                        context,
                    );
                }
                self.trace(&task.spectrum.lines[start..end], &mut quantised.lines[start..end]);
                context.advance(&quantised.lines[start..end]);
            }
        }
    }

    /// Extends the paths over one band of the window that begins at line `start`.
    fn cross(&mut self, run: &Run, rounded: &[i16; MAX_LINES], start: usize, context: &Context) {
        let (models, level) = (Models::get(), run.level());
        let energy = rounded[run.lines.clone()].iter().map(|line| run.energy(line.unsigned_abs())).sum();
        for path in &mut self.paths {
            *path = Path { cost: path.cost + path.level_cost, recent: path.recent, energy, level_cost: 0.0 };
        }
        for line in run.lines.clone().step_by(2) {
            let pair = (line - start) / 2;
            let (firsts, seconds) =
                (run.choices(line, rounded[line]), run.choices(line + 1, rounded[line + 1]));
            let lone = self.paths.len() * firsts.len() * seconds.len() == 1;
            let mut next = ArrayVec::<Path, 4>::new();
            for first in &firsts {
                for second in &seconds {
                    let magnitudes = [first.magnitude, second.magnitude];
                    let mut best = (f32::INFINITY, 0, self.paths[0]);
                    // With one way in and one way out there is nothing to price.
                    for (index, path) in self.paths.iter().enumerate().filter(|_| !lone) {
                        let bits = models.pair_bits(context.state(pair, path.recent), magnitudes);
                        let cost = path.cost + BIT_WEIGHT * bits + first.error + second.error;
                        let energy = (path.energy + first.energy + second.energy).max(0.0);
                        let level_cost = level.cost(energy);
                        if cost + level_cost < best.0 {
                            best = (cost + level_cost, index, Path { cost, energy, level_cost, ..*path });
                        }
                    }
                    best.2.recent.push(magnitudes);
                    self.links[pair][next.len()] = (magnitudes, best.1 as u8);
                    next.push(best.2);
                }
            }
            if let [only] = &mut next[..] {
                only.cost = 0.0;
            }
            self.paths = next;
        }
    }

    fn trace(&self, exact: &[f32], lines: &mut [i16]) {
        let mut path = crate::fd::math::cheapest(self.paths.iter().map(|path| path.cost + path.level_cost)).0;
        let pairs = lines.as_chunks_mut::<2>().0.iter_mut().zip(exact.as_chunks::<2>().0);
        for ((pair, exact), links) in pairs.zip(&self.links).rev() {
            let (magnitudes, before) = links[path];
            *pair =
                [0, 1].map(|line| magnitudes[line].cast_signed() * if exact[line] < 0.0 { -1 } else { 1 });
            path = before.into();
        }
    }
}
