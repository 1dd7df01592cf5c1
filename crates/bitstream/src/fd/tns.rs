//! Temporal noise shaping filters (`tns_data`).

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use arrayvec::ArrayVec;

use super::{SHORT_WINDOWS, WindowInfo};
use crate::bands::{Bands, Syntax};
use crate::{BitReader, BitSink, Result, ensure};

/// The highest order that is read. AAC-LC allows 12, USAC 15, and a short window 7.
pub const MAX_TNS_ORDER: usize = 20;

/// One filter over a run of bands.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TnsFilter {
    /// The window that it belongs to.
    pub window: u8,
    /// Bands covered, downward from the window's last band or from where its previous filter began.
    pub length: u8,
    /// Whether it runs from high lines to low ones.
    pub downward: bool,
    /// Whether coefficients have steps of 4 bits (−8 to 7) rather than 3 (−4 to 3). The same within a window.
    pub fine: bool,
    /// Quantised reflection coefficients.
    pub coefficients: ArrayVec<i8, MAX_TNS_ORDER>,
}

impl TnsFilter {
    /// The reflection coefficient that an index stands for.
    pub fn reflection(index: i8, fine: bool) -> f32 {
        let steps = if fine { 8.0 } else { 4.0 } + if index < 0 { 0.5 } else { -0.5 };
        (f64::from(index) * FRAC_PI_2 / steps).sin() as f32
    }

    /// The coefficients `a[1..]` of the analysis filter `1 + a[1]·z⁻¹ + …`, which the decoder inverts.
    pub fn polynomial(&self) -> ArrayVec<f32, MAX_TNS_ORDER> {
        let mut polynomial = ArrayVec::<f32, MAX_TNS_ORDER>::new();
        for &index in &self.coefficients {
            let (reflection, lower) = (Self::reflection(index, self.fine), polynomial.clone());
            polynomial
                .iter_mut()
                .zip(lower.iter().rev())
                .for_each(|(a, mirrored)| *a += reflection * mirrored);
            polynomial.push(reflection);
        }
        polynomial
    }

    fn read_coefficients(&mut self, reader: &mut BitReader, order: usize) {
        self.downward = reader.flag();
        let width = 3 + u32::from(self.fine) - reader.read(1);
        let signed = |_| (reader.read_u8(width) << (8 - width)) as i8 >> (8 - width);
        self.coefficients.extend((0..order).map(signed));
    }

    fn write_coefficients(&self, sink: &mut impl BitSink) {
        let small = if self.fine { -4..4 } else { -2..2 };
        let compressed = self.coefficients.iter().all(|index| small.contains(index));
        let width = 3 + u32::from(self.fine) - u32::from(compressed);
        sink.flag(self.downward);
        sink.flag(compressed);
        self.coefficients.iter().for_each(|&index| sink.put(index as u32 & ((1 << width) - 1), width));
    }
}

/// The filters of one channel: up to three in a long window, or one in each short window.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tns {
    /// In order of window, and within a window from high bands to low ones.
    pub filters: ArrayVec<TnsFilter, SHORT_WINDOWS>,
}

impl Tns {
    /// Whether there is a filter, so that `tns_data` is sent.
    pub fn is_active(&self) -> bool {
        !self.filters.is_empty()
    }

    /// Each filter with the lines of the frame that it covers, when `coded_bands` bands are coded.
    pub fn spans<'a>(
        &'a self,
        bands: &'a Bands,
        coded_bands: usize,
    ) -> impl Iterator<Item = (&'a TnsFilter, Range<usize>)> {
        let limit = bands.tns_limit().min(coded_bands);
        let mut tops = [bands.count(); SHORT_WINDOWS];
        self.filters.iter().map(move |filter| {
            let window = usize::from(filter.window);
            let line = |band: usize| window * bands.lines() + bands.edge(band.min(limit));
            let top = tops[window];
            tops[window] = top.saturating_sub(filter.length.into());
            (filter, line(tops[window])..line(top))
        })
    }

    /// Reads `tns_data` in place of the present filters.
    pub fn read(&mut self, reader: &mut BitReader, syntax: Syntax, info: &WindowInfo) -> Result<()> {
        let [count_width, length_width, order_width] = field_widths(syntax, info);
        self.filters.clear();
        for window in 0..info.window_count() as u8 {
            let count = reader.read(count_width);
            let fine = count > 0 && reader.flag();
            for _ in 0..count {
                let length = reader.read_u8(length_width);
                let mut filter = TnsFilter { window, length, fine, ..TnsFilter::default() };
                let order = reader.read_usize(order_width);
                ensure!(order <= MAX_TNS_ORDER, "a TNS filter has order {order}, above {MAX_TNS_ORDER}");
                if order > 0 {
                    filter.read_coefficients(reader, order);
                }
                self.filters.push(filter);
            }
        }
        Ok(())
    }

    /// Writes `tns_data`.
    pub fn write(&self, sink: &mut impl BitSink, syntax: Syntax, info: &WindowInfo) {
        let [count_width, length_width, order_width] = field_widths(syntax, info);
        for window in 0..info.window_count() as u8 {
            let filters = self.filters.iter().filter(|filter| filter.window == window);
            sink.put(filters.clone().count() as u32, count_width);
            for (index, filter) in filters.enumerate() {
                if index == 0 {
                    sink.flag(filter.fine);
                }
                sink.put(filter.length.into(), length_width);
                sink.put(filter.coefficients.len() as u32, order_width);
                if !filter.coefficients.is_empty() {
                    filter.write_coefficients(sink);
                }
            }
        }
    }
}

/// Bits for the number of filters, a length and an order.
fn field_widths(syntax: Syntax, info: &WindowInfo) -> [u32; 3] {
    match (info.is_short(), syntax) {
        (true, _) => [1, 4, 3],
        (false, Syntax::Aac) => [2, 6, 5],
        (false, Syntax::Usac) => [2, 6, 4],
    }
}
