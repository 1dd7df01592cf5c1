//! USAC frames.
