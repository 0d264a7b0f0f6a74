//! The `plot` command of both programs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use qre_host::{Bytecode, Error, Notice, Plot, PlotOptions, Record, Recording, Role, printable, write_atomically};

use crate::program::MachineArgs;
use crate::score::ReferenceArgs;
use crate::{Failure, InputArgs, ProgramFile, choice, print, report_notice};

const FORMATS: &[(&str, Form)] = &[("html", Form::Html), ("svg", Form::Svg)];
const LAYERS: &str = "More programs (FILE.qbc; for qrec also FILE.qre, FILE.qre:NAME, or a NAME in the first file)";

#[derive(Clone, Copy, Debug)]
enum Form {
    Html,
    Svg,
}

/// The input and flags of a plot. Flatten it after the program's own argument.
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
#[command(mut_arg("from", |arg| arg.help("Show from this sample (3600) or time (10s, 1:30). Programs run from the start")))]
#[command(mut_arg("to", |arg| arg.help("Show up to this sample or time")))]
#[command(mut_arg("params", |arg| arg.help("Set a param of every program that has it, or of one as PROGRAM.NAME=VALUE")))]
pub struct PlotArgs {
    /// A WFDB record, an EDF, BDF, CSV, JSON Lines, WAV or .npy file, or - for standard input
    input: PathBuf,

    #[command(flatten)]
    machine: MachineArgs,

    /// Also draw this detector's beats, with their kinds, or its rhythms
    #[arg(long, value_name = "PROGRAM", help_heading = LAYERS)]
    compare: Vec<String>,

    /// Draw this program's numbers on axes of their own, and its arrays as spectrograms
    #[arg(long, value_name = "PROGRAM", help_heading = LAYERS)]
    panel: Vec<String>,

    /// Draw this program's numbers on the axes of the signal
    #[arg(long, value_name = "PROGRAM", help_heading = LAYERS)]
    overlay: Vec<String>,

    /// Also draw this channel, such as a second lead, though no program reads it
    #[arg(long, value_name = "CHANNEL", help_heading = "Output")]
    signal: Vec<String>,

    #[command(flatten)]
    reference: ReferenceArgs,

    /// The file to write, or - for standard output [default: the record's name, with .html or .svg]
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,

    /// A page to explore, or a still picture [default: html, or svg for a file named *.svg]
    #[arg(long, value_name = "FORMAT", value_parser = choice(FORMATS), help_heading = "Output")]
    format: Option<Form>,

    #[command(flatten)]
    reading: InputArgs,
}

/// A program, with what the plot calls it and how it is drawn.
struct Layer<'a> {
    name: String,
    role: Role,
    file: ProgramFile<'a>,
}

impl PlotArgs {
    /// Plots `first`, and the programs that `open` finds for the values of the flags.
    pub fn plot<'a>(
        &'a self,
        first: ProgramFile<'a>,
        open: impl Fn(&'a str) -> Result<ProgramFile<'a>, Failure>,
    ) -> Result<(), Failure> {
        let layers = self.layers(first, open)?;
        let mut reading = self.reading.options();
        let record = Record::new(&self.input);
        let mut options = PlotOptions::default();
        (options.from, options.to, options.window) = (reading.from.take(), reading.to.take(), self.reference.window);
        options.annotator = self.reference.annotator.clone().or_else(|| record.has_labels("atr").then(|| "atr".into()));
        if layers.len() + self.signal.len() > 1 && record.is_pipe() {
            return Err(Failure::usage(
                "each program or --signal reads the input anew, so several need a file, not a pipe",
            ));
        }
        let (output, form) = self.destination(&record)?;
        if let Some(output) = &output {
            let read = record.files(&reading, options.annotator.as_deref());
            let programs = layers.iter().map(|layer| layer.file.path());
            qre_host::check_distinct(read.iter().map(PathBuf::as_path).chain(programs), &[output])?;
            qre_host::check_writable(output)?;
        }

        let (mut opened, mut unit) = (Vec::new(), None);
        for layer in &layers {
            // An inner stream of a detector must see the signal in the unit that the detector does.
            reading.wanted_unit = unit.clone().filter(|_| layer.role != Role::Detector);
            let (bytecode, recording) = layer.file.open(&record, &reading)?;
            if opened.is_empty() {
                unit = bytecode.program()?.input().fields().next().map(|field| field.unit.to_owned());
                // What there is to say of the recording is said once.
                reading.on_notice = None;
            }
            opened.push((bytecode, recording));
        }
        let signal = |channel: &String| {
            let mut reading = reading.clone();
            (reading.channels, reading.unit, reading.wanted_unit) = (vec![channel.clone()], None, None);
            Recording::open(&record.path, &reading)?.signal("")
        };
        let signals = self.signal.iter().map(signal).collect::<Result<Vec<_>, _>>()?;
        let machines = self.machines(&layers, opened.iter().map(|(bytecode, _)| bytecode))?;
        let title = if self.input == Path::new("-") { "standard input" } else { &record.name };
        let mut plot = Plot::new(title, &record.path, options);
        for ((layer, machine), (bytecode, recording)) in layers.iter().zip(machines).zip(opened) {
            let named = |error: Error| if layers.len() > 1 { error.within(printable(&layer.name)) } else { error };
            let (program, runner, items) = machine.start(&bytecode, recording, None).map_err(named)?;
            plot.add(&layer.name, layer.role, &program, runner, items).map_err(named)?;
        }
        signals.into_iter().try_for_each(|items| plot.add_signal(items))?;
        let text = match form {
            Form::Html => plot.html(),
            Form::Svg => plot.svg()?,
        };
        let Some(output) = output else { return print(text) };
        write_atomically(&output, text.as_bytes())?;
        if self.output.is_none() {
            report_notice(Notice::Note(format!("wrote {}", output.display())));
        }
        Ok(())
    }

    fn layers<'a>(
        &'a self,
        first: ProgramFile<'a>,
        open: impl Fn(&'a str) -> Result<ProgramFile<'a>, Failure>,
    ) -> Result<Vec<Layer<'a>>, Failure> {
        let mut layers = vec![Layer { name: first.name(), role: Role::Auto, file: first }];
        for (role, requests) in
            [(Role::Detector, &self.compare), (Role::Overlay, &self.overlay), (Role::Panel, &self.panel)]
        {
            for request in requests {
                let file = open(request)?;
                let numbered = (2..).map(|number| format!("{}-{number}", file.name()));
                let name = [file.name()]
                    .into_iter()
                    .chain(numbered)
                    .find(|name| layers.iter().all(|layer| layer.name != *name));
                layers.push(Layer { name: name.expect("the numbers outlast the layers"), role, file });
            }
        }
        Ok(layers)
    }

    /// Each layer's share of the params. One that no program has is left to the first, whose error says so.
    fn machines<'b>(
        &self,
        layers: &[Layer<'_>],
        built: impl Iterator<Item = &'b Arc<Bytecode>>,
    ) -> Result<Vec<MachineArgs>, Failure> {
        let programs = built.map(|bytecode| bytecode.program()).collect::<Result<Vec<_>, _>>()?;
        let mut machines = vec![MachineArgs { params: Vec::new(), ..self.machine.clone() }; layers.len()];
        for (name, value) in &self.machine.params {
            let (owners, name): (Vec<_>, _) = match name.rsplit_once('.') {
                Some((owner, name)) => {
                    let index = layers.iter().position(|layer| layer.name == owner).ok_or_else(|| {
                        let names = qre_host::listed(layers.iter().map(|layer| format!("`{}`", layer.name)));
                        Error::usage(format!("--param: no program is called `{owner}`"))
                            .with_help(format!("they are {names}"))
                    })?;
                    (vec![index], name)
                }
                None => {
                    let has_it = |&index: &usize| programs[index].params().any(|param| param.field.name == name);
                    ((0..layers.len()).filter(has_it).collect(), name.as_str())
                }
            };
            for &index in if owners.is_empty() { &[0][..] } else { &owners } {
                machines[index].params.push((name.to_owned(), value.clone()));
            }
        }
        Ok(machines)
    }

    /// The file to write, unless it is standard output, and its form.
    fn destination(&self, record: &Record) -> Result<(Option<PathBuf>, Form), Failure> {
        let extension =
            self.output.as_deref().and_then(Path::extension).map(|name| name.to_string_lossy().to_lowercase());
        let form = match (self.format, extension.as_deref()) {
            (Some(form), _) => form,
            (None, Some("svg")) => Form::Svg,
            (None, None | Some("html" | "htm")) => Form::Html,
            (None, Some(other)) => {
                let error = Error::usage(format!("a plot cannot be written as .{other}"));
                return Err(error.with_help("name the file *.html or *.svg, or choose with --format").into());
            }
        };
        let stem = if self.input == Path::new("-") { "plot" } else { &record.name };
        let usual = || format!("{stem}.{}", if let Form::Svg = form { "svg" } else { "html" }).into();
        Ok((Some(self.output.clone().unwrap_or_else(usual)).filter(|path| path != Path::new("-")), form))
    }
}
