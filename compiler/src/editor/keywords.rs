//! The meaning of each keyword and primitive type, in brief.

pub(super) const KEYWORDS: &[(&str, &str)] = &[
    ("and", "`a and b` holds if both do."),
    ("any", "The query that matches any one item. Its value is the item."),
    ("as", "`use std.stream.filter as keep` imports a name under another."),
    ("claim", "`claim \"title\" { stream: s, always: output > 0 }` is proved for every input by `qrec test`."),
    (
        "combine",
        "`combine { f; g }` matches a piece that every part matches. The parts do not see each other's values.",
    ),
    ("const", "`const NAME = e` is evaluated at compile time. `--const NAME=VALUE` replaces it for one build."),
    ("else", "`f else g` is `f` on a piece where that is defined, and otherwise `g`. After `if`, the other branch."),
    ("emit", "`emit e` outputs `e` on the item that was matched last, and the query goes on."),
    ("emits", "`In -> Value emits Out` is the type of a query that has a value and outputs too."),
    ("empty", "The query that matches no items."),
    (
        "enum",
        "`enum Event { Quiet, A, V }` is a type with these values. Variants start with a capital. A variant after `else` is what any other word of an input is read as.",
    ),
    ("false", "As a query, one item that is `false`."),
    ("fn", "`fn name(a: A) -> R = e` is a pure function of values."),
    ("fold", "`fold(total = 0) for x in xs { total + x }` goes over an array or a constant range."),
    ("for", "Repeats an element, a `fold`, a part or a lane, over an array or a range with constant ends."),
    ("if", "Chooses a value, a query or a stream. In `[x if guard]`, the condition that the item must meet."),
    ("in", "Gives what a `for` goes over, the range of a `param`, or the unit of a `float`."),
    (
        "iter",
        "`iter(a = e) { … }` matches any number of rounds, each of which yields the next `a`. `iter[n]`, \
         `iter[a..=b]` and `iter[a..]` limit the number.",
    ),
    (
        "lanes",
        "`lanes all { f, g }` runs streams side by side on one input. The joins are `all`, `first` and `latest`.",
    ),
    ("let", "`let x = e` names a value for the rest of its block."),
    ("main", "`main: In -> Out = s` is the program. The fields of `Out` are its output columns."),
    ("match", "`match e { pattern => … }` takes the first arm that fits. The arms must cover every value."),
    ("not", "`not a` holds if `a` does not. A guard and its `not` exclude each other and cover all items, even NaN."),
    ("or", "`a or b` holds if either does."),
    ("param", "`param name: T = e in a..=b` is a setting that `--param` changes without recompiling."),
    ("pub", "Lets other files import a definition."),
    ("query", "`query name: In -> Out = f` maps a whole piece of the input to a value, or is undefined on it."),
    ("require", "`require c, \"message\"` stops the build unless `c` holds, for every value of any `param` in it."),
    ("split", "`split { f; g }` matches a piece for each part, one after another. Later parts see earlier values."),
    ("stream", "`stream name: In -> Out = s` turns the whole input into outputs, at most one for each item."),
    ("test", "`test \"title\" { stream: s, input: […], output: […] }` is run by `qrec test`."),
    ("true", "As a query, one item that is `true`."),
    ("type", "`type Beat = { at: int }` names a type."),
    ("use", "`use std.stream.map` imports from the standard library, and `use helpers.smooth` from `helpers.qre`."),
    ("yield", "`yield e` ends a block with its value. In an `iter`, that is the accumulator's next value."),
];

pub(super) const PRIMITIVES: &[(&str, &str)] = &[
    ("bool", "`true` or `false`."),
    ("int", "A 64-bit integer that wraps. A duration such as `120ms` is an `int` count of samples."),
    ("float", "An IEEE binary64 number. A frequency such as `8Hz` is a `float` in cycles per sample."),
    ("time", "An `int` of ticks that is a timestamp. In `main`'s input it is the program's clock, which `now` reads."),
    (
        "duration",
        "An `int` of ticks that is a length of time. In `main`'s input it is converted from its column's unit.",
    ),
];

pub(super) const JOINS: &[(&str, &str)] = &[
    ("all", "Outputs every lane's output, when all have one."),
    ("first", "Outputs that of the first lane that has one."),
    ("latest", "Outputs every lane's latest output, when any has one and all have had one."),
];

pub(super) const TEST_FIELDS: &[(&str, &str)] = &[
    ("stream", "What is tested."),
    ("input", "A constant array of the items."),
    ("output", "A constant array of the outputs expected, which may be `[]`."),
    ("at", "The index of the item that gives each output."),
    ("rate", "The sampling rate in hertz."),
    ("within", "How far a float may be from the one expected."),
];

/// `before` is the text up to the word.
pub(super) fn meaning(word: &str, before: &str) -> Option<&'static str> {
    let joins = if before.trim_end().ends_with("lanes") { JOINS } else { &[] };
    let entry = KEYWORDS.iter().chain(PRIMITIVES).chain(joins).find(|entry| entry.0 == word);
    entry.filter(|_| !before.ends_with('.')).map(|entry| entry.1)
}
