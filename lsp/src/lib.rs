//! The language server behind `qrec lsp`.
//!
//! One thread reads the client's messages and answers its requests, which need only names and types. Another runs the
//! whole compiler for diagnostics, so that a slow check holds up nothing.

mod answers;
mod checker;
mod documents;
mod places;
mod server;

use std::error::Error;

use lsp_server::Connection;

/// Serves one client on standard input and output. It fails if the client breaks the protocol, or leaves without
/// asking for a shutdown.
pub fn serve() -> Result<(), Box<dyn Error + Send + Sync>> {
    let (connection, threads) = Connection::stdio();
    let ending = server::run(connection)?;
    // This reports a message that could not be read, which is why the connection would have ended early.
    threads.join()?;
    if ending == server::Ending::Orderly { Ok(()) } else { Err("the client left without a `shutdown` request".into()) }
}
