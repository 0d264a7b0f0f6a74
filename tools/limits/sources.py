"""Sources that pass a limit of the compiler, or try to be slow just inside one."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Source:
    text: str
    command: str = "build"
    flags: list[str] = field(default_factory=list)
    modules: Callable[[], dict[str, str]] = dict


def each(count: int, template: str, between: str = "\n") -> str:
    """`template` with @ as each number below `count`, and ^ as the next."""
    return between.join(template.replace("@", str(index)).replace("^", str(index + 1)) for index in range(count))


def mapping(value: str, definitions: str = "", item: str = "int") -> str:
    return f"{definitions}\nmain: {item} -> int = any* [x => {value}]\n"


def nest(before: str, inner: str, after: str, depth: int = 50_000) -> str:
    return before * depth + inner + after * depth


def lanes(count: int, lane: str, output: str = "", item: str = "int") -> str:
    return f"main: {item} -> {output or item} = lanes first for i in 0..{count} {{ {lane} }}\n"


def tests(count: int, stream: str, items: str = "[1]") -> str:
    return each(count, f'test "@" {{ stream: {stream}, input: {items}, output: [] }}')


def endless(body: str, definitions: str = "") -> str:
    """Evaluates `body` at compile time until a limit is reached."""
    return mapping(f"fold(s = 0) for i in 0..1000000000000 {{ {body} }}", definitions)


WIDE = f"const WIDE = {{ {each(4000, 'f@: @', ', ')} }}\n"
REVERSED = f"const REVERSED = {{ {', '.join(f'f{index}: 0' for index in reversed(range(4000)))} }}\n"
WIDE_TYPE = f"type Wide = {{ {each(4000, 'f@: int', ', ')} }}\n"
LONG = "const LONG = [float(i) for i in 0..200000]\n"
ENUM = f"enum E {{ {each(1024, 'V@', ', ')} }}\n"
# A chain of 2^n operations, each on the one before.
DOUBLING = "fn d0(x: int) -> int = x * x + 1\n" + each(60, "fn d^(x: int) -> int = d@(d@(x))") + "\n"
OPERATORS = "+ - * / % and or < <= == !=".split()
AMBIGUOUS = "split { any*; let at = now; any*; yield at }"
HARD = "split { any*; [x if x > i]; any{700}; [x if x > 0]; any{700} }"


def size() -> dict[str, Source]:
    def filler(name: str) -> str:
        return f"pub const {name} = [{'1,' * 500_000}1]\n"

    return {
        "a file of 20 MB": Source("// padding\n" * 2_000_000),
        "a file of one name": Source(mapping("y" * 1_000_000)),
        "a file of one number": Source(mapping("1" * 1_000_000)),
        "a file of blank lines": Source("\n" * 1_000_000 + "?"),
        "a file of stray characters": Source("$\n" * 500_000),
        "a file of syntax errors": Source("fn\n" * 340_000),
        "a line of syntax errors": Source("fn;" * 340_000),
        "one long syntax error": Source("const A = 1 " + ", 1" * 340_000),
        "a file of duplicates": Source("const A = 1\n" * 85_000),
        "a file of unknown names": Source(each(45_000, "const A@ = B@")),
        "a file of unknown types": Source(each(45_000, "type Aa@ = Ab@")),
        "a file of unknown imports": Source(each(40_000, "use std.stream.mop@")),
        "a file of unknown variants": Source(mapping(f"[{'E.V9999,' * 120_000}][0]", ENUM)),
        "a file of type errors": Source(each(35_000, "const A@: bool = 1.0")),
        "a file of wide type errors": Source(WIDE + each(35_000, "const A@: bool = WIDE")),
        "unknown fields": Source(mapping(f"[{'WIDE.g1234,' * 80_000}][0]", WIDE)),
        "unknown members": Source(
            "use m\n" + mapping(f"[{'m.B12345,' * 100_000}][0]"),
            modules=lambda: {"m": each(45_000, "pub const A@ = 1")},
        ),
        "one variant in many enums": Source(each(30_000, "enum E@ { V }") + mapping(f"[{'V,' * 200_000}][0]")),
        "1,000 modules": Source("use m0", modules=lambda: {f"m{n}": f"use m{n + 1}" for n in range(1000)}),
        "60 full modules": Source(each(60, "use m@"), modules=lambda: {f"m{n}": filler("A") for n in range(60)}),
        "3 full modules": Source(each(3, "use m@"), modules=lambda: {f"m{n}": filler("A") for n in range(3)}),
        "a cycle of imports": Source(
            "use a.A\n" + mapping("A"),
            modules=lambda: {"a": "use b.B\npub const A = B", "b": "use a.A\npub const B = A"},
        ),
        "a long import path": Source("use " + "a." * 500_000 + "b"),
        "a long import path with many names": Source(f"use {'a.' * 100_000}{{{each(50_000, 'b@', ',')}}}"),
        "one enum under many names": Source(each(50_000, "use m.E as E@"), modules=lambda: {"m": "pub " + ENUM}),
        "a deep --const": Source(mapping("A", "const A = 1"), flags=["--const", "A=" + nest("(", "1", ")")]),
        "a long --const": Source(mapping("A", "const A = 1"), flags=["--const", "A=1" + "+1" * 60_000]),
    }


def nesting() -> dict[str, Source]:
    chains = {f"a chain of `{op}`": mapping(f"int({f' {op} '.join('x' * 150_000)})") for op in OPERATORS}
    values = {
        "brackets": nest("(", "x", ")"),
        "blocks": nest("{", "x", "}"),
        "arrays": nest("[", "x", "]"),
        "calls": nest("abs(", "x", ")"),
        "`-`": "- " * 400_000 + "x",
        "`not`": "not " * 250_000 + "x",
        "lambdas": nest("f(|a| ", "x", ")"),
        "fields": "x" + ".a" * 400_000,
        "indexes": "x" + "[0]" * 300_000,
        "`else if`": "if x > 0 { 1 } else " * 50_000 + "{ 2 }",
        "patterns": f"match x {{ {nest('(', 'a', ', _)')} => 1 }}",
    }
    others = {
        "a chain of `?`": "main: int -> () = any" + "?" * 1_000_000,
        "a chain of `else`": "main: int -> int = " + " else ".join("1" * 140_000),
        "a chain of `>>`": "main: int -> int = " + " >> ".join(["any"] * 140_000),
        "a chain of `|`": mapping(f"match x {{ {each(120_000, '@', '|')} => 1, _ => 0 }}"),
        "a sequence": "main: int -> int = " + "any " * 250_000,
        "nested types": mapping("1", item=nest("[", "int", "; 1]")),
        "a chain of consts": mapping("A40000", "const A0 = 1\n" + each(40_000, "const A^ = A@")),
        "a chain of consts, last first": mapping("A0", each(40_000, "const A@ = A^") + "\nconst A40000 = 1"),
        "a chain of aliases": mapping("x", each(40_000, "type T@ = T^") + "\ntype T40000 = int", "T0"),
        "a chain of functions": mapping("f0(x)", each(30_000, "fn f@(x: int) = f^(x)") + "\nfn f30000(x: int) = x"),
        "a chain of queries": each(40_000, "query q@ = q^") + "\nquery q40000: int -> int = any\nmain = q0",
        "a chain of lambdas": mapping(f"{{ let f0 = |a| a\n{each(30_000, 'let f^ = |a| f@(a)')}\nf30000(x) }}"),
        "a chain of `let`s": mapping(f"{{ let a0 = x\n{each(35_000, 'let a^ = a@ * x')}\na35000 }}"),
        "`let`s of the first name": mapping(f"{{ {'let a=x;' * 125_000} x }}"),
        "endless recursion": mapping("f(x)", "fn f(x: int) -> int = f(x)"),
        "deep recursion in deep brackets": mapping("f(x)", f"fn f(x: int) -> int = {nest('abs(', 'f(x)', ')', 250)}"),
        "deep recursion in deep queries": f"query q: int -> int = {nest('split { any; ', 'q', '}', 250)}\nmain = q",
    }
    cases = chains | {f"nested {name}": mapping(value) for name, value in values.items()} | others

    def deep_module(index: int) -> str:
        following = f"use m{index + 1}.C0 as C2000" if index < 2 else "const C2000 = 1"
        return following + "\n" + each(2000, f"pub const C@ = {'-' * 250}C^")

    deepest = {
        "deep consts in several modules": Source(
            "use m0.C0\n" + mapping("C0"), modules=lambda: {f"m{n}": deep_module(n) for n in range(3)}
        ),
        "deep queries in arguments": Source(
            f"query q0(p: query int -> int): int -> int = {nest('split { any; ', 'p', '}', 250)}\n"
            + each(14, "query q^(p: query int -> int): int -> int = q@(q@(p))")
            + "\nmain: int -> int = q14(any)"
        ),
    }
    return {name: Source(text) for name, text in cases.items()} | deepest


def types() -> dict[str, Source]:
    bits = ", ".join(["x > 0"] * 40)
    arms = "\n".join(f"({'_, ' * n}true, {'_, ' * 19}true{', _' * (19 - n)}) => 1" for n in range(20))
    arms += "\n" + "\n".join(f"({'_, ' * 39}{bit}) => 0" for bit in ("true", "false"))
    cases = {
        "a doubling alias": mapping("x", "type T0 = int\n" + each(60, "type T^ = (T@, T@)"), "T60"),
        "a doubling value": mapping(f"{{ let a0 = x\n{each(60, 'let a^ = (a@, a@)')}\nx }}"),
        "a doubling generic": mapping("x", "fn f0<T>(a: T) = (a, a)\n" + each(60, "fn f^<T>(a: T) = f@(f@(a))")),
        "a growing generic": mapping("f(x)", "fn f<T>(a: T) -> int = f((a, a))"),
        "a long tuple": mapping(f"({'x, ' * 300_000}x).0"),
        "a long record": mapping(f"({{ {each(90_000, 'f@:x', ',')} }}).f0"),
        "a long record type": mapping("1", item=f"{{ {each(80_000, 'f@:int', ',')} }}"),
        "30,000 variants": mapping("x", f"enum E {{ {each(30_000, 'V@', ', ')} }}"),
        "many parameters": mapping(f"f({each(40_000, 'a@:1', ',')})", f"fn f({each(40_000, 'a@:int', ',')}) = 1"),
        "many defaults": mapping(f"[{'f(),' * 100_000}][0]", f"fn f({each(30_000, 'a@:int=1', ',')}) = 1"),
        "many type parameters": mapping("x", f"fn f<{each(40_000, 'T@', ',')}>({each(40_000, 'a@:T@', ',')}) = 1"),
        "many accumulators": mapping(
            f"fold({each(4000, 'a@=x', ',')}) for i in 0..99 {{({each(4000, 'a@+i', ',')})}}.0"
        ),
        "many `param`s": mapping(f"[{each(25_000, 'p@', ',')}][x]", each(25_000, "param p@: int = 0")),
        "a wide record, used often": mapping(f"[{'WIDE,' * 190_000}][0].f0", WIDE),
        "wide records in two orders": mapping(f"[{'WIDE, REVERSED,' * 50_000}][0].f0", WIDE + REVERSED),
        "a wide signature, used often": WIDE_TYPE + each(30_000, "fn f@(a: Wide) = a"),
        "a hard `match`": mapping(f"match ({bits}) {{ {arms} }}"),
        "many hard `match`es": each(150, f"fn f@(x: int) = match ({bits}) {{ {arms} }}"),
        "a long `match`": mapping(f"match x {{ {each(60_000, '@ => ^')}\n_ => 0 }}"),
        "a wide `match`": mapping(f"match ({'x > 0, ' * 4000}) {{ {each(40, '(' + 'true, ' * 4000 + ') => 1')} }}"),
        "a `match` on two enums": mapping(
            f"match x {{ {each(1024, '(V@, _) => 1')}\n{each(1024, '(_, V@) => 2')} }}", ENUM, "(E, E)"
        ),
        "long field names": mapping(
            "1", f"type T0 = {{ {'a' * 900_000}: int }}\n" + each(10, "type T^ = (T@, T@)"), "T10"
        ),
        "a wide input of enums": mapping(
            "1", f"enum E {{ {each(1024, 'V' * 500 + '@', ',')} }}", f"({', '.join('E' * 4000)})"
        ),
    }
    return {name: Source(text) for name, text in cases.items()}


def evaluation() -> dict[str, Source]:
    cases = {
        "an endless loop": endless("s + 1"),
        "an endless loop of `pow`": endless("int(pow(float(i), 1.1))"),
        "an endless loop over a wide record": endless("WIDE.f3999", WIDE),
        "an endless loop of record updates": endless("({ ..WIDE, f0: i }).f0", WIDE),
        "an endless loop of wide calls": endless("f(REVERSED)", WIDE_TYPE + REVERSED + "fn f(a: Wide) = 1"),
        "an endless loop of sums": endless("int(sum(LONG))", LONG),
        "an endless loop of filled sums": endless("int(sum([float(i); 4000000]))"),
        "an endless loop of updates": endless("int(set(LONG, i, 0.5)[0])", LONG),
        "an endless loop of indexing": endless("int(A[i])", LONG + "const A = concat(LONG, [0.0; 2])"),
        "an endless loop of patterns": endless(f"match (i, i) {{ {'(_, _) | ' * 50_000}(_, _) => 1 }}"),
        "an endless loop of aliases": endless(
            "f((i, i))", each(30_000, "type T@ = T^") + "\ntype T30000 = (int, int)\nfn f(a: T0) = 1"
        ),
        "an endless loop under many names": mapping(
            f"{{ let a = 1; {'let b=1;' * 20_000} fold(s = 0) for i in 0..1000000000000 {{ a }} }}"
        ),
        "an endless loop of enums": endless("int([V1, V2][i])", ENUM),
        "nested loops": mapping("fold(a = x) for i in 0..100000 { fold(b = a) for j in 0..100000 { b * b + j } }"),
        "loops nested 100 deep": mapping(nest("fold(x = x) for i in 0..100 { ", "x * x + i", " }", 100)),
        "a huge comprehension": mapping("[i for i in 0..4000000][x]"),
        "a comprehension of wide records": mapping("[WIDE for i in 0..1000][x].f0", WIDE),
        "a comprehension of long arrays": mapping("len([[LONG for i in 0..20] for j in 0..20])", LONG),
        "many huge arrays": mapping(f"[{each(2000, '[@; 4000000][x] + set([@; 4000000], x, 1)[x]', ',')}][x]"),
        "many copies of a long array": mapping(f"int([{each(5000, 'set(LONG, 0, @.5)[x]', ',')}][x])", LONG),
        "comparing huge arrays": mapping("int(x == set(x, 0, 1))", item="[int; 900000]"),
        "comparing long arrays": mapping("int(x == set(x, x[0], 1))", item="[int; 50000]"),
        **{f"2^{n} operations": mapping(f"d{n}(x)", DOUBLING) for n in (16, 17, 18, 19, 20, 60)},
        "2^17 selections": mapping("d17(x)", DOUBLING.replace("x * x + 1", "if x > now { x * 3 } else { x + 1 }")),
        "2^15 nested selections": mapping(
            "d15((x, x)).0",
            DOUBLING.replace(": int) -> int", ": (int, int))").replace(
                "x * x + 1", "(if x.1 > now { x.0 * 3 } else { now * now }, x.1 * 3)"
            ),
        ),
        "2^15 array updates": mapping(
            "d15(x)[x[0]]",
            DOUBLING.replace(": int) -> int", ": [int])").replace("x * x + 1", "set(x, x[0], x[1] + 1)"),
            "[int; 1000]",
        ),
        "2^14 loops": mapping("d14(x)", DOUBLING.replace("x * x + 1", "fold(a = x) for i in 0..100 { a * x + i }")),
        "many shared values": mapping(f"{{ let a = [{each(30_000, 'x * @', ',')}]; a[x] + a[now] }}"),
        "a huge output": "main: int -> [int] = any* [x => [x; 4000000]]",
    }
    return {name: Source(text) for name, text in cases.items()}


def automata() -> dict[str, Source]:
    doubled = "query q0: int -> int = any\n" + each(60, "query q^ = q@ q@")
    cases = {
        **{f"2^{n} atoms": f"{doubled}\nmain = q{n}" for n in (12, 14, 60)},
        "2^60 stages": "stream s0: int -> int = delay(1)\n" + each(60, "stream s^ = s@ >> s@") + "\nmain = s60",
        "2^13 stages in a row": "query s0: int -> int = any* [x => x * x + 1]\n"
        + each(13, "stream s^ = s@ >> s@")
        + "\nmain = s13",
        "2^13 filters in a row": "use std.stream.filter\nstream s0: int -> int = filter(|x| x > now)\n"
        + each(13, "stream s^ = s@ >> s@")
        + "\nmain = s13",
        "a product of counters": "main: bool -> [bool] = combine for i in 2..30 { (any{i})* any* true any }",
        "a product of loops": "main: bool -> [()] = combine for i in 2..30 { (any{i})* }",
        "a repetition that is written out": "main: bool -> () = any* true any{1000000}",
        "a repetition that is just written out": "main: bool -> () = any* true any{20000}",
        "nested repetitions": "main: bool -> () = any* true " + nest("(", "any", "){3}", 60),
        "optional atoms": "main: int -> [()] = split for i in 0..5000 { [x if x == i]? }",
        "alternatives": "main: int -> int = iter { x <- any; match x { "
        + each(8000, "@ => { any; emit ^ }")
        + "\n_ => { any; emit 0 } } }",
        "many emits": "main: int -> int = iter { x <- any; " + each(20_000, "if x == @ { emit @ }") + " }",
        "many live values": "main: int -> [int] = split for i in 0..10000 { any }",
        "a wide state": WIDE + "main: int -> int = split { any*; w <- [x => {..WIDE, f0: x}]; any{100}; yield w.f0 }",
        "a wide item": WIDE_TYPE + "main: Wide -> Wide = split { any*; a <- any; any{100}; yield a }",
        "a wide item in many stages": WIDE_TYPE + lanes(9000, "any* any", item="Wide"),
        "a wide item in many delays": WIDE_TYPE + lanes(9000, "delay(2)", item="Wide"),
        "a long guard": f"main: int -> int = iter {{ [x if x != {each(60_000, '@', ' != x != ')}]; emit 1 }}",
        "a guard of many terms": f"main: int -> int = iter {{ [x if {each(50_000, 'x*@', ' < ')}]; emit 1 }}",
        "a long guard in many atoms": DOUBLING + "main: int -> () = split { any*; [x if d14(x) > 0]{500} }",
        "a hard guard in many stages": lanes(
            2000,
            "iter { [x if " + each(24, "(x[@] > i) != (x[^] > 0)", " and ") + "] else [x if x[0] > 1]; emit 1 }",
            "int",
            "[int; 32]",
        ),
        "an ambiguity after a long input": f"main: int -> int = any{{1000000000000}} {AMBIGUOUS}",
        "an ambiguity with a huge item": "main: [int; 4000000] -> int = [x if x[0] > now]{2000} " + AMBIGUOUS,
        "an ambiguity with a long guard": DOUBLING + "main: int -> int = [x if d15(x + now) == 7]{2000} " + AMBIGUOUS,
        "many large automata": lanes(9000, "split { any*; [x if x > i]; any{20000} }", "()"),
        "many hard automata": lanes(9000, HARD, "()"),
        "many determinised automata": lanes(9000, "split { any*; [x if x > i]; any{6} }", "()"),
        "many nearly determinised automata": lanes(9000, "split { any*; [x if x > i]; any{12} }", "()"),
        "many automata that may stop": lanes(
            9000, "split { [x if x > i]*; [x if x > 2 * i + 5]; [x if x > i]{24} }", "()"
        ),
        "many ambiguous automata": lanes(9000, "[x if x > now]{2000} " + AMBIGUOUS),
        "a long delay": "main: float -> float = delay(1000000000)",
        "many long delays": "main: float -> [float] = lanes all for i in 0..1000 { delay(4000000) }",
        "many long filled windows": lanes(4000, "window(4000000, i) >> any* [w => w[now]]"),
        "many long accumulators": lanes(2000, "iter(a = [i; 4000000]) { x <- any; emit a[x]; yield set(a, x, x) }"),
    }
    return {name: Source(text) for name, text in cases.items()}


def commands() -> dict[str, Source]:
    slow = "fn slow(x: int) = fold(s = x) for i in 0..100000000 { s * s + i }\n"
    endless_const = "const A = fold(s = 0) for i in 0..1000000000000 { s + 1 }\n"
    return {
        "many endless tests": Source(endless_const + tests(10_000, "split { any*; [_ => A] }"), "test"),
        "many hard tests": Source(tests(5000, "split { any*; 1; any{1000000} }"), "test"),
        "a test of a slow stream": Source(slow + tests(1, "split { any*; [x => slow(x)] }", "[1; 4000000]"), "test"),
        "a test with huge outputs": Source(tests(1, "window(100000, 0)", "[1; 10000]"), "test"),
        "a test with a huge input": Source(tests(1, "delay(1)", "[1; 4000000]"), "test"),
        "many endless definitions": Source(endless_const + each(9000, "query q@: int -> int = [_ => A]"), "check"),
        "many hard definitions": Source("const i = 0\n" + each(9000, f"query q@: int -> () = {HARD}"), "check"),
        **{f"2^{n} operations in C": Source(mapping(f"d{n}(x)", DOUBLING), flags=["--emit", "c"]) for n in (15, 17)},
        "many stages in C": Source(lanes(9000, "any* [x if x > i]"), flags=["--emit", "c"]),
        "a huge array in C": Source(mapping("concat([1; 2000000], [2; 2000000])[x]"), flags=["--emit", "c"]),
        "formatting a long array": Source(mapping(f"[{'1,' * 500_000}][x]"), "fmt"),
        "formatting long imports": Source(size()["a long import path with many names"].text, "fmt"),
        "formatting a long chain": Source(mapping("+".join("x" * 500_000)), "fmt"),
        "formatting deep brackets": Source(each(1500, f"const A@ = {nest('(', '1', ')', 250)}"), "fmt"),
    }


def sources() -> dict[str, Source]:
    return size() | nesting() | types() | evaluation() | automata() | commands()
