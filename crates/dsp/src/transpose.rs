//! Harmonic transposition.
