//! Gains in the MDCT domain without aliasing.
