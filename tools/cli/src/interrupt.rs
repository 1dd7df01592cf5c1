//! Removes unfinished files when the user stops the tool.

use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The temporary files that an interrupt removes. It waits while this is held.
pub(crate) fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    static WATCHING: Once = Once::new();
    // Unwatched, an interrupt leaves a hidden temporary file, which is no reason to refuse the job.
    WATCHING.call_once(|| drop(watch()));
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Holds the lock to the end, so that no other file is started meanwhile.
fn clean_up_and(stop: impl FnOnce()) -> ! {
    const INTERRUPTED: i32 = 130;
    let paths = unfinished();
    paths.iter().for_each(|path| drop(fs::remove_file(path)));
    stop();
    std::process::exit(INTERRUPTED)
}

#[cfg(unix)]
fn watch() -> std::io::Result<()> {
    use std::io::IsTerminal;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    // Once this signal is caught, a file over the size limit fails as it does on a full disk, and is removed.
    signal_hook::flag::register(SIGXFSZ, std::sync::Arc::default())?;
    // `nohup` takes the terminal away and has hang-ups ignored, which a handler would undo.
    let hang_up = (std::io::stdout().is_terminal() || std::io::stderr().is_terminal()).then_some(SIGHUP);
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM].into_iter().chain(hang_up))?;
    let wait = move || {
        if let Some(signal) = signals.forever().next() {
            // Dying of the signal tells a shell to stop its loop too.
            clean_up_and(|| drop(signal_hook::low_level::emulate_default_handler(signal)));
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

#[cfg(not(unix))]
fn watch() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| clean_up_and(|| ()))
}
