//! AAC frames.
