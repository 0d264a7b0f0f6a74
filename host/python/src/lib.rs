//! `qre._native`: what the Python package cannot do in Python. `qre/_native.pyi` declares it.

mod compile;
mod convert;
mod describe;
mod machine;
mod record;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{
        compile::build,
        describe::{describe, read_variants},
        machine::PyMachine,
        record::{run_record, score_record},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
