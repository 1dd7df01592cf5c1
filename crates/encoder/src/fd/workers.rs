//! Quantisation of batches of frames, on this thread or on others.
//!
//! A batch depends on nothing outside itself, and batches come back in order, so the threads change no byte.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use super::frame::Frame;
use super::quantise::{Contexts, Quantised, Quantiser};
use super::setup::Setup;

/// Frames that follow each other, and room for the syntax of each of their elements.
pub struct Batch {
    pub frames: VecDeque<Frame>,
    pub quantised: Vec<Vec<Quantised>>,
    /// What the arithmetic coder remembers before the first frame, as far as that is known.
    pub contexts: Vec<Contexts>,
}

impl Batch {
    pub fn new(setup: &Setup, length: usize) -> Self {
        let elements =
            || setup.elements.iter().map(|element| Quantised::new(setup.settings.syntax, element)).collect();
        Self {
            frames: VecDeque::with_capacity(length),
            quantised: (0..length).map(|_| elements()).collect(),
            contexts: vec![Contexts::default(); setup.elements.len()],
        }
    }

    fn quantise(&mut self, setup: &Setup, quantiser: &mut Quantiser) {
        for (frame, quantised) in self.frames.iter().zip(&mut self.quantised) {
            frame.quantise(setup, quantiser, &mut self.contexts, quantised);
        }
    }
}

struct Worker {
    orders: SyncSender<Batch>,
    results: Receiver<Batch>,
    thread: JoinHandle<()>,
}

impl Worker {
    fn spawn(setup: &Arc<Setup>, depth: usize) -> Option<Self> {
        let ((orders, inbox), (outbox, results)) = (sync_channel::<Batch>(depth), sync_channel(depth));
        let setup = Arc::clone(setup);
        let work = move || {
            let mut quantiser = Quantiser::new(Arc::clone(&setup));
            for mut batch in inbox {
                batch.quantise(&setup, &mut quantiser);
                if outbox.send(batch).is_err() {
                    break;
                }
            }
        };
        let thread = std::thread::Builder::new().name("aacord-quantise".into()).spawn(work).ok()?;
        Some(Self { orders, results, thread })
    }
}

/// The batches that are under way.
pub struct Workers {
    /// Taken in turn. Without any, batches wait in `waiting` until they are asked for.
    workers: Vec<Worker>,
    waiting: VecDeque<Batch>,
    sent: usize,
    received: usize,
}

impl Workers {
    /// Workers for up to `depth` batches at a time. Threads that the system refuses are done without.
    pub fn new(setup: &Arc<Setup>, depth: usize) -> Self {
        let count =
            if setup.settings.threads > 1 && depth > 1 { setup.settings.threads.min(depth) } else { 0 };
        let workers = (0..count).map_while(|_| Worker::spawn(setup, depth)).collect();
        Self { workers, waiting: VecDeque::with_capacity(depth), sent: 0, received: 0 }
    }

    /// How many batches have been sent.
    pub fn sent(&self) -> usize {
        self.sent
    }

    /// How many batches have been sent and not received.
    pub fn busy(&self) -> usize {
        self.sent - self.received
    }

    pub fn send(&mut self, batch: Batch) {
        match self.sent.checked_rem(self.workers.len()) {
            Some(turn) => {
                self.workers[turn].orders.send(batch).expect("a worker lives as long as its orders")
            }
            None => self.waiting.push_back(batch),
        }
        self.sent += 1;
    }

    /// The oldest batch, quantised. `quantiser` does the work if no other thread has.
    pub fn receive(&mut self, setup: &Setup, quantiser: &mut Quantiser) -> Option<Batch> {
        if self.busy() == 0 {
            return None;
        }
        let turn = self.received.checked_rem(self.workers.len());
        self.received += 1;
        let Some(turn) = turn else {
            let mut batch = self.waiting.pop_front()?;
            batch.quantise(setup, quantiser);
            return Some(batch);
        };
        Some(self.workers[turn].results.recv().expect("a worker returns every batch"))
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        for Worker { orders, results, thread } in self.workers.drain(..) {
            drop((orders, results));
            // A worker's panic has been reported already.
            thread.join().ok();
        }
    }
}
