//! Standard input and output as plain files, which can seek when they are redirected and buffer no lines.

use std::fs::File;
use std::io;
use std::path::Path;

/// Whether `path` is `-`, which stands for standard input or output.
pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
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
