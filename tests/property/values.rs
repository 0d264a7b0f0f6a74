//! Random types, and random well-typed expressions of them.

use fastrand::Rng;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Type {
    Bool,
    Int,
    Float,
    Enum,
    Tuple(Box<[Type; 2]>),
    Record(Box<[Type; 2]>),
    Array(Box<Type>, usize),
}

impl Type {
    pub(crate) fn array(&self, len: usize) -> Self {
        Self::Array(Box::new(self.clone()), len)
    }

    pub(crate) fn text(&self) -> String {
        match self {
            Self::Bool => "bool".into(),
            Self::Int => "int".into(),
            Self::Float => "float".into(),
            Self::Enum => "Event".into(),
            Self::Tuple(parts) => format!("({}, {})", parts[0].text(), parts[1].text()),
            Self::Record(parts) => format!("{{ a: {}, b: {} }}", parts[0].text(), parts[1].text()),
            Self::Array(element, len) => format!("[{}; {len}]", element.text()),
        }
    }
}

pub(crate) struct Generator {
    pub(crate) rng: Rng,
    pub(crate) scope: Vec<(String, Type)>,
    /// Whether `now` may be used here.
    pub(crate) has_now: bool,
    /// Whether the program may act between its items and after them.
    pub(crate) has_instants: bool,
    /// Whether the program may use floats, which can be NaN.
    has_floats: bool,
    names: usize,
}

impl Generator {
    pub(crate) fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self { has_floats: rng.bool(), rng, scope: Vec::new(), has_now: true, has_instants: false, names: 0 }
    }

    pub(crate) fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    pub(crate) fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())].clone()
    }

    /// Brings a new name into scope.
    pub(crate) fn bind(&mut self, ty: &Type) -> String {
        self.names += 1;
        self.scope.push((format!("v{}", self.names), ty.clone()));
        format!("v{}", self.names)
    }

    /// Forgets the names that `write` binds.
    pub(crate) fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        let result = write(self);
        self.scope.truncate(outer);
        result
    }

    pub(crate) fn number_type(&mut self) -> Type {
        if self.has_floats && self.chance(60) { Type::Float } else { Type::Int }
    }

    pub(crate) fn ty(&mut self, depth: u32) -> Type {
        match self.rng.u32(..if depth == 0 { 6 } else { 10 }) {
            0 => Type::Bool,
            1 => Type::Enum,
            2..=5 => self.number_type(),
            6 => Type::Tuple(Box::new([self.ty(depth - 1), self.ty(depth - 1)])),
            7 => Type::Record(Box::new([self.ty(depth - 1), self.ty(depth - 1)])),
            // The longer ones are past the length up to which loops are unrolled.
            _ => self.ty(depth - 1).array(self.pick(if depth > 1 { &[2, 3, 10] } else { &[1, 2, 3, 11, 18] })),
        }
    }

    pub(crate) fn literal(&mut self, ty: &Type) -> String {
        match ty {
            Type::Bool => self.pick(&["true", "false"]).into(),
            Type::Int => self.pick(&["0", "1", "2", "3", "(-1)", "7", "LIMIT"]).into(),
            Type::Float => self.pick(&["0.0", "1.0", "0.5", "2.0", "(-1.5)", "0.1", "(-0.0)", "3.0"]).into(),
            Type::Enum => self.pick(&["Quiet", "A", "Event.V"]).into(),
            _ => self.constructed(ty, 0),
        }
    }

    /// A name in scope, or a part of one, that has the type. Later names are likelier.
    fn variable(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let mut found = Vec::new();
        let mut pending = self.scope.clone();
        while let Some((text, own)) = pending.pop() {
            match &own {
                _ if own == *ty => found.push(text),
                Type::Tuple(parts) => {
                    pending.extend([0, 1].map(|index| (format!("{text}.{index}"), parts[index].clone())))
                }
                Type::Record(parts) => {
                    pending.extend([0, 1].map(|index| (format!("{text}.{}", ["a", "b"][index]), parts[index].clone())))
                }
                Type::Array(element, _) => pending.push((format!("{text}[# + 0]"), (**element).clone())),
                _ => {}
            }
        }
        let limit = self.rng.usize(..found.len().max(1));
        let mut text = found.into_iter().nth(self.rng.usize(..=limit))?;
        while text.contains('#') {
            let index = if depth == 0 { self.literal(&Type::Int) } else { self.value(&Type::Int, depth - 1) };
            text = text.replacen('#', &index, 1);
        }
        Some(text)
    }

    pub(crate) fn value(&mut self, ty: &Type, depth: u32) -> String {
        if depth == 0 || self.chance(20) {
            let variable = self.chance(80).then(|| self.variable(ty, depth)).flatten();
            return variable.unwrap_or_else(|| {
                if *ty == Type::Int && self.has_now && self.chance(30) { "now".into() } else { self.literal(ty) }
            });
        }
        let depth = depth - 1;
        match self.rng.u32(..16) {
            0..=2 => {
                let (condition, [then, otherwise]) = (self.value(&Type::Bool, depth), self.two(ty, depth));
                format!("(if ({condition}) {{ {then} }} else {{ {otherwise} }})")
            }
            3 => {
                let (subject, guard) =
                    (self.value(&Type::Tuple(Box::new([Type::Enum, Type::Bool])), depth), self.value(&Type::Bool, 0));
                let ([first, second], last) = (self.two(ty, depth), self.value(ty, 0));
                format!(
                    "(match ({subject}) {{ (A | V, true) => {first}, (Quiet, _) if {guard} => {second}, _ => {last} }})"
                )
            }
            4 | 5 => self.scoped(|this| {
                let named = if this.chance(50) { ty.clone() } else { this.ty(1) };
                let (value, name) = (this.value(&named, depth), this.bind(&named));
                format!("({{ let {name} = {value}; {} }})", this.value(ty, depth + 1))
            }),
            6 => self.scoped(|this| {
                let (first, rounds) = (this.value(ty, depth), this.pick(&[0, 2, 11]));
                let (index, accumulator) = (this.bind(&Type::Int), this.bind(ty));
                format!("(fold({accumulator} = {first}) for {index} in 0..{rounds} {{ {} }})", this.value(ty, depth))
            }),
            7 => self.scoped(|this| {
                let (value, name) = (this.value(ty, depth), this.bind(ty));
                format!("twice({value}, |{name}| {})", this.value(ty, depth))
            }),
            _ => self.operation(ty, depth),
        }
    }

    fn two(&mut self, ty: &Type, depth: u32) -> [String; 2] {
        [self.value(ty, depth), self.value(ty, depth)]
    }

    fn constructed(&mut self, ty: &Type, depth: u32) -> String {
        match ty {
            Type::Tuple(parts) => format!("({}, {})", self.value(&parts[0], depth), self.value(&parts[1], depth)),
            Type::Record(parts) => {
                let (a, b) = (self.value(&parts[0], depth), self.value(&parts[1], depth));
                if self.chance(70) { format!("({{ a: {a}, b: {b} }})") } else { format!("({{ b: {b}, a: {a} }})") }
            }
            Type::Array(element, len) if *len <= 3 => {
                format!("[{}]", (0..*len).map(|_| self.value(element, depth)).collect::<Vec<_>>().join(", "))
            }
            Type::Array(element, len) if self.chance(40) => format!("[{}; {len}]", self.value(element, depth)),
            Type::Array(element, len) => self.scoped(|this| {
                let index = this.bind(&Type::Int);
                let body = if **element == Type::Float && depth == 0 {
                    format!("float({index}) / 3.0")
                } else {
                    this.value(element, depth)
                };
                format!("[{body} for {index} in 0..{len}]")
            }),
            _ => self.value(ty, 0),
        }
    }

    fn operation(&mut self, ty: &Type, depth: u32) -> String {
        match (ty, self.rng.u32(..10)) {
            (Type::Bool, 0..=5) => {
                let number = self.number_type();
                let ([a, b], op) = (self.two(&number, depth), self.pick(&["<", "<=", ">", ">=", "==", "!="]));
                format!("({a} {op} {b})")
            }
            (Type::Bool, 6) => {
                let compared = self.ty(1);
                format!("({})", self.two(&compared, depth).join(" == "))
            }
            (Type::Bool, 7) => format!("(not {})", self.value(ty, depth)),
            (Type::Bool, _) => format!("({})", self.two(ty, depth).join(self.pick(&[" and ", " or "]))),
            (Type::Int | Type::Float, 0..=4) => {
                format!("({})", self.two(ty, depth).join(self.pick(&[" + ", " + ", " - ", " * ", " / "])))
            }
            (Type::Int, 5) => format!(
                "{}({})",
                self.pick(&["min", "max", "bit_and", "bit_xor", "shift_left", "modulo"]),
                self.two(ty, depth).join(", ")
            ),
            (Type::Float, 5) => format!("{}({})", self.pick(&["min", "max", "pow"]), self.two(ty, depth).join(", ")),
            (Type::Int, 6) => format!("{}({})", self.pick(&["abs", "-"]), self.value(ty, depth)),
            (Type::Float, 6) => {
                format!(
                    "{}({})",
                    self.pick(&["abs", "-", "sqrt", "round", "exp", "sin", "cos", "ln", "atan", "floor"]),
                    self.value(ty, depth)
                )
            }
            (Type::Int | Type::Float, 7) => {
                let from = self.ty(0);
                format!("{}({})", ty.text(), self.value(&from, depth))
            }
            (Type::Int | Type::Float, 8) => {
                let known = self
                    .scope
                    .iter()
                    .rev()
                    .map(|entry| &entry.1)
                    .find(|own| matches!(own, Type::Array(element, _) if **element == *ty));
                let array = known.cloned().unwrap_or_else(|| ty.array(self.pick(&[2, 18])));
                match self.pick(&["sum", "min", "max", "dot"]) {
                    "dot" => format!("dot({})", self.two(&array, depth).join(", ")),
                    name => format!("{name}({})", self.value(&array, depth)),
                }
            }
            (Type::Array(element, _), 0..=4) => {
                format!(
                    "set({}, {} + 0, {})",
                    self.value(ty, depth),
                    self.value(&Type::Int, depth),
                    self.value(element, depth)
                )
            }
            (Type::Array(element, len), 5) => {
                let parts = [self.value(ty, depth), self.value(&element.array(2), depth)];
                format!("slice(concat({}), {} + 0, {len})", parts.join(", "), self.value(&Type::Int, depth))
            }
            (Type::Record(parts), 0..=4) => {
                format!("({{ ..{}, b: {} }})", self.value(ty, depth), self.value(&parts[1], depth))
            }
            // An index that is out of range must be computed, as must those of `set` and `slice`.
            (_, 9) => format!("{}[{} + 0]", self.value(&ty.array(3), depth), self.value(&Type::Int, depth)),
            _ => self.constructed(ty, depth),
        }
    }
}
