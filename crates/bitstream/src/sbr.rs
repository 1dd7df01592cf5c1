//! Spectral band replication.
