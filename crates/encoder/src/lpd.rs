//! The linear-prediction core.
