//! Loudness and dynamic range control.
