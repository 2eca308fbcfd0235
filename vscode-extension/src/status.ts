// The summary of the active file in the status bar.
import * as vscode from "vscode";
import type { Status } from "./protocol";
import type { Server, ServerState } from "./server";

const ICONS: Record<Status["state"], string> = {
  checking: "sync~spin",
  waiting: "circle-large-outline",
  conforms: "pass",
  deviates: "warning",
  broken: "error",
};

export function showStatus(server: Server): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("tpn.status", vscode.StatusBarAlignment.Left);
  item.name = "TPN";
  const statuses = new Map<string, Status>();
  let state: ServerState = "starting";

  function update(): void {
    const document = vscode.window.activeTextEditor?.document;
    if (document?.languageId !== "tpn") return item.hide();
    const status = statuses.get(document.uri.toString());
    [item.text, item.tooltip, item.command] =
      state === "missing"
        ? ["$(error) TPN: no server", "Look for the server again", "tpn.restart"]
        : status
          ? [
              `$(${ICONS[status.state]}) ${status.summary}`,
              "TPN: show the problems",
              "workbench.actions.view.problems",
            ]
          : ["$(sync~spin) TPN", "Starting the server", "tpn.showOutput"];
    item.show();
  }

  update();
  return vscode.Disposable.from(
    item,
    vscode.window.onDidChangeActiveTextEditor(update),
    vscode.workspace.onDidCloseTextDocument(({ uri }) => statuses.delete(uri.toString())),
    server.onStatus((status) => {
      statuses.set(status.uri, status);
      update();
    }),
    server.onState((next) => {
      state = next;
      if (next !== "running") statuses.clear();
      update();
    }),
  );
}
