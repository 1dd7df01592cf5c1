//! Speech or music.
