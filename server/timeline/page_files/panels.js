// What happened in a step, each client's read view, and the wait-for graph.

function resultTable(event) {
  const cell = value => (value === null ? el("td", "null", "NULL") : el("td", "", value));
  return event.rows.length > 0 && event.text !== "1 row" && el("div", "scrolls", el("table", "result",
    el("tr", "", event.columns.map(name => el("th", "", name))),
    event.rows.map(row => el("tr", "", row.map(cell)))));
}

// An outcome in a few words. A single row is spelled out.
function brief(event) {
  if (event.text !== "1 row") return event.text;
  return event.columns.map((name, at) => `${name}=${event.rows[0][at] ?? "NULL"}`).join(", ");
}

function eventLine(event, step) {
  return el("div", "event",
    event.who === step.who ? el("span", "arrow", "→") : badge(event.who),
    el("div", "",
      el("span", `outcome ${event.kind}`, event.resumes && "resumes: ", brief(event)),
      event.reason.split("\n").map((line, _, lines) => line && el(lines.length > 1 ? "p" : "span", "reason", line))));
}

function lockList(locks) {
  const held = Object.entries(locks);
  if (!held.length) return el("p", "quiet", "Nobody holds a lock.");
  return held.map(([who, lines]) => el("div", "event", badge(who), el("div", "", lines.map(line => el("code", "line", line)))));
}

function prose(paragraphs, classes = "comment") {
  return paragraphs.map(text => el("p", classes, text));
}

function story(film, frame) {
  const step = film.steps[frame.step - 1];
  const ending = frame === film.frames.at(-1) && [
    prose(film.closing, "comment closing"),
    film.error && el("p", "alarm", `The script stops here, at ${film.error}`),
  ];
  if (!step) {
    const setup = film.setup.map(sql => el("code", "line", sql));
    const hint = el("p", "quiet", "Step with the arrow keys or the buttons, or click a statement.");
    return el("div", "words", prose(film.intro), el("div", "setup", setup, more(film.moreSetup, "statement")), hint, ending);
  }
  const statement = el("div", "statement", badge(step.who), el("code", "", step.sql || "performance_schema.data_locks"));
  const outcome = frame.deadlock
    ? el("p", "alarm", frame.deadlock.verdict)
    : [step.events.map(event => eventLine(event, step)), step.locks && lockList(step.locks)];
  return [el("div", "words", prose(step.comments), statement, outcome, ending), !frame.deadlock && step.events.map(resultTable)];
}

// A view sorts every transaction id into seen and unseen: all below low, none from high, and some in between.
function watermarks(view) {
  const run = (classes, ids, note) => el("span", `ids ${classes}`, el("b", "", ids), el("small", "", note));
  const mark = (name, id) => el("span", "mark", el("b", "", `${name} ${id}`));
  const named = view.active.map(({ trx, by }) => ({ trx, classes: "unseen", note: by ? `${by}, open` : "open" }));
  const own = view.own && { trx: view.own, classes: "seen", note: "own" };
  if (own && own.trx >= view.low && own.trx < view.high) named.push(own);
  const between = [];
  let next = view.low;
  for (const { trx, classes, note } of [...named.sort((a, b) => a.trx - b.trx), { trx: view.high }]) {
    if (trx > next) between.push(run("seen", trx - 1 > next ? `${next}–${trx - 1}` : `${next}`, "committed"));
    if (classes) between.push(run(classes, `${trx}`, note));
    next = trx + 1;
  }
  const later = own && own.trx >= view.high ? `unseen, but for ${own.trx}` : "unseen";
  return el("div", "watermarks",
    run("seen wide", `< ${view.low}`, "seen"),
    between.length ? [mark("low", view.low), between, mark("high", view.high)] : mark("low = high =", view.low),
    run("unseen wide", `≥ ${view.high}`, later));
}

function viewsPanel(frame) {
  if (!frame.clients.length) return el("p", "quiet", "No client is connected.");
  return frame.clients.map(client => {
    const view = frame.views.find(each => each.name === client.name);
    const facts = [client.trx && `trx ${client.trx}`, client.level];
    facts.push(!view ? "no view" : !view.lasts && "one statement's view");
    return el("div", "client",
      el("div", "", badge(client.name),
        el("span", client.state === "waiting" ? "state waits" : "state", client.state),
        el("span", "quiet", facts.filter(fact => fact).join(" · "))),
      view && watermarks(view));
  });
}

const NODE_RADIUS = 17;

// `bow` bends it, so that two clients that wait for each other get two arrows.
function arrow(from, to, bow, classes, title) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const bend = { x: (from.x + to.x) / 2 + dy * bow, y: (from.y + to.y) / 2 - dx * bow };
  const rim = (node, distance) => {
    const scale = distance / Math.hypot(bend.x - node.x, bend.y - node.y);
    return { x: node.x + (bend.x - node.x) * scale, y: node.y + (bend.y - node.y) * scale };
  };
  const [start, end] = [rim(from, NODE_RADIUS + 3), rim(to, NODE_RADIUS + 11)];
  const angle = Math.atan2(to.y - bend.y, to.x - bend.x) * 180 / Math.PI;
  return svg("g", { class: `edge ${classes}` },
    svg("title", {}, title),
    svg("path", { d: `M${start.x} ${start.y}Q${bend.x} ${bend.y} ${end.x} ${end.y}` }),
    svg("polygon", { points: "-1,-5 9,0 -1,5", transform: `translate(${end.x} ${end.y}) rotate(${angle})` }));
}

function graphPanel(frame) {
  const names = [...new Set([...frame.clients.map(each => each.name), ...frame.waits.flatMap(wait => [wait.from, wait.to])])];
  const cycle = frame.deadlock?.cycle ?? [];
  const reach = { x: Math.max(62, names.length * 14), y: names.length > 2 ? names.length * 12 : 0 };
  const nodes = new Map(names.map((name, at) => {
    const angle = 2 * Math.PI * at / names.length;
    return [name, { x: -reach.x * Math.cos(angle), y: -reach.y * Math.sin(angle) }];
  }));
  const edges = frame.waits.map(wait => {
    const closes = cycle.includes(wait.from) && cycle[(cycle.indexOf(wait.from) + 1) % cycle.length] === wait.to;
    const bow = frame.waits.some(other => other.from === wait.to && other.to === wait.from) ? 0.22 : 0;
    return arrow(nodes.get(wait.from), nodes.get(wait.to), bow, closes ? "cycle" : "", wait.text);
  });
  const circles = [...nodes].map(([name, { x, y }]) => svg("g", { class: `node ${hue(name)}` },
    svg("circle", { cx: x, cy: y, r: NODE_RADIUS }),
    svg("text", { x, y: y + 5 }, name[0]),
    svg("text", { x, y: y + 31, class: "note" }, name === frame.deadlock?.victim ? "victim" : name.slice(1))));
  const [width, height] = [2 * reach.x + 64, 2 * reach.y + 62];
  const box = { width, height, viewBox: `${-width / 2} ${-reach.y - 26} ${width} ${height}` };
  const sentences = frame.waits.map(wait => titled(el("p", "reason", wait.brief), wait.text));
  return [
    names.length > 0 && svg("svg", { ...box, role: "img", "aria-label": "Who waits for whom" }, edges, circles),
    el("div", "", sentences.length ? sentences : el("p", "quiet", "Nobody waits for a lock.")),
  ];
}
