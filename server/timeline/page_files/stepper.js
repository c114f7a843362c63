// The script as a column per client, and moving through it. The address holds the place, as #case/frame.

const films = JSON.parse(document.getElementById("data").textContent);
const control = id => document.getElementById(id);
let filmAt = -1;
let frameAt = 0;

function scriptRows(film) {
  const across = "2 / -1";
  const column = who => (film.clients.includes(who) ? `${film.clients.indexOf(who) + 2} / span ${span(film)}` : across);
  const words = event => (event.kind === "error" ? event.text.split(":")[0] : brief(event));
  const outcome = event => el("span", `outcome ${event.kind}`, event.resumes && "resumes: ", words(event));
  const waiting = new Set();
  return film.steps.map((step, at) => {
    const own = step.events.filter(event => event.who === step.who);
    const others = step.events.filter(event => event.who !== step.who);
    const cells = [el("div", `cell ${hue(step.who)}`, el("code", "", step.who === "setup" && "setup: ", step.sql || "locks"), own.map(outcome))];
    cells.push(...others.map(event => el("div", `cell late ${hue(event.who)}`, outcome(event))));
    [step, ...others].forEach(({ who }, line) => placed(cells[line], line + 1, column(who)));
    step.events.forEach(event => waiting.delete(event.who));
    const stalls = [...waiting].map(who => placed(el("div", "stall"), `1 / span ${cells.length}`, film.clients.indexOf(who) + 2));
    step.events.forEach(event => event.kind === "waits" && waiting.add(event.who));
    return el("div", "row", placed(el("span", "number", `${at + 1}`), 1, 1), stalls, cells);
  });
}

// With many clients, a cell runs on over the columns to its right.
function span(film) {
  return film.clients.length > 2 ? film.clients.length : 1;
}

function openFilm(film) {
  const heads = film.clients.map((who, at) => placed(el("div", "", badge(who)), 1, at + 2));
  const start = el("div", "row", placed(el("div", "cell no-hue", el("code", "", film.setup.length ? "setup" : "start")), 1, "2 / -1"));
  const rows = [start, ...scriptRows(film)];
  rows.forEach((row, step) => {
    row.onclick = () => go(filmAt, film.frames.findIndex(frame => frame.step === step));
  });
  const script = show("script", el("div", "heads", heads), rows);
  script.style.setProperty("--columns", Math.max(film.clients.length + span(film) - 1, 1));
  show("name", film.name);
  document.title = `${film.name} · nextkey`;
  control("slider").max = film.frames.length - 1;
}

function markRows(frame) {
  const script = control("script");
  script.querySelectorAll(".row").forEach((row, step) => {
    row.classList.toggle("current", step === frame.step);
    row.classList.toggle("future", step > frame.step);
    row.classList.toggle("undecided", step === frame.step && Boolean(frame.deadlock));
  });
  const [row, box] = [script.querySelector(".current"), script].map(each => each.getBoundingClientRect());
  script.scrollTop += Math.min(row.top - box.top - 80, 0) + Math.max(row.bottom - box.bottom + 60, 0);
}

function draw(filmNumber, frameNumber) {
  const within = (number, items) => Math.max(0, Math.min(number || 0, items.length - 1));
  const film = films[within(filmNumber, films)];
  if (film !== films[filmAt]) openFilm(film);
  [filmAt, frameAt] = [films.indexOf(film), within(frameNumber, film.frames)];
  const frame = film.frames[frameAt];
  show("story", story(film, frame));
  show("views", viewsPanel(frame));
  show("graph", graphPanel(frame));
  show("tables", frame.tables.map(number => tablePanel(film.tables[number])), more(frame.moreTables, "table"));
  show("place", `${frame.deadlock ? "during" : "step"} ${frame.step} of ${film.steps.length}`);
  markRows(frame);
  for (const bar of document.querySelectorAll(".bar.waiting")) {
    const strip = bar.closest(".scrolls");
    strip.scrollLeft += Math.max(bar.getBoundingClientRect().right + 80 - strip.getBoundingClientRect().right, 0);
  }
  control("cases").value = filmAt;
  control("slider").value = frameAt;
  control("first").disabled = frameAt === 0;
  control("last").disabled = frameAt === film.frames.length - 1;
  control("back").disabled = control("first").disabled && filmAt === 0;
  control("next").disabled = control("last").disabled && filmAt === films.length - 1;
}

function go(filmNumber, frameNumber) {
  draw(filmNumber, frameNumber);
  history.replaceState(null, "", `#${filmAt + 1}/${frameAt}`);
}

function followAddress() {
  const [film, frame] = location.hash.slice(1).split("/").map(part => parseInt(part, 10));
  draw(film - 1, frame);
}

const moves = {
  first: () => go(filmAt, 0),
  last: () => go(filmAt, Infinity),
  back: () => (frameAt === 0 && filmAt > 0 ? go(filmAt - 1, Infinity) : go(filmAt, frameAt - 1)),
  next: () => (control("last").disabled && films[filmAt + 1] ? go(filmAt + 1, 0) : go(filmAt, frameAt + 1)),
};
const KEYS = { ArrowRight: "next", j: "next", ArrowLeft: "back", k: "back", Home: "first", End: "last" };

for (const [id, move] of Object.entries(moves)) control(id).onclick = move;
control("slider").oninput = event => go(filmAt, Number(event.target.value));
control("cases").onchange = event => go(Number(event.target.value), 0);
control("cases").append(...films.map((film, at) => new Option(film.name, at)));
control("cases").hidden = films.length < 2;
control("name").hidden = films.length > 1;
addEventListener("hashchange", followAddress);
addEventListener("keydown", event => {
  if (!KEYS[event.key] || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  moves[KEYS[event.key]]();
});
followAddress();
