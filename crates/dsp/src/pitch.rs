//! Pitch estimation.
