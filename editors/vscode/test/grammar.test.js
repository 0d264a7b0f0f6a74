// Runs the TextMate grammar in the engine that VS Code uses.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { before, test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const read = (file) => fs.readFileSync(path.join(__dirname, "../../..", file), "utf8");
const source = read("editors/vscode/qre.tmLanguage.json");
const KEYWORD = /^(keyword|storage|constant\.language)/;
let grammar;

before(async () => {
  await oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const registry = new textmate.Registry({ onigLib: oniguruma, loadGrammar: async () => JSON.parse(source) });
  grammar = await registry.loadGrammar("source.qre");
});

/** The innermost scope of the token that is exactly `text`, at its first place in `line`. */
function scope(line, text) {
  const start = line.indexOf(text);
  const { tokens } = grammar.tokenizeLine(line, textmate.INITIAL);
  const token = tokens.find((token) => token.startIndex <= start && start < token.endIndex);
  const name = token.scopes.at(-1).replace(/\.qre$/, "");
  if (name !== "source") assert.equal(line.slice(token.startIndex, token.endIndex), text);
  return name;
}

test("the keywords are exactly those of the lexer", () => {
  const lexer = [...read("compiler/src/syntax/token.rs").matchAll(/#\[token\("([a-z]+)"\)\]/g)].map((found) => found[1]);
  const mentioned = JSON.parse(source).patterns.flatMap(({ match }) => match.replace(/\\./g, " ").match(/[a-z]+/g) ?? []);
  const coloured = [...new Set(mentioned)].filter((word) => KEYWORD.test(scope(word, word)));
  assert.ok(lexer.length > 30);
  assert.deepEqual(coloured.sort(), lexer.sort());
});

test("every unit of the parser is one", () => {
  const units = [...read("compiler/src/syntax/builder.rs").matchAll(/\("([^"]+)", [0-9]/g)].map((found) => found[1]);
  assert.ok(units.length > 8);
  for (const unit of units) assert.equal(scope(`1.5${unit}`, unit), "keyword.other.unit");
});

for (const [line, text, expected] of [
  ["/// if", "/// if", "comment.line.documentation"],
  ["x // if", "// if", "comment.line.double-slash"],
  ['test "a // b" {', '"a // b"', "string.quoted.double"],
  ['test "a" {', "test", "keyword.other"],
  ["let test = 1", "test", "source"],
  ['claim "a" {', "claim", "keyword.other"],
  ["let claim = 1", "claim", "source"],
  ["main: float -> int = s", "main", "keyword.other"],
  ["pub query sense<T>(n: int)", "sense", "entity.name.function"],
  ["(s: stream A -> B)", "A", "entity.name.type"],
  ["use std.stream.map", "stream", "variable.other.property"],
  ["main = stream.map(abs)", "stream", "source"],
  ["    stream: main", "stream", "variable.other.property"],
  ["enum Kind { Ok, else Other }", "else", "keyword.control"],
  ["enum Kind { Ok, else Other }", "Other", "entity.name.type"],
  ["lanes first { a }", "first", "keyword.control"],
  ["first <- any", "first", "source"],
  ["first <- any", "<-", "keyword.operator"],
  ["iter(a = 0)", "iter", "keyword.control"],
  ["filter.lowpass(8Hz)", "lowpass", "entity.name.function"],
  ["for i in 0..now", "now", "support.constant"],
  ["in 0.5..=1e-3", "1e-3", "constant.numeric"],
  ["in 0..25", "25", "constant.numeric"],
  ["pair.0", "0", "variable.other.property"],
  ["x2 + MAX_1", "MAX_1", "variable.other.constant"],
  ["x2 + iffy", "x2", "source"],
  ["x2 + iffy", "iffy", "source"],
]) {
  test(`${text} in ${line}`, () => assert.equal(scope(line, text), expected));
}
