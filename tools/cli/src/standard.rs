//! Standard input and output as plain files, which can seek when they are redirected and buffer no lines.

use std::fs::File;
use std::io;
use std::path::Path;

/// Whether `path` is `-`, which stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether standard input is redirected from the file at `path`.
#[cfg(unix)]
pub(crate) fn feeds_standard_input(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    match (as_file(io::stdin()).and_then(|input| input.metadata()), path.metadata()) {
        (Ok(input), Ok(named)) => named.is_file() && (input.dev(), input.ino()) == (named.dev(), named.ino()),
        _ => false,
    }
}

/// Elsewhere the standard library cannot tell.
#[cfg(not(unix))]
pub(crate) fn feeds_standard_input(_: &Path) -> bool {
    false
}

#[cfg(not(windows))]
pub(crate) fn as_file(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
pub(crate) fn as_file(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

/// Opens the file at `path`, or standard input for `-`.
pub(crate) fn open(path: &Path) -> io::Result<File> {
    if is_standard_stream(path) { as_file(io::stdin()) } else { File::open(path) }
}
