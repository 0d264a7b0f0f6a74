//! Decoding, on bytecode that is written by hand and at random.

#[path = "../../../host/native/tests/engine/assembler.rs"]
mod assembler;
mod cases;
#[path = "../../../host/native/tests/engine/generator.rs"]
mod generator;
mod interpreter;
