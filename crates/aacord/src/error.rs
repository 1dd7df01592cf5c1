//! The one error type.

use std::fmt::{self, Display};
use std::io;

/// What kind of thing went wrong, for a caller that acts on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is damaged, is not audio, or has samples that are not finite.
    Malformed,
    /// The input is sound, but needs a profile or a tool that aacord lacks.
    Unsupported,
    /// The input is larger in some way than aacord allows.
    OverLimit,
    /// An option or argument is out of range, or conflicts with another.
    Setting,
    /// Reading or writing failed.
    Io,
}

/// A failure. Its text names the cause, the value at fault and what would have been allowed.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    cause: Cause,
}

#[derive(Debug)]
enum Cause {
    Text(String),
    Io(io::Error),
}

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self { kind, cause: Cause::Text(cause.into()) }
    }

    pub(crate) fn setting(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Setting, cause)
    }

    // These are functions rather than `From`, which would put the inner crates' types in the public API.
    pub(crate) fn of_stream(error: aacord_bitstream::Error) -> Self {
        match error {
            aacord_bitstream::Error::Malformed(cause) => Self::new(ErrorKind::Malformed, cause),
            aacord_bitstream::Error::Unsupported(cause) => Self::new(ErrorKind::Unsupported, cause),
            aacord_bitstream::Error::OverLimit(cause) => Self::new(ErrorKind::OverLimit, cause),
        }
    }

    pub(crate) fn of_container(error: aacord_container::Error) -> Self {
        match error {
            aacord_container::Error::Content(error) => Self::of_stream(error),
            aacord_container::Error::Io(error) => error.into(),
        }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The system's error, if the kind is [`ErrorKind::Io`].
    pub fn io_error(&self) -> Option<&io::Error> {
        match &self.cause {
            Cause::Io(error) => Some(error),
            Cause::Text(_) => None,
        }
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::Text(text) => text.fmt(formatter),
            Cause::Io(error) => error.fmt(formatter),
        }
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self { kind: ErrorKind::Io, cause: Cause::Io(error) }
    }
}
