// A table: its rows' version chains, and the locks on its indexes.

const RULES = {
  OWN_WRITE: "its own",
  BELOW_LOW_WATERMARK: "below low",
  NOT_ACTIVE: "had committed",
  ACTIVE: "was open",
  FROM_HIGH_WATERMARK: "began later",
};

const ROOMY_SLOTS = 7; // With more, a bar has room only for its mode.

function verdictChip({ name, sees, rule, why }, deleted) {
  const verb = !sees ? "skips" : deleted ? "sees no row" : "sees";
  return titled(el("span", `verdict ${sees ? "sees" : "skips"} ${hue(name)}`, `${name} ${verb}: ${RULES[rule]}`), why);
}

function versionCard(version) {
  const writer = version.by && version.by !== "setup" && badge(version.by);
  const values = version.values.map(([name, text, changed]) =>
    el("span", changed ? "value changed" : "value", el("i", "", name), " ", text));
  return [
    el("div", `version ${version.open ? "open" : ""} ${version.deleted ? "deleted" : ""} ${hue(version.by)}`,
      el("div", "stamp", `trx ${version.trx}`, writer,
        version.open && el("em", "", "uncommitted"), version.deleted && el("em", "", "delete mark"),
        version.verdicts.map(verdict => verdictChip(verdict, version.deleted))),
      el("div", "values", values, more(version.moreValues, "column"))),
    more(version.moreVersions, "version"),
  ];
}

function chainRow(chain) {
  const unseen = chain.unseenBy.map(name => el("span", `verdict sees ${hue(name)}`, `${name} sees no row`));
  return [el("code", "key", chain.key), el("div", "chain scrolls", chain.versions.map(versionCard), unseen)];
}

// Each slot has two grid columns, its gap and then its record, after one column of names.
function gridColumns(lock) {
  const gap = 2 * lock.slot + 2;
  if (lock.count || lock.span === "next-key") return [gap, gap + 2];
  return lock.span === "record" ? [gap + 1, gap + 2] : [gap, gap + 1];
}

// A client gets one lane, and more where its locks overlap.
function lanes(locks) {
  const found = [];
  for (const lock of locks) {
    const [start, stop] = gridColumns(lock);
    const isClear = other => gridColumns(other)[0] >= stop || gridColumns(other)[1] <= start;
    const lane = found.find(each => each[0].name === lock.name && each.every(isClear));
    if (lane) lane.push(lock);
    else found.push([lock]);
  }
  return found.sort((a, b) => a[0].name.localeCompare(b[0].name));
}

function lockBar(lock, row, isCrowded) {
  const kind = lock.implicit ? "implicit" : lock.span.replace(" ", "-");
  let label = { "insert-intention": "insert", record: lock.mode }[kind] ?? `${lock.mode} ${kind}`;
  if (isCrowded && kind !== "insert-intention") label = lock.mode;
  if (lock.count) label += ` × ${lock.count.toLocaleString("en")}`;
  const bar = el("div", `bar ${lock.count ? "run" : kind} ${lock.waits ? "waiting" : ""} ${hue(lock.name)}`,
    el("span", "", label, lock.waits && " waits"));
  return placed(titled(bar, `${lock.name} ${lock.waits ? "waits for" : "holds"} ${lock.text}`), row, gridColumns(lock).join(" / "));
}

function slotCells(slot, at, rows) {
  const gap = 2 * at + 2;
  if (slot.skipped) return placed(el("div", "skipped", more(slot.skipped, "record")), 1, `${gap} / span 2`);
  const record = el("code", slot.supremum ? "slot supremum" : slot.deleted ? "slot deleted" : "slot", slot.key ?? "+∞");
  if (slot.supremum || slot.deleted) record.title = slot.deleted ? "delete-marked, not yet purged" : "the supremum";
  return [placed(el("div", "between"), 1, gap), placed(el("div", "guide"), `1 / span ${rows}`, gap + 1), placed(record, 1, gap + 1)];
}

function indexStrip(index) {
  const laid = lanes(index.locks);
  const strip = el("div", "strip",
    index.slots.map((slot, at) => slotCells(slot, at, laid.length + 1)),
    laid.map((lane, at) => [placed(badge(lane[0].name), at + 2, 1), lane.map(lock => lockBar(lock, at + 2, index.slots.length > ROOMY_SLOTS))]));
  strip.style.gridTemplateColumns = `minmax(28px, max-content) repeat(${index.slots.length}, minmax(min-content, 1fr) minmax(min-content, max-content))`;
  return el("div", "index", el("h3", "", index.name, el("span", "quiet", ` (${index.columns})`)), el("div", "scrolls", strip));
}

function legend() {
  const kinds = [["record", "record"], ["gap", "gap"], ["implicit", "implicit"], ["waiting", "waiting"]];
  return el("span", "legend", kinds.map(([kind, name]) => [el("span", `swatch no-hue ${kind}`), name]));
}

function tablePanel(table) {
  const name = () => el("code", "", table.name);
  return [
    el("section", "panel locks",
      el("h2", "", "Locks on ", name(), legend()),
      table.indexes.map(indexStrip), more(table.moreIndexes, "index", "indexes")),
    el("section", "panel versions",
      el("h2", "", "Versions in ", name(), el("span", "legend", "newest first")),
      table.chains.length ? el("div", "chains", table.chains.map(chainRow)) : el("p", "quiet", "No rows."),
      more(table.moreChains, "row")),
  ];
}
