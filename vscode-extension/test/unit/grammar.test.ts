import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { INITIAL, parseRawGrammar, Registry } from "vscode-textmate";

const FILE = "syntaxes/tpn.tmLanguage.json";
const engine = loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
const grammar = new Registry({
  onigLib: engine.then(() => ({ createOnigScanner, createOnigString })),
  loadGrammar: () => Promise.resolve(parseRawGrammar(readFileSync(FILE, "utf8"), FILE)),
}).loadGrammar("source.tpn");

/** The innermost scope of the last token with each text. */
async function scopes(...lines: string[]): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  let state = INITIAL;
  for (const line of lines) {
    const { tokens, ruleStack } = (await grammar)!.tokenizeLine(line, state);
    for (const token of tokens)
      found.set(line.slice(token.startIndex, token.endIndex).trim(), token.scopes.at(-1)!);
    state = ruleStack;
  }
  return found;
}

function colours(name: string, lines: string[], expected: Record<string, string>): void {
  test(name, async () => {
    const found = await scopes(...lines);
    for (const [text, scope] of Object.entries(expected)) assert.equal(found.get(text), `${scope}.tpn`, text);
  });
}

colours(
  "a net",
  [
    "net Order {",
    "  unit hours # why",
    '  transition pack "Pack #1" [30min, inf): 2*new, ?open -> prüfen',
    "}",
  ],
  {
    net: "storage.type",
    Order: "entity.name.type",
    hours: "constant.language",
    "# why": "comment.line.number-sign",
    pack: "entity.name.function",
    "Pack #1": "string.quoted.double",
    "30min": "constant.numeric",
    inf: "constant.language",
    "->": "keyword.operator",
    prüfen: "variable.other.place",
  },
);

colours(
  "a calendar trace",
  ["partial trace monday of Order using stamp {", "  start 2026-03-02T08:00+01:00", '  "Pack 📦" @ ?', "}"],
  {
    "partial trace": "storage.type",
    stamp: "constant.language",
    start: "keyword.other",
    "2026-03-02T08:00+01:00": "constant.numeric.date",
    '"Pack 📦"': "entity.name.function",
    "?": "constant.language",
  },
);

colours("keywords are contextual", ["trace t of N {", "  start @ 1", "  log @ 2", "  ship @ 3.5", "}"], {
  start: "entity.name.function",
  log: "entity.name.function",
  "3.5": "constant.numeric",
});

colours("places may be called like keywords", ["net N {", "  transition t: initial -> final", "}"], {
  initial: "variable.other.place",
  final: "variable.other.place",
});

colours(
  "a missing brace or quote spoils nothing after it",
  ["net N {", '  transition t "open', "trace x of N {", "  go @ 1"],
  {
    trace: "storage.type",
    go: "entity.name.function",
  },
);

colours(
  "imports and logs",
  ['import "m.pnml" as Mined', 'log "cases.csv" of Order {', '  case "Case ID"', "}"],
  {
    as: "keyword.control.import",
    Mined: "entity.name.type",
    log: "storage.type",
    case: "keyword.other",
  },
);

colours(
  "a deadline's block does not end its net",
  [
    "net Desk {",
    "  deadline solved by due: a -> b when last k = 1 and m = 2 {",
    '    pause "On hold" -> restart',
    "    clock elapsed",
    "    end_of_day",
    "  }",
    "  initial new",
    "  deadline short [0, 1]: a -> b { clock wall }",
    "  final done",
    "}",
  ],
  {
    by: "keyword.other",
    last: "keyword.other",
    and: "keyword.other",
    pause: "keyword.other",
    elapsed: "constant.language",
    end_of_day: "keyword.other",
    new: "variable.other.place",
    wall: "constant.language",
    done: "variable.other.place",
  },
);

colours(
  "calendars and deadlines",
  [
    "calendar Office {",
    "  open mon-fri 09:00-17:00",
    "  closed 2026-12-24",
    "}",
    "net B extends A {",
    "  optional deadline soon [0, 1h]: a -> b when k = 1",
    "}",
  ],
  {
    Office: "entity.name.type",
    closed: "keyword.other",
    extends: "keyword.other",
    "optional deadline": "storage.type",
    soon: "entity.name.function",
    when: "keyword.other",
    mon: "constant.language",
    "09:00": "constant.numeric",
    k: "variable.other.property",
  },
);
