import * as vscode from "vscode";
import { chooseCase } from "./cases";
import { PreviewPanel } from "./preview";
import type { Place } from "./protocol";
import { Server } from "./server";
import { showStatus } from "./status";

let running: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const server = (running = new Server(context));
  const preview = new PreviewPanel(server, context.extensionUri);
  context.subscriptions.push(
    preview,
    showStatus(server),
    vscode.commands.registerCommand("tpn.showPreview", () => preview.open()),
    vscode.commands.registerCommand("tpn.chooseCase", (place?: Place) => chooseCase(server, place)),
    vscode.commands.registerCommand("tpn.restart", () => server.restart()),
    vscode.commands.registerCommand("tpn.setUpEnvironment", () => server.setUp()),
    vscode.commands.registerCommand("tpn.showOutput", () => server.output.show()),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.restart()),
    vscode.workspace.onDidChangeConfiguration(
      (change) => change.affectsConfiguration("tpn.serverPath") && server.restart(),
    ),
  );
  void server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
