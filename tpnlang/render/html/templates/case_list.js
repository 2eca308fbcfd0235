"use strict";
// The list of cases, and the map's slider. The data is made in case_list.py, and enters the page only as text nodes.
const PAGE = 25;
const { compare } = new Intl.Collator(undefined, { numeric: true });
const count = (number) => number.toLocaleString("en");

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function chip([name, status]) {
  const made = element("span", "chip", element("bdi", "", name), ...(status === "fits" ? [] : [" ", element("b", "", status)]));
  made.dataset.status = status;
  return made;
}

/** For each value, its place in sorted order. */
function ranks(values) {
  const decimal = /^-?\d+(\.\d+)?$/;
  const order = values.every((value) => !value || decimal.test(value)) ? (a, b) => a - b : compare;
  const places = [];
  [...values.keys()].sort((a, b) => order(values[a], values[b])).forEach((index, place) => (places[index] = place));
  return places;
}

/** The places of the set bits in deflated Base64. */
async function setBits(text) {
  const packed = new Blob([Uint8Array.from(atob(text), (character) => character.charCodeAt(0))]);
  const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  return [...Array(8 * bytes.length).keys()].filter((place) => bytes[place >> 3] & (128 >> (place & 7)));
}

function heldText(total, deviating, conforming) {
  const whole = `${count(total)} ${total === 1 ? "case" : "cases"} in all`;
  if (deviating + conforming === total) return `${whole}: ${count(deviating)} deviating and ${count(conforming)} conforming.`;
  const some = `${conforming ? `the first ${count(conforming)}` : "none"} of the ${count(total - deviating)} that conform`;
  return `${whole}. This report holds ${deviating ? `all ${count(deviating)} that deviate, and ` : ""}${some}.`;
}

function listCases(section) {
  const data = JSON.parse(section.querySelector("script").text);
  const { names, deviating, courseOf, courses, patterns, marks, columns, misses, links, detailed } = data;
  const [article, held] = [section.closest("article"), section.querySelector(".held")];
  // The last link that was followed. It stays among the choices, after the patterns.
  const linked = { option: new Option(), rows: new Set(), text: "" };
  const [search, choice, body, output] = ["input", "select", "tbody", "output"].map((tag) => section.querySelector(tag));
  const headings = [...section.querySelectorAll("thead th")];
  const turners = [...section.querySelectorAll("[data-turn]")];
  const patternOf = courseOf.map((course) => courses[course][0]);
  const wording = patterns.map((faults) => faults.map((mark) => marks[mark].join(" ").trim()).join(", "));
  wording.push("conforms");
  const missOf = names.map(() => "");
  misses.forEach(([start, text], index) => missOf.fill(text, start, misses[index + 1]?.[0]));
  // Cases come with the largest miss first.
  const sortKeys = [
    () => ranks(names),
    ...columns.map(([values, codes]) => () => {
      const places = ranks(values);
      return codes.map((code) => places[code]);
    }),
    () => patternOf,
    () => names.map((_, index) => -index),
  ];
  const orders = [];
  let texts, shown, first;
  let [column, descending] = [sortKeys.length - 1, true];

  const cells = (index) => columns.map(([values, codes]) => values[codes[index]]);
  function chips(numbers) {
    const made = element("span", "chips");
    for (const mark of numbers) made.append(chip(marks[mark]));
    return made;
  }

  function course(index) {
    if (index in detailed) return [article.querySelector(`[data-case="${detailed[index]}"]`).cloneNode(true)];
    const steps = courses[courseOf[index]].slice(1);
    const first = steps.find((mark) => !["fits", "moved"].includes(marks[mark][1])) ?? patterns[patternOf[index]]?.[0];
    const answer = first === undefined ? [] : [element("p", "answer", element("b", "", "First deviation: "), chip(marks[first]))];
    const note = `Only ${Object.keys(detailed).length} cases are drawn in this report. The editor opens any case.`;
    return [element("div", "case", ...answer, element("p", "", chips(steps)), element("p", "muted small", note))];
  }

  function row(index) {
    const opener = element("button", "", names[index]);
    const made = element("tr", "", element("th", "", opener), ...cells(index).map((text) => element("td", "words", text)));
    const faults = index < deviating ? chips(patterns[patternOf[index]]) : element("span", "met", "conforms");
    made.append(element("td", "words wide", faults), element("td", "", missOf[index]));
    opener.ariaExpanded = false;
    made.addEventListener("click", () => {
      if (opener.ariaExpanded === "true") made.nextSibling.remove();
      else {
        const cell = element("td", "words", ...course(index));
        made.after(element("tr", "course", Object.assign(cell, { colSpan: headings.length })));
      }
      opener.ariaExpanded = opener.ariaExpanded !== "true";
    });
    return made;
  }

  function turnTo(start) {
    first = start;
    const last = Math.min(first + PAGE, shown.length);
    body.replaceChildren(...shown.slice(first, last).map(row));
    output.value = last ? `${count(first + 1)} to ${count(last)} of ${count(shown.length)}` : "Nothing matches.";
    [turners[0].disabled, turners[1].disabled] = [first === 0, last === shown.length];
  }

  function refresh() {
    if (!orders[column]) {
      const keys = sortKeys[column]();
      orders[column] = [...names.keys()].sort((a, b) => keys[a] - keys[b]);
    }
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const pattern = choice.selectedIndex - 1;
    if (words.length) texts ??= names.map((name, index) => [name, ...cells(index)].join("\n").toLowerCase());
    const inPattern = words.map((word) => wording.map((text) => text.toLowerCase().includes(word)));
    const matches = (index) => words.every((word, n) => inPattern[n][patternOf[index]] || texts[index].includes(word));
    const listed = (index) => (pattern < 0 ? index < deviating || !deviating : patternOf[index] === pattern);
    shown = orders[column].filter((index) => (linked.option.selected ? linked.rows.has(index) : listed(index)) && matches(index));
    held.textContent = linked.option.selected ? linked.text : "";
    if (descending) shown.reverse();
    // A name that is typed in full comes before the longer ones that hold it.
    const named = shown.findIndex((index) => names[index] === search.value.trim());
    if (named > 0) shown.unshift(...shown.splice(named, 1));
    headings.forEach((heading, n) => (heading.ariaSort = n !== column ? null : descending ? "descending" : "ascending"));
    turnTo(0);
  }

  async function follow([title, total, bits, conforming]) {
    const rows = await setBits(bits);
    linked.rows = new Set([...rows, ...conforming]);
    linked.text = heldText(total, rows.length, conforming.length);
    linked.option.text = title;
    choice.add(linked.option);
    return choice.length - 1;
  }

  const sizes = wording.map(() => 0);
  for (const pattern of patternOf) sizes[pattern] += 1;
  patterns.forEach((_, n) => choice.add(new Option(`${wording[n]} (${count(sizes[n])})`)));
  for (const control of [search, choice]) control.addEventListener("input", refresh);
  for (const turner of turners) turner.addEventListener("click", () => turnTo(first + PAGE * turner.dataset.turn));
  headings.forEach((heading, n) =>
    heading.addEventListener("click", () => {
      [column, descending] = [n, n === column ? !descending : n === headings.length - 1];
      refresh();
    }),
  );
  for (const button of article.querySelectorAll("[data-pattern], [data-search], [data-cases]")) {
    const { pattern = -1, cases } = button.dataset;
    async function list() {
      choice.selectedIndex = cases ? await follow(links[cases]) : Number(pattern) + 1;
      search.value = button.dataset.search ?? "";
      refresh();
      section.scrollIntoView();
      choice.focus({ preventScroll: true });
    }
    button.addEventListener("click", list);
    if (button instanceof SVGElement) {
      Object.assign(button, { tabIndex: 0, role: "button" }).closest("svg").role = "group";
      button.addEventListener("keydown", ({ key }) => key === "Enter" && list());
    }
  }
  refresh();
}

function slideMap(section) {
  const [slider, levels] = [section.querySelector("input"), section.querySelectorAll("figure")];
  function show() {
    levels.forEach((level, n) => (level.hidden = n !== (slider?.valueAsNumber ?? 0)));
    const picture = section.querySelector("figure:not([hidden]) .picture");
    // A map that is wider than the page opens at its start.
    picture.scrollLeft += picture.querySelector(".circle").getBoundingClientRect().x - innerWidth / 2;
  }
  slider?.addEventListener("input", show);
  show();
}

document.querySelectorAll("section.cases").forEach(listCases);
document.querySelectorAll("section.map").forEach(slideMap);
