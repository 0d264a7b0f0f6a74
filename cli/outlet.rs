//! A file or pipe that a run writes to, whose reader cannot keep the run from ending on a signal.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use qre_host::{Error, Result};

use crate::signals::{self, Patience};

/// A pipe takes a write of up to this size whole or not at all (`PIPE_BUF`), so a reader never gets half a row.
const PIECE_BYTES: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

type Sink = Box<dyn Stream>;

trait Stream: Write + Send {
    /// Whether a piece can be written at once, after a moment's wait. Without a way to tell, it says yes.
    fn has_room(&self) -> bool {
        true
    }
}

#[cfg(not(unix))]
impl<T: Write + Send> Stream for T {}

#[cfg(unix)]
impl<T: Write + Send + std::os::fd::AsFd> Stream for T {
    fn has_room(&self) -> bool {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let moment = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
        !matches!(poll(&mut [PollFd::new(self, PollFlags::OUT)], Some(&moment)), Ok(0) | Err(rustix::io::Errno::INTR))
    }
}

/// A writer that fails with [`io::ErrorKind::TimedOut`] once its reader has stalled, and reports exactly what it took.
pub(crate) struct Outlet {
    /// `None` once the reader has stalled.
    sink: Option<Sink>,
    /// `None` if no write needs watching.
    patience: Option<Patience>,
}

/// What the thread that writes shares with the one that waits.
#[derive(Default)]
struct Progress {
    bytes: AtomicUsize,
    is_given_up: AtomicBool,
}

impl Outlet {
    /// Creates the file at `path`, or opens standard output if there is none.
    pub(crate) fn open(path: Option<&Path>, mut patience: Patience) -> Result<Self> {
        let sink = match path.map(Path::to_owned) {
            None => Some(Box::new(io::stdout()) as Sink),
            // Opening a named pipe waits for its reader.
            Some(path) => patience.wait(move || create(&path)).transpose()?,
        };
        let is_file = fs::metadata(path.unwrap_or("/dev/stdout".as_ref())).is_ok_and(|found| found.is_file());
        Ok(Self { sink, patience: (signals::are_caught() && !is_file).then_some(patience) })
    }

    pub(crate) fn stderr(patience: Patience) -> Self {
        Self { sink: Some(Box::new(io::stderr())), patience: signals::are_caught().then_some(patience) }
    }

    pub(crate) fn can_stall(&self) -> bool {
        self.patience.is_some()
    }
}

fn create(path: &Path) -> Result<Sink> {
    Ok(Box::new(File::create(path).map_err(|error| Error::io("write", path.display(), &error))?))
}

impl Write for Outlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut sink = self.sink.take().ok_or(io::ErrorKind::TimedOut)?;
        let Some(patience) = &mut self.patience else { return self.sink.insert(sink).write(bytes) };
        let progress = Arc::new(Progress::default());
        let (text, shared) = (bytes.to_vec(), Arc::clone(&progress));
        if let Some((written, sink)) = patience.wait(move || (write_in_pieces(&mut sink, &text, &shared), sink)) {
            self.sink = Some(sink);
            return written.map(|()| bytes.len());
        }
        progress.is_given_up.store(true, SeqCst);
        Some(progress.bytes.load(SeqCst)).filter(|&count| count > 0).ok_or(io::ErrorKind::TimedOut.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        // A write that is watched leaves nothing in a buffer.
        self.sink.as_mut().filter(|_| self.patience.is_none()).map_or(Ok(()), Write::flush)
    }
}

/// Writes whole lines, a few at a time. It waits for room first, so that no write is under way when it is given up.
fn write_in_pieces(sink: &mut Sink, mut text: &[u8], progress: &Progress) -> io::Result<()> {
    while !text.is_empty() && !progress.is_given_up.load(SeqCst) {
        if !sink.has_room() || progress.is_given_up.load(SeqCst) {
            continue;
        }
        let most = text.len().min(PIECE_BYTES);
        let length = text[..most].iter().rposition(|&byte| byte == b'\n').map_or(most, |end| end + 1);
        sink.write_all(&text[..length]).and_then(|()| sink.flush())?;
        progress.bytes.fetch_add(length, SeqCst);
        text = &text[length..];
    }
    Ok(())
}
