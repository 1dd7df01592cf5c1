//! Why a file cannot be read or written.

use std::borrow::Cow;

/// A fault in a file, or in getting at it.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The content is malformed, unsupported or over a limit.
    #[error(transparent)]
    Content(#[from] aacord_bitstream::Error),
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The content breaks the standard.
    pub fn malformed(cause: impl Into<Cow<'static, str>>) -> Self {
        aacord_bitstream::Error::malformed(cause).into()
    }

    /// The content is legal, but needs something that aacord lacks.
    pub fn unsupported(cause: impl Into<Cow<'static, str>>) -> Self {
        aacord_bitstream::Error::unsupported(cause).into()
    }

    /// The content is legal, but larger than aacord allows.
    pub fn over_limit(cause: impl Into<Cow<'static, str>>) -> Self {
        aacord_bitstream::Error::over_limit(cause).into()
    }
}
