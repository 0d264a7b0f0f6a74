//! Names, literals and comments in C. Nothing that a user wrote can become code through these.

use qre_vm::{Cell, Precision};
use rustc_hash::{FxHashMap, FxHashSet};

use super::runtime::PREFIXES;
use crate::ir::{Kind, Sort};
use crate::limits::work;

/// Keywords of C and C++, and macros of the headers that are included.
const RESERVED: &str = "alignas alignof and asm auto bitand bitor bool break case catch char class compl complex concept const \
    constexpr continue default delete do double else enum errno explicit export extern false float for friend goto i386 if inline \
    int linux long mutable namespace new noexcept not nullptr operator or private protected public register requires restrict \
    return short signed sizeof static struct switch template this throw true try typedef typename typeof union unix unsigned \
    using virtual void volatile while xor NULL NAN INFINITY HUGE MAXFLOAT isinf isnan signbit offsetof";
/// The functions and types that emitted code uses, which a variable would hide.
const USED: &str = "ceil ceilf fabs fabsf floor floorf memcpy memmove memset round roundf sqrt sqrtf real";

/// The names in one scope.
#[derive(Debug, Default)]
pub(super) struct Names {
    taken: FxHashSet<String>,
    /// For each name, the last number that was put after it.
    numbers: FxHashMap<String, usize>,
    /// Whether the names are members of a struct, which cannot hide a function.
    are_members: bool,
}

impl Names {
    pub(super) fn members(taken: &[&str]) -> Self {
        Self { are_members: true, ..Self::locals(taken) }
    }

    pub(super) fn locals(taken: &[&str]) -> Self {
        Self { taken: taken.iter().map(|&name| name.to_owned()).collect(), ..Self::default() }
    }

    /// A name like `wanted` that is free, and now taken.
    pub(super) fn add(&mut self, wanted: &str) -> String {
        work::spend(work::LINE, 2);
        let mut name = identifier(wanted);
        let is_in = |list: &str| list.split_whitespace().any(|word| word == name);
        let is_like_macro = name.contains('_') && !name.contains(|c: char| c.is_ascii_lowercase());
        let would_hide = !self.are_members && (is_in(USED) || PREFIXES.iter().any(|prefix| name.starts_with(prefix)));
        if is_in(RESERVED) || is_like_macro || would_hide || name.ends_with("_t") {
            name.push('_');
        }
        let (mut free, number) = (name.clone(), self.numbers.entry(name.clone()).or_insert(1));
        while !self.taken.insert(free.clone()) {
            *number += 1;
            free = format!("{name}_{number}");
        }
        free
    }
}

/// `text` with only what an identifier may have, and a letter first.
pub(super) fn identifier(text: &str) -> String {
    let name: String = text.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("q{name}") }
}

/// `text` without what could end a comment, start one, join lines or form a trigraph.
pub(super) fn remark(text: &str) -> String {
    text.chars()
        .map(|c| {
            if (c.is_ascii_graphic() || c == ' ') && !"*\\?".contains(c) {
                c
            } else if c == 'µ' {
                'u'
            } else {
                '_'
            }
        })
        .collect()
}

pub(super) fn type_name(kind: Kind, real: &'static str) -> &'static str {
    match kind {
        Kind::Bool => "bool",
        Kind::Int => "int64_t",
        Kind::Float => real,
        Kind::Enum(_) => "int32_t",
    }
}

/// `type name` or `type name[length]`.
pub(super) fn declaration(sort: Sort, real: &'static str, name: &str) -> String {
    let length = if sort.len > 1 { format!("[{}]", sort.len) } else { String::new() };
    format!("{} {name}{length}", type_name(sort.kind, real))
}

pub(super) fn literal(kind: Kind, value: Cell, precision: Precision) -> String {
    work::list(4);
    let float = precision.value(precision.cell(value.float()));
    match kind {
        Kind::Bool => value.bool().to_string(),
        Kind::Float if float.is_nan() => "NAN".to_owned(),
        Kind::Float if float.is_infinite() => (if float < 0.0 { "-INFINITY" } else { "INFINITY" }).to_owned(),
        // The shortest digits that read back exactly.
        Kind::Float if precision == Precision::Single => format!("{:?}f", float as f32),
        Kind::Float => format!("{float:?}"),
        _ if value.int() == i64::MIN => "INT64_MIN".to_owned(),
        _ => value.int().to_string(),
    }
}
