//! Jobs on several threads, whose results arrive in order.

use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::mpsc::sync_channel;
use std::thread;

use qre_machine::{Error, Result};

/// How many results may wait for each thread. It bounds memory, and lets short jobs pass a long one.
const LEAD: usize = 4;
/// That of a main thread, since a job may compile.
const STACK_BYTES: usize = 8 << 20;

/// Does `work` on each of `jobs` with up to `threads` at a time, and gives `take` the results in the jobs' order.
///
/// Once `take` fails, no job is begun, and the failure is returned when those under way have ended.
pub fn in_order<J: Sync, T: Send, E: From<Error>>(
    jobs: &[J],
    threads: NonZeroUsize,
    work: impl Fn(&J) -> T + Sync,
    mut take: impl FnMut(&J, T) -> Result<(), E>,
) -> Result<(), E> {
    let threads = threads.get().min(jobs.len());
    if threads <= 1 {
        return jobs.iter().try_for_each(|job| take(job, work(job)));
    }
    let (pending, work) = (&Mutex::new(jobs.iter()), &work);
    thread::scope(|scope| {
        let (queue, slots) = sync_channel(LEAD * threads);
        for _ in 0..threads {
            let queue = queue.clone();
            let claim = move || {
                // The slot joins the queue under the lock, which is what keeps the order.
                let mut pending = pending.lock().ok()?;
                let (job, (slot, result)) = (pending.next()?, sync_channel(1));
                queue.send((job, result)).ok().map(|()| (job, slot))
            };
            let worker = move || std::iter::from_fn(claim).all(|(job, slot)| slot.send(work(job)).is_ok());
            let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker);
            spawned.map_err(|error| Error::io("start", "a thread", &error).with_help("use fewer --jobs"))?;
        }
        drop(queue);
        // A slot stays empty only if its job panicked, which the scope passes on.
        let mut results = slots.into_iter().map_while(|(job, result)| Some((job, result.recv().ok()?)));
        results.try_for_each(|(job, result)| take(job, result))
    })
}
