//! Why a stream cannot be read.

use std::borrow::Cow;

/// A fault in a configuration or a frame. The text names the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The data breaks the standard.
    #[error("{0}")]
    Malformed(Cow<'static, str>),
    /// The data is legal, but needs a tool that aacord lacks.
    #[error("{0}")]
    Unsupported(Cow<'static, str>),
    /// The data is legal, but larger than aacord allows.
    #[error("{0}")]
    OverLimit(Cow<'static, str>),
}

/// The result of reading syntax.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// See [`Error::Malformed`].
    #[cold]
    pub fn malformed(cause: impl Into<Cow<'static, str>>) -> Self {
        Self::Malformed(cause.into())
    }

    /// See [`Error::Unsupported`].
    #[cold]
    pub fn unsupported(cause: impl Into<Cow<'static, str>>) -> Self {
        Self::Unsupported(cause.into())
    }

    /// See [`Error::OverLimit`].
    #[cold]
    pub fn over_limit(cause: impl Into<Cow<'static, str>>) -> Self {
        Self::OverLimit(cause.into())
    }
}

/// Returns [`Error::Malformed`] with a formatted cause unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($cause:tt)+) => {
        if !$condition {
            return Err($crate::Error::malformed(format!($($cause)+)).into());
        }
    };
}
