//! QMF banks.
