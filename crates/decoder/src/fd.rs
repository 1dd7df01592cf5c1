//! The frequency-domain core.
