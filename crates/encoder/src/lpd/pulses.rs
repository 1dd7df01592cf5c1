//! The search of ACELP's algebraic codebook.
//!
//! It maximises `correlation² / energy` of the filtered pulses. Two pulses at a time are placed in the best of all
//! their 256 positions while the others stay, from several starts, until no pair improves.

use aacord_bitstream::lpd::{Codebook, Pulse, Pulses, SUBFRAME, TRACKS};
use aacord_decoder::lpd::acelp::Vector;
use aacord_dsp::lanes::{Real, load, store};
use aacord_dsp::lpc::energy;
use aacord_dsp::simd::Simd;
use aacord_dsp::simd::vector::prelude::*;
use aacord_dsp::vectorized;
use arrayvec::ArrayVec;

const SLOTS: usize = SUBFRAME / TRACKS;

/// One value for each position, track by track.
type Tracks = [[f32; SLOTS]; TRACKS];

/// The weight of the residual, against that of the correlation, in the choice of each position's sign.
const RESIDUAL_SAY: f32 = 0.5;

/// What the pulses are to match.
pub struct Problem {
    /// The filtered form of a pulse, from one sample before it.
    pub response: [f32; SUBFRAME + 1],
    /// The correlation of the target with a filtered pulse at each position.
    pub correlations: Vector,
    /// The same for the filtered adaptive vector scaled to unit energy, whose gain is chosen afterwards.
    pub adaptive_correlations: Vector,
    /// The ideal excitation.
    pub residual: Vector,
}

/// The correlations with each position's sign applied.
struct Terms {
    signs: Tracks,
    target: Tracks,
    own: Tracks,
    /// Twice the correlation between each two filtered pulses.
    cross: [[Tracks; SLOTS]; TRACKS],
}

/// Some pulses in place.
#[derive(Clone)]
struct Placement {
    /// The track of each pulse, and its slot once it has one.
    pulses: ArrayVec<(usize, Option<usize>), 16>,
    correlation: f32,
    energy: f32,
    /// What one more pulse at each position adds to the energy.
    added_energy: Tracks,
}

/// Finds the pulses. `starts` is how many orders of the tracks are tried.
pub fn search(problem: &Problem, codebook: Codebook, starts: usize) -> Pulses {
    vectorized!(simd => {
        let mut terms = Terms::ZERO;
        terms.fill(simd, problem);
        let layouts = codebook.layouts();
        let mut best: Option<Placement> = None;
        for start in 0..starts.max(layouts.len()) {
            let placement = terms.place(simd, &layouts[start % layouts.len()], start / layouts.len());
            if best.as_ref().is_none_or(|best| placement.score() > best.score()) {
                best = Some(placement);
            }
        }
        let pulse = |&(track, slot): &(usize, Option<usize>)| {
            slot.map(|slot| Pulse {
                position: (TRACKS * slot + track) as u8,
                negative: terms.signs[track][slot] < 0.0,
            })
        };
        best.iter().flat_map(|best| &best.pulses).filter_map(pulse).collect()
    })
}

#[inline(always)]
fn vectors<S: Simd>(simd: S, [a, b, c, d]: &Tracks) -> [Real<S>; TRACKS] {
    [load(simd, a, 0), load(simd, b, 0), load(simd, c, 0), load(simd, d, 0)]
}

fn by_track(value: impl Fn(usize) -> f32) -> Tracks {
    let mut tracks = [[0.0; SLOTS]; TRACKS];
    (0..SUBFRAME).for_each(|position| tracks[position % TRACKS][position / TRACKS] = value(position));
    tracks
}

impl Terms {
    const ZERO: Self = {
        let zero = [[0.0; SLOTS]; TRACKS];
        Self { signs: zero, target: zero, own: zero, cross: [[zero; SLOTS]; TRACKS] }
    };

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, problem: &Problem) {
        let Problem { response, correlations, adaptive_correlations, residual } = problem;
        let scale = RESIDUAL_SAY * (energy(correlations) / (energy(residual) + 1e-6)).sqrt();
        self.signs = by_track(|n| 1f32.copysign(correlations[n] + scale * residual[n]));
        self.target = by_track(|n| correlations[n] * self.signs[n % TRACKS][n / TRACKS]);
        let (signs, adaptive) =
            (vectors(simd, &self.signs), vectors(simd, &by_track(|n| adaptive_correlations[n])));

        // Moving two pulses one sample earlier lets one more sample of each response into the subframe.
        let last_samples = vectors(simd, &by_track(|n| response[SUBFRAME - n]));
        let mut row = vectors(simd, &by_track(|n| response[0] * response[SUBFRAME - n]));
        for position in (0..SUBFRAME).rev() {
            let (track, slot) = (position % TRACKS, position / TRACKS);
            let beyond = Real::splat(simd, response[0] * response[SUBFRAME - 1 - position]);
            row = [row[1], row[2], row[3], row[0].slide::<1>(beyond)];
            let (sign, cross) = (2.0 * self.signs[track][slot], &mut self.cross[track][slot]);
            for other in 0..TRACKS {
                row[other] += last_samples[other] * response[SUBFRAME - position];
                let unexplained = row[other] - adaptive[other] * adaptive_correlations[position];
                store(unexplained * signs[other] * sign, &mut cross[other], 0);
            }
            self.own[track][slot] = 0.5 * cross[track][slot];
        }
    }

    /// Places all pulses, beginning with one of the tracks, and then improves pairs that were not placed together.
    #[inline(always)]
    fn place<S: Simd>(&self, simd: S, layout: &[u8; TRACKS], start: usize) -> Placement {
        let mut placement =
            Placement { pulses: ArrayVec::new(), correlation: 0.0, energy: 1e-6, added_energy: self.own };
        let stride = 1 + 2 * (start / TRACKS % 2);
        for round in 0..4 {
            let tracks = (0..TRACKS).map(|step| (start + stride * step) % TRACKS);
            placement.pulses.extend(tracks.filter(|&track| layout[track] > round).map(|track| (track, None)));
        }
        let count = placement.pulses.len();
        for first in (0..count).step_by(2) {
            placement.replace(simd, self, [first, (first + 1) % count]);
        }
        for distance in [1, 2, 3].into_iter().filter(|&distance| count > distance + 1) {
            let before = placement.score();
            for first in (1..count).step_by(2) {
                let first = first - (distance == 2 && first % 4 == 3) as usize;
                placement.replace(simd, self, [first, (first + distance) % count]);
            }
            if distance > 1 && placement.score() <= before {
                break;
            }
        }
        placement
    }
}

impl Placement {
    #[inline(always)]
    fn score(&self) -> f32 {
        self.correlation * self.correlation.abs() / self.energy
    }

    /// Moves two pulses to the best of all their positions.
    #[inline(always)]
    fn replace<S: Simd>(&mut self, simd: S, terms: &Terms, pair: [usize; 2]) {
        for index in pair {
            if let (track, Some(slot)) = self.pulses[index] {
                self.shift_energies(simd, &terms.cross[track][slot], -1.0);
                self.correlation -= terms.target[track][slot];
                self.energy -= self.added_energy[track][slot];
            }
        }
        let [outer, inner] = pair.map(|index| self.pulses[index].0);
        let correlations = load(simd, &terms.target[inner], 0) + self.correlation;
        let energies = load(simd, &self.added_energy[inner], 0) + self.energy;
        let (mut scores, mut partners) = (Real::splat(simd, f32::NEG_INFINITY), Real::splat(simd, 0.0));
        for slot in 0..SLOTS {
            let correlation = correlations + terms.target[outer][slot];
            let energy =
                energies + self.added_energy[outer][slot] + load(simd, &terms.cross[outer][slot][inner], 0);
            let score = correlation * correlation.abs() / energy.abs();
            let is_better = score.simd_gt(scores);
            (scores, partners) =
                (is_better.select(score, scores), is_better.select(Real::splat(simd, slot as f32), partners));
        }
        let lane = scores.simd_eq(scores.reduce_max()).to_bitmask().trailing_zeros() as usize % SLOTS;
        for (index, slot) in pair.into_iter().zip([partners[lane] as usize, lane]) {
            let track = self.pulses[index].0;
            self.pulses[index].1 = Some(slot);
            self.correlation += terms.target[track][slot];
            self.energy += self.added_energy[track][slot];
            self.shift_energies(simd, &terms.cross[track][slot], 1.0);
        }
    }

    #[inline(always)]
    fn shift_energies<S: Simd>(&mut self, simd: S, cross: &Tracks, sign: f32) {
        for (energies, cross) in self.added_energy.iter_mut().zip(cross) {
            store(load(simd, energies, 0) + load(simd, cross, 0) * sign, energies, 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::*;

    /// A decaying response, and the problem of matching what it makes of some pulses.
    fn problem(pulses: &[Pulse]) -> Problem {
        let response: [f32; SUBFRAME + 1] =
            from_fn(|n| if n == 0 { -0.1 } else { 0.5f32.powi(n as i32 - 1) });
        let filtered =
            |position: usize, n: usize| (n + 1).checked_sub(position).map_or(0.0, |delay| response[delay]);
        let mut residual = [0.0; SUBFRAME];
        pulses.iter().for_each(|pulse| {
            residual[usize::from(pulse.position)] += if pulse.negative { -1.0 } else { 1.0 }
        });
        let target: Vector =
            from_fn(|n| (0..SUBFRAME).map(|position| residual[position] * filtered(position, n)).sum());
        let correlations = from_fn(|position| (0..SUBFRAME).map(|n| target[n] * filtered(position, n)).sum());
        Problem { response, correlations, adaptive_correlations: [0.0; SUBFRAME], residual }
    }

    #[test]
    fn the_pulses_that_made_a_target_are_found_in_every_codebook() {
        let mut random = fastrand::Rng::with_seed(1);
        for codebook in Codebook::ALL.into_iter().cycle().take(40) {
            let mut slots: Vec<u8> = (0..16).collect();
            random.shuffle(&mut slots);
            let layout = random.choice(codebook.layouts()).unwrap();
            let tracks =
                (0..).zip(layout).flat_map(|(track, &count)| std::iter::repeat_n(track, count.into()));
            let mut wanted: Pulses = tracks
                .zip(slots)
                .map(|(track, slot): (u8, u8)| Pulse { position: 4 * slot + track, negative: random.bool() })
                .collect();
            let mut found = search(&problem(&wanted), codebook, 8);
            wanted.sort();
            found.sort();
            assert_eq!(found, wanted);
        }
    }
}
