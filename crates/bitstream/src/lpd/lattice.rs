//! The Gosset lattice RE8, whose points quantise LPC refinements and aliasing cancellation.
//!
//! Small points are listed in the base codebooks Q2, Q3 and Q4 as permutations of a few leaders. A larger one is
//! split into `2^order * base + remainder`, where the remainder lies in a Voronoi cell of the scaled lattice.

use std::sync::LazyLock;

use super::tables::{Q3_LEADERS, Q4_LEADERS};
use crate::{BitReader, BitSink, Result, ensure};

/// The lattice's dimension.
pub const DIMENSION: usize = 8;

/// A point of the lattice: all coordinates even or all odd, and their sum a multiple of 4.
pub type Point = [i32; DIMENSION];

/// The largest codebook number that the standard allows.
const MAX_CODEBOOK: u32 = 36;

/// Q2 is the start of Q3.
const Q2_SIZE: u32 = 256;

/// The lattice point closest to `target`. Ties fall as the standard's Voronoi codes need.
pub fn nearest(target: &[f32; DIMENSION]) -> Point {
    let even = nearest_even(target);
    let odd = nearest_even(&target.map(|value| value - 1.0)).map(|value| value + 1);
    let distance =
        |point: &Point| target.iter().zip(point).map(|(&x, &y)| (x - y as f32).powi(2)).sum::<f32>();
    if distance(&even) < distance(&odd) { even } else { odd }
}

fn nearest_even(target: &[f32; DIMENSION]) -> Point {
    let mut point = target.map(|value| 2 * ((value + 1f32.copysign(value)) * 0.5) as i32);
    if point.iter().sum::<i32>() % 4 != 0 {
        // Rounding the worst coordinate the other way mends the sum at the least cost.
        let error = |index: usize| target[index] - point[index] as f32;
        let worst = (1..DIMENSION).fold(0, |a, b| if error(b).abs() > error(a).abs() { b } else { a });
        point[worst] += if error(worst) < 0.0 { -2 } else { 2 };
    }
    point
}

/// A lattice point as the stream holds it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Codeword {
    /// The codebook number: 0 for the origin, else 2 or more. The indices take four times as many bits.
    pub codebook: u32,
    base_index: u32,
    voronoi_index: Point,
}

impl Codeword {
    /// The shortest codeword for a lattice point.
    pub fn of(point: &Point) -> Self {
        if *point == [0; DIMENSION] {
            return Self::default();
        }
        if let Some((codebook, base_index)) = base_codeword(point) {
            return Self { codebook, base_index, voronoi_index: [0; DIMENSION] };
        }
        let coordinates = basis_coordinates(point);
        let extended = |order: u32| {
            let voronoi_index = coordinates.map(|value| value & ((1 << order) - 1));
            let remainder = voronoi_point(&voronoi_index, order);
            let base = std::array::from_fn(|axis| (point[axis] - remainder[axis]) >> order);
            let (codebook, base_index) = base_codeword(&base)?;
            Some(Self { codebook: codebook.max(3) + 2 * order, base_index, voronoi_index })
        };
        (1..=voronoi_order(MAX_CODEBOOK)).find_map(extended).expect("a lattice point within the codebooks")
    }

    /// The lattice point.
    pub fn point(&self) -> Point {
        if self.codebook == 0 {
            return [0; DIMENSION];
        }
        let order = voronoi_order(self.codebook);
        let base = if self.codebook - 2 * order == 4 { &Q4 } else { &Q3 }.point(self.base_index);
        if order == 0 {
            return base;
        }
        let remainder = voronoi_point(&self.voronoi_index, order);
        std::array::from_fn(|axis| (base[axis] << order) + remainder[axis])
    }

    /// Reads the indices that follow a codebook number.
    pub(super) fn read_indices(reader: &mut BitReader, codebook: u32) -> Result<Self> {
        ensure!(codebook <= MAX_CODEBOOK, "lattice codebook {codebook} is above {MAX_CODEBOOK}");
        let order = voronoi_order(codebook);
        let base_index = reader.read(4 * (codebook - 2 * order));
        let voronoi_index = std::array::from_fn(|_| reader.read(order) as i32);
        Ok(Self { codebook, base_index, voronoi_index })
    }

    pub(super) fn write_indices(&self, sink: &mut impl BitSink) {
        let order = voronoi_order(self.codebook);
        sink.put(self.base_index, 4 * (self.codebook - 2 * order));
        self.voronoi_index.iter().for_each(|&index| sink.put(index as u32, order));
    }
}

/// Counts ones up to a zero. The count stops where no codebook number can reach.
pub(super) fn read_unary(reader: &mut BitReader) -> u32 {
    let ones = reader.window().leading_ones().min(MAX_CODEBOOK + 1);
    reader.skip(ones as usize + 1);
    ones
}

pub(super) fn write_unary(sink: &mut impl BitSink, ones: u32) {
    (0..ones).for_each(|_| sink.flag(true));
    sink.flag(false);
}

/// Reads a codebook number in plain unary, where the unused number 1 has no code.
pub(super) fn read_unary_codebook(reader: &mut BitReader) -> u32 {
    let ones = read_unary(reader);
    ones + u32::from(ones > 0)
}

pub(super) fn write_unary_codebook(sink: &mut impl BitSink, codebook: u32) {
    write_unary(sink, codebook.saturating_sub(1));
}

const fn voronoi_order(codebook: u32) -> u32 {
    codebook.saturating_sub(3) / 2
}

/// A point's coordinates in the standard's basis of the lattice.
fn basis_coordinates(point: &Point) -> Point {
    let last = point[7];
    let mut coordinates = point.map(|value| (value - last) / 2);
    coordinates[0] = (coordinates[0] - coordinates[1..7].iter().sum::<i32>()) / 2;
    coordinates[7] = last;
    coordinates
}

/// The point with these basis coordinates, reduced modulo the lattice scaled by `2^order`.
fn voronoi_point(index: &Point, order: u32) -> Point {
    let mut point = index.map(|value| 2 * value + index[7]);
    point[0] = 4 * index[0] + 2 * index[1..7].iter().sum::<i32>() + index[7];
    point[7] = index[7];
    // The cell is shifted along the first axis, so that no point lies on its border.
    let mut shifted = point;
    shifted[0] -= 2;
    let scale = 1.0 / (1 << order) as f32;
    let centre = nearest(&shifted.map(|value| value as f32 * scale));
    std::array::from_fn(|axis| point[axis] - (centre[axis] << order))
}

/// The codebook number and index of a point, if a base codebook holds it.
fn base_codeword(point: &Point) -> Option<(u32, u32)> {
    let mut leader = *point;
    leader.sort_unstable_by_key(|&value| (-value.abs(), -value));
    match Q3.index(point, &leader) {
        Some(index) => Some((if index < Q2_SIZE { 2 } else { 3 }, index)),
        None => Q4.index(point, &leader).map(|index| (4, index)),
    }
}

static Q3: LazyLock<BaseCodebook> = LazyLock::new(|| BaseCodebook::new(&Q3_LEADERS));
static Q4: LazyLock<BaseCodebook> = LazyLock::new(|| BaseCodebook::new(&Q4_LEADERS));

/// Every sign pattern of every leader, in index order.
struct BaseCodebook(Vec<Orbit>);

impl BaseCodebook {
    fn new(leaders: &[[u8; DIMENSION]]) -> Self {
        let mut first_index = 0;
        let signed =
            leaders.iter().flat_map(|leader| (0..=u8::MAX).filter_map(|signs| sign_leader(leader, signs)));
        let orbits = signed.map(|leader| {
            let orbit = Orbit::new(leader, first_index);
            first_index += orbit.size;
            orbit
        });
        Self(orbits.collect())
    }

    fn point(&self, index: u32) -> Point {
        let orbit = &self.0[self.0.partition_point(|orbit| orbit.first_index <= index) - 1];
        orbit.permutation(index - orbit.first_index)
    }

    fn index(&self, point: &Point, leader: &Point) -> Option<u32> {
        let orbit = self.0.iter().find(|orbit| orbit.leader == *leader)?;
        Some(orbit.first_index + orbit.rank(point))
    }
}

/// Applies signs, top bit first, if that gives a lattice point with each magnitude's negatives last.
fn sign_leader(magnitudes: &[u8; DIMENSION], signs: u8) -> Option<Point> {
    let negative = |axis: usize| signs << axis & 0x80 != 0;
    let leader: Point =
        std::array::from_fn(|axis| i32::from(magnitudes[axis]) * if negative(axis) { -1 } else { 1 });
    let signed_zero = (0..DIMENSION).any(|axis| negative(axis) && magnitudes[axis] == 0);
    let sorted = leader.is_sorted_by_key(|&value| (-value.abs(), -value));
    (sorted && !signed_zero && leader.iter().sum::<i32>() % 4 == 0).then_some(leader)
}

/// The permutations of one signed leader, ranked lexicographically by the order of values in the leader.
struct Orbit {
    leader: Point,
    first_index: u32,
    size: u32,
    /// The distinct values, and how often each occurs.
    values: Point,
    counts: [u32; DIMENSION],
}

impl Orbit {
    fn new(leader: Point, first_index: u32) -> Self {
        let factorial = |n: usize| (1..=n as u32).product::<u32>();
        let (mut values, mut counts, mut size) = ([0; DIMENSION], [0; DIMENSION], factorial(DIMENSION));
        for (symbol, run) in leader.chunk_by(i32::eq).enumerate() {
            (values[symbol], counts[symbol]) = (run[0], run.len() as u32);
            size /= factorial(run.len());
        }
        Self { leader, first_index, size, values, counts }
    }

    fn permutation(&self, mut rank: u32) -> Point {
        let (mut counts, mut size) = (self.counts, self.size);
        std::array::from_fn(|axis| {
            let starting_with = |count: u32| size * count / (DIMENSION - axis) as u32;
            let mut symbol = 0;
            while rank >= starting_with(counts[symbol]) {
                rank -= starting_with(counts[symbol]);
                symbol += 1;
            }
            size = starting_with(counts[symbol]);
            counts[symbol] -= 1;
            self.values[symbol]
        })
    }

    fn rank(&self, point: &Point) -> u32 {
        let (mut counts, mut size, mut rank) = (self.counts, self.size, 0);
        for (axis, value) in point.iter().enumerate() {
            let left = (DIMENSION - axis) as u32;
            let symbol = self.values.iter().take_while(|&other| other != value).count();
            rank += size * counts[..symbol].iter().sum::<u32>() / left;
            size = size * counts[symbol] / left;
            counts[symbol] -= 1;
        }
        rank
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn base_codebooks_fill_their_index_range() {
        for (codebook, size) in [(&Q3, 1 << 12), (&Q4, 1 << 16)] {
            let last = codebook.0.last().unwrap();
            assert_eq!(last.first_index + last.size, size);
        }
        assert_eq!(Q3.point(0), [1; 8]);
        assert_eq!(Q3.point(128), [2, 2, 0, 0, 0, 0, 0, 0]);
        assert_eq!(Q4.point(65535), [0, 0, 0, 0, 0, 0, 0, -20]);
    }

    #[test]
    fn every_base_index_comes_back() {
        for index in 0..1 << 12 {
            assert_eq!(Codeword::of(&Q3.point(index)).base_index, index);
        }
        for index in (0..1 << 16).step_by(7) {
            assert_eq!(base_codeword(&Q4.point(index)), Some((4, index)));
        }
    }

    #[test]
    fn points_of_any_size_come_back_within_the_covering_radius() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..4000 {
            let scale = 1.5f32.powi(round % 28);
            let target = std::array::from_fn(|_| (random.f32() - 0.5) * scale);
            let point = nearest(&target);
            assert!(target.iter().zip(&point).map(|(x, &y)| (x - y as f32).powi(2)).sum::<f32>() <= 4.01);
            assert_eq!(Codeword::of(&point).point(), point);
        }
    }
}
