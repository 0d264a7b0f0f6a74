//! The header of emitted C, and the functions that it declares.

use qre_vm::Precision;

use super::clock::Steps;
use super::text::{Names, identifier, literal, remark, type_name};
use crate::ir::{Column, Kind, Param, Program, Shape};

/// A field of the input, the output or the `param`s.
pub(super) struct Field {
    name: String,
    declaration: String,
    is_array_of_one: bool,
}

pub(super) struct Interface<'a> {
    program: &'a Program,
    /// What names start with, and the same in capitals for constants.
    pub(super) lower: String,
    pub(super) upper: String,
    pub(super) real: &'static str,
    precision: Precision,
    pub(super) inputs: Vec<Field>,
    pub(super) outputs: Vec<Field>,
    pub(super) params: Vec<Field>,
    enums: Vec<String>,
}

impl Field {
    /// The field of `owner`, as a scalar if it has just one cell.
    pub(super) fn of(&self, owner: &str) -> String {
        format!("{owner}{}{}", self.name, if self.is_array_of_one { "[0]" } else { "" })
    }
}

impl<'a> Interface<'a> {
    pub(super) fn new(name: &str, program: &'a Program, precision: Precision) -> Self {
        let (lower, real) = (identifier(name), if precision == Precision::Single { "float" } else { "double" });
        let (upper, mut known, mut enums) = (lower.to_uppercase(), Vec::new(), Vec::new());
        let mut constants = Names::members(&[]);
        let mut fields = |columns: Vec<Column>, taken: &[&str]| -> Vec<_> {
            let mut names = Names::members(taken);
            let field = |Column { name: wanted, scalar, len }| {
                let (name, length) = (names.add(&wanted), len.map(|len| format!("[{len}]")).unwrap_or_default());
                let note = match &scalar {
                    Shape::Float(Some(unit)) => format!(" /* in {} */", remark(unit)),
                    Shape::Ticks(ticks) => format!(" /* a {} in ticks */", ticks.name()),
                    Shape::Enum(info) => {
                        if !known.contains(info) {
                            let name = |variant| {
                                constants.add(&format!("{}_{variant}", info.name).to_lowercase()).to_uppercase()
                            };
                            let names: Vec<_> =
                                info.variants.iter().map(name).map(|name| format!("{upper}_{name}")).collect();
                            enums.push(format!("/* {} */\nenum {{ {} }};\n\n", remark(&info.name), names.join(", ")));
                            known.push(info.clone());
                        }
                        format!(" /* {} */", remark(&info.name))
                    }
                    _ => String::new(),
                };
                let declaration =
                    format!("{} {name}{length};{note}", type_name(scalar.kind().unwrap_or(Kind::Int), real));
                Field { name, declaration, is_array_of_one: len == Some(1) }
            };
            columns.into_iter().map(field).collect()
        };
        let (inputs, outputs) = (fields(program.input.columns(), &[]), fields(program.output.columns(), &["sample"]));
        let params = fields(program.params.iter().map(Param::column).collect(), &[]);
        Self { program, lower, upper, real, precision, inputs, outputs, params, enums }
    }

    /// Each `param` with its kind, and its default and bounds as literals.
    fn settings(&self) -> impl Iterator<Item = (&Field, Kind, [String; 3])> {
        self.params.iter().zip(&self.program.params).map(|(field, param)| {
            let kind = param.shape.kind().unwrap_or(Kind::Int);
            (field, kind, [param.default, param.min, param.max].map(|cell| literal(kind, cell, self.precision)))
        })
    }

    fn setter(&self, field: &Field, kind: Kind) -> String {
        let (lower, name) = (&self.lower, &field.name);
        format!("bool {lower}_set_{name}({lower}_state *s, {} value)", type_name(kind, self.real))
    }

    pub(super) fn header(
        &self,
        banner: &str,
        rate: Option<f64>,
        scalars: &[String],
        arrays: &[String],
        steps: &Steps,
    ) -> String {
        let Self { lower, upper, .. } = self;
        let declared = |fields: &[Field], indent: &str| -> String {
            fields.iter().map(|field| format!("{indent}{}\n", field.declaration)).collect()
        };
        let members =
            |members: &[String]| -> String { members.iter().map(|member| format!("    {member};\n")).collect() };
        let (inputs, outputs, enums) =
            (declared(&self.inputs, "    "), declared(&self.outputs, "    "), self.enums.concat());
        let (scalars, arrays) = (members(scalars), members(arrays));
        let params = if self.params.is_empty() {
            String::new()
        } else {
            format!("    struct {{\n{}    }} params;\n", declared(&self.params, "        "))
        };
        let rate = rate
            .filter(|_| !self.program.is_timed())
            .map(|rate| {
                format!("/* The sampling rate in hertz that this was built for. */\n#define {upper}_RATE {rate:?}\n\n")
            })
            .unwrap_or_default();
        let setters = self.settings().map(|(field, kind, [default, min, max])| {
            format!(
                "\n/* Starts at {default}. Returns false, and changes nothing, outside {min} to {max}. */\n{};\n",
                self.setter(field, kind)
            )
        });
        let setters: String = setters.collect();
        let Steps { constants, refusal, declarations, .. } = steps;
        let run = format!(
            r#"
/* Takes count items, faster, and returns how many outputs it wrote. out needs room for count. It returns early if
 * the stream stops, which sets s->scalars.stopped. */
size_t {lower}_run({lower}_state *s, const {lower}_input *in, size_t count, {lower}_output *out);
"#
        );
        // Timers can give a timed program any number of outputs between two items.
        let run = if self.program.is_timed() { "" } else { &run };
        format!(
            r#"{banner}
#ifndef {upper}_H
#define {upper}_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {{
#endif

{rate}{constants}{enums}typedef struct {{
{inputs}}} {lower}_input;

typedef struct {{
    int64_t sample; /* the index of the item that gave this output */
{outputs}}} {lower}_output;

typedef enum {{
    {upper}_NONE,   /* the item gave no output */
    {upper}_OUTPUT, /* it gave one */
    {upper}_STOPPED /* a stage could not match it, and the stream is over until {lower}_init */{refusal}
}} {lower}_status;

typedef struct {{
    int64_t now;      /* how many items there have been */
    uint32_t stopped; /* 0, or one more than the index of the stage that stopped */
{params}{scalars}}} {lower}_scalars;

/* All that one stream needs. It holds no pointers, so a copy of it resumes the stream. Change it only by the functions below. */
typedef struct {{
    {lower}_scalars scalars;
{arrays}}} {lower}_state;

/* Starts a stream, with each param at its default. */
void {lower}_init({lower}_state *s);

{declarations}{run}{setters}
#ifdef __cplusplus
}}
#endif

#endif
"#
        )
    }

    /// `start` and `advance` are the bodies of the reset and of a step. `linger` may be empty.
    pub(super) fn functions(&self, start: &str, advance: &str, linger: &str, steps: &Steps) -> String {
        let Self { lower, upper, .. } = self;
        let more = if linger.is_empty() { "i < count" } else { "(i += linger(s, &v, in + i, count - i)) < count" };
        let linger = if linger.is_empty() {
            String::new()
        } else {
            format!(
                r#"/* Takes the items that leave the first stage in its state and give no output, as `advance` would but faster. */
QRE_INLINE size_t linger({lower}_state *s, {lower}_scalars *v, const {lower}_input *in, size_t count) {{
    (void)s;
    size_t taken = 0;
{linger}    return taken;
}}

"#
            )
        };
        let defaults: String = self
            .settings()
            .map(|(field, _, [default, ..])| format!("    s->scalars.params.{} = {default};\n", field.name))
            .collect();
        let (save, restore) = if self.params.is_empty() {
            (String::new(), "")
        } else {
            (format!("    const {lower}_scalars before = *v;\n"), "    v->params = before.params;\n")
        };
        let setters = self.settings().map(|(field, kind, [_, min, max])| {
            let check = match kind {
                Kind::Bool => String::new(),
                _ => format!("    const {} least = {min}, greatest = {max};\n    if (!(least <= value && value <= greatest)) return false;\n", type_name(kind, "real")),
            };
            let (head, name) = (self.setter(field, kind), &field.name);
            format!("\n{head} {{\n{check}    s->scalars.params.{name} = value;\n    if (s->scalars.now == 0) start(s, &s->scalars);\n    return true;\n}}\n")
        });
        let setters: String = setters.collect();
        let Steps { definitions, is_over, .. } = steps;
        let run = format!(
            r#"
{linger}size_t {lower}_run({lower}_state *s, const {lower}_input *in, size_t count, {lower}_output *out) {{
    if (s->scalars.stopped{is_over}) return 0;
    {lower}_scalars v = s->scalars; /* a copy, which the compiler can keep in registers */
    size_t written = 0;
    for (size_t i = 0; {more}; i++, v.now++) {{
        const {lower}_status status = advance(s, &v, &in[i], &out[written]);
        if (status == {upper}_STOPPED) break;
        if (status == {upper}_OUTPUT) out[written++].sample = v.now;
    }}
    s->scalars = v;
    return written;
}}
"#
        );
        let run = if self.program.is_timed() { "" } else { &run };
        format!(
            r#"static void start({lower}_state *s, {lower}_scalars *v) {{
{save}    memset(s, 0, sizeof *s);
{restore}    (void)v;
{start}}}

QRE_INLINE {lower}_status advance({lower}_state *s, {lower}_scalars *v, const {lower}_input *in, {lower}_output *out) {{
    (void)s, (void)v, (void)in, (void)out;
{advance}    return {upper}_NONE;
}}

void {lower}_init({lower}_state *s) {{
    memset(&s->scalars, 0, sizeof s->scalars);
{defaults}    start(s, &s->scalars);
}}

{definitions}{run}{setters}"#
        )
    }
}
