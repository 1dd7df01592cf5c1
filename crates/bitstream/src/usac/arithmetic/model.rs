//! From the neighbours of a pair of lines to the probabilities of its symbols.

use std::sync::LazyLock;

use super::interval::Distribution;
use super::tables::{HIGH_BITS_MODELS, LISTED_STATES, LOW_BITS_MODELS, MODELS_BETWEEN};

/// The symbol that announces one more plane of low bits. Followed by symbol 0, it ends the window.
pub const ESCAPE: usize = 16;

const STATE_BITS: u32 = 17;

/// A state, and how many escapes (up to seven) the pair has had.
const KEYS: usize = 8 << STATE_BITS;

/// A pair's part in the state of its neighbours.
#[inline(always)]
pub(super) fn level([first, second]: [u16; 2]) -> u8 {
    (first.saturating_add(second).min(14) + 1) as u8
}

/// The planes of low bits that leave both magnitudes below 4.
#[inline(always)]
pub(super) fn planes([first, second]: [u16; 2]) -> u32 {
    (first | second | 3).ilog2() - 1
}

#[inline(always)]
pub(super) fn high_symbol([first, second]: [u16; 2], planes: u32) -> usize {
    usize::from(first >> planes | second >> planes << 2)
}

/// The number of the model for the next plane, given the bits above it.
#[inline(always)]
fn low_model([first, second]: [u16; 2]) -> usize {
    if first == 0 { 1 } else { 2 * usize::from(second != 0) }
}

/// The bits above a plane, and the symbol for the plane itself.
#[inline(always)]
pub(super) fn low_symbol(pair: [u16; 2], plane: u32) -> ([u16; 2], usize) {
    let [first, second] = pair.map(|magnitude| magnitude >> plane);
    ([first >> 1, second >> 1], usize::from(first & 1 | (second & 1) << 1))
}

/// The levels of the three pairs below the present one, the nearest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Recent([u8; 3]);

impl Recent {
    /// Moves up past a pair with these magnitudes.
    #[inline(always)]
    pub fn push(&mut self, magnitudes: [u16; 2]) {
        self.0 = [level(magnitudes), self.0[0], self.0[1]];
    }
}

/// All that the choice of a model knows of a pair's neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct State(u32);

impl State {
    /// `previous` holds the levels below, at and above the pair in the window before.
    #[inline(always)]
    pub(super) fn new(previous: [u8; 3], pair: usize, Recent(recent): Recent) -> Self {
        let ([below, at, above], [nearest, second, third]) = (previous.map(u32::from), recent.map(u32::from));
        let quiet = (pair > 3) & (nearest + (second + third) < 5);
        Self(above << 12 | at << 8 | below << 4 | nearest | u32::from(quiet) << 16)
    }
}

/// One of the 64 distributions of the high bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Model(u8);

impl Model {
    /// Its number, below 64.
    #[inline(always)]
    pub fn index(self) -> usize {
        usize::from(self.0) % HIGH_BITS_MODELS.len()
    }
}

/// The standard's search for a model, done once for every state, and the price of every symbol.
#[derive(Clone, Copy)]
pub struct Models(&'static Expanded);

struct Expanded {
    by_key: Box<[u8; KEYS]>,
    high: [Distribution<18>; 64],
    low: [Distribution<5>; 3],
    high_bits: [[f32; ESCAPE + 1]; 64],
    low_bits: [[f32; 4]; 3],
}

impl Expanded {
    fn new() -> Self {
        let mut by_key = Vec::with_capacity(KEYS + 1);
        for (&listed, &between) in LISTED_STATES.iter().zip(&MODELS_BETWEEN) {
            by_key.resize(KEYS.min(listed as usize >> 8), between);
            by_key.push(listed as u8);
        }
        by_key.truncate(KEYS);
        let high = HIGH_BITS_MODELS.map(|edges| Distribution::new(&edges));
        let low = LOW_BITS_MODELS.map(|edges| Distribution::new(&edges));
        Self {
            by_key: by_key.try_into().expect("the last listed state lies above all others"),
            high,
            low,
            high_bits: high.map(|model| std::array::from_fn(|symbol| model.bits(symbol))),
            low_bits: low.map(|model| std::array::from_fn(|symbol| model.bits(symbol))),
        }
    }
}

impl Models {
    /// The shared tables.
    #[inline]
    pub fn get() -> Self {
        static EXPANDED: LazyLock<Expanded> = LazyLock::new(Expanded::new);
        Self(&EXPANDED)
    }

    /// The model for a pair's next symbol after `escapes` escapes.
    #[inline(always)]
    pub fn select(self, state: State, escapes: u32) -> Model {
        Model(self.0.by_key[(state.0 | escapes.min(7) << STATE_BITS) as usize % KEYS])
    }

    #[inline(always)]
    pub(super) fn high(self, state: State, escapes: u32) -> &'static Distribution<18> {
        &self.0.high[self.select(state, escapes).index()]
    }

    /// For the plane below the bits that are known.
    #[inline(always)]
    pub(super) fn low(self, known: [u16; 2]) -> &'static Distribution<5> {
        &self.0.low[low_model(known)]
    }

    /// The ideal length in bits of each symbol of a model. Symbol `a + 4·b` is the pair of magnitudes `a` and `b`.
    #[inline(always)]
    pub fn symbol_prices(self, model: Model) -> &'static [f32; ESCAPE + 1] {
        &self.0.high_bits[model.index()]
    }

    /// The ideal length in bits of a pair with these magnitudes, signs included.
    #[inline(always)]
    pub fn pair_bits(self, state: State, pair: [u16; 2]) -> f32 {
        let planes = planes(pair);
        let mut bits = f32::from(u8::from(pair[0] != 0) + u8::from(pair[1] != 0));
        for plane in 0..planes {
            let (known, symbol) = low_symbol(pair, plane);
            bits += self.symbol_prices(self.select(state, plane))[ESCAPE];
            bits += self.0.low_bits[low_model(known)][symbol];
        }
        bits + self.symbol_prices(self.select(state, planes))[high_symbol(pair, planes) % ESCAPE]
    }
}
