//! What the host tells its user: one error type, and notices that do not stop a run.

use std::fmt::{self, Display, Formatter};
use std::io;

use qre_text::quoted;

/// The result of anything that can meet a bad file or a bad option.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure, in words that name the place and the cause.
#[derive(Clone, Debug)]
pub struct Error {
    message: String,
    help: Option<String>,
    usage: bool,
    /// The input's rate, when the fault is that the program was built for another.
    pub(crate) wanted_rate: Option<f64>,
    /// Nothing is at fault: the user stopped a read.
    #[doc(hidden)]
    pub interrupted: bool,
}

impl Error {
    /// A fault in a program or in data.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, usage: false, wanted_rate: None, interrupted: false }
    }

    /// A fault in the options of a call.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { usage: true, ..Self::new(message) }
    }

    /// A failure to `action` the file `name`.
    pub fn io(action: &str, name: impl Display, error: &io::Error) -> Self {
        let text = error.to_string();
        let cause = text.split(" (os error").next().unwrap_or_default().to_lowercase();
        Self::new(format!("cannot {action} {name}: {cause}"))
    }

    /// A fault at a place, such as a line of a file.
    pub fn at(place: impl Display, cause: impl Display) -> Self {
        Self::new(format!("{place}: {cause}"))
    }

    #[doc(hidden)]
    pub fn rate_mismatch(input: impl Display, found: f64, built_for: f64) -> Self {
        let message = format!("the program was built for {built_for} Hz, but {input} is sampled at {found} Hz");
        Self { wanted_rate: Some(found), ..Self::new(message) }
    }

    /// Says which of several inputs the failure is in.
    pub fn within(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// Adds a next step.
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        let help = help.into();
        self.help = Some(self.help.map_or_else(|| help.clone(), |earlier| format!("{earlier}\n{help}")));
        self
    }

    /// Suggests the likeliest of `known` for a misspelt `name`, if one is close.
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let name: String = name.to_lowercase().chars().take(100).collect();
        let scored = known.into_iter().map(|known| (strsim::osa_distance(&name, &known.to_lowercase()), known));
        match scored.min_by_key(|&(distance, _)| distance) {
            Some((distance, known)) if distance <= name.len().div_ceil(3) && distance < known.len() => {
                self.with_help(format!("did you mean {}?", quoted(known)))
            }
            _ => self,
        }
    }

    /// The next steps, one a line.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// Whether the options are at fault, rather than the program or the data.
    pub fn is_usage(&self) -> bool {
        self.usage
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Something that the user should know about a run that goes on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    /// A choice that was made for them.
    Note(String),
    /// A defect of the data.
    Warning(String),
}
