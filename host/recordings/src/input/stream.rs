//! The bytes of a file, a pipe or a decoder. A pipe can be asked whether more has arrived, and waiting on it can be interrupted.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

const CHUNK_BYTES: usize = 1 << 16;
/// How often a wait looks at the stop flag.
const POLL: Duration = Duration::from_millis(20);

pub(super) struct Stream {
    origin: Origin,
    /// Bytes that were taken from the origin but not yet read, from `position` on.
    ahead: Vec<u8>,
    position: usize,
    /// Why a pipe or a decoder ended early. Every read past that point fails, so that it is never taken for the end.
    failure: Option<Arc<io::Error>>,
}

enum Origin {
    File(File),
    /// Bytes that are made from a file's, and so are never waited for.
    #[cfg(feature = "containers")]
    Decoded(Box<dyn Read + Send>),
    Pipe {
        chunks: Receiver<io::Result<Vec<u8>>>,
        stop: Arc<AtomicBool>,
        ended: bool,
    },
}

impl Stream {
    /// Opens `path`, which is standard input if it is `-`.
    pub(super) fn open(path: &Path, stop: &Arc<AtomicBool>) -> io::Result<Self> {
        let origin = if path == Path::new("-") {
            pipe(io::stdin(), stop)?
        } else {
            let file = File::open(path)?;
            if file.metadata()?.is_file() { Origin::File(file) } else { pipe(file, stop)? }
        };
        Ok(Self { origin, ahead: Vec::new(), position: 0, failure: None })
    }

    /// The bytes that `decoder` makes of a file's, or of a pipe's if there is a flag to `stop` it.
    #[cfg(feature = "containers")]
    pub(super) fn decoded(decoder: impl Read + Send + 'static, stop: Option<&Arc<AtomicBool>>) -> io::Result<Self> {
        let origin = match stop {
            Some(stop) => pipe(decoder, stop)?,
            None => Origin::Decoded(Box::new(decoder)),
        };
        Ok(Self { origin, ahead: Vec::new(), position: 0, failure: None })
    }

    /// Whether this is a pipe.
    pub(super) fn is_live(&self) -> bool {
        matches!(self.origin, Origin::Pipe { .. })
    }

    /// The size in bytes, if this is a plain file.
    pub(super) fn length(&self) -> Option<u64> {
        let Origin::File(file) = &self.origin else { return None };
        file.metadata().ok().map(|metadata| metadata.len())
    }

    /// The file, at no particular position, if this is a plain one.
    pub(super) fn into_file(self) -> Option<File> {
        if let Origin::File(file) = self.origin { Some(file) } else { None }
    }

    /// Whether a read would return at once, after waiting up to `patience` for that.
    pub(super) fn ready(&mut self, patience: Duration) -> bool {
        self.position < self.ahead.len() || self.receive(patience)
    }

    /// The next bytes, left unread: at least as many as `enough` asks for, unless the stream ends.
    pub(super) fn peek(&mut self, enough: impl Fn(&[u8]) -> bool) -> io::Result<&[u8]> {
        while !enough(&self.ahead[self.position..]) && self.fetch()? {}
        Ok(&self.ahead[self.position..])
    }

    /// Waits for more bytes, and says whether there were any.
    fn fetch(&mut self) -> io::Result<bool> {
        let before = self.ahead.len();
        if let Origin::File(file) = &mut self.origin {
            file.take(4096).read_to_end(&mut self.ahead)?;
        }
        #[cfg(feature = "containers")]
        if let (Origin::Decoded(decoder), None) = (&mut self.origin, &self.failure) {
            self.failure = decoder.take(CHUNK_BYTES as u64).read_to_end(&mut self.ahead).err().map(Arc::new);
        }
        while !self.receive(POLL) {}
        match &self.failure {
            Some(failure) if self.ahead.len() == before => Err(io::Error::other(Arc::clone(failure))),
            _ => Ok(self.ahead.len() > before),
        }
    }

    /// Takes a pipe's next chunk, end or failure, and says whether one came in time.
    fn receive(&mut self, patience: Duration) -> bool {
        let Origin::Pipe { chunks, stop, ended: ended @ false } = &mut self.origin else { return true };
        match chunks.recv_timeout(patience) {
            Ok(Ok(chunk)) => self.ahead.extend_from_slice(&chunk),
            Ok(Err(failure)) if !stop.load(Ordering::Relaxed) => (self.failure, *ended) = (Some(failure.into()), true),
            Err(RecvTimeoutError::Timeout) if !stop.load(Ordering::Relaxed) => return false,
            // A stop is not an end: the line that it cuts short must not be taken for a whole one.
            _ => {
                self.failure = stop.load(Ordering::Relaxed).then(|| Arc::new(io::ErrorKind::Interrupted.into()));
                *ended = true;
            }
        }
        true
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position == self.ahead.len() {
            if let Origin::File(file) = &mut self.origin {
                return file.read(buffer);
            }
            self.ahead.clear();
            self.position = 0;
            self.fetch()?;
        }
        let count = (&self.ahead[self.position..]).read(buffer)?;
        self.position += count;
        Ok(count)
    }
}

/// Whether a read failed only because the stop flag was set.
pub(super) fn is_stop(error: &io::Error) -> bool {
    let failure = error.get_ref().and_then(|inner| inner.downcast_ref::<Arc<io::Error>>());
    failure.is_some_and(|failure| failure.kind() == io::ErrorKind::Interrupted)
}

/// What a decoder found wrong with its input, if that is why a read failed.
pub(super) fn damage(error: &io::Error) -> Option<&io::Error> {
    let failure = error.get_ref().and_then(|inner| inner.downcast_ref::<Arc<io::Error>>());
    Some(failure.map_or(error, |failure| failure)).filter(|failure| failure.kind() == io::ErrorKind::InvalidData)
}

/// Reads on a thread, which is the portable way to wait with a time limit.
fn pipe(mut source: impl Read + Send + 'static, stop: &Arc<AtomicBool>) -> io::Result<Origin> {
    let (sender, chunks) = sync_channel(4);
    let stopped = Arc::clone(stop);
    std::thread::Builder::new().spawn(move || {
        let mut buffer = vec![0; CHUNK_BYTES];
        while !stopped.load(Ordering::Relaxed) {
            let chunk = match source.read(&mut buffer) {
                Ok(0) => return,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read.map(|count| buffer[..count].to_vec()),
            };
            if sender.send(chunk).is_err() {
                return;
            }
        }
    })?;
    Ok(Origin::Pipe { chunks, stop: Arc::clone(stop), ended: false })
}
