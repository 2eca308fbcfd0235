// One sitting in a real VS Code: each test goes on where the one before stopped.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { after, before, describe } from "node:test";
import { CHECKOUT, Workbench } from "./workbench";

describe("a trusted workspace with its own environment", () => {
  const vscode = new Workbench();
  const step = vscode.step.bind(vscode);
  const file = path.join(vscode.folder, "order.tpn");
  const lineOf = (text: string) =>
    readFileSync(file, "utf8")
      .split("\n")
      .findIndex((line) => line.includes(text)) + 1;
  const hint = (text: string) => vscode.find(".view-line", new RegExp(text.replaceAll(" ", "\\s")));
  const problem = (text: string) => vscode.find(".markers-panel .monaco-list-row", text);
  const hasSquiggle = async (text: string) => {
    const line = await hint(text).boundingBox();
    const squiggles = vscode.page.locator(".editor-instance .squiggly-warning");
    const heights = await squiggles.evaluateAll((all) => all.map((one) => one.getBoundingClientRect().y + 1));
    return heights.some((y) => line && y >= line.y && y < line.y + line.height);
  };
  const preview = () => vscode.preview;

  before(async () => {
    vscode.copyExamples("order.tpn", "road_fines.tpn", "road_fines.csv");
    symlinkSync(path.join(CHECKOUT, ".venv"), path.join(vscode.folder, ".venv"));
    await vscode.launch({ trusted: true, settings: { "files.watcherExclude": { "**/.venv/**": true } } });
  });
  after(() => vscode.close());

  step("an example opens with its verdicts", async () => {
    await vscode.open("order.tpn");
    await vscode.status("2 of 4 traces conform").waitFor();
    await vscode.find(".codelens-decoration", "delay cost 2 h").waitFor();
    await vscode.command("Focus on Problems View");
    await problem("is 15 min early").waitFor();
  });

  step("an edit and a save give a squiggle, a hint and an entry in Problems", async () => {
    const line = lineOf("ship @ 5");
    await vscode.goTo(line, "  ship @ ".length + 1);
    await vscode.page.keyboard.type("1");
    await vscode.page.keyboard.press("Control+S");
    await vscode.until(() => lineOf("ship @ 15") === line);
    await hint("late by 4 h → 11").waitFor();
    assert.match(await problem("is 4 h late").innerText(), new RegExp(`Ln ${line}, Col 3`));
    await vscode.until(() => hasSquiggle("ship @ 15"));
    await vscode.screenshot("problems");
  });

  step("a quick fix makes them go", async () => {
    await vscode.retry(async (timeout) => {
      await vscode.page.keyboard.press("Control+.");
      await vscode.find(".action-widget .monaco-list-row.focused", "Restamp").waitFor({ timeout });
    });
    await vscode.screenshot("quick-fix");
    await vscode.page.keyboard.press("Enter");
    await hint("ship @ 11").waitFor();
    await hint("late by 4 h").waitFor({ state: "detached" });
    await problem("is 4 h late").waitFor({ state: "detached" });
    await vscode.until(async () => !(await hasSquiggle("ship @ 11")));
    await vscode.page.keyboard.press("Control+S");
  });

  step("the code lens switches the metric", async () => {
    await vscode.command("View: Toggle Panel Visibility");
    await vscode.find(".codelens-decoration a", "delay cost 15 min").click();
    await vscode.find(".codelens-decoration", "stamp cost 15 min").waitFor();
  });

  step("the preview follows the cursor and the theme, and a click jumps to the source", async () => {
    await vscode.command("View: Toggle Primary Side Bar Visibility");
    await vscode.goTo(lineOf("trace slow_shipping"), 1);
    await vscode.command("TPN: Open Preview to the Side");
    await preview().getByText("slow_shipping of Order").waitFor();
    assert.deepEqual(await preview().locator("h2").allTextContents(), ["Net", "Timeline", "Causal process"]);

    const ink = () =>
      preview()
        .locator("svg text")
        .last()
        .evaluate((text) => getComputedStyle(text).fill);
    const lightInk = await ink();
    await preview().locator('[data-event="3"]').first().click();
    await vscode.status(`Ln ${lineOf("ship @ 13")}, `).waitFor();
    await vscode.goTo(lineOf("ship @ 13") + 1, 2);
    await vscode.page.mouse.move(0, 0);
    await hint("late by 2 h → 11").waitFor();
    await vscode.screenshot("light");
    await vscode.page.emulateMedia({ colorScheme: "dark" });
    await vscode.until(async () => (await ink()) !== lightInk);
    await vscode.screenshot("dark");

    await preview().locator('[data-place="paid"] circle').first().click();
    await vscode.status(`Ln ${lineOf("-> paid")}, `).waitFor();
    assert.deepEqual(
      vscode.errors.filter((error) => error.includes("Content Security Policy")),
      [],
    );
  });

  step("the server restarts, and a hover explains an event", async () => {
    await vscode.command("TPN: Restart Server");
    // The switched metric goes with the old server.
    await vscode.find(".codelens-decoration", "delay cost 15 min").waitFor();
    await vscode.goTo(lineOf("ship @ 13"), 4);
    await vscode.retry(async (timeout) => {
      await vscode.command("Show or Focus Hover");
      await vscode.find(".monaco-hover", "allowed window: just after 3 to 11").waitFor({ timeout });
    });
    await vscode.screenshot("hover");
    await vscode.page.keyboard.press("Escape");
  });

  step("a log shows its summary, and a chosen case is pulled in", async () => {
    await vscode.palette("road_fines.tpn", "road_fines.tpn");
    await hint("2 of 7 late").waitFor();
    await vscode.page.keyboard.press("Control+End");
    await vscode.find(".codelens-decoration a", "of 8 cases conform").click();
    await vscode.choice("F102").waitFor();
    await vscode.screenshot("log");
    await vscode.page.keyboard.type("late send");
    await vscode.choice("F101").waitFor({ state: "detached" });
    await vscode.choice("F103").click();
    await hint("trace F103 of RoadFines").waitFor();
    await vscode
      .status(
        `Ln ${readFileSync(path.join(vscode.folder, "road_fines.tpn"), "utf8").split("\n").length + 1}, `,
      )
      .waitFor();
    await vscode.status("of 8 cases conform").waitFor();
  });

  step("precision is measured on request, and its advice outlasts a quick fix", async () => {
    await vscode.command("View: Close Editors in Other Groups");
    await vscode.command("TPN: Measure Precision");
    await vscode.find(".codelens-decoration", /precision.0\.\d+,.timed.precision/).waitFor();
    await vscode.find(".view-line .squiggly-inline-unnecessary").waitFor();
    await vscode.screenshot("precision");
    await vscode.retry(async (timeout) => {
      await vscode.page.keyboard.press("F8");
      await vscode.find(".marker-widget", "loose-bound").waitFor({ timeout: timeout / 5 });
    });
    await vscode.retry(async (timeout) => {
      await vscode.page.keyboard.press("Control+.");
      await vscode.find(".action-widget .monaco-list-row.focused", "Tighten").waitFor({ timeout });
    });
    await vscode.screenshot("tighten");
    await vscode.page.keyboard.press("Enter");
    await vscode.page.keyboard.press("Control+End");
    await vscode.find(".codelens-decoration a", "out of date").waitFor();
    await vscode.find(".codelens-decoration a", "anti-alignment").click();
    await hint("trace never_seen of RoadFines").waitFor();
    await vscode.screenshot("anti-alignment");
  });
});

describe("an untrusted workspace that names a server", () => {
  const vscode = new Workbench();
  after(() => vscode.close());

  vscode.step("nothing of it is run, and the bundled server serves", async () => {
    const mark = path.join(vscode.folder, "ran");
    vscode.copyExamples("order.tpn");
    for (const folder of [".vscode", ".venv/bin"])
      mkdirSync(path.join(vscode.folder, folder), { recursive: true });
    const own = path.join(vscode.folder, ".venv/bin/tpn");
    const outside = path.join(vscode.folder, "../tpn");
    for (const script of [own, outside]) writeFileSync(script, `#!/bin/sh\n: > "${mark}"\n`, { mode: 0o755 });
    writeFileSync(
      path.join(vscode.folder, ".vscode/settings.json"),
      JSON.stringify({ "tpn.serverPath": outside }),
    );
    await vscode.launch({ trusted: false, settings: { "security.workspace.trust.startupPrompt": "never" } });
    await vscode.open("order.tpn");
    await vscode.status("2 of 4 traces conform").waitFor();
    await vscode.screenshot("untrusted");
    assert.equal(existsSync(mark), false);
  });
});
