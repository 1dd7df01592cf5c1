//! Runs a stage of the encoder on this thread or on others.
//!
//! A job's result depends only on the job and on those before it, and jobs come back in order. So threads change
//! no byte.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

/// Work that is done on jobs in place.
pub trait Stage: Send + 'static {
    type Job: Send + 'static;
    /// The name of its threads.
    const NAME: &str;

    fn run(&mut self, job: &mut Self::Job);
}

struct Worker<Job> {
    orders: SyncSender<Job>,
    results: Receiver<Job>,
    thread: JoinHandle<()>,
}

impl<Job: Send + 'static> Worker<Job> {
    /// Moves a stage to a new thread, or gives it back if the system refuses one.
    fn spawn<S: Stage<Job = Job>>(stage: S, depth: usize) -> Result<Self, S> {
        let ((orders, inbox), (outbox, results)) = (sync_channel::<Job>(depth), sync_channel(depth));
        let (handover, arrival) = sync_channel::<S>(1);
        let work = move || {
            let Ok(mut stage) = arrival.recv() else { return };
            for mut job in inbox {
                stage.run(&mut job);
                if outbox.send(job).is_err() {
                    break;
                }
            }
        };
        let Ok(thread) = std::thread::Builder::new().name(S::NAME.into()).spawn(work) else {
            return Err(stage);
        };
        handover.send(stage).map_err(|refused| refused.0)?;
        Ok(Self { orders, results, thread })
    }
}

enum Place<S: Stage> {
    /// Jobs wait until they are asked for.
    Here(S, VecDeque<S::Job>),
    /// Jobs go to each thread in turn.
    Threads(Vec<Worker<S::Job>>),
}

/// The jobs of one stage that are under way.
pub struct Workers<S: Stage> {
    place: Place<S>,
    depth: usize,
    sent: usize,
    received: usize,
}

impl<S: Stage> Workers<S> {
    /// Room for `depth` jobs at a time on so many other threads. Those that the system refuses are done without.
    pub fn new(threads: usize, depth: usize, stage: impl Fn() -> S) -> Self {
        let workers: Vec<_> =
            (0..threads.min(depth)).map_while(|_| Worker::spawn(stage(), depth).ok()).collect();
        let place = if workers.is_empty() {
            Place::Here(stage(), VecDeque::with_capacity(depth))
        } else {
            Place::Threads(workers)
        };
        Self { place, depth, sent: 0, received: 0 }
    }

    /// A stage that keeps state from job to job. With a `depth` above 1 it gets a thread, if the system allows.
    pub fn single(stage: S, depth: usize) -> Self {
        let worker = if depth > 1 { Worker::spawn(stage, depth) } else { Err(stage) };
        let here = |stage| Place::Here(stage, VecDeque::with_capacity(depth));
        let place = worker.map_or_else(here, |worker| Place::Threads(vec![worker]));
        Self { place, depth, sent: 0, received: 0 }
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
        match &mut self.place {
            Place::Here(_, waiting) => waiting.push_back(job),
            Place::Threads(workers) => {
                workers[self.sent % workers.len()]
                    .orders
                    .send(job)
                    .expect("a worker lives as long as its orders");
            }
        }
        self.sent += 1;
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
        let turn = self.received;
        self.received += 1;
        match &mut self.place {
            Place::Here(stage, waiting) => {
                let mut job = waiting.pop_front()?;
                stage.run(&mut job);
                Some(job)
            }
            Place::Threads(workers) => {
                Some(workers[turn % workers.len()].results.recv().expect("a worker returns every job"))
            }
        }
    }
}

impl<S: Stage> Drop for Workers<S> {
    fn drop(&mut self) {
        let Place::Threads(workers) = &mut self.place else { return };
        for Worker { orders, results, thread } in workers.drain(..) {
            drop((orders, results));
            // A worker's panic has been reported already.
            thread.join().ok();
        }
    }
}
