// Building elements. A string always becomes a text node, so nothing from a script is ever read as markup.

const HUES = 6;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity).filter(child => child));
  return element;
}

function el(tag, classes, ...children) {
  return fill(document.createElement(tag), classes ? { class: classes } : {}, children);
}

function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function show(id, ...children) {
  const element = document.getElementById(id);
  element.replaceChildren();
  return fill(element, {}, children);
}

function titled(element, title) {
  element.title = title;
  return element;
}

function placed(element, row, column) {
  element.style.gridRow = row;
  element.style.gridColumn = column;
  return element;
}

// The class that gives an element its client's colour.
function hue(name) {
  return /^[A-Z]/.test(name ?? "") ? `hue${(name.charCodeAt(0) - 65) % HUES}` : "no-hue";
}

function badge(name) {
  return el("span", `badge ${hue(name)}`, name);
}

function more(count, singular, plural = `${singular}s`) {
  return count > 0 && el("span", "more", `${count.toLocaleString("en")} more ${count === 1 ? singular : plural}`);
}
