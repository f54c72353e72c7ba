"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// Strings are appended as text nodes, so nothing in a title is ever read as markup.
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function linked(text, href) {
  if (!new RegExp(data.webLink, "i").test(href ?? "")) return text;
  return Object.assign(element("a", "", text), { href, target: "_blank", rel: "noreferrer" });
}

function offerRow([vendor, id, pieces, confidence, price, url, excluded]) {
  const title = pieces.map((piece, at) => (at % 2 ? element("mark", "", piece) : piece));
  const shown = excluded ? [element("s", "", price), element("small", "excluded", excluded)] : [price ?? ""];
  return element("div", "offer", element("small", "", linked(vendor ? `${vendor}:${id}` : id, url)),
    element("bdi", "", ...title), element("span", "price", ...shown), element("small", "", confidence?.toFixed(2) ?? ""));
}

function pairRows({ offers, details, links, reasons }) {
  const rows = offers.map((offer, at) => offerRow([...offer, null, null, links[at]]));
  rows.forEach((row, at) => details[at] && row.append(element("span", "details", details[at])));
  const sides = Object.entries(reasons).filter(([, phrases]) => phrases.length);
  return [...rows, ...sides.map(([side, phrases]) =>
    element("p", "reasons", element("b", "", `${side}: `), `${phrases.join("; ")}.`))];
}

function setUpReview() {
  const queue = data.queue;
  const storageKey = `upm-spark marks ${data.output}`;
  const keyOf = (pair) => JSON.stringify(pair.offers.map((offer) => offer.slice(0, 2)).sort());
  let marks = {};
  let canStore = true;
  const load = () => {
    try { marks = JSON.parse(localStorage.getItem(storageKey)) ?? {}; } catch { canStore = false; }
  };
  load();
  let position = Math.max(queue.findIndex((pair) => !marks[keyOf(pair)]), 0);
  const marked = () => queue.filter((pair) => marks[keyOf(pair)]);

  function draw() {
    const pair = queue[position];
    const verdict = pair && marks[keyOf(pair)];
    if (pair) {
      const standing = `${pair.match ? "Matched, with confidence" : "Kept apart, with likeness"} ${pair.score.toFixed(2)}`;
      const heading = `${position + 1} of ${queue.length} · ${standing}${verdict ? ` · marked ${verdict}` : ""}`;
      byId("pair").replaceChildren(element("h3", "", heading), ...pairRows(pair));
      if (pair.alert) byId("pair").append(element("p", "warning", pair.alert));
    } else {
      byId("pair").replaceChildren(element("p", "", "There is nothing to review."));
    }
    for (const name of ["same", "different"]) {
      byId(name).disabled = !pair;
      byId(name).setAttribute("aria-pressed", verdict === name);
    }
    byId("clear").disabled = !verdict;
    byId("previous").disabled = position === 0;
    byId("next").disabled = position >= queue.length - 1;
    byId("download").disabled = !marked().length;
    byId("marked").textContent = `${marked().length} marked.`
      + (canStore ? "" : " This browser cannot store marks, so download them before you leave.");
  }

  function move(step) {
    position = Math.max(Math.min(position + step, queue.length - 1), 0);
    draw();
  }

  function mark(verdict) {
    if (!queue.length) return;
    if (canStore) load(); // another tab may have added some
    marks[keyOf(queue[position])] = verdict;
    try { localStorage.setItem(storageKey, JSON.stringify(marks)); } catch { canStore = false; }
    move(verdict ? 1 : 0);
  }

  function download() {
    const formula = new RegExp(`^${data.formula}`);
    const cell = (text) => `"${(formula.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;
    const rows = marked().map((pair) => [...JSON.parse(keyOf(pair)).flat(), marks[keyOf(pair)]].map(cell).join(","));
    const text = ["\ufeffvendor_a,offer_id_a,vendor_b,offer_id_b,decision", ...rows, ""].join("\r\n");
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: "overrides.csv" }).click();
  }

  const actions = {
    same: () => mark("same"), different: () => mark("different"), clear: () => mark(undefined),
    previous: () => move(-1), next: () => move(1), download,
  };
  const keys = { s: "same", d: "different", u: "clear", arrowleft: "previous", arrowright: "next" };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  document.addEventListener("keydown", (event) => {
    const name = keys[event.key.toLowerCase()];
    if (!name || event.repeat || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input")) return;
    event.preventDefault();
    byId("review").scrollIntoView({ block: "nearest" });
    actions[name]();
  });
  draw();
}

function setUpProducts() {
  const step = 25;
  const fold = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
  const texts = data.products.map((product) =>
    fold([product.id, ...product.offers.map(([vendor, id, pieces]) => `${vendor}:${id} ${pieces.join("")}`)].join(" ")));
  let limit = step;

  function card({ id, count, prices, offers }) {
    const cut = count > offers.length ? `, of which ${offers.length} are shown` : "";
    const size = `${count.toLocaleString("en")} offer${count === 1 ? "" : "s"}${cut}`;
    const heading = element("h3", "", [id, size, ...prices].join(" · "));
    return element("article", "", heading, ...offers.map(offerRow));
  }

  function draw() {
    const words = fold(byId("search").value).split(/\s+/);
    const found = data.products.filter((_, at) => words.every((word) => texts[at].includes(word)));
    byId("list").replaceChildren(...found.slice(0, limit).map(card));
    byId("found").textContent = `${found.length.toLocaleString("en")} found.`;
    byId("more").hidden = found.length <= limit;
  }

  byId("search").addEventListener("input", () => { limit = step; draw(); });
  byId("more").addEventListener("click", () => { limit += 4 * step; draw(); });
  draw();
}

setUpReview();
setUpProducts();
