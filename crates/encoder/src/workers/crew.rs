//! The threads of one encoder, which take whatever work is ready.
//!
//! A thread for each stage would be more than the user allowed, and would leave cores idle while the system moves
//! threads about. Here a thread that waits for a result works meanwhile, and sleeps only if no job is ready.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::JoinHandle;

/// More threads than this find no work.
const MOST_THREADS: usize = 8;

/// Jobs that must be done one after the other.
pub(super) trait Line: Send + Sync {
    /// Does the oldest job, unless there is none or a thread is at work here.
    fn try_work(&self) -> bool;
}

/// Where threads look for work.
#[derive(Default)]
pub struct Board {
    state: Mutex<State>,
    /// What each kind of [`Sleeper`] waits on.
    bells: [Condvar; 2],
}

#[derive(Default)]
struct State {
    lines: Vec<Weak<dyn Line>>,
    /// Counts the jobs that came or were done, so that no thread sleeps through one.
    changes: u64,
    sleepers: [usize; 2],
    is_closed: bool,
}

#[derive(Clone, Copy)]
enum Sleeper {
    Idle,
    Waiting,
}

/// A panic is passed on by the stage that it struck, so no other lock need mind it.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    pub(super) fn add(&self, line: Weak<dyn Line>) {
        lock(&self.state).lines.push(line);
    }

    /// Tells that a job has come or is done.
    pub(super) fn announce(&self) {
        let [idle, waiting] = {
            let mut state = lock(&self.state);
            state.changes += 1;
            state.sleepers
        };
        if idle > 0 {
            self.bells[Sleeper::Idle as usize].notify_one();
        }
        if waiting > 0 {
            self.bells[Sleeper::Waiting as usize].notify_all();
        }
    }

    /// Works until there is a result: on `line` if that is free, or else on any other.
    pub(super) fn work_until<T>(&self, line: &dyn Line, mut result: impl FnMut() -> Option<T>) -> T {
        loop {
            let seen = lock(&self.state).changes;
            if let Some(result) = result() {
                return result;
            }
            if !line.try_work() && self.work_from(0).is_none() {
                self.sleep(Sleeper::Waiting, seen);
            }
        }
    }

    /// The life of a thread of the crew. It keeps to one line while it can, whose data is in its cache.
    fn serve(&self) {
        let mut latest = 0;
        while let Some(seen) = Some(lock(&self.state)).filter(|it| !it.is_closed).map(|it| it.changes) {
            match self.work_from(latest) {
                Some(index) => latest = index,
                None => self.sleep(Sleeper::Idle, seen),
            }
        }
    }

    /// Does one job of the next line from `first` on that has any, and tells which that was.
    fn work_from(&self, first: usize) -> Option<usize> {
        let count = lock(&self.state).lines.len();
        (first..count).chain(0..first).find(|&index| {
            let line = lock(&self.state).lines[index].upgrade();
            line.is_some_and(|line| line.try_work())
        })
    }

    fn sleep(&self, sleeper: Sleeper, seen: u64) {
        let mut state = lock(&self.state);
        state.sleepers[sleeper as usize] += 1;
        let woken = self.bells[sleeper as usize].wait_while(state, |state| state.changes == seen);
        woken.unwrap_or_else(PoisonError::into_inner).sleepers[sleeper as usize] -= 1;
    }
}

/// The threads beside the caller's. They end when this is dropped.
pub struct Crew {
    board: Arc<Board>,
    threads: Vec<JoinHandle<()>>,
}

impl Crew {
    /// So many threads with the caller's. Those that the system refuses are done without.
    pub fn new(threads: usize) -> Self {
        let board = Arc::new(Board::default());
        let spawn = |_| {
            let board = Arc::clone(&board);
            std::thread::Builder::new().name("aacord-encode".into()).spawn(move || board.serve()).ok()
        };
        Self { threads: (1..threads.min(MOST_THREADS)).map_while(spawn).collect(), board }
    }

    /// Whether the caller's thread is the only one.
    pub fn is_alone(&self) -> bool {
        self.threads.is_empty()
    }

    pub fn board(&self) -> &Arc<Board> {
        &self.board
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        lock(&self.board.state).is_closed = true;
        self.board.announce();
        self.board.bells[Sleeper::Idle as usize].notify_all();
        for thread in self.threads.drain(..) {
            // A thread's panic has been reported already.
            thread.join().ok();
        }
    }
}
