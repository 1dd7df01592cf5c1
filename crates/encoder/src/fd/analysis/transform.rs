//! The filter bank, and the power spectra that the model of hearing reads.

use aacord_bitstream::fd::{MAX_LINES, SHORT_WINDOWS, WindowShape};
use aacord_dsp::mdct::Mdct;
use aacord_dsp::vectorized;
use aacord_dsp::window::{kaiser_bessel_slope, sine_slope};

/// How two frames overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Border {
    /// By a whole frame, on this curve.
    Long(WindowShape),
    /// By an eighth of a frame.
    Short,
    /// By a quarter of a frame, as the linear-prediction core asks.
    Lpd,
}

impl Border {
    /// The border of the window that the model of hearing looks through.
    pub const PLAIN: Self = Self::Long(WindowShape::Sine);

    /// A number from 0 to 3, the long borders first.
    pub fn index(self) -> usize {
        match self {
            Self::Long(WindowShape::Sine) => 0,
            Self::Long(WindowShape::KaiserBessel) => 1,
            Self::Short => 2,
            Self::Lpd => 3,
        }
    }

    /// Whether the syntax counts the slope as a short one.
    pub fn is_short(self) -> bool {
        !matches!(self, Self::Long(_))
    }

    /// The curve of the slope.
    pub fn shape(self) -> WindowShape {
        if let Self::Long(shape) = self { shape } else { WindowShape::Sine }
    }
}

/// Transforms the two frames of samples that a long window spans.
pub struct FilterBank {
    long: Mdct,
    short: Mdct,
    slopes: Slopes,
    reversed: Vec<f32>,
}

/// The rising slope of each border.
pub struct Slopes([Vec<f32>; 4]);

impl Slopes {
    pub fn of(&self, border: Border) -> &[f32] {
        &self.0[border.index()]
    }
}

/// A frame's spectra through the plain long window and through short ones.
pub struct Spectra {
    pub long: [f32; MAX_LINES],
    pub short: [f32; MAX_LINES],
}

impl Default for Spectra {
    fn default() -> Self {
        Self { long: [0.0; MAX_LINES], short: [0.0; MAX_LINES] }
    }
}

impl FilterBank {
    pub fn new(frame_length: usize) -> Self {
        let short = frame_length / SHORT_WINDOWS;
        Self {
            long: Mdct::new(frame_length),
            short: Mdct::new(short),
            slopes: Slopes([
                sine_slope(frame_length),
                kaiser_bessel_slope(frame_length, 4.0),
                sine_slope(short),
                sine_slope(frame_length / 4),
            ]),
            reversed: vec![0.0; 2 * frame_length],
        }
    }

    pub fn slopes(&self) -> &Slopes {
        &self.slopes
    }

    /// One long transform between these borders.
    pub fn long(&mut self, samples: &[f32], [left, right]: [Border; 2], lines: &mut [f32]) {
        self.long.forward(samples, self.slopes.of(left), self.slopes.of(right), lines);
    }

    /// The MDCT of a frame in `lines`, and in `powers` the mean square of it and the MDST, which does not
    /// flicker with the phase of a tone. Short windows come out in the scale of long ones.
    pub fn survey(&mut self, samples: &[f32], lines: &mut Spectra, powers: &mut Spectra) {
        let Self { long, short, slopes, reversed } = self;
        let (length, step) = (long.lines(), short.lines());
        vectorized!(reversed.iter_mut().zip(samples.iter().rev()).for_each(|(to, from)| *to = *from));

        // But for signs, the MDST of a block is the MDCT of the block played backwards.
        let slope = slopes.of(Border::PLAIN);
        long.forward(samples, slope, slope, &mut lines.long);
        long.forward(reversed, slope, slope, &mut powers.long);
        let slope = slopes.of(Border::Short);
        for at in (0..length).step_by(step) {
            let start = (length - step) / 2 + at;
            short.forward(&samples[start..], slope, slope, &mut lines.short[at..]);
            short.forward(&reversed[2 * (length - step) - start..], slope, slope, &mut powers.short[at..]);
        }
        vectorized!({
            into_powers(&lines.long, &mut powers.long[..length], 0.5);
            into_powers(&lines.short, &mut powers.short[..length], 0.5 * SHORT_WINDOWS as f32);
        });
    }
}

#[inline(always)]
fn into_powers(cosines: &[f32], sines: &mut [f32], scale: f32) {
    sines
        .iter_mut()
        .zip(cosines)
        .for_each(|(sine, cosine)| *sine = scale * (*sine * *sine + cosine * cosine));
}
