// A newcomer's first sitting: Python, the .vsix, no `tpn`, and no setting that bears on typing.
// The files run in alphabetical order, two at a time, and this one takes longest.
import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { after, before, describe } from "node:test";
import { CHECKOUT, Workbench } from "./workbench";

const BETWEEN_KEYS_MS = 15;
/** Long enough for the list of completions to open. */
const PAUSE_MS = 450;

function tutorialFiles(): { name: string; text: string }[] {
  const tutorial = readFileSync(path.join(CHECKOUT, "docs/guides/tutorial.md"), "utf8");
  const blocks = tutorial.matchAll(/^```\w+ [^\n]*?file=(\S+)[^\n]*\n(.*?)^```$/gms);
  return [...blocks].map(([, name, text]) => ({ name: name!, text: text! }));
}

/** Tickets that open at 09:00 on a Monday. Also gives the slow team's that wait over 4 h, the latest first. */
function ticketsWithSlowTeam(): { text: string; lateInBilling: string[] } {
  let seed = 20;
  const below = (limit: number) => (seed = (seed * 48271) % 2147483647) % limit;
  const stamp = (seconds: number) => new Date(seconds * 1000).toISOString().slice(0, 19);
  const tickets = Array.from({ length: 400 }, (_, number) => {
    const team = ["Accounts", "Billing", "Devices", "Network"][below(4)]!;
    const channel = ["mail", "phone", "web"][below(3)]!;
    const opened = Date.UTC(2026, 0, 5 + 7 * below(20), 9) / 1000;
    return {
      name: `T${number}`,
      team,
      channel,
      opened,
      wait: 60 + below(team === "Billing" ? 28_000 : 15_000),
    };
  });
  const rows = tickets.flatMap(({ name, team, channel, opened, wait }) =>
    Object.entries({ Open: 0, Answer: wait, Close: 100_000 }).map(
      ([activity, after]) => `${name},${activity},${stamp(opened + after)},${team},${channel}\n`,
    ),
  );
  const late = tickets.filter(({ team, wait }) => team === "Billing" && wait > 4 * 3600);
  return {
    text: `case,activity,time,team,channel\n${rows.join("")}`,
    lateInBilling: late.sort((one, other) => other.wait - one.wait).map(({ name }) => name),
  };
}

describe("a newcomer with only Python", () => {
  const vscode = new Workbench();
  const step = vscode.step.bind(vscode);
  const at = (name: string) => path.join(vscode.folder, name);
  const toast = (text: string | RegExp) => vscode.find(".notification-list-item", text);
  const suggestion = (text: string) => vscode.find(".suggest-widget.visible .monaco-list-row.focused", text);
  const section = (title: string) =>
    vscode.preview.locator("section", { has: vscode.preview.locator(`h2:text-is("${title}")`) });

  /** As people do: the editor indents, and a brace that it has closed is stepped over. */
  async function type(text: string): Promise<void> {
    const { keyboard } = vscode.page;
    const lines = text.split("\n").map((line) => line.trimStart());
    for (const [index, line] of lines.entries()) {
      if (index > 0) await vscode.page.waitForTimeout(PAUSE_MS);
      if (line === "}") {
        await keyboard.press("Control+End");
        continue;
      }
      if (index > 0) await keyboard.press("Enter");
      await keyboard.type(line, { delay: BETWEEN_KEYS_MS });
    }
  }

  /** By keys alone: Enter takes the choice that comes first, after any typing. */
  async function answer(question: string, choice: string, typed = ""): Promise<void> {
    await vscode.find(".quick-input-title", question).waitFor();
    await vscode.page.keyboard.type(typed, { delay: BETWEEN_KEYS_MS });
    await vscode
      .find(".quick-input-list .monaco-list-row.focused .label-name", new RegExp(`^${choice}$`))
      .waitFor();
    await vscode.page.keyboard.press("Enter");
  }

  async function openEmpty(name: string): Promise<void> {
    writeFileSync(at(name), "");
    await vscode.edit(name);
    await vscode.status("no traces").waitFor();
  }

  async function expectText(name: string, text: string): Promise<void> {
    await vscode.page.keyboard.press("Control+S");
    await vscode.until(() => readFileSync(at(name), "utf8") !== "");
    assert.equal(readFileSync(at(name), "utf8"), text);
  }

  before(async () => {
    vscode.copyExamples("order.tpn", "road_fines.tpn", "road_fines.csv");
    await vscode.launch({ trusted: true, settings: {} });
  });
  after(() => vscode.close());

  step("traces get their verdicts with no click and no download", async () => {
    await vscode.open("order.tpn");
    await vscode.status("2 of 4 traces conform").waitFor();
    assert.equal(await vscode.page.locator(".notification-list-item").count(), 0);
  });

  step("a log makes it offer the libraries by name, and the download can be cancelled", async () => {
    await vscode.edit("road_fines.tpn");
    await toast(/numpy.*scipy/).waitFor();
    await vscode.screenshot("offer");
    await toast("numpy").getByRole("button", { name: "Not Now" }).click();
    await vscode.command("TPN: Download Libraries");
    await toast("is downloading").getByRole("button", { name: "Cancel" }).click();
    await toast("is downloading").waitFor({ state: "detached" });
    await vscode.status("1 error").waitFor();
  });

  step("one command and three clicks lead from a CSV file to a slow team's late case", async () => {
    const { text, lateInBilling } = ticketsWithSlowTeam();
    writeFileSync(at("tickets.csv"), text);
    writeFileSync(at("tickets.tpn"), "# Mine\n");
    await vscode.row("tickets.csv").click({ button: "right" });
    await vscode.find(".monaco-menu .action-item", "Check a Deadline on This Log").hover();
    await vscode.page.keyboard.press("Enter");
    await toast("numpy").getByRole("button", { name: "Download" }).click();
    await answer("What starts the clock?", "Open");
    await answer("What stops the clock?", "Answer");
    await vscode.find(".quick-input-list", "met by").waitFor();
    await vscode.screenshot("question");
    await answer("How long may that take?", "240min", "240min");
    await answer("Do only working hours count?", "mon-fri 09:00-17:00", "mon-fri 09:00-17:00");
    await answer("In which time zone", "Europe/Rome", "Rome");
    await vscode.row("team = Billing").click();
    const late = vscode.row(/late by/);
    await late.click();
    const name = /T\d+/.exec((await late.textContent())!)![0];
    await vscode.find(".tab.active", name).waitFor();
    await vscode.find(".editor-instance .squiggly-warning").waitFor();
    await vscode.preview.getByText(`${name} of Tickets`).waitFor();
    await vscode.screenshot("slow-team");

    const rows = await vscode.page
      .locator(".sidebar .monaco-list-row", { hasText: /T\d+.*late by/ })
      .allTextContents();
    const listed = rows.map((row) => /T\d+/.exec(row)![0]);
    assert.ok(listed.length > 10);
    assert.deepEqual(listed, lateInBilling.slice(0, listed.length));
    assert.match(
      readFileSync(at("tickets-2.tpn"), "utf8"),
      /Rome"\s+open mon-fri 09:00-17:00.*clock office.*\[0, 240min\]/s,
    );
    assert.equal(readFileSync(at("tickets.tpn"), "utf8"), "# Mine\n");
    await vscode.command("View: Close All Editors");
  });

  step("the tutorial, typed key by key, comes out exactly and without an error", async () => {
    const files = tutorialFiles();
    assert.ok(files.some(({ name }) => name.endsWith(".tpn")));
    for (const { name, text } of files) if (!name.endsWith(".tpn")) writeFileSync(at(name), text);
    for (const { name, text } of files.filter(({ name }) => name.endsWith(".tpn"))) {
      await openEmpty(name);
      await type(text);
      await expectText(name, text);
      await vscode.status(/no traces|conform/).waitFor();
    }
    assert.deepEqual(await vscode.notifications(), []);
  });

  step("Enter keeps a new name that starts an older one", async () => {
    const text = "net N {\n  initial a\n  transition t: a -> wait_lab, wait\n  final wait\n}\n";
    await openEmpty("names.tpn");
    await type(text);
    await expectText("names.tpn", text);
  });

  step("`net` and Enter give the snippet, and the times outlast the space after `@`", async () => {
    await openEmpty("snippets.tpn");
    await type("net");
    await suggestion("a time Petri net").waitFor();
    await vscode.page.keyboard.press("Enter");
    await vscode.find(".view-line", /transition\swork/).waitFor();
    await vscode.page.keyboard.press("Escape");
    await type("}\ntrace t of Name {\nwork @");
    await suggestion("earliest").waitFor();
    await type(" ");
    await vscode.page.waitForTimeout(PAUSE_MS);
    await suggestion("earliest").waitFor();
    await vscode.page.keyboard.press("Escape");
  });

  step("the walkthrough opens an example beside its pictures", async () => {
    await vscode.command("Welcome: Open Walkthrough");
    await vscode.choice("Get started with TPN").click();
    await vscode.find(".getting-started-step .monaco-button", "Check a Deadline on a Log").waitFor();
    await vscode.screenshot("walkthrough");
    await vscode.find(".getting-started-step .step-title", "Open an example").click();
    await vscode.find(".getting-started-step .monaco-button", "Open an Example").click();
    await vscode.status("2 of 4 traces conform").waitFor();
    await vscode.preview.getByText("slow_shipping of Order").waitFor();
    await vscode.screenshot("example");
  });

  step("the preview steps through a trace", async () => {
    const marked = (place: string) => section("Net").locator(`[data-place="${place}"] .token`);
    await marked("new").waitFor();
    await vscode.preview.getByLabel("Next event").click();
    await vscode.preview.getByText("After accept (1 of 4)").waitFor();
    await marked("to_bill").waitFor();
    assert.equal(await section("Net").locator(".enabled").count(), 2);
    await vscode.command("View: Focus First Editor Group");
    for (let lines = 0; lines < 3; lines++) await vscode.page.keyboard.press("ArrowDown");
    await section("Net").locator('.late[data-transition="ship"]').waitFor();
    await marked("done").waitFor();
  });

  step("the timeline zooms, pans, fits and is saved", async () => {
    const frame = section("Timeline").locator("figure");
    const hidden = () => frame.evaluate((figure) => figure.scrollWidth - figure.clientWidth);
    assert.equal(await hidden(), 0);
    for (let times = 0; times < 3; times++) await section("Timeline").getByLabel("Zoom in").click();
    assert.ok((await hidden()) > 100);
    const left = await frame.evaluate((figure) => figure.scrollLeft);
    await frame.scrollIntoViewIfNeeded();
    const { x, y } = (await frame.boundingBox())!;
    await vscode.page.mouse.move(x + 200, y + 60);
    await vscode.page.mouse.down();
    await vscode.page.mouse.move(x + 150, y + 60, { steps: 5 });
    await vscode.page.mouse.up();
    assert.ok(Math.abs((await frame.evaluate((figure) => figure.scrollLeft)) - left - 50) < 2);
    await section("Timeline").getByLabel("Fit the whole picture").click();
    assert.equal(await hidden(), 0);

    await section("Timeline").getByLabel("Save as SVG").click();
    const file = await vscode.saveAs("-timeline.svg");
    await vscode.until(() => existsSync(file) && readFileSync(file, "utf8").includes("</svg>"));
    assert.match(readFileSync(file, "utf8"), /^<svg xmlns=.*<style/s);
  });

  step("clicks on enabled transitions play a run out", async () => {
    await vscode.command("View: Focus First Editor Group");
    const net = "net N {\n  initial a\n  transition t [1, 2]: a -> b\n  transition u [3, 4]: b -> c\n}\n";
    writeFileSync(at("play.tpn"), net);
    await vscode.edit("play.tpn");
    for (const name of ["t", "u"])
      await section("Net").locator(`[data-transition="${name}"][data-action="step"]`).click();
    await vscode.preview.getByText("After u (2 of 2)").waitFor();
    await vscode.command("View: Focus First Editor Group");
    await vscode.page.keyboard.press("Control+S");
    await vscode.until(() => readFileSync(at("play.tpn"), "utf8").includes("u @"));
    assert.equal(
      readFileSync(at("play.tpn"), "utf8"),
      `${net}\npartial trace run of N {\n  t @ 1\n  u @ 4\n}\n`,
    );
    await vscode.status("1 of 1 trace conforms").waitFor();
  });

  step("a red transition lists its late cases, and one opens read-only beside its pictures", async () => {
    await vscode.edit("road_fines.tpn");
    await section("Net").locator('[data-transition="send"][data-action="late"]').click();
    await vscode.row(/F103.*late by/).click();
    await vscode.preview.getByText("F103 of RoadFines").waitFor();
    await vscode.find(".editor-instance .squiggly-warning").waitFor();
    await vscode.screenshot("explorer");
    await vscode.page.keyboard.type("x");
    await vscode.find(".monaco-editor-overlaymessage", "read-only").waitFor();
    assert.equal(await vscode.page.locator(".tab.dirty", { hasText: "road_fines" }).count(), 0);
  });

  step("the explorer filters, and the log shows its deviations on its rows", async () => {
    await vscode.command("TPN: Filter the Cases");
    await vscode.choice("Activity").click();
    await vscode.choice("Appeal to Judge").click();
    await vscode.row("conform (0 of 1)").waitFor();
    await vscode.command("TPN: Clear the Filter");
    await vscode.row("conform (4 of 8)").waitFor();
    await vscode.edit("road_fines.csv");
    await vscode.find(".view-line", "Fine,Step").waitFor();
    await vscode.find(".editor-instance .squiggly-warning").waitFor();
  });

  step("a model is discovered from the open log, and no file is replaced unasked", async () => {
    const model = readFileSync(at("road_fines.tpn"), "utf8");
    await vscode.command("TPN: Discover a Model from a Log");
    assert.equal(await vscode.saveAs(".tpn", "road_fines.tpn"), at("road_fines-2.tpn"));
    await vscode.find(".quick-input-widget, .monaco-dialog-box", "already exists").waitFor();
    await vscode.page.keyboard.press("Escape");
    await vscode.command("TPN: Discover a Model from a Log");
    await vscode.saveAs(".tpn");
    await vscode.find(".tab.active", "road_fines-2.tpn").waitFor();
    await vscode.status("of 8 cases conform").waitFor();
    assert.equal(readFileSync(at("road_fines.tpn"), "utf8"), model);
  });

  step("a simulation can be cancelled, a net exported, and the report opened", async () => {
    await vscode.command("TPN: Simulate");
    await vscode.choice("A CSV log").click();
    await vscode.find(".quick-input-widget", "How many runs?").waitFor();
    await vscode.page.keyboard.type("100000000\n");
    const runs = await vscode.saveAs("-runs.csv");
    await toast("Simulating").getByRole("button", { name: "Cancel" }).click();
    await toast("Simulating").waitFor({ state: "detached" });

    await vscode.command("TPN: Export");
    await vscode.choice("The net as PNML").click();
    const exported = await vscode.saveAs(".pnml");
    await toast("TPN wrote").waitFor();
    assert.match(readFileSync(exported, "utf8"), /<pnml/);
    assert.equal(existsSync(runs), false);
    await vscode.command("Notifications: Clear All Notifications");

    await vscode.command("TPN: Open the Report");
    await vscode.until(async () => {
      const shown = vscode.page.frames().map((frame) =>
        frame
          .locator("table")
          .count()
          .catch(() => 0),
      );
      return (await Promise.all(shown)).some(Boolean);
    });
    await vscode.screenshot("report");
    await vscode.command("View: Close Editor");
  });

  step("an empty file empties the preview, and another tool's net fills it", async () => {
    await vscode.command("View: Focus First Editor Group");
    await openEmpty("empty.tpn");
    await vscode.preview.getByText("There is no net in this file yet.").waitFor();
    assert.equal(await vscode.preview.locator("svg").count(), 0);
    writeFileSync(at("tina.net"), "net tina\ntr go [1,2] a -> b\npl a (1)\n");
    await vscode.edit("tina.net");
    await vscode.preview.locator('[data-transition="go"]').waitFor();
    await vscode.page.getByLabel("Open Preview to the Side").first().waitFor();
    await vscode.command("TPN: Convert a Net to .tpn");
    await vscode.saveAs("tina.tpn");
    await vscode.find(".view-line", /transition\sgo/).waitFor();
    assert.deepEqual(await vscode.notifications(), []);
  });

  step("converting a diagram asks which pool is meant, and tells what its reader left out", async () => {
    const pool = (name: string, inside = "") =>
      `<process id="${name}" name="${name}"><startEvent id="s${name}"/><task id="t${name}" name="work"/>` +
      `<sequenceFlow id="f${name}" sourceRef="s${name}" targetRef="t${name}"/>${inside}</process>`;
    const pools = pool("Shop") + pool("Bank") + pool("Post", '<complexGateway id="g"/>');
    const namespace = "http://www.omg.org/spec/BPMN/20100524/MODEL";
    writeFileSync(at("pools.bpmn"), `<definitions xmlns="${namespace}">${pools}</definitions>`);
    await vscode.command("View: Focus First Editor Group");
    await vscode.edit("pools.bpmn");
    await vscode.command("TPN: Convert a Net to .tpn");
    await vscode.choice("Bank").click();
    await vscode.saveAs("pools.tpn");
    await toast("Post").waitFor();
    assert.match(readFileSync(at("pools.tpn"), "utf8"), /net Bank/);
  });
});
