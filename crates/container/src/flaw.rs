//! Faults that cost a warning rather than the file.

/// Something wrong with a file that does not stop it from playing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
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
