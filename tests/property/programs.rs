//! Random well-typed programs that nest every form of query and stream. Many are ambiguous, on purpose.

use crate::values::{Generator, Type};

const PRELUDE: &str = "\
enum Event { Quiet, A, V }
const LIMIT = 2
pub param level: int = 1 in 0..=3
fn twice<T>(x: T, f: fn(T) -> T) -> T = f(f(x))
fn modulo(a: int, b: int) -> int = a % b
query latest<T, V>(piece: query T -> V): T -> V = any* piece
query pair<T, V>(piece: query T -> V): T -> (V, V) = split { a <- piece; b <- piece; yield (a, b) }
";

/// Text that shows each form to be in a program.
pub(crate) const FORMS: &[&str] = &[
    "empty",
    " else ",
    "split {",
    "iter(",
    "iter[",
    "combine {",
    "split for",
    "combine for",
    ")*",
    ")+",
    ")?",
    "){",
    "emit ",
    " >> ",
    "lanes all",
    "lanes first",
    "lanes latest",
    "for lane",
    "window(",
    "delay(",
    "latest(",
    "pair(",
    "fold(",
    "set(",
    "dot(",
    "=> split",
    "instants(0)",
    "instants(2)",
    "wake",
    "t: time",
    "afresh(",
    "split { any*; ",
    "abs(",
];

const SUFFIXES: &[&str] = &["*", "*", "+", "?", "{2}", "{3}", "{1, 3}", "{0, 2}", "{2,}"];
/// Long enough to keep a counter where many runs are inside at once.
const LONG_SUFFIXES: &[&str] = &["{4}", "{4,}", "{0, 4}", "{1, 4}", "{2, 5}", "{4, 5}"];

/// The program's own part, and its whole source.
pub(crate) fn program(seed: u64) -> (String, String) {
    let mut generator = Generator::new(seed);
    generator.scope.push(("level".into(), Type::Int));
    let input = if generator.chance(40) {
        generator.pick(&[Type::Bool, Type::Enum])
    } else {
        generator.ty(u32::from(seed.is_multiple_of(4)))
    };
    generator.has_instants = seed % 7 < 2;
    let depth = generator.pick(if generator.has_instants { &[1, 1, 2] } else { &[0, 0, 0, 1, 1, 2] });
    let (stream, output) = generator.stream(&input, depth);
    let (input, output) = (input.text(), output.text());
    let main = match seed % 7 {
        0 => format!("main: {{ x: {input}, t: time }} -> {output} = (any* [e => e.x]) >> {stream}\n"),
        _ => format!("main: {input} -> {output} = {stream}\n"),
    };
    (main.clone(), format!("{PRELUDE}{main}"))
}

/// What a query inherits.
#[derive(Clone, Copy)]
struct Piece<'a> {
    input: &'a Type,
    emits: Option<&'a Type>,
    depth: u32,
}

impl Generator {
    fn stream(&mut self, input: &Type, depth: u32) -> (String, Type) {
        if self.has_instants && self.chance(40) {
            return self.restless(input, depth);
        }
        if depth == 0 {
            let output = self.ty(1);
            return (self.stage(input, &output), output);
        }
        match self.rng.u32(..10) {
            0..=2 => {
                let (first, between) = self.stream(input, depth - 1);
                let (second, output) = self.stream(&between, depth - 1);
                (format!("({first} >> {second})"), output)
            }
            3..=5 => {
                let (is_window, len) = (self.chance(60), self.rng.usize(1..=3));
                self.has_now = false;
                let fill = if self.chance(50) { format!(", {}", self.value(input, 1)) } else { String::new() };
                self.has_now = true;
                let (name, len, between) =
                    if is_window { ("window", len, input.array(len)) } else { ("delay", len - 1, input.clone()) };
                let (rest, output) = self.stream(&between, depth - 1);
                (format!("({name}({len}{fill}) >> {rest})"), output)
            }
            6 if self.chance(40) => {
                let (first, output) = self.stream(input, depth - 1);
                (
                    format!(
                        "(if level {} 1 {{ {first} }} else {{ {} }})",
                        self.pick(&["==", ">"]),
                        self.stage(input, &output)
                    ),
                    output,
                )
            }
            6 => {
                let (first, output) = self.stream(input, depth - 1);
                (format!("lanes first {{ {first}, {} }}", self.stage(input, &output)), output)
            }
            7 => self.scoped(|this| {
                let join = this.pick(&["all", "first", "latest"]);
                this.scope.push(("lane".into(), Type::Int));
                let (lane, output) = this.stream(input, depth - 1);
                (
                    format!("lanes {join} for lane in 0..2 {{ {lane} }}"),
                    if join == "first" { output } else { output.array(2) },
                )
            }),
            _ => {
                let (join, (a, first), (b, second)) =
                    (self.pick(&["all", "latest"]), self.stream(input, depth - 1), self.stream(input, depth - 1));
                match self.chance(50) {
                    true => (format!("lanes {join} {{ {a}, {b} }}"), Type::Tuple(Box::new([first, second]))),
                    false => (format!("lanes {join} {{ b: {b}, a: {a} }}"), Type::Record(Box::new([first, second]))),
                }
            }
        }
    }

    /// A stream that starts with `instants`, and that may set a timer.
    fn restless(&mut self, input: &Type, depth: u32) -> (String, Type) {
        let pair = |a, b| Type::Tuple(Box::new([a, b]));
        let (seen, between) = match self.rng.u32(..3) {
            0 => ("it.item", input.clone()),
            1 => ("(it.is_new, it.is_end)", pair(Type::Bool, Type::Bool)),
            _ => ("(it.item, (it.time, it.is_end))", pair(input.clone(), pair(Type::Int, Type::Bool))),
        };
        let mut stream = format!("instants({})", self.rng.u32(..3));
        if self.chance(60) {
            let due = self.pick(&["now + 1", "now + 2", "now - now % 2 + 2", "now + int(it.is_new)", "2"]);
            stream += &format!(" >> lanes all {{ any* any, (any* [it => {due}]) >> wake }} >> (any* [both => both.0])");
        }
        let outer = std::mem::replace(&mut self.has_instants, depth > 0);
        let (rest, output) = self.stream(&between, depth.saturating_sub(1));
        self.has_instants = outer;
        (format!("({stream} >> (any* [it => {seen}]) >> {rest})"), output)
    }

    fn stage(&mut self, input: &Type, output: &Type) -> String {
        if self.chance(10) {
            let pattern = self.pattern(Piece { input, emits: None, depth: 0 }, &Type::Int, true);
            return format!("({pattern} >> (any* {}))", self.atom(&Type::Int, output));
        }
        let query = self.whole_query(input, output);
        if self.chance(10) { format!("afresh(split {{ {query} }})") } else { query }
    }

    /// Repetitions after `any*`, which cut an input in many ways that often make no difference. One that
    /// `tells_start` outputs where a part starts, and must be refused unless that is fixed.
    fn pattern(&mut self, piece: Piece<'_>, output: &Type, tells_start: bool) -> String {
        self.scoped(|this| {
            let mut parts = Vec::new();
            for _ in 0..this.rng.usize(1..=3) {
                let depth = this.pick(&[0, 0, 0, 1]);
                let part = this.query(Piece { depth, ..piece }, piece.input);
                parts.push(match this.rng.u32(..10) {
                    0..=3 => format!("({part}){}", this.pick(LONG_SUFFIXES)),
                    4..=6 => format!("({part}){}", this.pick(SUFFIXES)),
                    7 => format!("{} <- {part}", this.bind(piece.input)),
                    _ => part,
                });
            }
            let last = if tells_start {
                parts.insert(this.rng.usize(..parts.len()), "let start = now".into());
                "yield start".into()
            } else if this.chance(30) {
                this.statements(piece, output, 1, 1)
            } else {
                format!("yield {}", this.value(output, 1))
            };
            format!("split {{ any*; {}; {last} }}", parts.join("; "))
        })
    }

    fn whole_query(&mut self, input: &Type, output: &Type) -> String {
        let piece = Piece { input, emits: None, depth: self.pick(&[0, 1, 1, 2, 2, 3]) };
        match self.rng.u32(..13) {
            10.. => self.pattern(Piece { depth: piece.depth.min(1), ..piece }, output, false),
            0 => format!("split {{ {} }}", self.query(piece, output)),
            1 | 2 => format!("(any* {})", self.query(piece, output)),
            3 => format!("latest(split {{ {} }})", self.query(piece, output)),
            4 => format!("({} else split {{ any*; yield {} }})", self.query(piece, output), self.value(output, 1)),
            5 | 6 => self.scoped(|this| {
                let (first, name) = (this.value(output, 1), this.bind(output));
                format!("iter({name} = {first}) {{ {} }}", this.statements(piece, output, 1, 3))
            }),
            _ => self.scoped(|this| {
                let (piece, state) = (Piece { emits: Some(output), ..piece }, this.ty(2));
                let (first, name, part) = (this.value(&state, 1), this.bind(&state), this.ty(1));
                let (query, _) = (this.query(piece, &part), this.bind(&part));
                let (bound, emit) = (this.scope[this.scope.len() - 1].0.clone(), this.emit(output));
                // Where the part may emit, the last `emit` is there only to give the stream its type.
                let emit = if query.contains("emit") { format!("if level > 1 {{ {emit} }}") } else { emit };
                format!("iter({name} = {first}) {{ {bound} <- {query}; {emit}; yield {} }}", this.value(&state, 3))
            }),
        }
    }

    fn emit(&mut self, ty: &Type) -> String {
        let emit = format!("emit {}", self.value(ty, 2));
        if self.chance(40) { format!("if ({}) {{ {emit} }}", self.value(&Type::Bool, 1)) } else { emit }
    }

    /// Guards that the checker can often tell apart.
    fn guard(&mut self, name: &str, ty: &Type) -> String {
        match ty {
            _ if self.chance(15) => self.value(&Type::Bool, 2),
            Type::Bool => format!("{}{name}", self.pick(&["", "not "])),
            Type::Enum => format!("{name} {} {}", self.pick(&["==", "==", "!="]), self.literal(ty)),
            Type::Int | Type::Float => {
                let other = self.scope.iter().rev().skip(1).find(|entry| entry.1 == *ty).map(|entry| entry.0.clone());
                let other = other
                    .filter(|_| self.chance(50))
                    .unwrap_or_else(|| (if *ty == Type::Int { "1" } else { "0.5" }).into());
                let (name, other) = match self.rng.u32(..12) {
                    0 => (format!("abs({name})"), other),
                    1 => (format!("abs({name} - {other})"), "1".into()),
                    2 | 3 => (name.into(), format!("{other} {} 1", self.pick(&["+", "-"]))),
                    4 => (name.into(), (if *ty == Type::Int { "level" } else { "float(level)" }).into()),
                    _ => (name.into(), other),
                };
                format!("{name} {} {other}", self.pick(&["<=", ">", "<=", ">", "==", "<"]))
            }
            Type::Tuple(parts) => self.guard(&format!("{name}.1"), &parts[1]),
            Type::Record(parts) => self.guard(&format!("{name}.a"), &parts[0]),
            Type::Array(element, _) => self.guard(&format!("{name}[0]"), element),
        }
    }

    fn atom(&mut self, input: &Type, ty: &Type) -> String {
        if input == ty && self.chance(50) {
            return match input {
                Type::Bool if self.chance(70) => self.pick(&["0", "1", "true", "false"]).into(),
                Type::Enum if self.chance(70) => self.pick(&["Quiet", "A", "V", "[A | V]"]).into(),
                _ => "any".into(),
            };
        }
        self.scoped(|this| {
            let name = this.bind(input);
            let guard = if this.chance(70) { format!(" if {}", this.guard(&name, input)) } else { String::new() };
            format!("[{name}{guard} => {}]", this.value(ty, 1))
        })
    }

    /// Parts, `let`s and `emit`s, and then a `yield`.
    fn statements(&mut self, piece: Piece<'_>, ty: &Type, parts: usize, depth: u32) -> String {
        self.scoped(|this| {
            let mut statements = Vec::new();
            for _ in 0..parts {
                let part = if this.chance(50) { piece.input.clone() } else { this.ty(1) };
                statements.push(if parts > 1 && this.chance(30) {
                    this.shorthand(piece)
                } else {
                    let query = this.query(piece, &part);
                    format!("{} <- {query}", this.bind(&part))
                });
                if this.chance(20) {
                    let value = this.value(&part, 2);
                    statements.push(format!("let {} = {value}", this.bind(&part)));
                }
                statements.extend(piece.emits.filter(|_| this.chance(30)).map(|emits| this.emit(emits)));
            }
            format!("{}; yield {}", statements.join("; "), this.value(ty, depth))
        })
    }

    fn shorthand(&mut self, piece: Piece<'_>) -> String {
        let suffix = self.pick(SUFFIXES);
        format!("({}){suffix}", self.query(Piece { depth: piece.depth.saturating_sub(1), ..piece }, piece.input))
    }

    fn query(&mut self, piece: Piece<'_>, ty: &Type) -> String {
        if piece.depth == 0 || self.chance(10) {
            return self.atom(piece.input, ty);
        }
        let inner = Piece { depth: piece.depth - 1, ..piece };
        let silent = Piece { emits: None, ..inner };
        match self.rng.u32(..27) {
            0..=4 => {
                let parts = self.rng.usize(1..=3);
                format!("split {{ {} }}", self.statements(inner, ty, parts, 2))
            }
            5..=8 => format!("({} else {})", self.query(inner, ty), self.query(inner, ty)),
            9..=12 => self.scoped(|this| {
                let count =
                    this.pick(&["", "", "[1..]", "[2]", "[LIMIT + 1]", "[1..=2]", "[2..=4]", "[0..3]", "[2..]"]);
                let (first, name) = (this.value(ty, 1), this.bind(ty));
                format!("iter{count}({name} = {first}) {{ {} }}", this.statements(inner, ty, 1, 2))
            }),
            13 | 14 => self.scoped(|this| {
                let other = this.ty(1);
                let first = this.query(silent, ty);
                let second =
                    if this.chance(50) { this.query(silent, &other) } else { this.counter(piece.input, &other) };
                format!(
                    "combine {{ {} <- {first}; {} <- {second}; yield {} }}",
                    this.bind(ty),
                    this.bind(&other),
                    this.value(ty, 2)
                )
            }),
            15 => format!(
                "(if ({}) {{ {} }} else {{ {} }})",
                self.value(&Type::Bool, 1),
                self.query(inner, ty),
                self.query(inner, ty)
            ),
            16 => {
                let (subject, first) = (self.value(&Type::Enum, 1), self.query(inner, ty));
                format!("(match ({subject}) {{ A => split {{ {first} }}, _ => {} }})", self.query(inner, ty))
            }
            17 => format!("({} {})", self.shorthand(piece), self.query(inner, ty)),
            // Guards that exclude each other, so that repetitions are often accepted.
            22..=26 => self.scoped(|this| {
                let (suffix, name) = (this.pick(SUFFIXES), this.bind(piece.input));
                let (guard, suffix) =
                    (this.guard(&name, piece.input), if this.chance(15) { this.pick(LONG_SUFFIXES) } else { suffix });
                format!("(([{name} if {guard}]){suffix} [{name} if not ({guard}) => {}])", this.value(ty, 1))
            }),
            18 => format!("split {{ empty; yield {} }}", self.value(ty, 1)),
            19 => self.scoped(|this| {
                let part = this.query(silent, ty);
                format!(
                    "split {{ {} <- pair(split {{ {part} }}); yield {} }}",
                    this.bind(&Type::Tuple(Box::new([ty.clone(), ty.clone()]))),
                    this.value(ty, 1)
                )
            }),
            _ => self.scoped(|this| {
                let form = this.pick(&["split", "combine"]);
                let family = this.scoped(|this| {
                    format!("{form} for {} in 0..2 {{ {} }}", this.bind(&Type::Int), this.query(silent, ty))
                });
                format!("split {{ {} <- {family}; yield {} }}", this.bind(&ty.array(2)), this.value(ty, 1))
            }),
        }
    }

    /// A fold that is defined on every piece, so that a `combine` with it often is.
    fn counter(&mut self, input: &Type, ty: &Type) -> String {
        self.scoped(|this| {
            let (first, accumulator, item) = (this.value(ty, 1), this.bind(ty), this.bind(input));
            format!("iter({accumulator} = {first}) {{ {item} <- any; yield {} }}", this.value(ty, 2))
        })
    }
}
