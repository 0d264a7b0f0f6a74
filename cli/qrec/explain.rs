//! `qrec explain`.

use std::ffi::OsStr;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, Args, Command};
use qre::Failure;
use qre_compiler::Code;

#[derive(Args)]
pub(crate) struct ExplainArgs {
    /// A code such as E0401. Without one, all are listed
    #[arg(value_parser = CodeParser, hide_possible_values = true)]
    code: Option<Code>,
}

impl ExplainArgs {
    pub(crate) fn print(&self) -> Result<(), Failure> {
        let heading = |code: &Code| format!("{}  {}\n", code.id(), code.summary());
        match self.code {
            Some(code) => qre::print(format_args!("{}\n{}", heading(&code), code.explanation())),
            None => qre::print(Code::ALL.iter().map(heading).collect::<String>()),
        }
    }
}

/// Reads any spelling of a code, and offers the full ones to a shell.
#[derive(Clone)]
struct CodeParser;

impl TypedValueParser for CodeParser {
    type Value = Code;

    fn parse_ref(&self, command: &Command, arg: Option<&Arg>, value: &OsStr) -> Result<Code, clap::Error> {
        let parse = |id: &str| Code::from_id(id).ok_or("there is no such code; `qrec explain` lists them all");
        parse.parse_ref(command, arg, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Code::ALL.iter().map(|code| PossibleValue::new(code.id()))))
    }
}
