//! Stereo prediction (`cplx_pred_data`).

use crate::aac::SCALE_FACTOR_CODE;
use crate::bands::MAX_LONG_BANDS;
use crate::fd::{PerBand, WindowInfo};
use crate::{BitCounter, BitReader, BitSink, Error, Result};

/// Neighbouring bands that share a coefficient.
const SHARING_BANDS: usize = 2;

/// A pair coded as a downmix and what is left of the other signal once it is predicted from that downmix.
///
/// Bands go in twos: an odd band has the values of the even one below it, and only those are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Prediction {
    /// The bands that are predicted. The others are left and right.
    pub used: PerBand<bool>,
    /// The real and imaginary part of each coefficient in tenths, from −30 to 30.
    pub coefficients: PerBand<[i8; 2]>,
    /// Whether side predicts mid rather than the other way round (`pred_dir`).
    pub from_side: bool,
    /// Whether there are imaginary parts.
    pub complex: bool,
    /// Whether the estimate of the downmix's MDST draws on the previous frame. Never in an independent frame.
    pub use_previous_frame: bool,
}

/// The coefficients of the latest window group, to which differences in time refer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct History {
    coefficients: [[i8; 2]; MAX_LONG_BANDS.div_ceil(SHARING_BANDS)],
    /// Whether they belong to a short window, if there are any.
    short: Option<bool>,
}

impl History {
    /// Walks through the coefficients in the order of the stream. `code` gets each one's place and the value from
    /// which it differs, and returns the coefficient.
    fn advance(
        &mut self,
        window: &WindowInfo,
        in_time: bool,
        mut code: impl FnMut((usize, usize), [i8; 2]) -> Result<[i8; 2]>,
    ) -> Result<()> {
        self.short = Some(window.is_short());
        let (coded, uncoded) = self.coefficients.split_at_mut(window.coded_bands.div_ceil(SHARING_BANDS));
        uncoded.fill([0; 2]);
        for group in 0..window.group_count() {
            let mut below = [0; 2];
            for (index, earlier) in coded.iter_mut().enumerate() {
                below = code((group, index * SHARING_BANDS), if in_time { *earlier } else { below })?;
                *earlier = below;
            }
        }
        Ok(())
    }
}

impl Prediction {
    /// The value of one step of a coefficient.
    pub const STEP: f32 = 0.1;

    /// `window` has the coded bands of the wider channel.
    pub(super) fn read(
        reader: &mut BitReader,
        window: &WindowInfo,
        independent: bool,
        history: &mut History,
    ) -> Result<Self> {
        let mut this = Self::default();
        let everywhere = reader.flag();
        for (group, band) in window.coded() {
            let shared = band % SHARING_BANDS > 0;
            this.used[(group, band)] =
                if shared { this.used[(group, band - 1)] } else { everywhere || reader.flag() };
        }
        this.from_side = reader.flag();
        this.complex = reader.flag();
        this.use_previous_frame = this.complex && !independent && reader.flag();
        let in_time = !independent && reader.flag();
        history.advance(window, in_time, |(group, band), base| {
            let mut value = [0; 2];
            for part in 0..this.parts((group, band)) {
                value[part] = i8::try_from(i32::from(base[part]) - SCALE_FACTOR_CODE.read(reader))
                    .map_err(|_| Error::malformed("a stereo prediction coefficient is too large"))?;
            }
            (band..window.coded_bands.min(band + SHARING_BANDS))
                .for_each(|band| this.coefficients[(group, band)] = value);
            Ok(value)
        })?;
        Ok(this)
    }

    /// Writes the coefficients as differences in time or in frequency, whichever is shorter.
    pub(super) fn write(
        &self,
        sink: &mut impl BitSink,
        window: &WindowInfo,
        independent: bool,
        history: &mut History,
    ) {
        let mut flags = window.coded().filter(|(_, band)| band % SHARING_BANDS == 0).map(|at| self.used[at]);
        let everywhere = flags.clone().all(|used| used);
        sink.flag(everywhere);
        if !everywhere {
            flags.by_ref().for_each(|used| sink.flag(used));
        }
        sink.flag(self.from_side);
        sink.flag(self.complex);
        if self.complex && !independent {
            sink.flag(self.use_previous_frame);
        }
        let cost = |in_time| {
            BitCounter::count(|counter| self.write_coefficients(counter, window, in_time, &mut { *history }))
        };
        // Decoders disagree on what the history holds after a change of window length.
        let in_time = !independent && history.short == Some(window.is_short()) && cost(true) < cost(false);
        if !independent {
            sink.flag(in_time);
        }
        self.write_coefficients(sink, window, in_time, history);
    }

    fn write_coefficients(
        &self,
        sink: &mut impl BitSink,
        window: &WindowInfo,
        in_time: bool,
        history: &mut History,
    ) {
        let written = history.advance(window, in_time, |at, base| {
            let mut value = [0; 2];
            for part in 0..self.parts(at) {
                value[part] = self.coefficients[at][part];
                SCALE_FACTOR_CODE.write(sink, i32::from(base[part]) - i32::from(value[part]));
            }
            Ok(value)
        });
        debug_assert!(written.is_ok());
    }

    /// How many parts of a band's coefficient are sent.
    fn parts(&self, at: (usize, usize)) -> usize {
        if self.used[at] { 1 + usize::from(self.complex) } else { 0 }
    }
}
