//! Output that appears under its name only when it is whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use crate::interrupt::unfinished;
use crate::standard::{as_file, is_standard_stream};
use crate::{Failure, Result};

/// A file that is not yet under its name.
struct Draft {
    path: TempPath,
    replace: bool,
}

/// A file being written. Dropping it without [`Output::commit`] leaves nothing behind.
pub struct Output {
    file: File,
    /// `None` for a pipe or a device, which is written in place.
    draft: Option<Draft>,
    path: PathBuf,
}

impl Output {
    /// Starts the file at `path`, or standard output for `-`. An existing file is replaced only with `force`.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let cannot = |error| naming(path, error);
        if is_standard_stream(path) {
            if io::stdout().is_terminal() {
                return Err(Failure::usage(
                    "audio is not written to a terminal; redirect it, or name a file with -o",
                ));
            }
            return Ok(Self { file: as_file(io::stdout())?, draft: None, path: "standard output".into() });
        }
        match fs::metadata(path) {
            Ok(found) if !found.is_file() => {
                let file = File::options().write(true).open(path).map_err(cannot)?;
                Ok(Self { file, draft: None, path: path.into() })
            }
            Ok(_) if !force => Err(exists(path)),
            _ => {
                // Writing through a symbolic link must replace its target, not the link.
                let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
                let (file, path) = temporary_beside(&target).map_err(cannot)?.into_parts();
                // A private file stays private. Some file systems have no permissions to set.
                #[cfg(unix)]
                let _ = fs::metadata(&target).and_then(|old| file.set_permissions(old.permissions()));
                Ok(Self { file, draft: Some(Draft { path, replace: force }), path: target })
            }
        }
    }

    /// Whether [`Output::rewrite_start`] works. A pipe cannot go back, and has a reader waiting.
    pub fn is_file(&self) -> bool {
        self.draft.is_some()
    }

    /// Replaces the first bytes of a file.
    pub fn rewrite_start(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.rewind()?;
        self.write_all(bytes)
    }

    /// Gives the finished file its name.
    pub fn commit(self) -> Result<()> {
        let Self { file, draft: Some(Draft { path: draft, replace }), path } = self else { return Ok(()) };
        if replace && path.exists() {
            // The old file goes only once the new one is safely on disk.
            file.sync_all().map_err(|error| naming(&path, error))?;
        }
        drop(file);
        let mut paths = unfinished();
        paths.retain(|other| **other != *draft);
        let renamed = match if replace { draft.persist(&path) } else { draft.persist_noclobber(&path) } {
            Err(failed) if failed.error.kind() == ErrorKind::AlreadyExists => return Err(exists(&path)),
            // Some file systems, such as FAT and network shares, cannot rename without the risk of replacing.
            Err(failed) if !path.exists() => failed.path.persist(&path),
            outcome => outcome,
        };
        Ok(renamed.map_err(|failed| naming(&path, failed.error))?)
    }
}

fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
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
        self.file.write(bytes).map_err(|error| naming(&self.path, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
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

    #[cfg(unix)]
    #[test]
    fn a_replaced_file_keeps_its_permissions() {
        use std::os::unix::fs::PermissionsExt;

        let old = NamedTempFile::new().unwrap().into_temp_path();
        fs::set_permissions(&old, fs::Permissions::from_mode(0o640)).unwrap();
        Output::create(&old, true).unwrap().commit().unwrap();
        assert_eq!(fs::metadata(&old).unwrap().permissions().mode() & 0o777, 0o640);
    }
}
