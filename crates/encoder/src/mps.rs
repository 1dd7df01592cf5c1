//! MPEG Surround 2-1-2.
