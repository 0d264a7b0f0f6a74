//! The compiler from QRE source to bytecode.
//!
//! ```
//! use qre_compiler::{Options, Style, build};
//!
//! let files = [("total.qre", "main: int -> int = iter(total = 0) { x <- any; yield total + x }")];
//! let built = build("total.qre".as_ref(), &files, &Options::default());
//! assert_eq!(built.report.render(Style::Rich), "");
//! assert!(qre_vm::Program::load(&built.bytecode.unwrap()).is_ok());
//! ```
//!
//! The modules are the phases, in the order that data flows: `syntax`, `resolve`, `types`, `expand` (to `ir`),
//! `automaton`, `check`, `transducer` and `emit`.

#[macro_use]
mod index;

mod anatomy;
mod automaton;
mod check;
mod diagnostic;
mod disassemble;
mod driver;
#[doc(hidden)]
pub mod editor;
mod emit;
mod encoding;
mod expand;
mod formatter;
mod ir;
mod limits;
mod options;
mod reference;
mod resolve;
mod source;
mod span;
mod syntax;
mod testing;
mod transducer;
mod types;

pub use anatomy::{Anatomy, Junction, StageAnatomy, Transition};
pub use diagnostic::{Code, Diagnostic, Report, Style};
pub use disassemble::disassemble;
pub use driver::{Built, BuiltC, Checked, Tested, build, build_c, check, reference, test};
pub use driver::{Claim, Objection, build_claim, test_with_claims};
pub use driver::{Described, anatomy, build_condition};
pub use emit::CSource;
pub use expand::Allowed;
pub use formatter::format;
pub use options::Options;
pub use reference::{Meaning, Reference};
pub use source::{Disk, Files};
