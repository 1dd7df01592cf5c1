//! Stream configurations.
