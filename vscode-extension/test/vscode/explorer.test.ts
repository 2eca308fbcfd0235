// From a log's totals to its cases, in a real VS Code: each test goes on where the one before stopped.
import assert from "node:assert/strict";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { after, before, describe } from "node:test";
import { CHECKOUT, Workbench } from "./workbench";

const MODEL = `net Desk {
  unit hours
  deadline solved [0, 8]: Open -> Solve
}

log "tickets.csv" of Desk
`;

/** Billing is slow to solve what it is assigned. Every other ticket also has one of four rarer steps. */
function tickets(): string {
  const rows = Array.from({ length: 120 }, (_, n) => {
    const team = ["Billing", "Network", "Access"][n % 3]!;
    const hours = (team === "Billing") === n % 10 > 0 ? 9 + (n % 7) : 3;
    const rare = n % 2 ? [] : [["Ask", "Call", "Escalate", "Merge"][(n / 2) % 4]!];
    const steps = ["Open", ...rare, "Assign"].map((step, at) => [step, at / 2] as const);
    return [...steps, ["Solve", hours] as const].map(([step, hour]) => {
      const stamp = new Date(Date.UTC(2026, 2, 1 + (n % 29), 8, 60 * hour)).toISOString();
      return `T${n},${step},${stamp},${team},${n}\n`;
    });
  });
  return `case,activity,time,team,amount\n${rows.flat().join("")}`;
}

describe("a log with a slow team", () => {
  const vscode = new Workbench();
  const step = vscode.step.bind(vscode);
  const at = (name: string) => path.join(vscode.folder, name);
  const map = () => vscode.preview.locator('[data-title="Map"]');

  before(async () => {
    writeFileSync(at("desk.tpn"), MODEL);
    writeFileSync(at("tickets.csv"), tickets());
    symlinkSync(path.join(CHECKOUT, ".venv"), at(".venv"));
    await vscode.launch({ trusted: true, settings: { "files.watcherExclude": { "**/.venv/**": true } } });
  });
  after(() => vscode.close());

  step("the map has levels of detail, and a step leads to its cases", async () => {
    await vscode.open("desk.tpn");
    await vscode.status("cases conform").waitFor();
    await vscode.command("TPN: Open Preview to the Side");
    await map().getByLabel("Level of detail").press("End");
    await map().locator("[data-part]", { hasText: "Open → Merge" }).locator(".plate").click({ force: true });
    await vscode.find(".sidebar .monaco-list-row.selected[aria-expanded=true]", "Open → Merge").waitFor();
    await vscode.screenshot("map");
    await vscode.row("Open → Merge").click();
    await map().getByLabel("Level of detail").press("Home");
    await map().locator("[data-part]", { hasText: "Open → Merge" }).waitFor({ state: "detached" });
  });

  step("the explorer keeps its open nodes while a bound is retyped", async () => {
    await vscode.row("team = Billing").click();
    await vscode.row(/T27.*late by 7 h/).waitFor();
    await vscode.command("View: Focus First Editor Group");
    await vscode.goTo(3, "  deadline solved [0, 8".length + 1);
    await vscode.page.keyboard.press("Backspace");
    await vscode.row("as last checked").waitFor();
    await vscode.preview.getByText("cannot be drawn").waitFor();
    assert.ok(await vscode.row(/T27.*late by 7 h/).isVisible());
    await vscode.page.keyboard.type("5");
    await vscode.row(/T27.*late by 10 h/).waitFor();
    await vscode.preview.getByText("cannot be drawn").waitFor({ state: "detached" });
    await vscode.page.keyboard.press("Control+S");
  });

  step("a case opens on its deviation, and its problems go with its tab", async () => {
    await vscode.row(/T27.*late by/).click();
    await vscode.preview.locator("dl", { hasText: "Billing" }).waitFor();
    await vscode.status("Ln 4, Col 1").waitFor();
    assert.deepEqual(await vscode.preview.locator("h2").allTextContents(), ["Timeline", "Net"]);
    const problems = vscode.page.locator('[id="status.problems"] a');
    await vscode.until(async () => /Warnings: 1/.test((await problems.getAttribute("aria-label")) ?? ""));
    await vscode.page.emulateMedia({ colorScheme: "dark" });
    await vscode.find(".monaco-workbench.vs-dark").waitFor();
    await vscode.screenshot("case");
    await vscode.command("View: Close Editor");
    await vscode.until(async () => !/Warnings/.test((await problems.getAttribute("aria-label")) ?? ""));
  });

  step("a typed comparison filters the totals, the map and an export", async () => {
    await vscode.command("TPN: Filter the Cases");
    await vscode.choice("Attribute").click();
    await vscode.choice("amount").click();
    await vscode.choice("1 case").waitFor();
    await vscode.page.keyboard.type("> 59");
    await vscode.choice("amount > 59").waitFor();
    await vscode.page.keyboard.press("Enter");
    await vscode.row("Only 60 of 120 cases").waitFor();
    await vscode.preview.getByText("Only cases with amount > 59").waitFor();
    await vscode.screenshot("filter");
    await vscode.command("TPN: Export");
    await vscode.choice("The results as JSON").click();
    const file = await vscode.saveAs("-report.json");
    await vscode.find(".notification-list-item", "TPN wrote").waitFor();
    assert.equal((JSON.parse(readFileSync(file, "utf8")) as { traces: unknown[] }).traces.length, 60);
  });

  step("renaming the log mends its line", async () => {
    await vscode.command("View: Show Explorer");
    await vscode.row("tickets.csv").click();
    await vscode.page.keyboard.press("F2");
    await vscode.find(".sidebar .monaco-inputbox input").fill("march.csv");
    await vscode.page.keyboard.press("Enter");
    await vscode.find(".monaco-dialog-box .monaco-button", "OK").click();
    await vscode.find(".tab", "march.csv").waitFor();
    await vscode.edit("desk.tpn");
    await vscode.find(".view-line", "march.csv").waitFor();
    await vscode.status("of 120 cases conform").waitFor();
  });

  step("a diagram's pools can be chosen, below what its reader says", async () => {
    const pool = (name: string, kind: string) =>
      `<process id="${name}"><startEvent id="s${name}"/><${kind} id="t${name}" name="do ${name}"/>` +
      `<sequenceFlow id="f${name}" sourceRef="s${name}" targetRef="t${name}"/></process>\n`;
    const pools = pool("Shop", "task") + pool("Bank", "task") + pool("Odd", "complexGateway");
    const space = "http://www.omg.org/spec/BPMN/20100524/MODEL";
    writeFileSync(at("pools.bpmn"), `<definitions xmlns="${space}">\n${pools}</definitions>`);
    await vscode.edit("pools.bpmn");
    await vscode.preview.getByLabel("Which net").selectOption("Bank");
    await vscode.preview.locator("svg", { hasText: "do Bank" }).waitFor();
    await vscode.preview.locator("#warnings", { hasText: "Line 4" }).waitFor();
    await vscode.screenshot("pools");
  });
});
