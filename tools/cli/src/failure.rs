//! Why a job failed, and the exit status that says so.

use std::io;
use std::process::ExitCode;

/// The reason that a job failed, in words for the user.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// A file cannot be read, used or written: exit status 1.
    #[error("{0}")]
    Refused(String),
    /// The command line asks for something impossible: exit status 2.
    #[error("{0}")]
    Usage(String),
}

/// The result of a step of a job.
pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    /// See [`Failure::Refused`].
    pub fn refused(cause: impl Into<String>) -> Self {
        Self::Refused(cause.into())
    }

    /// See [`Failure::Usage`].
    pub fn usage(cause: impl Into<String>) -> Self {
        Self::Usage(cause.into())
    }

    /// Reports a failure that concerns no one file, and gives the exit status.
    pub fn exit(&self) -> ExitCode {
        crate::report::say(&format!("error: {self}"));
        self.status().into()
    }

    /// The exit status of a tool that failed in this way.
    pub fn status(&self) -> u8 {
        match self {
            Self::Refused(_) => 1,
            Self::Usage(_) => 2,
        }
    }
}

impl From<aacord::Error> for Failure {
    fn from(error: aacord::Error) -> Self {
        match error.kind() {
            aacord::ErrorKind::Setting => Self::Usage(error.to_string()),
            _ => Self::Refused(error.to_string()),
        }
    }
}

impl From<aacord_container::Error> for Failure {
    fn from(error: aacord_container::Error) -> Self {
        Self::Refused(error.to_string())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Refused(error.to_string())
    }
}
