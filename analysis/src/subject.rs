//! A program under analysis.

use qre_decode::Line;
use qre_machine::{Error, Result, parse_param};
use qre_recordings::Items;
use qre_vm::kernels::Simd;
use qre_vm::{Cell, Kind, Machine, Program};

use crate::code::{Code, Value};

/// A program with its `param`s set.
#[derive(Clone, Debug)]
pub struct Subject<'p> {
    program: Program<'p>,
    pub(crate) code: Code<'p>,
    /// The memory before the first item.
    pub(crate) fresh: Vec<Cell>,
    settings: Vec<(String, String)>,
}

impl<'p> Subject<'p> {
    /// `params` are names with values as text, as [`parse_param`] reads them.
    pub fn new(program: &Program<'p>, params: &[(String, String)]) -> Result<Self> {
        let mut fresh = vec![Cell::ZERO; program.memory_cells()];
        let mut machine = Machine::new(program, &mut fresh).expect("the memory has the program's size");
        for (name, text) in params {
            let value = parse_param(program, name, text, program.rate())?;
            machine.set_param(name, value).map_err(|cause| Error::usage(format!("param `{name}`: {cause}")))?;
        }
        Ok(Self { program: *program, code: Code::decode(program), fresh, settings: params.to_vec() })
    }

    pub(crate) fn program(&self) -> &Program<'p> {
        &self.program
    }

    /// Whether each output is one `bool`, alone or as the only field.
    pub fn is_condition(&self) -> bool {
        self.code.output().len() == 1 && self.program().output().fields().all(|field| field.kind == Kind::Bool)
    }

    pub(crate) fn check_is_condition(&self) -> Result<()> {
        let output = qre_text::quoted(self.program().output().text());
        self.is_condition()
            .then_some(())
            .ok_or_else(|| Error::usage(format!("the program outputs {output}, not a `bool`")))
    }

    /// For the questions that follow a program from item to item, and count time in items.
    pub(crate) fn check_is_untimed(&self) -> Result<()> {
        if self.program().time_cell().is_none() {
            return Ok(());
        }
        Err(Error::new("this question cannot be answered for a program whose input has a `time`")
            .with_help("`qrec cost` with no input gives its bounds, and `test` blocks can check its outputs"))
    }

    /// The cells of its timers.
    pub(crate) fn timers(&self) -> std::ops::Range<usize> {
        self.program.clock().map_or(0..0, |clock| clock.cells().start + 2..clock.cells().end)
    }

    /// The most work, in steps, of running `items` on the VM from the start.
    pub(crate) fn work(&self, items: f64) -> f64 {
        items * f64::from(self.program().bounds().steps) + self.fresh.len() as f64
    }

    /// The VM before the first item, in `memory`.
    pub(crate) fn start<'a>(&'a self, memory: &'a mut Vec<Cell>) -> Machine<'a> {
        memory.clone_from(&self.fresh);
        Machine::resume(self.program(), memory, Simd::detect()).expect("the memory has the program's size")
    }

    /// The memory before the first item, for [`Code::step`].
    pub(crate) fn values(&self) -> Vec<Value> {
        self.fresh.iter().copied().map(Value::Known).collect()
    }

    /// Whether any of its routines reads the cell.
    pub(crate) fn reads(&self, cell: usize) -> bool {
        let [derive, reset, _] =
            self.program.routines().map(|routine| move || qre_decode::decode(&self.program, &routine));
        let reads =
            |lines: &[Line]| lines.iter().flat_map(|line| &line.accesses).any(|it| it.cells.contains(&(cell as u32)));
        reads(&derive()) || reads(&reset()) || reads(&self.code.lines)
    }

    /// Whether the `param` was given a value, and not left at its default.
    pub(crate) fn sets(&self, name: &str) -> bool {
        self.settings.iter().any(|setting| setting.0 == name)
    }

    /// Each `param`'s name, with its value as it was set.
    pub(crate) fn params(&self) -> Vec<(&'p str, String)> {
        let value =
            |name| self.settings.iter().rfind(|setting| setting.0 == name).map_or("default", |setting| &setting.1);
        self.program().params().map(|param| (param.field.name, value(param.field.name).to_owned())).collect()
    }
}

/// Recordings, each with its name, opened when its turn comes.
pub type Recordings<'a> = &'a mut dyn Iterator<Item = Result<(String, Items)>>;
