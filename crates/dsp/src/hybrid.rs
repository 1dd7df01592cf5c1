//! The hybrid filter bank.
