// The list of episodes, which can be narrowed and sorted. It shows a page at a time, so any number stay quick.

const PAGE = 50;
const EPISODE_TOUR = "Listed episodes";

/** The labels' bands. Fibrillation is often marked both as a rhythm and between `[` and `]`, and counts once. */
function labelledBands([first, ...others]) {
  const isMarked = ({ start, end, color }) => {
    const alike = bandsIn(first, { min: start, max: end }).filter((band) => band.color === color);
    const shared = alike.reduce((sum, band) => sum + Math.min(band.end, end) - Math.max(band.start, start), 0);
    return shared > (end - start) / 2;
  };
  return [...first.bands, ...others.flatMap((row) => row.bands).filter((band) => !isMarked(band))];
}

/** Each program's rhythms, and then the labels', as `[name, bands]`. */
const rhythmSources = [...groupBy(bandRows, (row) => row.program)]
  .sort(([a], [b]) => (a === null) - (b === null))
  .map(([program, rows]) =>
    program === null ? ["reference", labelledBands(rows)] : [program, rows.flatMap((row) => row.bands)],
  );

const fromBand = (band) => ({
  ...band,
  delay: delayOf(band),
  rate: holter?.rateIn(band.start, band.end) ?? NaN,
  text: `${band.name} for ${lasting(band.end - band.start)}`,
});

/** Pauses, gaps, couplets and runs. */
function beatEpisodes() {
  const gaps = (spans, name) =>
    spans.map((span) => ({
      ...span,
      name,
      color: INK,
      isShownWhole: true,
      text: `${name} of ${lasting(lengthOf(span))}`,
    }));
  const runs = (kind) =>
    holter.runsOf(kind).map((run) => ({
      ...run,
      name: `${kind} ${run.beats > 2 ? "run" : "couplet"}`,
      color: classes.get(mainRow).get(kind).color,
      text: `${run.beats} ${kind} beats in a row`,
    }));
  return [...gaps(holter.pauses, "Pause"), ...gaps(holter.lost, "Gap"), ...runs("V"), ...runs("S")];
}

const lengthOf = (episode) => episode.end - episode.start;

const COLUMNS = [
  { title: "Start", key: (episode) => episode.start, text: (start) => clock(Math.floor(start)) },
  { title: "Episode", key: (episode) => episode.name },
  { title: "Length", key: lengthOf, text: lasting },
  { title: "Rate", key: (episode) => episode.rate, text: (rate) => rate.toFixed(0), hint: "Beats a minute" },
  {
    title: "Delay",
    key: (episode) => episode.delay,
    text: lasting,
    hint: "From the onset until the verdict was given",
  },
];

const isKnown = (value) => typeof value === "string" || Number.isFinite(value);

/** Adds the list, and returns a function that narrows it to some source's episodes of a name, and goes to the first. */
function addEpisodes(sources) {
  const choices = [];
  for (const [source, episodes] of sources.filter(([, episodes]) => episodes.length)) {
    const group = Object.assign(addText(byId("filter"), "optgroup"), { label: source });
    const notable = episodes.filter((episode) => episode.sort !== "usual");
    const names = [...groupBy(episodes, (episode) => episode.name)];
    const all =
      notable.length && names.length > 1
        ? [[notable.length < episodes.length ? "all but normal" : "all", notable]]
        : [];
    for (const [name, members] of [...all, ...names]) {
      addText(group, "option", `${source}: ${name} (${count(members.length)})`);
      choices.push({ episodes, name, members });
    }
  }
  byId("episodes").hidden = !choices.length;
  if (!choices.length) return null;
  // It opens on the first list that has something to report.
  byId("filter").selectedIndex = Math.max(
    choices.findIndex(({ members }) => members[0].sort !== "usual"),
    0,
  );

  const table = byId("episodes").querySelector("table");
  let [listed, columns, sortedBy, direction, first, current] = [[], [], COLUMNS[0], 1, 0, -1];

  const addRow = (episode, index) => {
    const row = table.tBodies[0].insertRow();
    row.onclick = () => tours.get(EPISODE_TOUR).visit(index);
    for (const { key, text } of columns) {
      const [cell, value] = [row.insertCell(), key(episode)];
      if (key === COLUMNS[0].key) addLink(cell, text(value), null);
      else if (text) cell.textContent = isKnown(value) ? text(value) : "–";
      else addSwatch(cell, value, episode.color);
    }
  };
  const markCurrent = () => [...table.tBodies[0].rows].forEach((row, i) => (row.ariaCurrent = first + i === current));
  const showPage = (start) => {
    first = start;
    table.tBodies[0].replaceChildren();
    listed.slice(first, first + PAGE).forEach((episode, index) => addRow(episode, first + index));
    const end = Math.min(first + PAGE, listed.length);
    byId("page").textContent = `${count(first + 1)}–${count(end)} of ${count(listed.length)}`;
    [byId("earlier").disabled, byId("later").disabled] = [first === 0, end === listed.length];
    byId("pages").hidden = listed.length <= PAGE;
    table.parentElement.scrollTop = 0;
    markCurrent();
  };
  const onVisit = (index) => {
    current = index;
    if (index < first || index >= first + PAGE) showPage(index - (index % PAGE));
    markCurrent();
    const [row, list] = [table.tBodies[0].rows[index - first], table.parentElement];
    const lowest = row.offsetTop + row.offsetHeight - list.clientHeight;
    list.scrollTop = clamp(list.scrollTop, lowest, row.offsetTop - table.tHead.offsetHeight);
  };
  const heads = COLUMNS.map((column) => {
    const head = Object.assign(addText(table.tHead.rows[0], "th"), { title: column.hint ?? "" });
    addLink(head, column.title, () => {
      // Lengths, rates and delays come greatest first.
      direction = sortedBy === column ? -direction : COLUMNS.indexOf(column) < 2 ? 1 : -1;
      sortedBy = column;
      list();
    });
    return head;
  });
  const list = () => {
    const { members } = choices[byId("filter").selectedIndex];
    columns = COLUMNS.filter(({ key }) => members.some((episode) => isKnown(key(episode))));
    if (!columns.includes(sortedBy)) [sortedBy, direction] = [COLUMNS[0], 1];
    const order = (a, b) => isKnown(b) - isKnown(a) || direction * ((a > b) - (a < b));
    listed = [...members].sort((a, b) => order(sortedBy.key(a), sortedBy.key(b)) || a.start - b.start);
    COLUMNS.forEach((column, i) => {
      heads[i].hidden = !columns.includes(column);
      heads[i].ariaSort = column !== sortedBy ? null : direction > 0 ? "ascending" : "descending";
    });
    addTour(EPISODE_TOUR, "Episode", listed, { inOrder: false, onVisit });
    current = -1;
    showPage(0);
  };
  byId("filter").onchange = list;
  byId("earlier").onclick = () => showPage(first - PAGE);
  byId("later").onclick = () => showPage(first + PAGE);
  list();
  return (episodes, name) => {
    byId("filter").selectedIndex = choices.findIndex((choice) => choice.episodes === episodes && choice.name === name);
    list();
    tours.get(EPISODE_TOUR).visit(0);
  };
}
