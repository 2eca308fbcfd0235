// With no setting and only the system's folders on PATH, the extension finds the system's own Python.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import path from "node:path";
import { after, before, describe } from "node:test";
import { Workbench } from "./workbench";

describe("the Python that the extension finds by itself", () => {
  const vscode = new Workbench();
  const text = () => readFileSync(path.join(vscode.folder, "order.tpn"), "utf8");

  before(async () => {
    vscode.copyExamples("order.tpn");
    await vscode.launch({ trusted: true, settings: {}, searchPath: "/usr/bin:/bin" });
  });
  after(() => vscode.close());

  vscode.step("is the system's", async () => {
    await vscode.open("order.tpn");
    await vscode.status("2 of 4 traces conform").waitFor();
    await vscode.until(() => vscode.output().includes("Using "));
    assert.match(vscode.output(), /Using \/usr\/bin\/python3 \(bundled\)/);
  });

  vscode.step("renames a transition, and changes nothing else", async () => {
    const original = text();
    await vscode.goTo(7, 16);
    await vscode.page.keyboard.press("F2");
    await vscode.find(".rename-box input").fill("approve");
    await vscode.page.keyboard.press("Enter");
    await vscode.find(".view-line", "approve").waitFor();
    await vscode.page.keyboard.press("Control+S");
    await vscode.until(() => text().includes("approve"));
    assert.equal(text(), original.replaceAll("accept", "approve"));
  });
});
