//! Runs bytecode that is written by hand, on every engine.

mod dead_code;
#[path = "../../vm/tests/verifier/file.rs"]
mod file;
mod opcodes;
