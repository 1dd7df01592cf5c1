//! What was wrong with a file that played all the same.

use std::fmt::{self, Display};

use aacord_container::Flaw;

use crate::Format;

/// Something that a [`Reader`](crate::Reader) has worked around. Its text is a sentence for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// Frames were damaged or lost, and sound was made up in their place.
    #[non_exhaustive]
    Concealed {
        /// How many.
        frames: u64,
        /// What was wrong with the first.
        cause: String,
    },
    /// The sample rate or the channels changed, and the audio was converted to the first format.
    #[non_exhaustive]
    Converted {
        /// The first of the other formats.
        from: Format,
    },
    /// Bytes that are neither audio nor a tag were skipped.
    SkippedBytes,
    /// Frames were skipped because no configuration came before them.
    FramesBeforeConfig,
    /// The file ends in the middle of its audio.
    CutShort,
    /// Tags or chapters could not be read.
    UnreadableTags,
    /// An edit list cuts or repeats audio after its first stretch, and is not followed there.
    EditsIgnored,
}

impl Warning {
    pub(super) fn of_flaw(flaw: Flaw) -> Self {
        match flaw {
            Flaw::SkippedBytes => Self::SkippedBytes,
            Flaw::FramesBeforeConfig => Self::FramesBeforeConfig,
            Flaw::CutShort => Self::CutShort,
            Flaw::UnreadableTags => Self::UnreadableTags,
            Flaw::EditsIgnored => Self::EditsIgnored,
        }
    }
}

impl Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Concealed { frames: 1, cause } => write!(formatter, "concealed 1 damaged frame ({cause})"),
            Self::Concealed { frames, cause } => {
                write!(formatter, "concealed {frames} damaged frames (the first: {cause})")
            }
            Self::Converted { from } => {
                write!(formatter, "the stream changes to {from}; it is converted to its first format")
            }
            Self::SkippedBytes => formatter.write_str("skipped bytes that are not audio"),
            Self::FramesBeforeConfig => {
                formatter.write_str("skipped frames that come before any configuration")
            }
            Self::CutShort => {
                formatter.write_str("the file is cut off; all of its whole frames were decoded")
            }
            Self::UnreadableTags => formatter.write_str("some tags or chapters cannot be read"),
            Self::EditsIgnored => {
                formatter.write_str("the edit list cuts or repeats audio; only its start is followed")
            }
        }
    }
}
