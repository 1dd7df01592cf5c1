//! Harmonic patching.
