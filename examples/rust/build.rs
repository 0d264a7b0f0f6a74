//! Compiles the detector, so that an error in it fails `cargo build`.

use std::{env, error::Error, fs, path::Path};

use qre_compiler::{Disk, Options, Style};

fn main() -> Result<(), Box<dyn Error>> {
    // The whole folder, because a program may import the files beside it.
    println!("cargo::rerun-if-changed=qre");
    let mut options = Options::default();
    options.rate = Some(250.0);
    // As with `qrec build --strip`.
    options.source_map = false;
    let built = qre_compiler::build("qre/pulse.qre".as_ref(), &Disk, &options);
    built.report.render(Style::Plain).lines().for_each(|line| println!("cargo::warning={line}"));
    let bytecode = built.bytecode.ok_or("qre/pulse.qre has errors")?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("pulse.qbc"), bytecode)?)
}
