//! Counts the frames that could not be decoded, and judges when concealing them would be a lie.

use crate::{Error, ErrorKind, Result, Warning};

/// This many frames in a row that need a missing tool do need it; fewer may be damage that looks like one.
const UNSUPPORTED_RUN: u32 = 8;

#[derive(Default)]
pub(super) struct Damage {
    concealed: u64,
    first_cause: Option<(ErrorKind, String)>,
    unsupported_run: u32,
    has_sound_frame: bool,
}

impl Damage {
    pub fn note_sound_frame(&mut self) {
        (self.has_sound_frame, self.unsupported_run) = (true, 0);
    }

    /// Counts a frame that is about to be concealed, or gives the error back if the stream cannot go on.
    pub fn note_failure(&mut self, error: Error) -> Result<()> {
        self.unsupported_run =
            if error.kind() == ErrorKind::Malformed { 0 } else { self.unsupported_run + 1 };
        if self.unsupported_run >= UNSUPPORTED_RUN {
            return Err(error);
        }
        self.concealed += 1;
        self.first_cause.get_or_insert_with(|| (error.kind(), error.to_string()));
        Ok(())
    }

    /// Fails if the stream has ended with nothing but made-up sound.
    pub fn check_end(&self) -> Result<()> {
        match &self.first_cause {
            Some((kind, cause)) if !self.has_sound_frame => {
                Err(Error::new(*kind, format!("no frame can be decoded: {cause}")))
            }
            _ => Ok(()),
        }
    }

    pub fn warning(&self) -> Option<Warning> {
        self.first_cause
            .as_ref()
            .map(|(_, cause)| Warning::Concealed { frames: self.concealed, cause: cause.clone() })
    }
}
