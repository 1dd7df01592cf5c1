//! Context-adaptive arithmetic coding of spectral lines, for the FD core and for TCX.
//!
//! Lines go in pairs. Escapes say how many low bit planes a pair has, one symbol holds the top two bits of both
//! magnitudes, and the planes follow. Signs come after the arithmetic code, as plain bits.

mod interval;
mod model;
mod tables;

use self::interval::{Decoder, Distribution, Encoder};
pub use self::model::{ESCAPE, Model, Models, Recent, State};
use crate::fd::MAX_LINES;
use crate::{BitCounter, BitReader, BitSink, Error, Result};

/// More planes than this would overflow a line.
const MAX_PLANES: u32 = 13;

const MAX_PAIRS: usize = MAX_LINES / 2;

/// What a channel remembers of its previous window: the level of each pair of lines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Context {
    /// Shifted up by one, with a zero at either end, so that every pair has two neighbours.
    levels: [u8; MAX_PAIRS + 2],
    pairs: usize,
}

impl Default for Context {
    fn default() -> Self {
        Self { levels: [0; MAX_PAIRS + 2], pairs: MAX_PAIRS }
    }
}

impl Context {
    /// Prepares for a frame whose windows have `lines` lines, forgetting the past if `reset` is set.
    pub fn start(&mut self, lines: usize, reset: bool) {
        let (old, pairs) = (self.pairs, lines / 2);
        if reset {
            self.levels.fill(0);
        } else if pairs != old {
            let levels = self.levels;
            (0..pairs).for_each(|pair| self.levels[1 + pair] = levels[1 + pair * old / pairs]);
            self.levels[1 + pairs] = 0;
        }
        self.pairs = pairs;
    }

    /// The state for one pair of the present window, given the pairs below it.
    #[inline(always)]
    pub fn state(&self, pair: usize, recent: Recent) -> State {
        State::new([self.levels[pair], self.levels[pair + 1], self.levels[pair + 2]], pair, recent)
    }

    /// Moves on past a window whose first lines are `lines` and whose others are zero.
    pub fn advance(&mut self, lines: &[i16]) {
        let pairs = lines.as_chunks::<2>().0;
        let (coded, silent) = self.levels[1..=self.pairs].split_at_mut(pairs.len());
        coded.iter_mut().zip(pairs).for_each(|(to, pair)| *to = model::level(pair.map(i16::unsigned_abs)));
        silent.fill(1);
    }

    /// Reads the coded lines of one window, and moves on past it.
    pub fn read(&mut self, reader: &mut BitReader, lines: &mut [i16]) -> Result<()> {
        let mut count = 0;
        if !lines.is_empty() {
            count = 2 * self.read_magnitudes(reader, lines.as_chunks_mut().0)?;
            lines[count..].fill(0);
        }
        self.advance(&lines[..count]);
        read_signs(reader, &mut lines[..count]);
        reader.check()
    }

    /// Returns how many pairs came before the stop symbol.
    fn read_magnitudes(&self, reader: &mut BitReader, pairs: &mut [[i16; 2]]) -> Result<usize> {
        let models = Models::get();
        let mut decoder = Decoder::new(reader);
        let mut recent = Recent::default();
        let mut count = pairs.len();
        for (index, pair) in pairs.iter_mut().enumerate() {
            let state = self.state(index, recent);
            let mut planes = 0;
            let mut symbol = decoder.read_likely_zero(models.high(state, 0));
            while symbol == ESCAPE {
                planes += 1;
                if planes > MAX_PLANES {
                    return Err(Error::malformed("a spectral line is too large"));
                }
                symbol = decoder.read(models.high(state, planes));
            }
            if planes > 0 && symbol == 0 {
                count = index;
                break;
            }
            let mut magnitudes = [symbol as u16 & 3, symbol as u16 >> 2];
            for _ in 0..planes {
                let bits = decoder.read(models.low(magnitudes)) as u16;
                magnitudes = [magnitudes[0] << 1 | bits & 1, magnitudes[1] << 1 | bits >> 1];
            }
            *pair = magnitudes.map(u16::cast_signed);
            recent.push(magnitudes);
        }
        reader.seek(decoder.end());
        Ok(count)
    }

    /// Writes the coded lines of one window, and moves on past it.
    pub fn write(&mut self, sink: &mut impl BitSink, lines: &[i16]) {
        let pairs = lines.as_chunks::<2>().0;
        let used = pairs.iter().rposition(|&pair| pair != [0, 0]).map_or(0, |last| last + 1);
        if !pairs.is_empty() {
            let (models, mut encoder, mut recent) = (Models::get(), Encoder::default(), Recent::default());
            for (index, pair) in pairs[..used].iter().enumerate() {
                let magnitudes = pair.map(i16::unsigned_abs);
                write_pair(&mut encoder, sink, models, self.state(index, recent), magnitudes);
                recent.push(magnitudes);
            }
            self.write_end(encoder, sink, recent, used..pairs.len());
        }
        for pair in &pairs[..used] {
            let [(first, first_count), (second, second_count)] =
                pair.map(|line| (u32::from(line > 0), u32::from(line != 0)));
            sink.put(first << second_count | second, first_count + second_count);
        }
        self.advance(&lines[..2 * used]);
    }

    /// Codes the zero pairs at the end one by one or by the stop symbol, whichever is shorter.
    fn write_end(&self, mut encoder: Encoder, sink: &mut impl BitSink, recent: Recent, zeros: Pairs) {
        let models = Models::get();
        let state = self.state(zeros.start.min(self.pairs - 1), recent);
        let stop = [(models.high(state, 0), ESCAPE), (models.high(state, 1), 0)];
        let one_by_one = zeros.scan(recent, |recent, index| {
            let model = models.high(self.state(index, *recent), 0);
            recent.push([0, 0]);
            Some((model, 0))
        });
        let growing_cost = |(trial, counter): &mut (Encoder, BitCounter),
                            (model, symbol): (&Distribution<18>, usize)| {
            trial.write(counter, model, symbol);
            Some(counter.position() + trial.undecided_bits())
        };
        let trial = (encoder, BitCounter::default());
        let stop_cost = stop.into_iter().scan(trial, growing_cost).last();
        let mut write = |(model, symbol): (&Distribution<18>, usize)| encoder.write(sink, model, symbol);
        if one_by_one.clone().scan(trial, growing_cost).any(|cost| Some(cost) > stop_cost) {
            stop.into_iter().for_each(&mut write);
        } else {
            one_by_one.for_each(&mut write);
        }
        encoder.finish(sink);
    }
}

type Pairs = std::ops::Range<usize>;

#[inline(always)]
fn write_pair(encoder: &mut Encoder, sink: &mut impl BitSink, models: Models, state: State, pair: [u16; 2]) {
    let planes = model::planes(pair);
    for escapes in 0..planes {
        encoder.write(sink, models.high(state, escapes), ESCAPE);
    }
    encoder.write(sink, models.high(state, planes), model::high_symbol(pair, planes));
    for plane in (0..planes).rev() {
        let (known, symbol) = model::low_symbol(pair, plane);
        encoder.write(sink, models.low(known), symbol);
    }
}

/// Each line that is not zero has one bit, which is set when it is positive.
fn read_signs(reader: &mut BitReader, lines: &mut [i16]) {
    for chunk in lines.chunks_mut(56) {
        let (bits, mut used) = (!reader.window(), 0);
        for line in chunk {
            let negative = ((bits << used) as i64 >> 63) as i16;
            used += usize::from(*line != 0);
            *line = (*line ^ negative) - negative;
        }
        reader.skip(used);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitWriter;

    fn random_window(random: &mut fastrand::Rng, lines: usize) -> Vec<i16> {
        let (peak, end) = (1i16 << random.u32(..14), random.usize(..=lines));
        let line = |index| if index < end { random.i16(-peak..=peak) >> random.u32(..6) } else { 0 };
        (0..lines).map(line).collect()
    }

    #[test]
    fn windows_of_changing_length_come_back_with_the_same_context() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut sender, mut receiver) = (Context::default(), Context::default());
        for _ in 0..400 {
            let (length, reset) = (1024 >> random.u32(..4), random.u8(..8) == 0);
            let coded = random.usize(..=length / 2) * 2;
            let lines = random_window(&mut random, coded);
            let mut writer = BitWriter::new();
            sender.start(length, reset);
            sender.write(&mut writer, &lines);
            let end = writer.position();
            writer.put(random.u32(..), 32);

            let (mut reader, mut back) = (BitReader::new(writer.finish()), vec![1; coded]);
            receiver.start(length, reset);
            receiver.read(&mut reader, &mut back).unwrap();
            assert_eq!((back, reader.position(), &receiver), (lines, end, &sender));
        }
    }

    #[test]
    fn the_price_of_a_window_is_close_to_its_length() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut context = Context::default();
        for _ in 0..20 {
            let lines: Vec<i16> = (0..1024).map(|index| random.i16(1..2000 / (index + 20) + 2)).collect();
            let (mut recent, mut price) = (Recent::default(), 0.0);
            for (index, pair) in lines.as_chunks::<2>().0.iter().enumerate() {
                let magnitudes = pair.map(i16::unsigned_abs);
                price += Models::get().pair_bits(context.state(index, recent), magnitudes);
                recent.push(magnitudes);
            }
            let length = BitCounter::count(|counter| context.write(counter, &lines));
            assert!((price / length as f32 - 1.0).abs() < 0.005, "{price} for {length} bits");
        }
    }

    #[test]
    fn random_bytes_are_read_or_refused() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut context = Context::default();
        let refused = (0..500).filter(|_| {
            let bytes: Vec<u8> = (0..random.usize(..300)).map(|_| random.u8(..)).collect();
            context.read(&mut BitReader::new(&bytes), &mut [0; 1024]).is_err()
        });
        assert!((1..500).contains(&refused.count()));
    }
}
