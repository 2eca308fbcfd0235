"use strict";
// The table of deviating cases. Its data is made in page.py, and enters the page only as text nodes.
const PAGE = 25;
const { compare } = new Intl.Collator(undefined, { numeric: true });
const count = (number) => number.toLocaleString("en");

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function chip([name, status]) {
  const made = element("span", "chip", name, ...(status === "fits" ? [] : [" ", element("b", "", status)]));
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

function listCases(section) {
  const { names, courseOf, courses, patterns, marks, columns, misses } = JSON.parse(section.querySelector("script").text);
  const [search, choice, body, output] = ["input", "select", "tbody", "output"].map((tag) => section.querySelector(tag));
  const headings = [...section.querySelectorAll("thead th")];
  const turners = [...section.querySelectorAll("[data-turn]")];
  const patternOf = courseOf.map((course) => courses[course][0]);
  const wording = patterns.map((faults) => faults.map((mark) => marks[mark].join(" ").trim()).join(", "));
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

  function row(index) {
    const opener = element("button", "", names[index]);
    const made = element("tr", "", element("th", "", opener), ...cells(index).map((text) => element("td", "words", text)));
    made.append(element("td", "words wide", chips(patterns[patternOf[index]])), element("td", "", missOf[index]));
    opener.ariaExpanded = false;
    made.addEventListener("click", () => {
      if (opener.ariaExpanded === "true") made.nextSibling.remove();
      else {
        const cell = element("td", "words", chips(courses[courseOf[index]].slice(1)));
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
    shown = orders[column].filter((index) => (pattern < 0 || patternOf[index] === pattern) && matches(index));
    if (descending) shown.reverse();
    // A name that is typed in full comes before the longer ones that hold it.
    const named = shown.findIndex((index) => names[index] === search.value.trim());
    if (named > 0) shown.unshift(...shown.splice(named, 1));
    headings.forEach((heading, n) => (heading.ariaSort = n !== column ? null : descending ? "descending" : "ascending"));
    turnTo(0);
  }

  const sizes = patterns.map(() => 0);
  for (const pattern of patternOf) sizes[pattern] += 1;
  wording.forEach((text, n) => choice.add(new Option(`${text} (${count(sizes[n])})`)));
  for (const control of [search, choice]) control.addEventListener("input", refresh);
  for (const turner of turners) turner.addEventListener("click", () => turnTo(first + PAGE * turner.dataset.turn));
  headings.forEach((heading, n) =>
    heading.addEventListener("click", () => {
      [column, descending] = [n, n === column ? !descending : n === headings.length - 1];
      refresh();
    }),
  );
  for (const button of section.closest("article").querySelectorAll("[data-pattern], [data-search]")) {
    button.addEventListener("click", () => {
      search.value = button.dataset.search ?? "";
      choice.selectedIndex = Number(button.dataset.pattern ?? -1) + 1;
      refresh();
      section.scrollIntoView();
    });
  }
  refresh();
}

document.querySelectorAll("section.cases").forEach(listCases);
