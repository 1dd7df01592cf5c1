//! Spends the bits that the rate control grants, at a price of noise that changes slowly.
//!
//! The grants come from the other core's model of each frame. They are right on the whole, but this core knows
//! better which frames need them, and it is at its best when noise has the same price in all.

/// The frames over which a surplus or a debt is worked off.
const REPAYMENT_FRAMES: f32 = 4.0;

/// The largest surplus or debt, in frames.
const MOST_DEBT: f32 = 1.5;

/// How much of a frame's own price the running mean takes up.
const MEAN_RATE: f32 = 0.12;

/// How far a frame's price is drawn to that mean, from 0 to 1.
const INERTIA: f32 = 0.4;

/// A frame that is granted fewer bits than this is next to silent, and its price says nothing about the others.
const SILENT_BITS: f32 = 100.0;

/// The account of one channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pacer {
    /// The bits spent beyond the grants.
    debt: f32,
    /// The running mean of the grants, and of the logarithm of the price.
    means: Option<(f32, f32)>,
}

impl Pacer {
    /// The bits to aim at in a frame with this grant.
    pub fn aim(&self, granted: f32) -> f32 {
        self.means.map_or(granted, |(mean, _)| granted * (-self.debt / (REPAYMENT_FRAMES * mean)).exp())
    }

    /// The price to code with, given the one at which the frame would meet its aim.
    pub fn steady(&mut self, price: f32, granted: f32) -> f32 {
        if granted < SILENT_BITS {
            return price;
        }
        let (mean_grant, mean_price) = self.means.get_or_insert((granted, price.ln()));
        *mean_grant += MEAN_RATE * (granted - *mean_grant);
        *mean_price += MEAN_RATE * (price.ln() - *mean_price);
        (price.ln() + INERTIA * (*mean_price - price.ln())).exp()
    }

    /// Notes what a frame took.
    pub fn settle(&mut self, granted: f32, spent: f32) {
        let most = self.means.map_or(0.0, |(mean, _)| MOST_DEBT * mean);
        self.debt = (self.debt + spent - granted).clamp(-most, most);
    }
}
