//! High-frequency generation by copying.
