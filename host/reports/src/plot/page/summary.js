// What a long record opens with: its main figures, the counts of beats, and the time in each rhythm.

const CLASS_NAMES = new Map([
  ["N", "N normal"],
  ["S", "S supraventricular"],
  ["V", "V ventricular"],
  ["F", "F fusion"],
  ["Q", "Q paced, unknown"],
]);

/** WFDB's names of rhythms that are not plain. */
const RHYTHM_NAMES = new Map([
  ["AB", "atrial bigeminy"],
  ["AFL", "atrial flutter"],
  ["B", "bigeminy"],
  ["BII", "2° heart block"],
  ["IVR", "idioventricular"],
  ["J", "junctional"],
  ["N", "normal"],
  ["NOD", "junctional"],
  ["P", "paced"],
  ["PM", "paced"],
  ["PREX", "pre-excitation"],
  ["SBR", "bradycardia"],
  ["T", "trigeminy"],
  ["VFL", "flutter"],
]);

const greatest = (items, sizeOf) => items.reduce((best, item) => (sizeOf(item) > sizeOf(best) ? item : best), items[0]);

/** A figure under its title. If it has a `place`, it is a button that jumps there. */
function addFact(title, value, place) {
  const tile = addText(byId("facts"), place ? "button" : "div");
  addText(tile, "small", title);
  addText(tile, "b", value);
  if (!place) return;
  const start = clock(Math.floor(place.start));
  addText(tile, "small", `at ${start}`).className = "link";
  tile.onclick = () => jump({ isShownWhole: true, ...place }, `${title}: ${value} at ${start}`);
}

function addFacts(found) {
  addFact("Length", clock(duration));
  if (!holter && isLead(firstTrace))
    addText(byId("facts"), "p", "For rates and pauses, add a beat detector with --compare.");
  if (!holter) return;
  const bpm = (rate) => (Number.isFinite(rate) ? `${rate.toFixed(0)} bpm` : "–");
  addFact("Mean rate", bpm(holter.mean));
  addFact("Slowest minute", bpm(holter.slowest?.rate), holter.slowest);
  addFact("Fastest minute", bpm(holter.fastest?.rate), holter.fastest);
  const pause = greatest(holter.pauses, lengthOf);
  addFact("Longest pause", pause ? lasting(lengthOf(pause)) : `under ${PAUSE} s`, pause);
  if (!classes.get(mainRow).has("V")) return;
  const runs = found.filter(({ name }) => name === "V run");
  const run = greatest(runs, (run) => run.beats);
  addFact("Longest V run", run ? `${count(run.beats)} beats` : "none", run);
}

/** Adds a table with these heads, and returns a function that adds a row: a name, and then a text for each cell. */
function addTable(parent, heads) {
  const table = addText(parent, "table");
  const top = table.createTHead().insertRow();
  heads.forEach((head) => addText(top, "th", head));
  const body = table.createTBody();
  return (name, color, texts) => {
    const row = body.insertRow();
    addSwatch(addText(row, "th"), name, color);
    return texts.map((text) => addText(row, "td", text));
  };
}

/** Turns a cell's text into a link. */
function linkCell(cell, onclick) {
  const text = cell.textContent;
  cell.replaceChildren();
  addLink(cell, text, onclick);
}

function addBeatCounts() {
  const rows = [mainRow, ...beatRows.filter((row) => row !== mainRow)];
  const addRow = addTable(byId("counts"), ["Beats", mainRow.name, "", ...rows.slice(1).map((row) => row.name)]);
  const occurring = new Map(rows.flatMap((row) => [...classes.get(row)]));
  for (const name of new Set([...CLASS_NAMES.keys(), ...occurring.keys()].filter((name) => occurring.has(name)))) {
    const counts = rows.map((row) => (row.beats.kinds.length ? (classes.get(row).get(name)?.times.length ?? 0) : null));
    const [main, ...others] = counts.map((number) => (number === null ? "–" : count(number)));
    const share = counts[0] ? percent(counts[0], mainRow.beats.times.length) : "";
    const cells = addRow(CLASS_NAMES.get(name) ?? name, occurring.get(name).color, [main, share, ...others]);
    cells.splice(1, 1);
    rows.forEach((row, i) => {
      const tour = tours.get(classTour(row, name));
      if (tour) linkCell(cells[i], () => tour.visit(0));
    });
  }
  const [main, ...others] = rows.map((row) => count(row.beats.times.length));
  addRow("all", "transparent", [main, "", ...others]);
}

function addRhythmTimes(source, episodes, choose) {
  const addRow = addTable(byId("rhythms"), [`Rhythm: ${source}`, "Time", "", "Episodes"]);
  const groups = [...groupBy(episodes, (episode) => episode.name).values()];
  const totals = groups.map((members) => ({ members, time: sum(members.map(lengthOf)) }));
  for (const { members, time } of totals.sort((a, b) => b.time - a.time)) {
    const { name, color } = members[0];
    const title = source === "reference" && RHYTHM_NAMES.has(name) ? `${name} ${RHYTHM_NAMES.get(name)}` : name;
    const cells = addRow(title, color, [lasting(time), percent(time, duration), count(members.length)]);
    linkCell(cells[2], () => choose(episodes, name));
  }
  if (!totals.length) addRow("none", "transparent", ["", "", ""]);
}

function addSummary() {
  document.body.className = "summarised";
  const rhythms = rhythmSources.map(([source, bands]) => [source, bands.map(fromBand)]);
  const found = holter ? beatEpisodes() : [];
  const choose = addEpisodes([...rhythms, [mainRow?.name, found]]);
  addFacts(found);
  addTrend();
  if (mainRow) addBeatCounts();
  rhythms.forEach(([source, episodes]) => addRhythmTimes(source, episodes, choose));
}
