//! Parametric stereo.
