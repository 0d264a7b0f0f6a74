//! The `completions` subcommand of both commands.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::Failure;

/// The arguments of `completions`.
#[derive(Args)]
pub struct CompletionsArgs {
    /// The shell that will read the script
    shell: Shell,
}

impl CompletionsArgs {
    /// Prints the script for the command whose arguments `C` parses.
    pub fn print<C: CommandFactory>(&self) -> Result<(), Failure> {
        let (mut command, mut script) = (C::command(), Vec::new());
        let name = command.get_name().to_owned();
        clap_complete::generate(self.shell, &mut command, name, &mut script);
        crate::print(String::from_utf8_lossy(&script))
    }
}
