// Pulls a chosen case of a log into the text, as a trace.
import * as vscode from "vscode";
import type { CaseChoice, Place } from "./protocol";
import type { Server } from "./server";

export function cursorPlace(editor: vscode.TextEditor | undefined): Place | undefined {
  if (editor?.document.languageId !== "tpn") return undefined;
  return { uri: editor.document.uri.toString(), line: editor.selection.active.line };
}

export async function chooseCase(
  server: Server,
  place = cursorPlace(vscode.window.activeTextEditor),
): Promise<void> {
  if (!place || !server.client) return;
  const cases = await server.client.sendRequest<CaseChoice[]>("tpn/cases", place);
  if (!cases.length) {
    void vscode.window.showInformationMessage("This file has no log that has been checked.");
    return;
  }
  const items = cases.map(({ name, verdict }) => ({
    label: name.replaceAll("$(", "\\$("),
    description: verdict,
    name,
  }));
  const choice = await vscode.window.showQuickPick(items, {
    placeHolder: "The case to pull in, worst first",
  });
  if (choice) await vscode.commands.executeCommand("tpn.pullCase", place.uri, place.line, choice.name);
}
