//! Where each result goes, so that none replaces an input or another result.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{self, Path, PathBuf};

use super::Batch;
use crate::standard::{feeds_standard_input, is_standard_stream};
use crate::{Failure, Result};

/// One spelling for all the names of a file, which need not exist yet.
fn identity(file: &Path) -> PathBuf {
    let in_real_folder =
        || Some(fs::canonicalize(path::absolute(file).ok()?.parent()?).ok()?.join(file.file_name()?));
    fs::canonicalize(file).ok().or_else(in_real_folder).unwrap_or_else(|| file.into())
}

/// Extensions that promise the same kind of audio file. No tool writes the last kind.
const KINDS: [&[&str]; 3] = [
    &["wav", "wave"],
    &["m4a", "m4b", "mp4", "aac", "adts", "loas", "latm"],
    &["aif", "aiff", "caf", "flac", "mka", "mkv", "mp3", "ogg", "opus", "webm", "wma"],
];

fn kind_of(extension: &str) -> Option<usize> {
    KINDS.iter().position(|kind| kind.contains(&extension))
}

fn extension_of(file: &Path) -> Option<String> {
    Some(file.extension()?.to_string_lossy().to_lowercase())
}

impl Batch {
    /// The folder that `-o` names, if it names one.
    fn folder(&self) -> Option<&Path> {
        let ends_in_slash = |path: &Path| path.to_string_lossy().ends_with(path::is_separator);
        self.output
            .as_deref()
            .filter(|path| !is_standard_stream(path) && (path.is_dir() || ends_in_slash(path)))
    }

    /// The file that `-o` names, if it names one.
    pub fn output_file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|_| self.folder().is_none())
    }

    /// The lower-case extension of the file that `-o` names.
    pub fn output_extension(&self) -> Option<String> {
        extension_of(self.output_file()?)
    }

    /// Refuses names that show the command line to be a mistake, for outputs that usually end in `extension`.
    fn check_names(&self, extension: &str) -> Result<()> {
        let is_usual = |kind| Some(kind) == kind_of(extension);
        // Many other converters take `IN OUT`.
        if let ([_, second], None) = (&self.inputs[..], &self.output)
            && !second.exists()
            && extension_of(second).is_some_and(|named| kind_of(&named).is_some_and(is_usual))
        {
            let name = second.display();
            return Err(Failure::usage(format!(
                "there is no file {name}; if it is the output, put -o before it"
            )));
        }
        if self.inputs.len() > 1
            && (self.output_file().is_some() || self.inputs.iter().any(|i| is_standard_stream(i)))
        {
            return Err(Failure::usage(
                "several inputs must be files, and -o a folder (end a new one's name with /)",
            ));
        }
        if let Some(named) = self.output_extension()
            && kind_of(&named).is_some_and(|kind| !is_usual(kind))
        {
            return Err(Failure::usage(format!(
                "the output would not be a .{named} file; name it .{extension}"
            )));
        }
        Ok(())
    }

    /// Where each input's result goes, or why it cannot.
    pub(super) fn outputs(&self, extension: &str) -> Result<Vec<Result<PathBuf>>> {
        self.check_names(extension)?;
        if let Some(folder) = self.folder() {
            let cannot = |error| Failure::refused(format!("cannot create {}: {error}", folder.display()));
            fs::create_dir_all(folder).map_err(cannot)?;
        }
        let sources: HashSet<_> = self.inputs.iter().map(|input| identity(input)).collect();
        let mut claimed = HashMap::new();
        let output_of = |input| {
            let output = self.output_of(input, extension)?;
            if is_standard_stream(&output) {
                return Ok(output);
            }
            let (name, identity) = (output.display(), identity(&output));
            if sources.contains(&identity) || is_standard_stream(input) && feeds_standard_input(&output) {
                return Err(Failure::refused(format!(
                    "the output {name} is also an input; name another with -o"
                )));
            }
            // Names that differ only in case are one file on many disks.
            let first: &Path = claimed.entry(identity.to_string_lossy().to_lowercase()).or_insert(input);
            if !std::ptr::eq(first, input) {
                let first = first.display();
                return Err(Failure::refused(format!(
                    "{name} is the output of {first} too; convert this one apart"
                )));
            }
            Ok(output)
        };
        Ok(self.inputs.iter().map(PathBuf::as_path).map(output_of).collect())
    }

    fn output_of(&self, input: &Path, extension: &str) -> Result<PathBuf> {
        if !is_standard_stream(input) && fs::metadata(input)?.is_dir() {
            return Err(Failure::refused("this is a folder; name the files in it"));
        }
        let beside = input.with_extension(extension);
        match (self.output_file(), self.folder()) {
            (Some(file), _) => Ok(file.into()),
            _ if is_standard_stream(input) => {
                Err(Failure::usage("name the output file with -o (or -o - for a pipe)"))
            }
            (None, Some(folder)) => Ok(folder.join(beside.file_name().unwrap_or_default())),
            (None, None) => Ok(beside),
        }
    }
}
