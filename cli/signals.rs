//! SIGINT and SIGTERM, for a run that has something to save before it ends.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{self, RecvTimeoutError, SendError, Sender};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use qre_host::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// How often a wait looks for a signal.
const POLL: Duration = Duration::from_millis(20);

/// Set once signals are caught. It holds the number of the last one, or 0.
static RECEIVED: OnceLock<Arc<AtomicUsize>> = OnceLock::new();

/// Makes both signals set `stop`, which ends the input. A second one does no more, because `timeout` sends two at once.
pub(crate) fn catch(stop: &Arc<AtomicBool>) -> Result<()> {
    let register = |signal| {
        flag::register_usize(signal, Arc::clone(RECEIVED.get_or_init(Arc::default)), signal as usize)?;
        flag::register(signal, Arc::clone(stop)).map(drop)
    };
    [SIGINT, SIGTERM].into_iter().try_for_each(register).map_err(|error| Error::io("handle", "signals", &error))
}

/// Whether the run must end itself on a signal. Otherwise a signal kills it.
pub(crate) fn are_caught() -> bool {
    RECEIVED.get().is_some()
}

/// The number of the signal that has come, if one has.
pub(crate) fn received() -> Option<u8> {
    Some(RECEIVED.get()?.load(Relaxed) as u8).filter(|&signal| signal != 0)
}

type Job = Box<dyn FnOnce() + Send>;

/// How much longer the run will wait for one reader, once a signal has come.
pub(crate) struct Patience {
    left: Duration,
    /// The queue of the thread that deals with the reader.
    jobs: Option<Sender<Job>>,
}

/// Together these are under the 2 s in which a run ends, even if all three readers have stalled.
impl Patience {
    pub(crate) const FOR_ROWS: Self = Self { left: Duration::from_millis(900), jobs: None };
    pub(crate) const FOR_TRACE: Self = Self { left: Duration::from_millis(300), jobs: None };
    pub(crate) const FOR_MESSAGES: Self = Self { left: Duration::from_millis(400), jobs: None };

    /// Does `work`, which may block for ever, and gives `None` if the patience runs out first.
    ///
    /// The work then stays blocked on its own thread until the process ends.
    pub(crate) fn wait<T: Send + 'static>(&mut self, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        if !are_caught() {
            return Some(work());
        }
        if self.left.is_zero() {
            return None;
        }
        let (sender, result) = mpsc::channel();
        let job = Box::new(move || drop(sender.send(work())));
        if let Err(SendError(job)) = self.jobs.get_or_insert_with(start_thread).send(job) {
            // The system has no thread to spare.
            job();
        }
        loop {
            let since = received().map(|_| Instant::now());
            let done = result.recv_timeout(POLL);
            self.left = self.left.saturating_sub(since.map_or(Duration::ZERO, |since| since.elapsed()));
            if self.left.is_zero() || !matches!(done, Err(RecvTimeoutError::Timeout)) {
                return done.ok();
            }
        }
    }
}

fn start_thread() -> Sender<Job> {
    let (jobs, queue) = mpsc::channel::<Job>();
    _ = std::thread::Builder::new().spawn(move || queue.into_iter().for_each(|job| job()));
    jobs
}
