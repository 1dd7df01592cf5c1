//! USAC: the magnitudes of the lines, chosen against the arithmetic coder's own prices.
//!
//! Each line takes one of the two steps around it. A pair's price depends on the pairs below it, so the search
//! keeps the cheapest path to each choice of the latest pair.

use aacord_bitstream::fd::{MAX_LINES, QuantisedChannel};
use aacord_bitstream::usac::arithmetic::{Context, Models, Recent};
use arrayvec::ArrayVec;

use super::band::Band;
use super::run::{BIT_WEIGHT, Run, signed};
use super::scales::{EXPECTED_AMPLITUDE, Task};
use crate::math::cheapest;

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
                    let (lines, scale_factor) =
                        (end..end + 4 * band.cell.width, quantised.scale_factors[band.cell.at]);
                    end = lines.end;
                    // At the coarsest step of all, a band that is to be empty stays so.
                    let run = Run::new(
                        task.spectrum,
                        task.measured,
                        band,
                        lines,
                        if kept { scale_factor } else { 255 },
                    );
                    let run = run.filled(if kept && task.is_filled(band) { EXPECTED_AMPLITUDE } else { 0.0 });
                    self.cross(&run, &quantised.lines, start, context);
                }
                self.trace(&task.spectrum.lines[start..end], &mut quantised.lines[start..end]);
                context.advance(&quantised.lines[start..end]);
            }
        }
    }

    /// Extends the paths over one band of the window that begins at line `start`.
    fn cross(&mut self, run: &Run, rounded: &[i16; MAX_LINES], start: usize, context: &Context) {
        let (models, level, energy) = (Models::get(), run.level, run.energy(rounded));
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
        let mut path = cheapest(self.paths.iter().map(|path| path.cost + path.level_cost)).0;
        let pairs = lines.as_chunks_mut::<2>().0.iter_mut().zip(exact.as_chunks::<2>().0);
        for ((pair, exact), links) in pairs.zip(&self.links).rev() {
            let (magnitudes, before) = links[path];
            *pair = [0, 1].map(|line| signed(magnitudes[line], exact[line]));
            path = before.into();
        }
    }
}
