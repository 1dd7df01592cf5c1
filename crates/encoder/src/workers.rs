//! Runs a stage of the encoder on whichever thread is free.
//!
//! A job's result depends only on the job and on those before it, and jobs come back in order. So threads change
//! no byte. With one thread, jobs wait until they are asked for.

mod crew;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

pub use self::crew::{Board, Crew};
use self::crew::{Line, lock};

/// Work that is done on jobs in place.
pub trait Stage: Send + 'static {
    type Job: Send + 'static;

    fn run(&mut self, job: &mut Self::Job);
}

/// One copy of a stage, with its jobs before and after.
struct Station<S: Stage> {
    board: Arc<Board>,
    stage: Mutex<S>,
    waiting: Mutex<VecDeque<S::Job>>,
    done: Mutex<VecDeque<S::Job>>,
}

/// Announces the end of a job, even if that is a panic.
struct Announcement<'a>(&'a Board);

impl Drop for Announcement<'_> {
    fn drop(&mut self) {
        self.0.announce();
    }
}

impl<S: Stage> Line for Station<S> {
    fn try_work(&self) -> bool {
        // Declared first, so that the stage is free again when others hear of it.
        let _announcement;
        let Ok(mut stage) = self.stage.try_lock() else { return false };
        let mut waiting = lock(&self.waiting);
        let Some(mut job) = waiting.pop_front() else {
            // Freed before a job can come, or the thread that hears of that would find the stage taken.
            drop(stage);
            return false;
        };
        drop(waiting);
        _announcement = Announcement(&self.board);
        stage.run(&mut job);
        lock(&self.done).push_back(job);
        true
    }
}

/// The jobs of one stage that are under way.
pub struct Workers<S: Stage> {
    /// Jobs go to each in turn.
    stations: Vec<Arc<Station<S>>>,
    depth: usize,
    sent: usize,
    received: usize,
}

impl<S: Stage> Workers<S> {
    /// Room for `depth` jobs at a time. A stage that keeps state from job to job must have one copy only.
    pub fn new(board: &Arc<Board>, depth: usize, copies: impl IntoIterator<Item = S>) -> Self {
        let queue = || Mutex::new(VecDeque::with_capacity(depth));
        let station = |stage| {
            let (stage, waiting, done) = (Mutex::new(stage), queue(), queue());
            let station = Arc::new(Station { board: Arc::clone(board), stage, waiting, done });
            board.add(Arc::<Station<S>>::downgrade(&station));
            station
        };
        Self { stations: copies.into_iter().take(depth).map(station).collect(), depth, sent: 0, received: 0 }
    }

    /// How many jobs have been sent.
    pub fn sent(&self) -> usize {
        self.sent
    }

    /// Whether every job has come back.
    pub fn is_idle(&self) -> bool {
        self.sent == self.received
    }

    /// Whether a job must come back before another is sent.
    pub fn is_full(&self) -> bool {
        self.sent - self.received == self.depth
    }

    pub fn send(&mut self, job: S::Job) {
        let station = &self.stations[self.sent % self.stations.len()];
        lock(&station.waiting).push_back(job);
        self.sent += 1;
        // A job that is asked for at once is quickest done here.
        if self.depth > 1 {
            station.board.announce();
        }
    }

    /// Sends a job, and gives the oldest, done, if that leaves no room for the next.
    pub fn pass(&mut self, job: S::Job) -> Option<S::Job> {
        self.send(job);
        if self.is_full() { self.receive() } else { None }
    }

    /// The oldest job, done.
    pub fn receive(&mut self) -> Option<S::Job> {
        if self.is_idle() {
            return None;
        }
        let station = &*self.stations[self.received % self.stations.len()];
        self.received += 1;
        Some(station.board.work_until(station, || {
            assert!(!station.stage.is_poisoned(), "a stage of the encoder has panicked");
            lock(&station.done).pop_front()
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Replaces each number by the sum so far.
    struct Adder(u64);

    impl Stage for Adder {
        type Job = u64;

        fn run(&mut self, job: &mut u64) {
            self.0 = self.0.checked_add(*job).expect("the sum fits");
            *job = self.0;
        }
    }

    /// Has its work done by another stage, as the coder does.
    struct Foreman(Workers<Adder>);

    impl Stage for Foreman {
        type Job = u64;

        fn run(&mut self, job: &mut u64) {
            *job = self.0.pass(*job).unwrap_or(0);
        }
    }

    #[test]
    fn nested_stages_keep_their_order_on_any_number_of_threads() {
        for (threads, depth) in [(1, 1), (1, 3), (2, 1), (2, 3), (3, 2), (20, 4)] {
            let crew = Crew::new(threads);
            let inner = Workers::new(crew.board(), depth, [Adder(0)]);
            let mut outer = Workers::new(crew.board(), 4, [Foreman(inner)]);
            let mut sums: Vec<u64> = (1..=5000).filter_map(|number| outer.pass(number)).collect();
            sums.extend(std::iter::from_fn(|| outer.receive()));
            let expected = (1..=5000).map(|count: u64| count.saturating_sub(depth as u64 - 1));
            assert!(sums.into_iter().eq(expected.map(|count| count * (count + 1) / 2)), "{threads}, {depth}");
        }
    }

    #[test]
    #[should_panic = "a stage of the encoder has panicked"]
    fn a_panic_on_another_thread_reaches_the_caller() {
        let crew = Crew::new(2);
        let mut workers = Workers::new(crew.board(), 2, [Adder(1)]);
        workers.send(u64::MAX);
        while !workers.stations[0].stage.is_poisoned() {
            std::thread::yield_now();
        }
        workers.receive();
    }
}
