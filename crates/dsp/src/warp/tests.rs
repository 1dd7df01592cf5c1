use std::f64::consts::TAU;

use super::*;

fn steady(ratio: f32) -> WarpedFrame {
    WarpedFrame { left: Edge::default(), right: Edge::default(), eight_short: false, ratios: [ratio; NODES] }
}

#[test]
fn a_signal_comes_back_through_every_window_and_the_steepest_contours() {
    let mut random = fastrand::Rng::with_seed(1);
    for lines in [768, 1024] {
        let signal: Vec<f32> = (0..62 * lines).map(|n| (n as f64 * 0.05).sin() as f32).collect();
        let (mut analysis, mut synthesis) = (WarpedMdct::new(lines), WarpedMdct::new(lines));
        let (mut spectrum, mut out, mut left) = (vec![0.0; lines], vec![0.0; lines], Edge::default());
        for index in 0..60 {
            let right = Edge { kaiser_bessel: random.bool(), short: random.bool() };
            let eight_short = left.short && right.short && random.bool();
            let frame =
                WarpedFrame { left, right, eight_short, ..steady([0.98, 1.0, 1.023][random.usize(..3)]) };
            analysis.forward(&frame, &signal[index * lines..], &mut spectrum);
            synthesis.inverse(&frame, &spectrum, &mut out);
            let error = out.iter().zip(&signal[index * lines..]).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
            let ratio = 10.0 * (error / (0.5 * lines as f32)).log10();
            assert!(index < 2 || ratio < -45.0, "frame {index} of {lines}: {ratio} dB");
            left = right;
        }
    }
}

#[test]
fn the_right_contour_gathers_a_glide_into_a_few_lines() {
    let ratio = 1.011_f32;
    let growth = f64::from(ratio).ln() * NODES as f64 / 1024.0;
    let glide: Vec<f32> =
        (0..5 * 1024).map(|n| (TAU * 0.05 * (growth * f64::from(n)).exp() / growth).sin() as f32).collect();
    let lines_within_20_db = |ratio| {
        let (mut mdct, mut spectrum) = (WarpedMdct::new(1024), [0.0; 1024]);
        (0..3).for_each(|index| mdct.forward(&steady(ratio), &glide[index * 1024..], &mut spectrum));
        let peak = spectrum.iter().fold(0.0, |peak, line| line.abs().max(peak));
        spectrum.iter().filter(|line| line.abs() > 0.1 * peak).count()
    };
    assert!(lines_within_20_db(ratio) <= 4 && lines_within_20_db(1.0) > 30);
}
