//! The tables of ISO/IEC 23003-4.

use crate::huffman::PrefixCode;

/// Steps from one gain to the next, in eighths of a decibel.
#[rustfmt::skip]
pub static GAIN_STEP: PrefixCode = PrefixCode::new(-16, &[
    (0x000, 4), (0x039, 9), (0x0e2, 11), (0x0e3, 11), (0x070, 10), (0x1ac, 10), (0x1ad, 10), (0x0d5, 9),
    (0x00f, 7), (0x034, 7), (0x036, 7), (0x019, 6), (0x002, 5), (0x00f, 5), (0x001, 3), (0x003, 2),
    (0x002, 3), (0x002, 2), (0x018, 6), (0x006, 6), (0x037, 7), (0x01d, 8), (0x0d7, 9), (0x0d4, 9),
    (0x00e, 5),
]);

/// The same for gains that prevent clipping or duck, which move faster.
#[rustfmt::skip]
pub static WIDE_GAIN_STEP: PrefixCode = PrefixCode::new(-32, &[
    (0x06a, 7), (0x07a, 11), (0x07b, 11), (0x1ad, 9), (0x03c, 10), (0x1ac, 9), (0x1a6, 9), (0x0cd, 9),
    (0x19e, 10), (0x19f, 10), (0x0ce, 9), (0x1a7, 9), (0x01f, 9), (0x0cc, 9), (0x0d2, 8), (0x0ab, 8),
    (0x0aa, 8), (0x04f, 8), (0x054, 7), (0x068, 7), (0x026, 7), (0x006, 7), (0x02b, 6), (0x028, 6),
    (0x002, 6), (0x011, 5), (0x00e, 5), (0x00c, 4), (0x009, 4), (0x005, 4), (0x003, 4), (0x007, 3),
    (0x001, 4), (0x00b, 4), (0x005, 5), (0x004, 5), (0x008, 5), (0x000, 5), (0x00d, 5), (0x00f, 5),
    (0x010, 5), (0x01b, 5), (0x012, 6), (0x018, 6), (0x029, 6), (0x032, 7), (0x04e, 8), (0x0d7, 8),
    (0x00e, 8),
]);

/// Indices into [`SLOPES`].
#[rustfmt::skip]
pub static SLOPE_INDEX: PrefixCode = PrefixCode::new(0, &[
    (0x018, 6), (0x042, 8), (0x032, 7), (0x00a, 5), (0x009, 5), (0x00d, 5), (0x000, 2), (0x001, 1),
    (0x007, 4), (0x00b, 5), (0x011, 6), (0x087, 9), (0x086, 9), (0x020, 7), (0x033, 7),
]);

/// Slopes at a node, in decibels for each time step.
pub const SLOPES: [f32; 15] = [
    -3.0518, -1.2207, -0.4883, -0.1953, -0.0781, -0.0312, -0.005, 0.0, 0.005, 0.0312, 0.0781, 0.1953, 0.4883,
    1.2207, 3.0518,
];

/// Crossover frequencies, in 1024ths of the sample rate.
pub const CROSSOVERS: [u16; 16] = [2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256];

/// For characteristics 1 to 6 of ISO/IEC 23091-3: the sharpness of the knee for quiet and for loud input.
pub const STANDARD_KNEES: [[f32; 2]; 6] =
    [[9.0, 12.0], [9.0, 12.0], [9.0, 12.0], [9.0, 10.0], [6.0, 8.0], [5.0, 6.0]];

/// Corners of a characteristic: how far the input is from the reference level, and the gain, in decibels.
pub type Corners = &'static [(f32, f32)];

const STANDARD_CUT: Corners = &[(5.0, 0.0), (15.0, -5.0), (35.0, -24.0), (45.0, -34.0)];

/// Characteristics 7 to 11 (film light and standard, music light and standard, speech), for quiet and loud input.
pub const STANDARD_CORNERS: [[Corners; 2]; 5] = [
    [&[(10.0, 0.0), (22.0, 6.0)], &[(10.0, 0.0), (20.0, -5.0), (40.0, -24.0), (50.0, -34.0)]],
    [&[(12.0, 6.0)], STANDARD_CUT],
    [&[(10.0, 0.0), (34.0, 12.0)], &[(10.0, 0.0), (40.0, -15.0), (60.0, -35.0)]],
    [&[(24.0, 12.0)], STANDARD_CUT],
    [&[(19.0, 15.0)], STANDARD_CUT],
];
