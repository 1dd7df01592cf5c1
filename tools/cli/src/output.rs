//! Output that appears under its name only when it is whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use crate::interrupt::unfinished;
use crate::{Failure, Result};

/// Whether `path` is `-`, which stands for standard input or output.
pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

enum Sink {
    Stdout(io::Stdout),
    /// A device or a named pipe, which must be written in place.
    Special(File),
    Temporary {
        file: File,
        path: TempPath,
        replace: bool,
    },
}

/// A file being written. Dropping it without [`Output::commit`] leaves nothing behind.
pub struct Output {
    sink: Sink,
    path: PathBuf,
}

impl Output {
    /// Starts the file at `path`, or standard output for `-`. An existing file is replaced only with `force`.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let cannot = |error: io::Error| Failure::refused(format!("cannot write {}: {error}", path.display()));
        if is_standard_stream(path) {
            if io::stdout().is_terminal() {
                return Err(Failure::usage(
                    "audio is not written to a terminal; redirect it, or name a file with -o",
                ));
            }
            return Ok(Self { sink: Sink::Stdout(io::stdout()), path: "standard output".into() });
        }
        let existing = fs::metadata(path).ok();
        let sink = match &existing {
            Some(found) if found.is_dir() => return Err(cannot(ErrorKind::IsADirectory.into())),
            Some(found) if !found.is_file() => {
                Sink::Special(File::options().write(true).open(path).map_err(cannot)?)
            }
            Some(_) if !force => return Err(exists(path)),
            _ => {
                // Writing through a symbolic link must replace its target, not the link.
                let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
                let (file, temporary) = temporary_beside(&target).map_err(cannot)?.into_parts();
                return Ok(Self {
                    sink: Sink::Temporary { file, path: temporary, replace: force },
                    path: target,
                });
            }
        };
        Ok(Self { sink, path: path.into() })
    }

    /// Whether [`Output::rewrite_start`] works. A pipe cannot go back, and has a reader waiting.
    pub fn is_file(&self) -> bool {
        matches!(self.sink, Sink::Temporary { .. })
    }

    /// Replaces the first bytes of a file.
    pub fn rewrite_start(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Sink::Temporary { file, .. } = &mut self.sink else { return Err(ErrorKind::NotSeekable.into()) };
        file.seek(SeekFrom::Start(0))?;
        self.write_all(bytes)
    }

    /// Gives the finished file its name.
    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        let Sink::Temporary { file, path, replace } =
            std::mem::replace(&mut self.sink, Sink::Stdout(io::stdout()))
        else {
            return Ok(());
        };
        if replace && self.path.exists() {
            // The old file goes only once the new one is safely on disk.
            file.sync_all().map_err(|error| self.named(error))?;
        }
        drop(file);
        let mut paths = unfinished();
        paths.retain(|other| **other != *path);
        match if replace { path.persist(&self.path) } else { path.persist_noclobber(&self.path) } {
            Ok(()) => Ok(()),
            Err(failed) if failed.error.kind() == ErrorKind::AlreadyExists => Err(exists(&self.path)),
            // Some file systems, such as FAT and network shares, cannot rename without the risk of replacing.
            Err(failed) if !self.path.exists() => {
                Ok(failed.path.persist(&self.path).map_err(|again| self.named(again.error))?)
            }
            Err(failed) => Err(self.named(failed.error).into()),
        }
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.path.display()))
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.sink {
            Sink::Stdout(stdout) => stdout,
            Sink::Special(file) | Sink::Temporary { file, .. } => file,
        }
    }
}

fn exists(path: &Path) -> Failure {
    Failure::refused(format!("{} exists; add --force to replace it", path.display()))
}

fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut paths = unfinished();
    // Created as any other file is, so that the result has the user's usual permissions.
    let file = tempfile::Builder::new()
        .prefix(".aacord-")
        .suffix(".part")
        .make_in(folder, |path| File::create_new(path))?;
    paths.push(file.path().into());
    Ok(file)
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush().map_err(|error| self.named(error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_appears_only_when_committed_and_replaces_only_by_force() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        let start = |force, text: &str| {
            let mut output = Output::create(&path, force)?;
            output.write_all(text.as_bytes())?;
            Ok::<_, Failure>(output)
        };
        drop(start(false, "abandoned").unwrap());
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);

        let (first, late) = (start(false, "first").unwrap(), start(false, "late").unwrap());
        first.commit().unwrap();
        assert!(late.commit().unwrap_err().to_string().contains("--force"));
        assert!(start(false, "second").is_err());
        drop(start(true, "abandoned").unwrap());
        assert_eq!(fs::read_to_string(&path).unwrap(), "first");

        start(true, "third").unwrap().commit().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "third");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
