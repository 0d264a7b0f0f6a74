// Numbers and times as text, and text as elements. Nothing here makes markup of a string.

const byId = (id) => document.getElementById(id);

function addText(parent, tag, text = "", color = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.style.color = color;
  return element;
}

/** A button that looks like a link. */
const addLink = (parent, text, onclick) =>
  Object.assign(addText(parent, "button", text), { className: "link", onclick });

/** A name after a patch of its colour. */
function addSwatch(parent, name, color) {
  addText(parent, "i").style.background = color;
  parent.append(name);
}

function shortNumber(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e9 ? String(rounded) : rounded.toExponential();
}

const count = (number) => number.toLocaleString("en-US");

/** A share that is rounded neither to none nor to all. */
function percent(part, total) {
  const share = (100 * part) / total;
  if (share > 0 && share < 0.1) return "<0.1%";
  return share > 99.9 && part < total - 1e-6 ? ">99.9%" : `${share.toFixed(1)}%`;
}

/** A time as `h:mm:ss`, which `--from` and `--to` also take. */
function clock(time, decimals = 0) {
  if (!figure.hasSeconds) return time.toFixed(0);
  const rounded = Number(time.toFixed(decimals));
  const seconds = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${Math.floor(rounded / 3600)}:${String(Math.floor(rounded / 60) % 60).padStart(2, "0")}:${seconds}`;
}

/** A length of time, in seconds if it is under a minute. */
function lasting(length) {
  return figure.hasSeconds && length < 59.95 ? `${length.toFixed(length < 0.1 ? 3 : 1)} s` : clock(length);
}
