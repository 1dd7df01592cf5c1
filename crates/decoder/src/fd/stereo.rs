//! Mid and side.

/// Turns a run of mid and side lines into left and right.
#[inline]
pub fn mid_side(first: &mut [f32], second: &mut [f32]) {
    for (first, second) in first.iter_mut().zip(second) {
        (*first, *second) = (*first + *second, *first - *second);
    }
}
