//! Temporal noise shaping: an all-pole filter across the lines.

use aacord_bitstream::bands::BandLayout;
use aacord_bitstream::fd::{MAX_TNS_ORDER, Tns, WindowInfo};

use super::Spectrum;

/// Runs each of a channel's filters over its lines.
pub fn apply_tns(tns: &Tns, window: &WindowInfo, layout: &BandLayout, spectrum: &mut Spectrum) {
    for (filter, span) in tns.spans(layout.of(window), window.coded_bands) {
        let (lines, polynomial) = (&mut spectrum[span], filter.polynomial());
        if filter.downward {
            lines.reverse();
        }
        // With the order fixed at compile time the filter's memory stays in registers.
        match polynomial.len() {
            0 => {}
            1..=4 => all_pole::<4>(&polynomial, lines),
            5..=8 => all_pole::<8>(&polynomial, lines),
            9..=12 => all_pole::<12>(&polynomial, lines),
            _ => all_pole::<MAX_TNS_ORDER>(&polynomial, lines),
        }
        if filter.downward {
            lines.reverse();
        }
    }
}

fn all_pole<const ORDER: usize>(polynomial: &[f32], lines: &mut [f32]) {
    /// Far below any step size. It keeps the filter's decay through silent lines out of the slow subnormal numbers.
    const FLOOR: f32 = 1e-20;
    let taps: [f32; ORDER] = std::array::from_fn(|tap| polynomial.get(tap).copied().unwrap_or(0.0));
    let mut pending = [0.0; ORDER];
    for line in lines {
        *line -= pending[0];
        for tap in 0..ORDER {
            pending[tap] = pending.get(tap + 1).copied().unwrap_or(FLOOR) + taps[tap] * *line;
        }
    }
}

#[cfg(test)]
mod tests {
    use aacord_bitstream::bands::Syntax;
    use aacord_bitstream::fd::TnsFilter;

    use super::*;

    #[test]
    fn the_filter_undoes_the_encoders_in_both_directions() {
        let mut random = fastrand::Rng::with_seed(1);
        let layout = BandLayout::new(Syntax::Aac, 48000, 1024);
        let window = WindowInfo { coded_bands: 30, ..WindowInfo::default() };
        let span = layout.long.edge(20)..layout.long.edge(30);
        for order in 0..=MAX_TNS_ORDER {
            let coefficients = (0..order).map(|_| random.i8(-2..=2)).collect();
            let downward = order % 2 == 1;
            let filter = TnsFilter { window: 0, length: 29, downward, fine: true, coefficients };
            let original: Spectrum = std::array::from_fn(|_| random.f32() - 0.5);
            let mut spectrum = original;
            for line in span.clone() {
                for (delay, tap) in (1..).zip(filter.polynomial()) {
                    let source = if downward { line + delay } else { line - delay };
                    spectrum[line] += if span.contains(&source) { tap * original[source] } else { 0.0 };
                }
            }
            apply_tns(&Tns { filters: [filter].into_iter().collect() }, &window, &layout, &mut spectrum);
            assert!(spectrum.iter().zip(original).all(|(a, b)| (a - b).abs() < 1e-4), "order {order}");
        }
    }
}
