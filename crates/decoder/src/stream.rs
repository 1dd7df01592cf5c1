//! The packet decoder.
