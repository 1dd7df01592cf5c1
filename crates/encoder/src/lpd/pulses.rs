//! The search of ACELP's algebraic codebook.
//!
//! It maximises `correlation² / energy` of the filtered pulses. Two pulses at a time are placed in the best of all
//! their 256 positions while the others stay, from several starts, until no pair improves.

use std::array::from_fn;

use aacord_bitstream::lpd::{Codebook, Pulse, Pulses, SUBFRAME, TRACKS};
use aacord_decoder::lpd::acelp::Vector;
use aacord_dsp::lpc::energy;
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
    vectorized!({
        let terms = Terms::new(problem);
        let layouts = codebook.layouts();
        let mut best: Option<Placement> = None;
        for start in 0..starts.max(layouts.len()) {
            let placement = terms.place(&layouts[start % layouts.len()], start / layouts.len());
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
fn by_track(value: impl Fn(usize) -> f32) -> Tracks {
    from_fn(|track| from_fn(|slot| value(TRACKS * slot + track)))
}

impl Terms {
    #[inline(always)]
    fn new(problem: &Problem) -> Self {
        let Problem { response, correlations, adaptive_correlations, residual } = problem;
        let scale = RESIDUAL_SAY * (energy(correlations) / (energy(residual) + 1e-6)).sqrt();
        let signs = by_track(|n| 1f32.copysign(correlations[n] + scale * residual[n]));
        let adaptive = by_track(|n| adaptive_correlations[n]);
        let target = by_track(|n| correlations[n] * signs[n % TRACKS][n / TRACKS]);
        let mut terms = Self { signs, target, own: signs, cross: [[[[0.0; SLOTS]; TRACKS]; SLOTS]; TRACKS] };

        // Moving two pulses one sample earlier lets one more sample of each response into the subframe.
        let last_samples = by_track(|n| response[SUBFRAME - n]);
        let mut row = by_track(|n| response[0] * response[SUBFRAME - n]);
        for position in (0..SUBFRAME).rev() {
            let (track, slot) = (position % TRACKS, position / TRACKS);
            let mut wrapped = [response[0] * response[SUBFRAME - 1 - position]; SLOTS];
            wrapped[..SLOTS - 1].copy_from_slice(&row[0][1..]);
            row = [row[1], row[2], row[3], wrapped];
            let (last, shared, sign) =
                (last_samples[track][slot], adaptive[track][slot], 2.0 * signs[track][slot]);
            for other in 0..TRACKS {
                let (row, cross) = (&mut row[other], &mut terms.cross[track][slot][other]);
                *row = from_fn(|k| row[k] + last * last_samples[other][k]);
                *cross = from_fn(|k| sign * signs[other][k] * (row[k] - shared * adaptive[other][k]));
            }
            terms.own[track][slot] = 0.5 * terms.cross[track][slot][track][slot];
        }
        terms
    }

    /// Places all pulses, beginning with one of the tracks, and then improves pairs that were not placed together.
    #[inline(always)]
    fn place(&self, layout: &[u8; TRACKS], start: usize) -> Placement {
        let mut placement =
            Placement { pulses: ArrayVec::new(), correlation: 0.0, energy: 1e-6, added_energy: self.own };
        let stride = 1 + 2 * (start / TRACKS % 2);
        for round in 0..4 {
            let tracks = (0..TRACKS).map(|step| (start + stride * step) % TRACKS);
            placement.pulses.extend(tracks.filter(|&track| layout[track] > round).map(|track| (track, None)));
        }
        let count = placement.pulses.len();
        for first in (0..count).step_by(2) {
            placement.replace(self, [first, (first + 1) % count]);
        }
        for distance in [1, 2, 3].into_iter().filter(|&distance| count > distance + 1) {
            let before = placement.score();
            for first in (1..count).step_by(2) {
                let first = first - (distance == 2 && first % 4 == 3) as usize;
                placement.replace(self, [first, (first + distance) % count]);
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
    fn replace(&mut self, terms: &Terms, pair: [usize; 2]) {
        for index in pair {
            if let (track, Some(slot)) = self.pulses[index] {
                self.shift_energies(&terms.cross[track][slot], -1.0);
                self.correlation -= terms.target[track][slot];
                self.energy -= self.added_energy[track][slot];
            }
        }
        let [outer, inner] = pair.map(|index| self.pulses[index].0);
        let (mut scores, mut partners) = ([f32::NEG_INFINITY; SLOTS], [0u32; SLOTS]);
        for slot in 0..SLOTS {
            let correlation = self.correlation + terms.target[outer][slot];
            let (energy, cross) =
                (self.energy + self.added_energy[outer][slot], &terms.cross[outer][slot][inner]);
            for lane in 0..SLOTS {
                let correlation = correlation + terms.target[inner][lane];
                let energy = energy + self.added_energy[inner][lane] + cross[lane];
                let score = correlation * correlation.abs() / energy.abs();
                let is_better = score > scores[lane];
                scores[lane] = if is_better { score } else { scores[lane] };
                partners[lane] = if is_better { slot as u32 } else { partners[lane] };
            }
        }
        let lane = (1..SLOTS).fold(0, |best, lane| if scores[lane] > scores[best] { lane } else { best });
        for (index, slot) in pair.into_iter().zip([partners[lane] as usize, lane]) {
            let track = self.pulses[index].0;
            self.pulses[index].1 = Some(slot);
            self.correlation += terms.target[track][slot];
            self.energy += self.added_energy[track][slot];
            self.shift_energies(&terms.cross[track][slot], 1.0);
        }
    }

    #[inline(always)]
    fn shift_energies(&mut self, cross: &Tracks, sign: f32) {
        let energies = self.added_energy.as_flattened_mut();
        energies.iter_mut().zip(cross.as_flattened()).for_each(|(energy, cross)| *energy += sign * cross);
    }
}
